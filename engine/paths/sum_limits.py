"""Bounds on the SUM of an edge attribute, which K_SHORTEST_PATHS can prune by.

It may only if no edge lowers the sum or makes it null, as a negative number or a text does. To rule that out takes a
look at every edge. So a search begins without these limits, and starts again with them once it has wasted some paths.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from aqlite.engine.paths.conditions import most_sum
from aqlite.engine.paths.driver import Batches, close_now
from aqlite.engine.paths.kernels.search import Path
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query.context import Row
from aqlite.query.plan import SumBound
from aqlite.storage.read.indexes import value_at

_PATHS_BEFORE_CHECK = 16
# Sums in another order may differ by this factor.
_ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class SumLimit:
    attribute: tuple[str, ...]
    most: float


async def sum_limits(bounds: Sequence[SumBound], row: Row, context: ExecutionContext) -> list[SumLimit]:
    """One for each attribute: limits on the same one would read the same lists."""
    most: dict[tuple[str, ...], float] = {}
    for each in bounds:
        most[each.attribute] = min(most.get(each.attribute, math.inf), await most_sum(each.bound, row, context))
    return [SumLimit(*each) for each in most.items() if each[1] < math.inf]


async def within_sums(
    paths: Batches[list[Path]],
    limits: list[SumLimit],
    subgraph: Subgraph,
    search_again: Callable[[list[SumLimit]], Awaitable[Batches[list[Path]]]],
) -> Batches[list[Path]]:
    """The paths, in order of weight, without most of those that are over a limit."""
    # The last paths given: those that may tie with the next.
    latest: deque[Path] = deque()
    wasted = 0
    try:
        async for batch in paths:
            latest += batch
            while latest[0][2] * _ROUNDING**2 < latest[-1][2]:
                latest.popleft()
            for path in batch:
                wasted += wasted <= _PATHS_BEFORE_CHECK and await _is_over(path, limits, subgraph)
            yield batch
            if wasted > _PATHS_BEFORE_CHECK:
                break
        else:
            return
        given, weight = set[tuple[int, ...]](), -math.inf
        if sound := await _sound(limits, subgraph):
            close_now(paths)
            if any(each.most < 0 for each in sound):
                return
            given, weight = {tuple(edges) for _, edges, _ in latest}, latest[-1][2]
            paths = await search_again(sound)
        async for batch in paths:
            new = [path for path in batch if path[2] * _ROUNDING >= weight and tuple(path[1]) not in given]
            if new:
                yield [(vertices, edges, max(total, weight)) for vertices, edges, total in new]
    finally:
        close_now(paths)


async def _is_over(path: Path, limits: list[SumLimit], subgraph: Subgraph) -> bool:
    for limit in limits:
        (column,) = await subgraph.values("edges", limit.attribute[:1], path[1], least=len(path[1]), used=False)
        values = [value_at(each, limit.attribute[1:]) for each in column]
        if sum(float(each) for each in values if type(each) in (int, float)) > limit.most:
            return True
    return False


async def _sound(limits: list[SumLimit], subgraph: Subgraph) -> list[SumLimit]:
    """The limits that a search may prune by, with slack where sums are rounded."""
    sound = []
    for limit in limits:
        summands = await subgraph.summed(limit.attribute)[0].summands(subgraph.context)
        if summands != "other":
            sound.append(limit if summands == "exact" else SumLimit(limit.attribute, limit.most * _ROUNDING))
    return sound
