"""Long work shares the event loop and the GIL: it lets other tasks and threads run every few milliseconds."""

from collections.abc import AsyncIterator, Awaitable, Sequence
from time import monotonic, sleep
from typing import Generic, TypeVar

from aqlite.storage.event_loop import next_turn
from aqlite.storage.threads import awaited_calls
from aqlite.storage.tuning import TUNING

T = TypeVar("T")

_SHARE_EVERY_SECONDS = 0.004
_SHARE_FOR_SECONDS = 0.00002
_next_share = 0.0


def _share_gil() -> None:
    """Now and then, sleep for long enough that another thread can take the GIL.

    A busy loop releases it at each poll, too briefly for a waiting thread to wake. That also restarts the thread's wait
    for a forced switch, so commits, the program's other threads and Ctrl-C could starve for many seconds.
    """
    global _next_share
    if monotonic() >= _next_share:
        sleep(_SHARE_FOR_SECONDS)
        _next_share = monotonic() + _SHARE_EVERY_SECONDS


def checkpoint() -> Awaitable[None]:
    """For the start of a call. A stream of short calls keeps the loop as busy as one long call does."""
    if awaited_calls:
        _share_gil()
    return next_turn()


class Pacer:
    def __init__(self) -> None:
        self.turn_ends = monotonic() + TUNING.turn_seconds

    async def pause(self) -> None:
        """Let other tasks run, and notice cancellation, if this task has used up its time slice."""
        if monotonic() >= self.turn_ends:
            await self._end_turn()

    async def _end_turn(self) -> None:
        _share_gil()
        await next_turn()
        self.turn_ends = monotonic() + TUNING.turn_seconds


class Slices(AsyncIterator[Sequence[T]], Generic[T]):
    """`items` in slices, with a pause between them. Unlike an async generator, it needs no closing."""

    def __init__(self, items: Sequence[T], size: int, pacer: Pacer) -> None:
        self._items = items
        self._size = size
        self._pacer = pacer
        self._next = 0

    async def __anext__(self) -> Sequence[T]:
        start = self._next
        if start >= len(self._items):
            raise StopAsyncIteration
        await self._pacer.pause()
        self._next += self._size
        return self._items[start : self._next]
