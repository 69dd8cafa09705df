"""Worker threads for calls that block.

anyio's default limiter belongs to the application. If its threads hold all the tokens while they wait for aqlite, and
aqlite waits for a token too, they deadlock. So aqlite's threads count against a limiter of their own.
"""

from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from anyio import CapacityLimiter, to_thread
from anyio.lowlevel import RunVar

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_MAX_THREADS = 64
_LIMITER: RunVar[CapacityLimiter] = RunVar("aqlite_threads")

# A mark for each call that some task is waiting for.
awaited_calls: set[object] = set()


async def run_in_thread(call: Callable[[*Arguments], T], *arguments: *Arguments, abandon_on_cancel: bool = False) -> T:
    if (limiter := _LIMITER.get(None)) is None:
        _LIMITER.set(limiter := CapacityLimiter(_MAX_THREADS))
    awaited_calls.add(mark := object())
    try:
        return await to_thread.run_sync(call, *arguments, abandon_on_cancel=abandon_on_cancel, limiter=limiter)
    finally:
        awaited_calls.remove(mark)
