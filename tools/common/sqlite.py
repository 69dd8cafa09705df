"""SQLite files through aiosqlite, under asyncio and trio alike.

aiosqlite needs asyncio, so each connection has a private event loop in a thread: the portal. The caller waits for it in
a worker thread that it can abandon. What this relies on:

- The portal's thread is a daemon, and aiosqlite's, being made there, inherits that. Neither can hang the exit.
- A cancelled call goes on in SQLite. Closing makes the progress handler stop it, so closing is quick.
"""

from __future__ import annotations

import asyncio
import os
import sqlite3
import threading
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar

import aiosqlite
import anyio

from aqlite.storage.errors import Code, Error
from aqlite.storage.threads import run_in_thread

T = TypeVar("T")
Row: TypeAlias = tuple[Any, ...]

_STEPS_BETWEEN_CHECKS = 1_000_000
_BATCH_BYTES = 4 << 20
_MAX_STEP = 64
_CODES = {
    sqlite3.SQLITE_BUSY: Code.DATABASE_LOCKED,
    sqlite3.SQLITE_CANTOPEN: Code.IO_ERROR,
    sqlite3.SQLITE_CORRUPT: Code.CORRUPTED,
    sqlite3.SQLITE_FULL: Code.DISK_FULL,
    sqlite3.SQLITE_IOERR: Code.IO_ERROR,
    sqlite3.SQLITE_READONLY: Code.NOT_WRITABLE,
}


@asynccontextmanager
async def open_sqlite(path: str | os.PathLike[str], *, read_only: bool) -> AsyncIterator[SQLite]:
    """Open a file, or create it unless `read_only`. Each statement commits by itself, unless it follows a `BEGIN`."""
    connection = SQLite(os.fspath(path))
    try:
        await connection._open(read_only)
        yield connection
    finally:
        await connection._close()


def quoted(name: str) -> str:
    """The name of a table or column, as it stands in SQL."""
    return '"' + name.replace('"', '""') + '"'


def _probed_uri(path: str, read_only: bool) -> str:
    if "\0" in path or (read_only and not os.path.isfile(path)):
        raise Code.BAD_PARAMETER.error(f"there is no file {path!r}")
    uri = f"{Path(path).absolute().as_uri()}?mode={'ro' if read_only else 'rwc'}"
    # If aiosqlite failed to open the file, its thread would call back into a loop that is gone.
    sqlite3.connect(uri, uri=True).close()
    return uri


class SQLite:
    """An open file. Whatever SQLite refuses is an `aqlite.Error` that names the file."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._connection: aiosqlite.Connection | None = None
        self._closing = False
        self._portal = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._serve, name="aqlite sqlite portal", daemon=True)
        self._thread.start()

    async def execute(self, sql: str, parameters: Sequence[Any] = ()) -> list[Row]:
        """Run a statement, and give all its rows."""
        return list(map(tuple, await self._call(lambda: self._opened().execute_fetchall(sql, parameters))))

    async def executemany(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        """Run a statement for each row. The rows are drawn in another thread."""

        async def run() -> None:
            await (await self._opened().executemany(sql, rows)).close()

        await self._call(run)

    async def select(self, sql: str, parameters: Sequence[Any] = (), *, batch_size: int = 2000) -> Batches:
        """Start a query whose result may be large: `async for rows in await connection.select(sql)`."""
        return Batches(self, await self._call(lambda: self._opened().execute(sql, parameters)), batch_size)

    async def _open(self, read_only: bool) -> None:
        async def connect() -> None:
            uri = _probed_uri(self._path, read_only)
            self._connection = await aiosqlite.connect(uri, uri=True, isolation_level=None)
            await self._connection.set_progress_handler(lambda: self._closing, _STEPS_BETWEEN_CHECKS)
            await self._connection.execute_fetchall("PRAGMA trusted_schema = OFF")

        with anyio.CancelScope(shield=True):
            await self._call(connect)

    async def _close(self) -> None:
        async def finish() -> None:
            try:
                await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()}, return_exceptions=True)
                if self._connection is not None:
                    await self._connection.close()
            finally:
                self._portal.stop()

        self._closing = True
        asyncio.run_coroutine_threadsafe(finish(), self._portal)
        with anyio.CancelScope(shield=True):
            await run_in_thread(self._thread.join)

    def _serve(self) -> None:
        try:
            self._portal.run_forever()
            # One more turn hands the last results to the threads that wait for them.
            self._portal.run_until_complete(asyncio.sleep(0))
        finally:
            self._portal.close()

    def _opened(self) -> aiosqlite.Connection:
        assert self._connection is not None
        return self._connection

    async def _call(self, work: Callable[[], Awaitable[T]]) -> T:
        async def run() -> T:
            return await work()

        if self._closing:
            raise Code.CLOSED.error(f"{self._path} is closed")
        outcome = asyncio.run_coroutine_threadsafe(run(), self._portal)
        try:
            return await run_in_thread(outcome.result, abandon_on_cancel=True)
        except (sqlite3.Error, OverflowError, UnicodeError) as fault:
            raise self._error(fault) from None

    def _error(self, fault: Exception) -> Error:
        primary = getattr(fault, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF
        if primary == sqlite3.SQLITE_NOTADB:
            return Code.BAD_PARAMETER.error(f"{self._path} is not an SQLite database, or is encrypted")
        return _CODES.get(primary, Code.BAD_PARAMETER).error(f"{self._path}: {str(fault)[:300]}")


class Batches:
    """A query's rows, in lists of up to `batch_size` rows, and fewer if they are large. `columns` has their names."""

    def __init__(self, connection: SQLite, cursor: aiosqlite.Cursor, batch_size: int) -> None:
        self._connection = connection
        self._cursor = cursor
        self._batch_size = batch_size
        self._step = 1
        self.columns: list[str] = [column[0] for column in cursor.description or ()]

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> list[Row]:
        rows = await self._connection._call(self._fetch)
        if not rows:
            raise StopAsyncIteration
        return rows

    async def _fetch(self) -> list[Row]:
        """A few rows at a time, since large ones may follow small ones without warning."""
        rows: list[Row] = []
        total = 0
        while len(rows) < self._batch_size and total < _BATCH_BYTES:
            part = list(map(tuple, await self._cursor.fetchmany(min(self._step, self._batch_size - len(rows)))))
            if not part:
                break
            size = sum([len(cell) for row in part for cell in row if type(cell) is str or type(cell) is bytes])
            self._step = min(_MAX_STEP, 1 + len(part) * _BATCH_BYTES // (size + 1))
            rows += part
            total += size
        return rows
