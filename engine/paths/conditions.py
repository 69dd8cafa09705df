"""Filters that the optimizer has moved into a search: what it may enter, and how far it may go."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence

from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query.context import Row
from aqlite.query.plan import Bound, GraphStep, analysis
from aqlite.query.syntax import Bind
from aqlite.storage.cache.edge_lists import EdgeLists
from aqlite.storage.pacing import Slices
from aqlite.storage.read.adjacency import EdgeFilter
from aqlite.storage.values.json_values import sampled_size

_LARGEST_KEY_BYTES = 10_000


def edge_filter(step: GraphStep, subgraph: Subgraph, row: Row, context: ExecutionContext) -> EdgeFilter:
    """Removes from adjacency lists the edges that fail a condition, or that lead to a vertex that fails one."""

    async def admit(lists: EdgeLists) -> list[bool]:
        admitted = [False] * len(lists)
        async for items in Slices(range(len(lists)), 1000, context):
            for condition in step.conditions:
                column = lists.edges if condition.subject == "edges" else lists.vertices
                passed = await subgraph.passing(condition, row, [column[item] for item in items])
                items = [item for item in items if column[item] in passed]
            for item in items:
                admitted[item] = True
        return admitted

    return EdgeFilter(admit, _identity(step, row, context))


async def admits_vertices(step: GraphStep, subgraph: Subgraph, row: Row, vertices: list[int]) -> bool:
    for condition in step.conditions:
        if condition.subject == "vertices" and await subgraph.passing(condition, row, vertices) != set(vertices):
            return False
    return True


async def most_edges(bounds: Sequence[Bound], row: Row, context: ExecutionContext, most: int) -> int:
    """The greatest length up to `most` that is within the bounds. Negative if there is none."""
    for bound in bounds:
        limit = await _limit(bound, row, context)
        if limit <= most:
            most = math.floor(limit) if bound.inclusive else math.ceil(limit) - 1
    return most


async def most_weight(bounds: Sequence[Bound], row: Row, context: ExecutionContext) -> float:
    """The tightest bound, plus slack for rounding: a search sums weights in another order than the filter."""
    return min([math.inf, *[await _limit(bound, row, context) for bound in bounds]]) * (1 + 1e-9)


async def _limit(bound: Bound, row: Row, context: ExecutionContext) -> float:
    """Null and booleans are less than every number, and all other types greater."""
    value = await context.evaluate(bound.value, row)
    if type(value) in (int, float):
        return float(value)
    return -1.0 if value is None or type(value) is bool else math.inf


def _identity(step: GraphStep, row: Row, context: ExecutionContext) -> Hashable | None:
    """The cache key for the filtered lists, or None if they must not be cached.

    Vertex writes do not invalidate the edge cache, and a cached list would not repeat a filter's warnings.
    """
    if any(each.subject == "vertices" or analysis.may_warn_or_fail(each.test) for each in step.conditions):
        return None
    values = []
    for condition in step.conditions:
        values += [context.binds[bind.name] for bind in condition.find(Bind)]
        values += [row[slot] for slot in sorted(each.slot for each in analysis.free_variables(condition))]
    return (step.sources, step.conditions, repr(values)) if sampled_size(values) < _LARGEST_KEY_BYTES else None
