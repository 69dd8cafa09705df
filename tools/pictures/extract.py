"""Recognises paths, vertices and edges in the shapes that queries return them in."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any, TypeGuard

from aqlite.tools.common.path_values import is_path


@dataclass
class Walk:
    """Vertices as they were returned, and between them the edge documents, or None where there is none."""

    vertices: list[Any]
    edges: list[Any]
    weight: float | None = None
    is_path: bool = True  # otherwise a vertex or an edge on its own


def is_edge(value: object) -> TypeGuard[dict[str, Any]]:
    return isinstance(value, dict) and isinstance(value.get("_from"), str) and isinstance(value.get("_to"), str)


def is_number(value: object) -> TypeGuard[float]:
    return type(value) in (int, float)


def id_of(vertex: object) -> str | None:
    found = vertex.get("_id") if isinstance(vertex, dict) else vertex
    return found if isinstance(found, str) and "/" in found else None


def ids_along(edges: list[Any], vertices: list[Any]) -> list[str] | None:
    """The ids that the edges lead through, whichever way each points, if they join up and agree with the vertices."""
    if not (edges and all(map(is_edge, edges))):
        return None
    for start in (edges[0]["_from"], edges[0]["_to"]):
        ids = [start]
        for edge in edges:
            if ids[-1] not in (edge["_from"], edge["_to"]):
                break
            ids.append(edge["_to"] if edge["_from"] == ids[-1] else edge["_from"])
        else:
            if all(id_of(vertex) in (None, id_) for vertex, id_ in zip(vertices, ids, strict=False)):
                return ids
    return None


class Finder:
    def __init__(self, collections: Container[str]) -> None:
        self._collections = collections

    def in_rows(self, rows: list[Any], *, ordered: bool = True) -> Iterator[Walk]:
        """The walks in a result or an array. Bare vertices form a path only if their order means something."""
        present = [row for row in rows if row is not None]
        if not present:
            return
        if all(map(self._is_vertex, present)):
            yield from _runs_of_vertices(rows) if ordered else _pieces(rows, [])
        elif all(map(is_edge, present)):
            yield from _runs_of_edges(rows)
        elif all(steps := [self._step(row) for row in rows]) and any(step and step[1] for step in steps):
            yield from _runs_of_steps([step for step in steps if step])
        else:
            for row in present:
                yield from self._in_value(row)

    def _in_value(self, value: Any) -> Iterator[Walk]:
        if is_path(value):
            yield from _path_object(value)
        elif is_edge(value):
            yield _lone_edge(value)
        elif isinstance(value, list):
            yield from self.in_rows(value)
        elif self._is_vertex(value):
            yield Walk([value], [], is_path=False)
        elif isinstance(value, dict):
            for part in value.values():
                yield from self._in_value(part)

    def _is_vertex(self, value: object) -> bool:
        if isinstance(value, str):
            # Text such as "Europe/London" is no id.
            return value.count("/") == 1 and value.partition("/")[0] in self._collections
        if not isinstance(value, dict) or is_edge(value):
            return False
        return id_of(value) is not None and not _holds_path(value)

    def _step(self, row: object) -> tuple[Any, Any] | None:
        """The vertex and the edge of a row such as `{v, e}` or `[v, e]`. Either may be null."""
        if not isinstance(row, dict | list) or is_edge(row) or self._is_vertex(row):
            return None
        parts = list(row.values()) if isinstance(row, dict) else row
        vertices, edges = list(filter(self._is_vertex, parts)), list(filter(is_edge, parts))
        if len(vertices) > 1 or len(edges) > 1 or not (vertices or edges) or _holds_path(row):
            return None
        return next(iter(vertices), None), next(iter(edges), None)


def _holds_path(value: object) -> bool:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return is_path(value) or any(map(_holds_path, parts))


def _path_object(path: dict[str, Any]) -> Iterator[Walk]:
    vertices, edges = path["vertices"], path["edges"]
    joins_up = len(edges) == len(vertices) - 1 and (not any(map(is_edge, edges)) or ids_along(edges, vertices))
    if edges and not joins_up:
        # A subgraph, such as a query assembles from many paths.
        yield from _pieces(vertices, edges)
    elif vertices:
        totals = path.get("weights")
        weight = path.get("weight", totals[-1] if isinstance(totals, list) and totals else None)
        yield Walk(vertices, edges or [None] * (len(vertices) - 1), weight if is_number(weight) else None)


def _pieces(vertices: list[Any], edges: list[Any]) -> Iterator[Walk]:
    yield from map(_lone_edge, filter(is_edge, edges))
    yield from (Walk([vertex], [], is_path=False) for vertex in vertices if vertex is not None)


def _lone_edge(edge: dict[str, Any]) -> Walk:
    return Walk([edge["_from"], edge["_to"]], [edge], is_path=False)


def _runs_of_vertices(rows: list[Any]) -> Iterator[Walk]:
    """Several searches in a row share their start or their target, which shows where each one ends."""
    ids = [id_of(row) for row in rows]
    start, target = ids[0] or "", ids[-1] or ""
    is_cycle = start == target and ids.count(start) == 2
    begin = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or (not is_cycle and (ids[end] == start or ids[end - 1] == target)):
            yield Walk(rows[begin:end], [None] * (end - begin - 1), is_path=end - begin > 1)
            begin = end


def _runs_of_edges(rows: list[Any]) -> Iterator[Walk]:
    """SHORTEST_PATH's `e` is null where a path begins."""
    runs: list[list[Any]] = [[]]
    for row in rows:
        if row is None:
            runs.append([])
        else:
            runs[-1].append(row)
    for edges in runs:
        if ids := ids_along(edges, []):
            yield Walk(list(ids), edges)
        else:
            yield from map(_lone_edge, edges)


def _runs_of_steps(steps: list[tuple[Any, Any]]) -> Iterator[Walk]:
    runs: list[list[tuple[Any, Any]]] = []
    for step in steps:
        if step[1] is None or not runs:
            runs.append([])
        runs[-1].append(step)
    for run in runs:
        vertices = [vertex for vertex, _ in run]
        edges = [edge for _, edge in run if edge]
        if len(edges) == len(vertices):
            vertices.insert(0, None)
        if ids := ids_along(edges, vertices):
            yield Walk([vertex or id_ for vertex, id_ in zip(vertices, ids, strict=True)], edges)
        else:
            # A traversal's rows branch.
            yield from _pieces(vertices, edges)
