"""The shell's database. Its event loop has a thread of its own, so Ctrl-C reaches only the thread that waits."""

import signal
from collections.abc import Awaitable, Callable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

import anyio
import click
from anyio.from_thread import BlockingPortal, start_blocking_portal

import aqlite
from aqlite.storage.errors import Code
from aqlite.tools.common.printable import printable
from aqlite.tools.common.urls import displayed

T = TypeVar("T")

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Connection:
    db: aqlite.Database
    portal: BlockingPortal

    def wait_for(self, work: Callable[[], Awaitable[T]]) -> T:
        """Run `work`. Ctrl-C cancels it, and is raised only once it has ended, so that no query runs on unseen."""
        results: list[T] = []
        with _interruptions() as interruptions:
            scope = self.portal.call(anyio.CancelScope)

            async def attempt() -> None:
                with scope:
                    results.append(await work())

            outcome = self.portal.start_task_soon(attempt)
            while not futures.wait([outcome], _POLL_SECONDS).done:
                if interruptions:
                    self.portal.call(scope.cancel)
        outcome.result()
        if interruptions:
            raise KeyboardInterrupt
        return results[0]


@contextmanager
def _interruptions() -> Iterator[list[int]]:
    """Collect the Ctrl-Cs that would be raised."""
    received: list[int] = []
    previous = signal.getsignal(signal.SIGINT)
    if previous != signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield received
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def connected(database: str, *, create: bool, read_only: bool) -> Iterator[Connection]:
    with start_blocking_portal() as portal, ExitStack() as opened:
        opening = aqlite.connect(database, create=create, read_only=read_only)
        try:
            db = opened.enter_context(portal.wrap_async_context_manager(opening))
        except aqlite.Error as error:
            if error.error_code == Code.DATABASE_NOT_FOUND.number and not (create or read_only):
                message = f"{error}. To start a new database, add --create."
            elif error.error_code == Code.DATABASE_LOCKED.number and not read_only:
                message = f"another process is writing to {displayed(database)}. To read beside it, add --read-only."
            else:
                raise
            raise click.ClickException(printable(f"[{error.error_code}] {message}")) from error
        yield Connection(db, portal)
