"""Drives a kernel: loads the adjacency that it lacks, lets other tasks run, and yields the paths that it finds."""

from __future__ import annotations

from collections.abc import AsyncGenerator, Sequence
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
Batches: TypeAlias = AsyncGenerator[T, None]


class Demand:
    """The most items that a generator's next batch may have."""

    wanted = 1


async def found_paths(
    search: Search, sides: Sequence[Adjacency], demand: Demand, context: ExecutionContext
) -> Batches[list[Path]]:
    """`sides` has all the lists that the search reads."""
    reservation = MemoryReservation(context)
    try:
        while True:
            for side in sides:
                side.refresh()
            advance(search, demand.wanted, context)
            if search.found:
                paths = search.found.copy()
                search.found.clear()
                yield paths
            if search.done:
                return
            await account_and_pause(search, reservation, context)
            # Load last: after any further await, the cache may have evicted the lists again.
            for side in sides:
                if side.neighbours.missing:
                    await side.load(context)
    finally:
        reservation.release(search.leftovers())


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
