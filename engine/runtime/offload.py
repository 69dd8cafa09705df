"""Runs a long expression in a thread, because an expression cannot await to let other tasks run.

Every expression starts on the event loop. If it overruns its turn, its next check of the time or memory limit raises
`Overdue`, and it is evaluated again from the start in a thread. A thread cannot be killed: when the query stops, the
task stops waiting, and the thread unwinds at its next check. It is a daemon, so it never delays the process's exit.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from time import monotonic
from typing import TypeVar

import anyio

from aqlite.query.syntax.interruption import interruptible
from aqlite.storage.errors import Code

T = TypeVar("T")


class Overdue(Exception):
    """An expression takes too long for the event loop."""


async def offload(work: Callable[[], T], check_stopped: Callable[[], None]) -> T:
    """Does not use the thread pool, where abandoned work could take a place that the store is waiting for."""
    outcome: Future[T] = Future()

    def serve() -> None:
        try:
            outcome.set_result(guarded())
        except Exception as fault:
            outcome.set_exception(fault)

    began = monotonic()
    with interruptible(work) as guarded:
        try:
            threading.Thread(target=copy_context().run, args=[serve], name="aqlite expression", daemon=True).start()
        except RecursionError:
            raise
        except RuntimeError as fault:
            raise Code.RESOURCE_LIMIT.error(f"a long expression needs a thread: {fault}") from None
        while not outcome.done():
            await anyio.sleep(min((monotonic() - began) / 8, 0.01))
            check_stopped()
    return outcome.result()
