"""What anyio does not unify across asyncio and trio: shielding, calls from other threads, and a quick turn."""

import sys
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, TypeAlias, TypeVar

import anyio
from anyio.lowlevel import checkpoint, current_token

T = TypeVar("T")
Work: TypeAlias = Coroutine[Any, Any, T]
# asyncio's loop, or trio's token.
EventLoop: TypeAlias = Any


async def uninterrupted(work: Work[T], undo: Callable[[T], Work[None]] | None = None) -> T:
    """Do `work` to its end, whatever cancels the caller.

    asyncio's own cancellation passes through anyio's shields. So it is deferred until the work has ended. The caller
    then never gets the result, so `undo` is called on it.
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


def next_turn() -> Awaitable[None]:
    """anyio's checkpoint. On asyncio that is `sleep(0)`, after a slow search for the backend."""
    asyncio = None if "trio" in sys.modules else sys.modules.get("asyncio")
    turn: Awaitable[None] = asyncio.sleep(0) if asyncio else checkpoint()
    return turn


def running_loop() -> EventLoop:
    # Asking asyncio directly takes a tenth of the time.
    asyncio = sys.modules.get("asyncio")
    return (asyncio and asyncio._get_running_loop()) or current_token().native_token


def call_soon(loop: EventLoop, action: Callable[[], None]) -> bool:
    """Have a loop call `action`, from any thread. False if the loop has ended."""
    schedule = getattr(loop, "call_soon_threadsafe", None) or loop.run_sync_soon
    try:
        schedule(action)
    except RuntimeError:
        return False
    return True


def _is_asyncio() -> bool:
    return anyio.get_cancelled_exc_class().__module__.startswith("asyncio")
