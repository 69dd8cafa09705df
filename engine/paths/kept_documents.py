"""Paths share most of their documents, so a graph step caches the recent ones."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Awaitable, Callable, Sequence
from itertools import accumulate, chain, islice
from time import monotonic

from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.storage.read.reader import READ_COUNT
from aqlite.storage.values.json_values import Value

_MOST_DOCUMENTS = 5000
# The most numbers that are looked up without a pause.
_AT_ONCE = 4000


class KeptDocuments:
    """Edge or vertex documents, by number. Their stored size counts against the memory limit."""

    def __init__(self, context: ExecutionContext) -> None:
        self.documents: dict[int, Value] = {}
        self._context = context
        self._reservation = MemoryReservation(context)

    async def load(self, groups: Sequence[Sequence[int]], read: Callable[[list[int]], Awaitable[list[Value]]]) -> int:
        """Load whole groups into `documents` while they fit, at least one, and return how many.

        They stay until the next call. `read` may return documents for only a prefix of its numbers.
        """
        context, reader, kept = self._context, self._context.reader, self.documents
        if len(kept) > _MOST_DOCUMENTS or self._reservation.size > reader.room:
            self.clear()
        numbers, done = chain.from_iterable(groups), 0
        while part := list(islice(numbers, _AT_ONCE)):
            if done:
                await context.pause()
            missing = [number for number in dict.fromkeys(part) if number not in kept]
            while missing:
                if self._reservation.size > reader.room and (at := done + part.index(missing[0])) >= len(groups[0]):
                    return bisect_right(list(accumulate(map(len, groups))), at)
                if monotonic() >= context.turn_ends:
                    await context.pause()
                before = reader.read_bytes
                documents = await read(missing[:READ_COUNT])
                kept.update(zip(missing, documents, strict=False))
                del missing[: len(documents)]
                self._reservation.grow(reader.read_bytes - before)
            done += len(part)
        return len(groups)

    def clear(self) -> None:
        self.documents.clear()
        self._reservation.release()
