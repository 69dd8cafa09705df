"""The graph that a result's walks make together, up to the size that can still be read."""

import json
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from aqlite.tools.common.path_values import label_of
from aqlite.tools.common.printable import printable
from aqlite.tools.pictures.coordinates import Places
from aqlite.tools.pictures.extract import Walk, id_of, ids_along, is_edge


@dataclass(frozen=True)
class Limits:
    vertices: int
    edges: int
    paths: int = 2000


DIAGRAM_LIMITS = Limits(500, 2000)
MAP_LIMITS = Limits(10_000, 10_000)


@dataclass
class Vertex:
    id: str | None
    value: Any  # None if the vertex is missing
    label_attribute: str | None = None

    @property
    def label(self) -> str:
        label = label_of(self.value, self.label_attribute)
        return printable(self.id if self.id and (self.value is None or label == "?") else label)

    def short_label(self, length: int) -> str:
        return shortened(self.label, length)


@dataclass
class Edge:
    source: int
    target: int
    value: Any  # without _from and _to, the edge points the way that it was first walked
    weight: float | None = None
    caption: str = ""  # what tells it from parallel edges
    is_parallel: bool = False

    @property
    def text(self) -> str:
        return " · ".join(filter(None, (self.caption, number_text(self.weight))))


@dataclass
class Path:
    vertices: list[int]
    edges: list[int]
    weight: float | None


@dataclass
class Picture:
    vertices: list[Vertex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    paths: list[Path] = field(default_factory=list)
    weight_attribute: str | None = None
    left_out: list[str] = field(default_factory=list)  # notes for the reader
    caption_attributes: list[str] = field(default_factory=list)
    places: Places | None = None  # if it is a map

    @property
    def summary(self) -> str:
        return counted(len(self.paths), len(self.vertices), len(self.edges))


def picture_of(walks: Iterable[Walk], limits: Limits) -> Picture:
    """Walks are taken whole and in order until one does not fit. Only a first one is cut short."""
    builder = _Builder(limits)
    notes = builder.picture.left_out
    remaining = iter(walks)
    for walk in remaining:
        if builder.add(walk):
            continue
        rest = [walk, *remaining]
        if not builder.picture.vertices:
            builder.add(Walk(walk.vertices[: limits.vertices], walk.edges[: limits.vertices - 1]))
            notes.append(f"Only the first {limits.vertices:,} of the path's {len(walk.vertices):,} vertices are drawn.")
            del rest[0]
        if counts := builder.count_absent(rest):
            room = f"{limits.vertices:,} vertices, {limits.edges:,} edges and {limits.paths:,} paths"
            notes.append(f"Left out: {counts}. A picture holds {room}.")
    return builder.picture


def counted(paths: int, vertices: int, edges: int) -> str:
    counts = ((paths, "path", "paths"), (vertices, "vertex", "vertices"), (edges, "edge", "edges"))
    return ", ".join(f"{count:,} {one if count == 1 else many}" for count, one, many in counts if count)


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def number_text(number: float | None) -> str:
    """Without the noise that a sum of floats ends in."""
    return "" if number is None else f"{number:.{6 if abs(number) < 1e5 else 12}g}"


class _Builder:
    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self.picture = Picture()
        self._vertices: dict[Hashable, int] = {}
        self._edges: dict[Hashable, int] = {}

    def add(self, walk: Walk) -> bool:
        """Says whether the walk fitted."""
        picture, limits = self.picture, self._limits
        vertex_keys, edge_keys = _keys(walk)
        if (
            len(self._vertices) + len({key for key in vertex_keys if key not in self._vertices}) > limits.vertices
            or len(self._edges) + len({key for key in edge_keys if key not in self._edges}) > limits.edges
            or len(picture.paths) + walk.is_path > limits.paths
        ):
            return False
        vertices = list(map(self._vertex, vertex_keys, walk.vertices))
        edges = []
        for key, value, (source, target) in zip(edge_keys, walk.edges, pairwise(vertices), strict=True):
            if key not in self._edges:
                if is_edge(value) and picture.vertices[source].id != value["_from"]:
                    source, target = target, source
                self._edges[key] = len(picture.edges)
                picture.edges.append(Edge(source, target, value))
            edges.append(self._edges[key])
        if walk.is_path:
            picture.paths.append(Path(vertices, edges, walk.weight))
        return True

    def count_absent(self, walks: list[Walk]) -> str:
        keys = list(map(_keys, walks))
        vertices = {key for vertex_keys, _ in keys for key in vertex_keys} - self._vertices.keys()
        edges = {key for _, edge_keys in keys for key in edge_keys} - self._edges.keys()
        return counted(sum(walk.is_path for walk in walks), len(vertices), len(edges))

    def _vertex(self, key: Hashable, value: Any) -> int:
        vertices = self.picture.vertices
        index = self._vertices.setdefault(key, len(vertices))
        if index == len(vertices):
            vertices.append(Vertex(key if isinstance(key, str) else None, value))
        elif isinstance(value, dict) and not isinstance(vertices[index].value, dict):
            vertices[index].value = value
        return index


def _keys(walk: Walk) -> tuple[list[Hashable], list[Hashable]]:
    """What tells vertices and edges apart: an id, else the value. A missing vertex with no id is like no other."""
    ids = ids_along(walk.edges, walk.vertices) or map(id_of, walk.vertices)
    vertices: list[Hashable] = [
        id_ or (object() if vertex is None else (json.dumps(vertex),))
        for id_, vertex in zip(ids, walk.vertices, strict=True)
    ]
    edges: list[Hashable] = [
        id_of(edge) or (None if is_edge(edge) else ends, json.dumps(edge))
        for edge, ends in zip(walk.edges, pairwise(vertices), strict=True)
    ]
    return vertices, edges
