"""Writes a picture in Graphviz's language."""

from aqlite.tools.pictures.extract import is_edge
from aqlite.tools.pictures.picture import Picture

_LABEL_LENGTH = 200
# Graphviz expands entities, and escapes such as \N, in a label.
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})


def as_dot(picture: Picture) -> str:
    lines = ["rankdir=LR", 'node [shape=box, style=rounded, fontname="Helvetica"]', 'edge [fontname="Helvetica"]']
    if picture.left_out:
        lines.append(f"label={_quoted(' '.join(picture.left_out))}")
    for index, vertex in enumerate(picture.vertices):
        style = ', style="rounded,dashed"' if vertex.value is None else ""
        lines.append(f"v{index} [label={_quoted(vertex.short_label(_LABEL_LENGTH))}{style}]")
    for edge in picture.edges:
        style = "" if is_edge(edge.value) else ", style=dashed"
        lines.append(f"v{edge.source} -> v{edge.target} [label={_quoted(edge.text)}{style}]")
    return "digraph paths {\n" + "".join(f"  {line};\n" for line in lines) + "}\n"


def _quoted(text: str) -> str:
    return f'"{text.translate(_ESCAPES)}"'
