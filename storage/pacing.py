"""Long work shares the event loop: it lets other tasks run every few milliseconds."""

from collections.abc import AsyncIterator, Sequence
from time import monotonic
from typing import Generic, TypeVar

from anyio.lowlevel import checkpoint

from aqlite.storage.tuning import TUNING

T = TypeVar("T")


class Pacer:
    def __init__(self) -> None:
        self.turn_ends = monotonic() + TUNING.turn_seconds

    async def pause(self) -> None:
        """Let other tasks run, and notice cancellation, if this task has used up its time slice."""
        if monotonic() >= self.turn_ends:
            await checkpoint()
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
