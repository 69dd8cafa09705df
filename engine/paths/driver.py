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

T = TypeVar("T")
# No batch is empty, and the generator has no cleanup that waits.
Batches: TypeAlias = AsyncGenerator[list[T], None]


class Demand:
    """The most items that a generator's next batch may have."""

    wanted = 1


async def found_paths(
    search: Search, forward: Adjacency, backward: Adjacency, demand: Demand, context: ExecutionContext
) -> Batches[Path]:
    reservation = MemoryReservation(context)
    counted = 0
    try:
        while True:
            forward.refresh()
            backward.refresh()
            search.advance(demand.wanted, _BUDGET)
            context.statistics.edges_visited += search.edges_visited - counted
            counted = search.edges_visited
            if search.found:
                paths = search.found.copy()
                search.found.clear()
                yield paths
            if search.done:
                return
            reservation.resize(search.size())
            await context.pause()
            while reservation.size > _STEPWISE_GROWTH_BYTES and search.make_room(_BUDGET):
                reservation.resize(search.size())
                await context.pause()
            # Load last: after any further await, the cache may have evicted the lists again.
            for side in (forward, backward):
                if side.neighbours.missing:
                    await side.load(context)
    finally:
        reservation.release(search.leftovers())


def close_now(generator: AsyncGenerator[Any, None]) -> None:
    """Close a generator without an event loop. That is possible because its cleanup never waits."""
    with suppress(StopIteration, StopAsyncIteration):
        generator.aclose().send(None)
