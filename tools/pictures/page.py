"""Writes a picture as one page. Users' text travels only as JSON, and page.js puts it only into text nodes."""

import base64
import hashlib
import json
import unicodedata
from importlib.resources import files
from string import Template
from typing import Any

from aqlite.tools.common.printable import printable
from aqlite.tools.pictures.curves import curves
from aqlite.tools.pictures.extract import is_edge
from aqlite.tools.pictures.layout import HEIGHT, lay_out
from aqlite.tools.pictures.picture import Picture, counted, number_text


def as_page(picture: Picture, query: str) -> str:
    script, style = _asset("page.js"), _asset("page.css")
    # Only "<" can end a script element or begin a comment in it.
    data = json.dumps(_drawing(picture, query), separators=(",", ":")).replace("<", "\\u003c")
    return Template(_asset("page.html")).substitute(
        script=script, script_hash=_hash(script), style=style, style_hash=_hash(style), data=data
    )


def _drawing(picture: Picture, query: str) -> dict[str, Any]:
    labels = [vertex.short_label(28 if len(picture.vertices) <= 60 else 16) for vertex in picture.vertices]
    layout = lay_out(picture, [max(40, _text_width(label) + 20) for label in labels])
    vertices = [
        {
            "label": vertex.label,
            "short": label,
            "box": [round(box.x - box.width / 2), round(box.y - HEIGHT / 2), round(box.width), HEIGHT],
            "document": _document(vertex.value),
        }
        for vertex, label, box in zip(picture.vertices, labels, layout.vertices, strict=True)
    ]
    edges = [
        {
            "ends": [edge.source, edge.target],
            "directed": is_edge(edge.value),
            "outline": curve.outline,
            "weight": number_text(edge.weight),
            "weightAt": [round(curve.label_at.real), round(curve.label_at.imag)],
            "document": _document(edge.value),
        }
        for edge, curve in zip(picture.edges, curves(layout.routes), strict=True)
    ]
    paths = [{"vertices": p.vertices, "edges": p.edges, "weight": number_text(p.weight)} for p in picture.paths]
    return {
        "query": printable(query.strip().replace("\r\n", "\n"), keep="\n\t"),
        "summary": counted(len(paths), len(vertices), len(edges)),
        "weightAttribute": printable(picture.weight_attribute or ""),
        "leftOut": picture.left_out,
        "vertices": vertices,
        "edges": edges,
        "paths": paths,
    }


def _document(value: Any) -> str | None:
    return None if value is None else printable(json.dumps(value, ensure_ascii=False, indent=2), keep="\n")


def _text_width(text: str) -> float:
    """An estimate, in pixels. The page squeezes a label that turns out wider."""
    return sum(14 if unicodedata.east_asian_width(char) in "WF" else 9.5 if char.isupper() else 7.4 for char in text)


def _asset(name: str) -> str:
    return files("aqlite.tools.pictures").joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
