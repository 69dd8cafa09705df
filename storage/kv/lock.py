"""A lock for tasks that stays sound when an exception, such as KeyboardInterrupt, can arrive at any line."""

import math
from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

from aqlite.storage.errors import Code, Error

T = TypeVar("T")


class Lock:
    """A queue, whose first member holds the lock. It is bound to no task and no event loop.

    The caller names itself with any object, and calls `release` however `acquire` ended. `release` may be repeated,
    and then finishes what an interrupted call began.
    """

    def __init__(self) -> None:
        self._queue: dict[object, anyio.Event | None] = {}

    @property
    def is_free(self) -> bool:
        return not self._queue

    def is_held_by(self, holder: object) -> bool:
        return next(iter(self._queue), None) is holder

    async def acquire(self, holder: object, wait_seconds: float = math.inf) -> None:
        if not self._queue:
            self._queue[holder] = None
            return None
        self._queue[holder] = turn = anyio.Event()
        with anyio.move_on_after(wait_seconds):
            return await turn.wait()
        raise lock_timeout(wait_seconds)

    def release(self, holder: object) -> None:
        self._queue.pop(holder, None)
        if (turn := next(iter(self._queue.values()), None)) is not None:
            turn.set()

    def wake_all(self) -> None:
        """For a store that has closed: each waiter goes on, and finds that out."""
        for turn in filter(None, self._queue.values()):
            turn.set()

    async def run(self, work: Callable[[], Awaitable[T]]) -> T:
        """Do `work` with the lock. With `finally` or `async with`, an exception could fall just before the release."""
        holder = object()
        try:
            await self.acquire(holder)
            result = await work()
            self.release(holder)
        except BaseException:
            self.release(holder)
            raise
        return result


def lock_timeout(wait_seconds: float) -> Error:
    return Code.LOCK_TIMEOUT.error(f"another write or transaction still held the lock after {wait_seconds:g} seconds")
