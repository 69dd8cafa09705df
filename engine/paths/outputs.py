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
# The parts that look at more than a path's length and its last vertex and edge.
WHOLE_PATH = frozenset(Part) - {*_OF_LAST_VERTEX, Part.EDGE, Part.LENGTH}
# The most vertices or edges that are looked up without a pause.
_AT_ONCE = 4000


async def fill_outputs(
    subgraph: Subgraph,
    outputs: Sequence[Output],
    paths: Sequence[NumberedPath],
    rows: Sequence[Row],
    weight_part: Part | None,
) -> int:
    """Set the output variables in `rows`, stopping when a batch of documents is full. Returns the rows filled.

    `weight_part` is the attribute that a path object has besides `vertices` and `edges`, if any.
    """
    for output in outputs:
        slot = output.variable.slot
        column = await _column(subgraph, output.part, paths, weight_part)
        for row, value in zip(rows, column, strict=False):
            row[slot] = value
        paths = paths[: len(column)]
    return len(paths)


async def _column(
    subgraph: Subgraph, part: Part, paths: Sequence[NumberedPath], weight_part: Part | None
) -> list[Value]:
    """The values for the first paths, at least one."""
    if part is Part.VERTEX:
        ends = [path[0][-1] for path in paths]
        count, documents = await subgraph.documents("vertices", list(zip(ends)), used=True)
        return list(map(documents.get, ends[:count]))
    if part in _OF_LAST_VERTEX:
        ends = [path[0][-1] for path in paths]
        return list(map((await _vertex_names(subgraph, part, set(ends))).get, ends))
    if part is Part.VERTICES:
        return await _documents(subgraph, "vertices", [path[0] for path in paths])
    if part in _OF_EACH_VERTEX:
        walks = [path[0] for path in paths]
        if len(walks[-1]) > _AT_ONCE or len(vertices := set().union(*walks)) > _AT_ONCE:
            return await _in_pieces(subgraph, partial(_vertex_names, subgraph, part), walks)
        look_up = (await _vertex_names(subgraph, part, vertices)).get
        return [list(map(look_up, walk)) for walk in walks]
    if part is Part.EDGE:
        walks = [path[1][-1:] for path in paths]
        count, documents = await subgraph.documents("edges", walks)
        return [documents[walk[0]] if walk else None for walk in walks[:count]]
    if part is Part.EDGES:
        return await _documents(subgraph, "edges", [path[1] for path in paths])
    if part is Part.LENGTH:
        return [len(path[1]) for path in paths]
    if part is Part.WEIGHT:
        return [number(path[2]) for path in paths]
    if part is Part.WEIGHTS:
        return [list(map(number, path[2])) for path in paths]
    parts = (Part.VERTICES, Part.EDGES) if weight_part is None else (Part.VERTICES, Part.EDGES, weight_part)
    names = [each.value.removeprefix("p.") for each in parts]
    columns = []
    for each in parts:
        columns.append(await _column(subgraph, each, paths, None))
        paths = paths[: len(columns[-1])]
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
