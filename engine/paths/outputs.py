"""From paths of numbers to the values that a query uses. Documents are fetched here, last and in batches."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

from aqlite.engine.paths.subgraph import Subgraph
from aqlite.query.context import Row
from aqlite.query.plan import Output, Part
from aqlite.storage.pacing import Slices
from aqlite.storage.values import Value, number

# Vertices, edges, and the total weight or, in a traversal, the running totals.
Route: TypeAlias = tuple[list[int], list[int], Any]

# Tuples, because naming a member of an enum is slow, and so is hashing one.
_OF_LAST_VERTEX = (Part.VERTEX_ID, Part.VERTEX_KEY, Part.VERTEX)
_OF_EACH_VERTEX = (Part.VERTEX_IDS, Part.VERTEX_KEYS, Part.VERTICES)
_DOCUMENTS = (Part.VERTEX, Part.VERTICES)
_IDS = (Part.VERTEX_ID, Part.VERTEX_IDS)
# The parts that look at more than a route's length and its last vertex and edge.
WHOLE_ROUTE = frozenset(Part) - {*_OF_LAST_VERTEX, Part.EDGE, Part.LENGTH}
# The most vertices or edges that are looked up without a pause.
_AT_ONCE = 4000


async def fill_outputs(
    subgraph: Subgraph, outputs: Sequence[Output], routes: Sequence[Route], rows: Sequence[Row], weighing: Part | None
) -> None:
    """Set each output in each route's row. `weighing` is the part that a whole path has beside vertices and edges."""
    for output in outputs:
        slot = output.variable.slot
        for row, value in zip(rows, await _column(subgraph, output.part, routes, weighing), strict=True):
            row[slot] = value


async def _column(subgraph: Subgraph, part: Part, routes: Sequence[Route], weighing: Part | None) -> list[Value]:
    if part in _OF_LAST_VERTEX:
        ends = [route[0][-1] for route in routes]
        return list(map((await _vertex_values(subgraph, part, set(ends))).get, ends))
    if part in _OF_EACH_VERTEX:
        walks = [route[0] for route in routes]
        if len(walks[-1]) > _AT_ONCE or len(vertices := set().union(*walks)) > _AT_ONCE:
            return await _in_pieces(subgraph, partial(_vertex_values, subgraph, part), walks)
        look_up = (await _vertex_values(subgraph, part, vertices)).get
        return [list(map(look_up, walk)) for walk in walks]
    if part is Part.EDGE:
        documents = await subgraph.edge_documents({edges[-1] for _, edges, _ in routes if edges})
        return [documents[edges[-1]] if edges else None for _, edges, _ in routes]
    if part is Part.EDGES:
        walks = [route[1] for route in routes]
        if len(walks[-1]) > _AT_ONCE or len(numbers := set().union(*walks)) > _AT_ONCE:
            return await _in_pieces(subgraph, subgraph.edge_documents, walks)
        documents = await subgraph.edge_documents(numbers)
        return [list(map(documents.get, walk)) for walk in walks]
    if part is Part.LENGTH:
        return [len(route[1]) for route in routes]
    if part is Part.WEIGHT:
        return [number(route[2]) for route in routes]
    if part is Part.WEIGHTS:
        return [list(map(number, route[2])) for route in routes]
    parts = (Part.VERTICES, Part.EDGES) if weighing is None else (Part.VERTICES, Part.EDGES, weighing)
    names = [each.value.removeprefix("p.") for each in parts]
    columns = [await _column(subgraph, each, routes, None) for each in parts]
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


async def _in_pieces(
    subgraph: Subgraph, fetch: Callable[[set[int]], Awaitable[Mapping[int, Value]]], walks: list[list[int]]
) -> list[Value]:
    column: list[list[Value]] = [[] for _ in walks]
    for values, walk in zip(column, walks, strict=True):
        async for piece in Slices(walk, _AT_ONCE, subgraph.run):
            values += map((await fetch(set(piece))).get, piece)
    return column


async def _vertex_values(subgraph: Subgraph, part: Part, vertices: set[int]) -> Mapping[int, Value]:
    if part in _DOCUMENTS:
        return await subgraph.vertex_documents(vertices)
    ids = await subgraph.vertices.existing(vertices)
    if part in _IDS:
        return ids
    return {vertex: ids[vertex].partition("/")[2] for vertex in vertices if vertex in ids}
