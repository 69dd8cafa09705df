"""Loading one collection from the batches of a dump."""

from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator
from typing import Any

from aqlite import core
from aqlite.storage.errors import Error
from aqlite.tools.common.arguments import Progress
from aqlite.tools.dumps.contents import Batch, located

_MAX_WAITING_REMOVALS = 100_000
# Far more documents than `insert_many` draws ahead of the one that it is storing.
_REMEMBERED = 50_000


class Load:
    """Streams documents into `insert_many`, where a later one replaces an earlier one with its key.

    Removals wait until the stream ends, and a later document cancels that of its key. So there is a single stream,
    unless very many removals gather.
    """

    def __init__(self, collection: core.Collection, batches: AsyncIterator[Batch], progress: Progress | None) -> None:
        self._collection = collection
        self._batches = batches
        self._progress = progress
        self._count = 0
        self._removed: set[str] = set()
        self._is_finished = False
        # Of each recent batch: the count before it, its place and its documents' numbers.
        self._recent: deque[tuple[int, str, list[int]]] = deque()

    async def run(self) -> None:
        while not self._is_finished:
            start = self._count
            try:
                await self._collection.insert_many(
                    self._documents(), overwrite_mode="replace", silent=True, keep_revisions=True
                )
            except Error as error:
                if error.position is None:
                    raise
                raise located(self._place(start + error.position), error) from None
            if self._removed:
                # It is no fault to remove an unknown key.
                await self._collection.delete_many([{"_key": key} for key in self._removed], atomic=False)
                self._removed.clear()
        self._report()

    async def _documents(self) -> AsyncGenerator[dict[str, Any]]:
        async for batch in self._batches:
            while len(self._recent) > 1 and self._recent[1][0] < self._count - _REMEMBERED:
                self._recent.popleft()
            if batch.documents:
                self._recent.append((self._count, batch.place, batch.numbers))
            self._count += len(batch.documents)
            if self._removed:
                self._removed.difference_update([document["_key"] for document in batch.documents])
            self._removed |= batch.removed
            for document in batch.documents:
                yield document
            self._report()
            if len(self._removed) >= _MAX_WAITING_REMOVALS:
                return
        self._is_finished = True

    def _place(self, position: int) -> str:
        first, place, numbers = next(each for each in reversed(self._recent) if each[0] <= position)
        return f"{place} {numbers[position - first]}"

    def _report(self) -> None:
        if self._progress:
            self._progress(self._collection.name, self._count)
