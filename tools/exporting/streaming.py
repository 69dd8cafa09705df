"""Moves rows and text a batch at a time. Encoding and I/O run in worker threads, and a cancellation falls between."""

from __future__ import annotations

import marshal
import pickle
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import anyio

from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.atomic_files import file_errors

if TYPE_CHECKING:
    from aqlite.core import Cursor

Write = Callable[[str | bytes], None]

_BATCH_ROWS, _BATCH_BYTES = 1000, 2 << 20
_SPOOL_MEMORY_BYTES = 4 << 20


class _Closable(Protocol):
    def close(self) -> None: ...


T = TypeVar("T")
_Resource = TypeVar("_Resource", bound=_Closable)


async def feed(cursor: Cursor, take: Callable[[list[Any]], None], progress: Callable[[int], object] | None) -> int:
    """Hand over all rows, and count them."""
    count = 0
    while batch := await _next_batch(cursor):
        await run_in_thread(take, batch)
        count += len(batch)
        if progress is not None:
            progress(count)
    return count


async def _next_batch(cursor: Cursor) -> list[Any]:
    """Unlike `fetch`, this holds few rows at once if they are large."""
    batch, size = [], 0
    async for row in cursor:
        batch.append(row)
        size += len(marshal.dumps(row))
        if len(batch) == _BATCH_ROWS or size > _BATCH_BYTES:
            break
    return batch


async def write_all(pieces: Iterator[T], write: Callable[[T], None]) -> None:
    def write_next() -> bool:
        if (piece := next(pieces, None)) is not None:
            write(piece)
        return piece is not None

    while await run_in_thread(write_next):
        pass


@asynccontextmanager
async def closing_in_thread(resource: _Resource) -> AsyncIterator[_Resource]:
    """Whatever matters must be flushed in the block: a failure to close is ignored, lest it hide the first error."""
    try:
        yield resource
    finally:
        with anyio.CancelScope(shield=True), suppress(OSError):
            await run_in_thread(resource.close)


class Spool(Generic[T]):
    """Holds batches, in a temporary file if they are many, until the header that describes them all is known."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_SPOOL_MEMORY_BYTES)  # noqa: SIM115
        self._batches = 0

    def add(self, batch: list[T]) -> None:
        with file_errors("cannot write a temporary file"):
            pickle.dump(batch, self._file)
        self._batches += 1

    def __iter__(self) -> Iterator[list[T]]:
        with file_errors("cannot read a temporary file"):
            self._file.seek(0)
            for _ in range(self._batches):
                yield pickle.load(self._file)

    def close(self) -> None:
        self._file.close()
