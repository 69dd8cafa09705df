"""The turns that the writers of one process take."""

import anyio

from aqlite.storage.errors import Code, Error


class WriteLock:
    """No task owns it, so any may release it."""

    def __init__(self) -> None:
        self._turn = anyio.Semaphore(1, max_value=1)

    async def acquire(self, patience: float) -> None:
        try:
            self._turn.acquire_nowait()
        except anyio.WouldBlock:
            with anyio.move_on_after(patience) as waiting:
                await self._turn.acquire()
            if waiting.cancelled_caught:
                raise lock_timeout(patience) from None

    def release(self) -> None:
        self._turn.release()


def lock_timeout(patience: float) -> Error:
    return Code.LOCK_TIMEOUT.error(f"another write or transaction still held the lock after {patience:g} seconds")
