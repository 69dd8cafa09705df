"""The shell's database. Its event loop has a thread of its own, so Ctrl-C reaches only the thread that waits."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

import anyio
import click
from anyio.from_thread import BlockingPortal, start_blocking_portal

import aqlite
from aqlite.storage.errors import Code
from aqlite.tools.locations import displayed
from aqlite.tools.printable import printable

T = TypeVar("T")


@dataclass(frozen=True)
class Connection:
    db: aqlite.Database
    portal: BlockingPortal

    def wait_for(self, work: Callable[[], Awaitable[T]]) -> T:
        """Run `work`. Ctrl-C cancels it, and is raised once it has ended, unless it came too late to stop it."""
        scope = self.portal.call(anyio.CancelScope)

        async def attempt() -> list[T]:
            with scope:
                return [await work()]
            return []

        outcome = self.portal.start_task_soon(attempt)
        is_interrupted = False
        while not outcome.done():
            try:
                if is_interrupted:
                    self.portal.call(scope.cancel)
                outcome.exception()
            except KeyboardInterrupt:
                is_interrupted = True
        if not (results := outcome.result()):
            raise KeyboardInterrupt
        return results[0]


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
