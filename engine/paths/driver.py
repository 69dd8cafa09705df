"""Drives a kernel: loads the adjacency that it lacks, lets other tasks run, and yields the paths that it finds."""

from __future__ import annotations

from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar

from aqlite.engine.paths.kernels import search as kernels
from aqlite.engine.paths.kernels.search import Path, Search
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.storage.read.adjacency import Adjacency

COMPILED = not kernels.__file__.endswith((".py", ".pyc"))

# About a millisecond of a kernel's work.
_BUDGET = 30_000 if COMPILED else 1000
# Above this size, hash tables grow in steps between pauses. Rehashing millions of vertices would block the event loop.
_STEPWISE_GROWTH_BYTES = 100 * _BUDGET
_PATHS_BEFORE_CHECK = 16

T = TypeVar("T")
# No batch is empty, and the generator has no cleanup that waits.
Batches: TypeAlias = AsyncGenerator[T, None]


class Demand:
    """The most items that a generator's next batch may have."""

    wanted = 1


async def found_paths(
    search: Search, forward: Adjacency, backward: Adjacency, demand: Demand, context: ExecutionContext
) -> Batches[list[Path]]:
    reservation = MemoryReservation(context)
    try:
        while True:
            forward.refresh()
            backward.refresh()
            advance(search, demand.wanted, context)
            if search.found:
                paths = search.found.copy()
                search.found.clear()
                yield paths
            if search.done:
                return
            await account_and_pause(search, reservation, context)
            # Load last: after any further await, the cache may have evicted the lists again.
            for side in (forward, backward):
                if side.neighbours.missing:
                    await side.load(context)
    finally:
        reservation.release(search.leftovers())


async def within_sum(
    paths: Batches[list[Path]], most: float, edges: Adjacency, context: ExecutionContext
) -> Batches[list[Path]]:
    """Ends paths that come by weight once they are past `most`, if the weight is sure to be the SUM that it bounds.

    An edge without a number adds `defaultWeight` to the one, and nothing to the other or makes it null. To rule that
    out takes a look at every edge, so a search that is about to end anyway is given the chance.
    """
    past = 0
    try:
        async for batch in paths:
            before, past = past, past + sum(path[2] > most for path in batch)
            yield batch
            if before <= _PATHS_BEFORE_CHECK < past and await edges.has_every_weight(context):
                return
    finally:
        close_now(paths)


def advance(search: Search, wanted: int, context: ExecutionContext) -> None:
    before = search.edges_visited
    search.advance(wanted, _BUDGET)
    context.statistics.edges_visited += search.edges_visited - before


async def account_and_pause(search: Search, reservation: MemoryReservation, context: ExecutionContext) -> None:
    reservation.resize(search.size())
    await context.pause()
    while reservation.size > _STEPWISE_GROWTH_BYTES and search.make_room(_BUDGET):
        reservation.resize(search.size())
        await context.pause()


def close_now(generator: AsyncGenerator[Any, None]) -> None:
    """Close a generator without an event loop. That is possible because its cleanup never waits."""
    with suppress(StopIteration, StopAsyncIteration):
        generator.aclose().send(None)
