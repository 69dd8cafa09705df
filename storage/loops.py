"""The two things that anyio does not make alike on asyncio and trio."""

from collections.abc import Callable, Coroutine
from contextlib import suppress
from threading import get_ident
from typing import Any, TypeAlias, TypeVar

import anyio

T = TypeVar("T")
Work: TypeAlias = Coroutine[Any, Any, T]


async def uninterrupted(work: Work[T], undo: Callable[[T], Work[None]] | None = None) -> T:
    """Do `work` to its end, whatever cancels the caller.

    asyncio's own cancellation passes through anyio's shields. It is held back until the work has ended and `undo` has
    been given the result, which the caller will not get.
    """
    with anyio.CancelScope(shield=True):
        return await (_in_own_task(work, undo) if _is_asyncio() else work)
    raise AssertionError("nobody cancels the shield itself")


async def _in_own_task(work: Work[T], undo: Callable[[T], Work[None]] | None) -> T:
    import asyncio

    task, cancellation = asyncio.create_task(work), None
    while not task.done():
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError as fault:
            cancellation = fault
    if cancellation is None:
        return task.result()
    if not task.cancelled() and task.exception() is None and undo is not None:
        await _in_own_task(undo(task.result()), None)
    raise cancellation


class Home:
    """The running event loop, for finalizers: the collector calls them in whichever thread it happens to run."""

    def __init__(self) -> None:
        self._thread = get_ident()
        self._schedule: Callable[[Callable[[], None]], object]
        if _is_asyncio():
            import asyncio

            self._schedule = asyncio.get_running_loop().call_soon_threadsafe
        else:
            import trio

            self._schedule = trio.lowlevel.current_trio_token().run_sync_soon

    def call(self, action: Callable[[], None]) -> None:
        """Call `action` in the loop's thread: at once if this is it, or else soon."""
        # Once the loop has ended, there is no task left to wake.
        with suppress(RuntimeError):
            if get_ident() == self._thread:
                action()
            else:
                self._schedule(action)


def _is_asyncio() -> bool:
    return anyio.get_cancelled_exc_class().__module__.startswith("asyncio")
