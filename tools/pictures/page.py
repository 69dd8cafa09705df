"""Writes a picture as one page. Users' text travels only as JSON, and page.js puts it only into text nodes."""

import base64
import hashlib
import json
import unicodedata
from importlib.resources import files
from string import Template
from typing import Any

from aqlite.tools.common.printable import printable
from aqlite.tools.pictures.coordinates import Places
from aqlite.tools.pictures.curves import curves
from aqlite.tools.pictures.extract import is_edge
from aqlite.tools.pictures.layout import HEIGHT, lay_out
from aqlite.tools.pictures.maps import Projection, draw_map
from aqlite.tools.pictures.picture import Path, Picture, number_text

_KM_PER_DEGREE = 111.195
_CLOSEST_COASTS = 500  # units of the drawing for a degree

# Where the vertices are, where the edges are, and what only a map has.
_Geometry = tuple[list[dict[str, Any]], list[dict[str, Any]], dict[str, Any] | None]


def as_page(picture: Picture, query: str) -> str:
    script, style = _asset("map.js") + _asset("page.js"), _asset("page.css")
    # Only "<" can end a script element or begin a comment in it.
    data = json.dumps(_drawing(picture, query), separators=(",", ":")).replace("<", "\\u003c")
    return Template(_asset("page.html")).substitute(
        script=script, script_hash=_hash(script), style=style, style_hash=_hash(style), data=data
    )


def _drawing(picture: Picture, query: str) -> dict[str, Any]:
    labels = [vertex.short_label(28 if len(picture.vertices) <= 60 else 16) for vertex in picture.vertices]
    boxes, lines, background = _map(picture, picture.places) if picture.places else _diagram(picture, labels)
    vertices = [
        {"label": vertex.label, "short": label, "document": _document(vertex.value), **box}
        for vertex, label, box in zip(picture.vertices, labels, boxes, strict=True)
    ]
    edges = [
        {
            "ends": [edge.source, edge.target],
            "directed": is_edge(edge.value),
            "weight": number_text(edge.weight),
            "caption": edge.caption if edge.is_parallel else "",
            "text": edge.text,
            "document": _document(edge.value),
            **line,
        }
        for edge, line in zip(picture.edges, lines, strict=True)
    ]
    paths = [
        {"vertices": p.vertices, "edges": p.edges, "weight": number_text(p.weight), "by": _captions(picture, p)}
        for p in picture.paths
    ]
    return {
        "query": printable(query.strip().replace("\r\n", "\n"), keep="\n\t"),
        "summary": picture.summary,
        "weightAttribute": printable(picture.weight_attribute or ""),
        "captionAttributes": printable(", ".join(picture.caption_attributes)),
        "leftOut": picture.left_out,
        "map": background,
        "vertices": vertices,
        "edges": edges,
        "paths": paths,
    }


def _diagram(picture: Picture, labels: list[str]) -> _Geometry:
    layout = lay_out(picture, [max(40, _text_width(label) + 20) for label in labels])
    boxes = [
        {"box": [round(box.x - box.width / 2), round(box.y - HEIGHT / 2), round(box.width), HEIGHT]}
        for box in layout.vertices
    ]
    lines = [
        {"outline": curve.outline, "weightAt": [round(curve.label_at.real), round(curve.label_at.imag)]}
        for curve in curves(layout.routes)
    ]
    return boxes, lines, None


def _map(picture: Picture, places: Places) -> _Geometry:
    drawn = draw_map(picture, places)
    boxes = [
        {"box": [round(point.real, 3), round(point.imag, 3), 0, 0], "guessed": place is None}
        for point, place in zip(drawn.vertices, places.points, strict=True)
    ]
    lines = [
        {"outline": "".join("M" + "L".join(f"{p.real:.3f},{p.imag:.3f}" for p in line) for line in edge)}
        for edge in drawn.edges
    ]
    points = [*drawn.vertices, *(point for edge in drawn.edges for line in edge for point in line)]
    xs, ys = [point.real for point in points], [point.imag for point in points]
    bounds = {"x": min(xs), "y": min(ys), "width": max(xs) - min(xs), "height": max(ys) - min(ys)}
    unit = drawn.projection.down / (_KM_PER_DEGREE if places.on_earth else 1)
    return boxes, lines, {"bounds": bounds, "unit": unit, "onEarth": places.on_earth, "land": _land(drawn.projection)}


def _land(projection: Projection) -> dict[str, Any] | None:
    """The coasts, which are in tenths of a degree, unless the map is of a plane or a town."""
    across, down, origin = projection.across, projection.down, projection.origin
    if projection.west is None or down > _CLOSEST_COASTS:
        return None
    turns = round(projection.west / 360)
    return {
        "outline": json.loads(_asset("land.json"))["outline"],
        "transform": [across / 10, 0, 0, -down / 10, -origin.real * across, origin.imag * down],
        "shifts": [3600 * (turns + turn) for turn in (-1, 0, 1, 2)],
        "degree": across,
        "sides": [(projection.west + turn - origin.real) * across for turn in (0, 360)],
    }


def _captions(picture: Picture, path: Path) -> list[str]:
    """What tells a path from others with the same vertices. A long one lists only its parallel edges."""
    edges = [picture.edges[index] for index in path.edges]
    captions = [edge.caption for edge in edges if edge.is_parallel or len(edges) <= 8]
    return [caption or "-" for caption in captions] if any(captions) else []


def _document(value: Any) -> str | None:
    return None if value is None else printable(json.dumps(value, ensure_ascii=False, indent=2), keep="\n")


def _text_width(text: str) -> float:
    """An estimate, in pixels. The page squeezes a label that turns out wider."""
    return sum(14 if unicodedata.east_asian_width(char) in "WF" else 9.5 if char.isupper() else 7.4 for char in text)


def _asset(name: str) -> str:
    return files("aqlite.tools.pictures").joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()
