"""Reads the edge lists that are no tables: NetworkX's, with a Python dict on each line, and Cytoscape's SIF."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from anyio.from_thread import check_cancelled

from aqlite.tools.importing.graphs.graph import Graph, named_vertices
from aqlite.tools.importing.keys import tidy
from aqlite.tools.importing.report import Report, shown
from aqlite.tools.importing.values import json_object

# A line's first vertex, those that it leads to, and a function that gives the attributes of these edges.
_Row: TypeAlias = tuple[str, list[str], Callable[[], dict[str, Any]]]
_TUPLES = re.compile(r"(\(.*?\))[ \t,;|](\(.*\))")


def read_edge_list(path: Path, encoding: str, report: Report) -> Graph:
    def parse(text: str) -> _Row:
        ends, brace, rest = text.partition("{")
        ends = ends.rstrip(" ") if ends.rstrip(" ").endswith(tuple("\t,;|")) else ends
        if tuples := _TUPLES.fullmatch(ends[:-1]):
            names = list(tuples.groups())
        else:
            names = ends[:-1].split(ends[-1]) if brace and ends[-1:].strip(" ") else ends.split()
        if len(names) != 2:
            advice = "if names have spaces, write the file with delimiter='\\t'"
            raise ValueError(f"{shown(text)} is not two names and a dict, as in a NetworkX edge list; {advice}")
        return names[0], names[1:], lambda: json_object(_dict(brace + rest), report) if brace else {}

    return _read(path, encoding, parse, report)


def read_sif(path: Path, encoding: str, report: Report) -> Graph:
    with path.open(encoding=encoding) as file:
        separator = "\t" if any("\t" in line.strip() for line in file) else None

    def parse(text: str) -> _Row:
        cells = [cell for cell in text.split(separator) if cell.strip()]
        if len(cells) == 2:
            raise ValueError(f"{shown(text)} is not a source, a relation and targets, as in a SIF file")
        return cells[0], cells[2:], lambda: {"interaction": tidy(cells[1])}

    return _read(path, encoding, parse, report)


def _read(path: Path, encoding: str, parse: Callable[[str], _Row], report: Report) -> Graph:
    def rows() -> Iterator[tuple[int, _Row]]:
        with path.open(encoding=encoding) as file:
            for line, text in enumerate(file, 1):
                text = tidy(text).strip("\x1a")
                is_comment = text.startswith(("#", "%")) and (text[1:2] == " " or not text.endswith("}"))
                if text and not is_comment:
                    try:
                        yield line, parse(text)
                    except ValueError as error:
                        raise report.fault(line, str(error)) from None

    names: dict[str, dict[str, Any]] = {}
    for line, (start, ends, _) in rows():
        if line % 10_000 == 0:
            check_cancelled()
        names.update((tidy(name), {}) for name in (start, *ends))
    vertices = named_vertices(names, report)

    def edges() -> Iterator[tuple[int, dict[str, Any]]]:
        for line, (start, ends, attributes) in rows():
            for end in ends:
                try:
                    record = attributes()
                except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
                    raise report.fault(line, "the attributes are no dict of plain Python values") from None
                yield line, record | {"_from": vertices[tidy(start)]["_key"], "_to": vertices[tidy(end)]["_key"]}

    return Graph(edges, lambda: enumerate(map(dict, vertices.values()), 1))


def _dict(text: str) -> dict[Any, Any]:
    tree = ast.parse(text, mode="eval")
    value = ast.literal_eval(_Literals().visit(tree) if re.search(r"np\.|nan|inf", text) else tree)
    if not isinstance(value, dict):
        raise ValueError(text)
    return value


class _Literals(ast.NodeTransformer):
    """Puts literals in the place of np.float64(1.5), np.True_ and nan. Nothing is run."""

    def visit_Call(self, node: ast.Call) -> Any:
        is_scalar = re.fullmatch(r"np\.(u?int\d+|float\d+|str_)", ast.unparse(node.func)) and len(node.args) == 1
        return self.visit(node.args[0]) if is_scalar else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        return ast.Constant(node.attr == "True_") if ast.unparse(node) in ("np.True_", "np.False_") else node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return ast.Constant(float(node.id)) if node.id in ("nan", "inf") else node
