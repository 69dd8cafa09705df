"""From paths of numbers to the values that a query uses. Documents are fetched here, last and in batches."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

from aqlite.engine.paths.subgraph import Subgraph
from aqlite.query.context import Row
from aqlite.query.plan import Output, Part
from aqlite.storage.pacing import Slices
from aqlite.storage.values.json_values import Value, number

# Vertices, edges, and the total weight or, in a traversal, the running totals.
NumberedPath: TypeAlias = tuple[list[int], list[int], Any]

# Tuples, because naming a member of an enum is slow, and so is hashing one.
_OF_LAST_VERTEX = (Part.VERTEX_ID, Part.VERTEX_KEY, Part.VERTEX)
_OF_EACH_VERTEX = (Part.VERTEX_IDS, Part.VERTEX_KEYS, Part.VERTICES)
_IDS = (Part.VERTEX_ID, Part.VERTEX_IDS)
# The parts that look at more than a route's length and its last vertex and edge.
WHOLE_ROUTE = frozenset(Part) - {*_OF_LAST_VERTEX, Part.EDGE, Part.LENGTH}
# The most vertices or edges that are looked up without a pause.
_AT_ONCE = 4000


async def fill_outputs(
    subgraph: Subgraph,
    outputs: Sequence[Output],
    routes: Sequence[NumberedPath],
    rows: Sequence[Row],
    weighing: Part | None,
) -> int:
    """Set each output in the rows of the first routes: as many as make a batch of documents, which it returns.

    `weighing` is the part that a whole path has beside vertices and edges.
    """
    for output in outputs:
        slot = output.variable.slot
        column = await _column(subgraph, output.part, routes, weighing)
        for row, value in zip(rows, column, strict=False):
            row[slot] = value
        routes = routes[: len(column)]
    return len(routes)


async def _column(subgraph: Subgraph, part: Part, routes: Sequence[NumberedPath], weighing: Part | None) -> list[Value]:
    """The values for the first routes, at least one."""
    if part is Part.VERTEX:
        ends = [route[0][-1] for route in routes]
        count, documents = await subgraph.documents("vertices", list(zip(ends)), used=True)
        return list(map(documents.get, ends[:count]))
    if part in _OF_LAST_VERTEX:
        ends = [route[0][-1] for route in routes]
        return list(map((await _vertex_names(subgraph, part, set(ends))).get, ends))
    if part is Part.VERTICES:
        return await _documents(subgraph, "vertices", [route[0] for route in routes])
    if part in _OF_EACH_VERTEX:
        walks = [route[0] for route in routes]
        if len(walks[-1]) > _AT_ONCE or len(vertices := set().union(*walks)) > _AT_ONCE:
            return await _in_pieces(subgraph, partial(_vertex_names, subgraph, part), walks)
        look_up = (await _vertex_names(subgraph, part, vertices)).get
        return [list(map(look_up, walk)) for walk in walks]
    if part is Part.EDGE:
        walks = [route[1][-1:] for route in routes]
        count, documents = await subgraph.documents("edges", walks)
        return [documents[walk[0]] if walk else None for walk in walks[:count]]
    if part is Part.EDGES:
        return await _documents(subgraph, "edges", [route[1] for route in routes])
    if part is Part.LENGTH:
        return [len(route[1]) for route in routes]
    if part is Part.WEIGHT:
        return [number(route[2]) for route in routes]
    if part is Part.WEIGHTS:
        return [list(map(number, route[2])) for route in routes]
    parts = (Part.VERTICES, Part.EDGES) if weighing is None else (Part.VERTICES, Part.EDGES, weighing)
    names = [each.value.removeprefix("p.") for each in parts]
    columns = []
    for each in parts:
        columns.append(await _column(subgraph, each, routes, None))
        routes = routes[: len(columns[-1])]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=False)]


async def _documents(subgraph: Subgraph, subject: str, walks: list[list[int]]) -> list[Value]:
    count, documents = await subgraph.documents(subject, walks, used=True)
    del walks[count:]
    if sum(map(len, walks)) <= _AT_ONCE:
        return [list(map(documents.get, walk)) for walk in walks]

    async def fetch(_: set[int]) -> Mapping[int, Value]:
        return documents

    return await _in_pieces(subgraph, fetch, walks)


async def _in_pieces(
    subgraph: Subgraph, fetch: Callable[[set[int]], Awaitable[Mapping[int, Value]]], walks: list[list[int]]
) -> list[Value]:
    column: list[list[Value]] = [[] for _ in walks]
    for values, walk in zip(column, walks, strict=True):
        async for piece in Slices(walk, _AT_ONCE, subgraph.context):
            values += map((await fetch(set(piece))).get, piece)
    return column


async def _vertex_names(subgraph: Subgraph, part: Part, vertices: set[int]) -> Mapping[int, Value]:
    ids = await subgraph.vertices.existing(vertices)
    if part in _IDS:
        return ids
    return {vertex: ids[vertex].partition("/")[2] for vertex in vertices if vertex in ids}
