"""Advice on what is probably a mistake in a search. A notice never changes a result or fails a query."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import compress, islice
from math import isnan
from typing import TypeVar

from aqlite.engine.paths.driver import Batches, close_now
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query import plan
from aqlite.query.casts import type_name
from aqlite.query.plan import Part, analysis
from aqlite.query.plan.unparse import unparse
from aqlite.query.syntax import Attribute, Literal, Variable
from aqlite.storage.errors import suggestion
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.keys import after
from aqlite.storage.format.records import unpack_document
from aqlite.storage.read.adjacency import Adjacency
from aqlite.storage.read.columns import ISOLATED_VERTEX
from aqlite.storage.read.edge_index import is_never_a_number
from aqlite.storage.values.json_values import Document, Value

T = TypeVar("T")

_MANY_PATHS = 1000
# Further missing vertices are neither looked for nor named.
_MAX_NOTICES = 10
# The edges of each collection in which a near match is looked for.
_SAMPLE = 20
_EDGES_AT_ONCE = 1000


def report(context: ExecutionContext) -> list[dict[str, str]]:
    found = [*context.program.plan.notices, *filter(None, context.notices.values()), *_unmoved_filters(context)]
    return [{"kind": kind, "message": message} for kind, message in dict.fromkeys(found)]


def missing_vertex(context: ExecutionContext, role: str, vertex_id: str) -> None:
    if _has_room(context):
        name, names = vertex_id.partition("/")[0], context.reader.catalog.collections
        hint = (
            ""
            if name in names or name == vertex_id
            else f": there is no collection '{name:.300}'{suggestion(name, names)}"
        )
        context.notices[role, vertex_id] = "missing_vertex", f"the {role} '{vertex_id:.600}' does not exist{hint}"


async def check_targets(context: ExecutionContext, ids: list[str], by_key: bool, role: str) -> None:
    """For a target or stop that no path can come to. `by_key` says that `ids` has each key in every collection."""
    if _has_room(context):
        names = [each.partition("/")[2] for each in ids] if by_key else ids
        present = set(compress(names, await context.reader.exist(ids, context)))
        for name in names:
            if name not in present:
                missing_vertex(context, role, name)


async def start_numbers(step: plan.GraphStep, subgraph: Subgraph, ids: list[str]) -> list[int]:
    """The numbers of a traversal's starts.

    A traversal need not read its start, so only the step's first is looked up, and those that no edge has ever named.
    """
    context = subgraph.context
    match step.start, step.max_depth:
        # This is how a plan fetches the far end of an edge that it found by an index.
        case Attribute(_, "_from" | "_to"), Literal(0):
            return await subgraph.numbers(ids)
    if ("start", id(step)) in context.notices:
        numbers = await subgraph.numbers(ids)
        checked = 0
    else:
        context.notices["start", id(step)] = None
        number, exists = await subgraph.find(ids[0])
        if not exists:
            missing_vertex(context, "start", ids[0])
        numbers = [number, *await subgraph.numbers(ids[1:])] if len(ids) > 1 else [number]
        checked = 1
    if ISOLATED_VERTEX in numbers[checked:] and _has_room(context):
        isolated = [ids[at] for at in range(checked, len(ids)) if numbers[at] == ISOLATED_VERTEX]
        for vertex_id, exists in zip(isolated, await context.reader.exist(isolated, context), strict=True):
            if not exists:
                missing_vertex(context, "start", vertex_id)
    return numbers


async def weight_not_found(step: plan.GraphStep, collections: list[CollectionInfo], context: ExecutionContext) -> None:
    hint = await _weight_hint(step.weight, collections, context)
    context.notices[id(step)] = (
        "weight_not_found",
        f"weightAttribute '{'.'.join(step.weight):.300}' is a number on no edge that the search saw, "
        f"so each weighs {step.default_weight:g}{hint}",
    )


def watch_weight(
    batches: Batches[T], step: plan.GraphStep, context: ExecutionContext, *sides: tuple[Adjacency, list[int]]
) -> Batches[T]:
    """The batches of a weighted search. Each side is a direction and the vertices that it starts from."""
    if context.notices.get(id(step), True) is None:
        return batches
    adjacency, (first, *_) = sides[0]
    adjacency.refresh()
    # In a warm search with a sound weight, the first edge settles it.
    if first >= 0 and adjacency.neighbours.degree(first) > 0:
        adjacency.neighbours.open(first)
        if not isnan(adjacency.neighbours.items(0, 1, True)[0][2]):
            context.notices[id(step)] = None
            return batches
    return _watched(batches, step, context, [_WeightProbe(*side) for side in sides])


async def _watched(
    batches: Batches[T], step: plan.GraphStep, context: ExecutionContext, probes: list[_WeightProbe]
) -> Batches[T]:
    key, sources = id(step), probes[0].adjacency.selection.sources
    is_hopeless = is_never_a_number(sources, step.weight)
    try:
        while True:
            before = context.statistics.edges_visited
            batch = await anext(batches, None)
            if (seen := context.statistics.edges_visited - before) and context.notices.get(key, True):
                if not is_hopeless and any([await probe.finds_number(seen, context) for probe in probes]):
                    context.notices[key] = None
                elif key not in context.notices:
                    await weight_not_found(step, list(dict(sources)), context)
            if batch is None:
                return
            yield batch
    finally:
        close_now(batches)


class _WeightProbe:
    """Looks for a weight in the lists that a search has used, whether it loaded them or found them cached.

    Until a search meets a weight all edges weigh the same, so it goes breadth first. The probe does likewise, over as
    many edges, and the kernels need not keep count.
    """

    def __init__(self, adjacency: Adjacency, starts: list[int]) -> None:
        self.adjacency = adjacency
        self._queue = deque(start for start in starts if start >= 0)
        self._queued = set(starts)
        self._credit = 0

    async def finds_number(self, edges: int, context: ExecutionContext) -> bool:
        neighbours, queue = self.adjacency.neighbours, self._queue
        self._credit += edges
        unloaded = []
        while queue and self._credit > 0:
            vertex, done = queue.popleft(), 0
            while True:
                await context.pause()
                self.adjacency.refresh()
                if (degree := neighbours.degree(vertex)) <= done:
                    break
                neighbours.open(vertex)
                for other, _, weight in neighbours.items(done, min(done + _EDGES_AT_ONCE, degree), True):
                    if not isnan(weight):
                        return True
                    done += 1
                    if other not in self._queued:
                        self._queued.add(other)
                        queue.append(other)
            self._credit -= done
            if degree < 0:
                unloaded.append(vertex)
        queue.extendleft(reversed(unloaded))
        return False


async def _weight_hint(weight: tuple[str, ...], collections: list[CollectionInfo], context: ExecutionContext) -> str:
    values: dict[tuple[str, ...], Value] = {}
    for collection in collections:
        start = collection.keys.documents
        for _, packed in await context.reader.source.scan(start, after(start), _SAMPLE):
            values.update(_attributes(unpack_document(collection.name, packed), max(len(weight), 2)))
    name = ".".join(weight)
    numeric = {".".join(path): path for path, value in values.items() if type(value) in (int, float)}
    if numeric.get(name, weight) != weight:
        return f"; a nested attribute is written as a list: {list(numeric[name])!r:.300}"
    if weight in values and name not in numeric:
        return f"; on some edges it is of type {type_name(values[weight])}"
    known = {*numeric, *(each for collection in collections for each in collection.carried)}
    return "" if name in known else suggestion(name, sorted(known))


def _attributes(document: Document, depth: int) -> Iterator[tuple[tuple[str, ...], Value]]:
    for name, value in islice(document.items(), 100):
        yield (name,), value
        if type(value) is dict and depth > 1:
            yield from (((name, *path), inner) for path, inner in _attributes(value, depth - 1))


def _unmoved_filters(context: ExecutionContext) -> Iterator[tuple[str, str]]:
    """The filters that have rejected many rows, and read a path or something that is worked out from one."""
    if max(context.rejected.values(), default=0) < _MANY_PATHS:
        return
    planned = context.program.plan
    outputs = planned.find(plan.Output)
    from_paths: set[Variable] = {each.variable for each in outputs if each.part not in (Part.VERTEX, Part.EDGE)}
    # A variable is declared after those that it reads.
    for let in sorted(planned.find(plan.Let), key=lambda let: let.variable.slot):
        if not from_paths.isdisjoint(analysis.free_variables(let.value)):
            from_paths.add(let.variable)
    for step in planned.find(plan.Filter):
        count = context.rejected.get(id(step), 0)
        if count >= _MANY_PATHS and not from_paths.isdisjoint(analysis.free_variables(step)):
            message = (
                f"FILTER {unparse(step.condition):.300} could not move into the search, and has rejected {count} paths "
                "after they were found; a condition such as p.edges[*].kind ALL == 'road' is tested during the search"
            )
            yield "path_filter_not_moved", message


def _has_room(context: ExecutionContext) -> bool:
    return sum(map(bool, context.notices.values())) < _MAX_NOTICES
