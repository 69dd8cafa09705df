"""A lock for tasks that stays sound when an exception, such as KeyboardInterrupt, can arrive at any line."""

import math
from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

from aqlite.storage.errors import Code, Error

T = TypeVar("T")


class Lock:
    """A FIFO queue whose first member holds the lock. It is not tied to a task or an event loop.

    The caller passes any object as its token, and must call `release` even if `acquire` raised. `release` may be
    repeated, and then finishes what an interrupted call began.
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
        self._queue[holder] = granted = anyio.Event()
        with anyio.move_on_after(wait_seconds):
            return await granted.wait()
        raise lock_timeout(wait_seconds)

    def release(self, holder: object) -> None:
        self._queue.pop(holder, None)
        if (granted := next(iter(self._queue.values()), None)) is not None:
            granted.set()

    def wake_all(self) -> None:
        """Wake every waiter when the store closes, so that each can raise its error."""
        for granted in filter(None, self._queue.values()):
            granted.set()

    async def run(self, work: Callable[[], Awaitable[T]]) -> T:
        """Do `work` under the lock. `finally` would leak the lock if an interrupt came just before the release."""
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
