"""Validates and copies the documents of a write, a batch at a time, from a sync or async iterable or a DataFrame."""

from __future__ import annotations

from collections.abc import AsyncGenerator, AsyncIterable, AsyncIterator, Iterator
from time import monotonic
from typing import Any, Protocol

from aqlite.engine import arguments, extensions
from aqlite.storage.errors import Code, Error
from aqlite.storage.pacing import Pacer
from aqlite.storage.tuning import TUNING
from aqlite.storage.values.json_values import NotJson, Value, copy_in, sampled_size

_FRAMES = {
    "pandas": ("DataFrame",),
    "polars": ("DataFrame", "LazyFrame"),
    "pyarrow": ("Table", "RecordBatch", "RecordBatchReader"),
}


class Frame(Protocol):
    """A pandas or Polars DataFrame, or an Arrow table."""

    def __arrow_c_stream__(self) -> Any: ...


class DocumentStream:
    def __init__(self, requests: object) -> None:
        self._pending: Iterator[object] | AsyncIterator[object]
        if type(requests) is list:
            self._pending = iter(requests)
        elif (rows := frame_documents(requests)) is not None:
            self._pending = rows
        elif isinstance(requests, AsyncIterable):
            self._pending = aiter(requests)
        else:
            self._pending = iter(arguments.items("documents", requests))
        self._has_ended = False

    async def draw(self, limit: int, pacer: Pacer) -> list[Value]:
        """The next requests; none only at the end. An `Error` stands for one that is not JSON data.

        Each is copied as it is drawn, since a generator may yield one dict again and again.
        """
        copies: list[Value] = []
        if self._has_ended:
            return copies
        if isinstance(self._pending, Iterator):
            for request in self._pending:
                copies.append(_copy(request))
                if len(copies) == limit or (monotonic() >= pacer.turn_ends and await _is_enough(copies, pacer)):
                    return copies
        else:
            async for request in self._pending:
                copies.append(_copy(request))
                if len(copies) == limit or (monotonic() >= pacer.turn_ends and await _is_enough(copies, pacer)):
                    return copies
        self._has_ended = True
        return copies

    async def close(self) -> None:
        """Close an unfinished async generator now: the garbage collector cannot await its cleanup."""
        if not self._has_ended and isinstance(self._pending, AsyncGenerator):
            await self._pending.aclose()


def frame_documents(frame: object) -> AsyncGenerator[dict[str, Any], None] | None:
    """The rows of a DataFrame or an Arrow table, and None for anything else. Telling which imports nothing."""
    for kind in type(frame).__mro__:
        library = kind.__module__.partition(".")[0]
        if kind.__name__ in _FRAMES.get(library, ()):
            rows: AsyncGenerator[dict[str, Any], None] = extensions.find("frame_documents")(frame, library)
            return rows
    return None


def copy_in_document(document: object) -> Value:
    copy = _copy(document)
    if isinstance(copy, Error):
        raise copy
    return copy


def _copy(request: object) -> Value:
    try:
        return copy_in(request)
    except NotJson as fault:
        return Code.DOCUMENT_TYPE_INVALID.error(f"the document is not JSON data: {fault}")


async def _is_enough(copies: list[Value], pacer: Pacer) -> bool:
    await pacer.pause()
    return sampled_size(copies) > 4 * TUNING.round_bytes
