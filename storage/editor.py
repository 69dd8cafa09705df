"""Writes documents to one collection, and keeps all that is derived from them in step."""

from __future__ import annotations

from collections.abc import Sequence

from aqlite.storage.catalog import CollectionInfo
from aqlite.storage.document_editor import DocumentEditor
from aqlite.storage.edge_log import EdgeLog
from aqlite.storage.indexes import entry_keys
from aqlite.storage.page_editor import KEYS_AT_ONCE, PageEditor
from aqlite.storage.records import Summary, is_key
from aqlite.storage.values import Value
from aqlite.storage.writer import Writer

# Edges in random order touch every page each time the log is emptied, so that must be rare.
_EDGE_LOG_BYTES = 320 << 20
# So many small documents, or so many bytes of large ones, are read and written in a few milliseconds.
ROUND = 250
ROUND_BYTES = 256 << 10
FIRST_ROUND = 8


def next_round(documents: int, size: int) -> int:
    """How many documents to take next, if the last so many took `size` bytes."""
    return min(ROUND, 1 + documents * ROUND_BYTES // (size + 1))


class Editor:
    """Works in rounds, so that reads are batched: `prepare`, then calls of `documents`, then `finish_round`.

    A round should have at most `round` requests. The edge index and the count are up to date after `flush`.
    """

    def __init__(self, writer: Writer, collection: CollectionInfo, summary: Summary) -> None:
        self.writer = writer
        self.documents = DocumentEditor(writer, collection, summary)
        self.round = FIRST_ROUND
        self._stored_count = summary.count
        self._requests = self._read_bytes = 0

    @classmethod
    async def open(cls, writer: Writer, name: str) -> Editor:
        collection = writer.catalog.collection(name)
        return cls(writer, collection, await writer.summary(collection))

    def is_untouched_and_empty(self) -> bool:
        documents = self.documents
        return not (self._stored_count or documents.changed or self.writer.is_fresh(documents.collection.space))

    async def prepare(self, keys: list[str], requests: Sequence[Value]) -> None:
        """Begin a round that uses no other `keys` than these and generated ones."""
        collection = self.documents.collection
        places = list(map(collection.keys.document, filter(is_key, keys)))
        stored = await self.writer.draft.get_many(places) if places else []
        self._requests, self._read_bytes = len(requests), sum(map(len, filter(None, stored)))
        self.documents.begin_round(stored, len(requests))
        if unique := [index for index in collection.indexes if index.unique]:
            bodies = [each for each in requests if type(each) is dict]
            await self.read_entries([key for index in unique for body in bodies for key in entry_keys(index, body)])

    async def read_entries(self, keys: list[bytes]) -> None:
        self.documents.stored_entries.update(zip(keys, await self.writer.draft.get_many(keys), strict=True))

    async def finish_round(self) -> None:
        size = self.writer.size
        self.documents.end_round()
        self.round = next_round(self._requests, self._read_bytes + self.writer.size - size)
        self.writer.touched.trim()
        if (log := self.documents.edges) is not None:
            while log.unnumbered:
                log.set_numbers(await self.writer.number_vertices(log.unnumbered[:KEYS_AT_ONCE]))
            if log.size() > _EDGE_LOG_BYTES:
                await self.flush()
        await self.writer.rest()

    async def flush(self) -> None:
        documents = self.documents
        if (log := documents.edges) is not None and log.slot_count:
            await PageEditor(self.writer, documents.collection).apply(log, was_empty=not self._stored_count)
            documents.edges = EdgeLog()
            while log.free_some():
                await self.writer.pacer.pause()
        if documents.changed:
            summary = documents.summary()
            self._stored_count = summary.count
            self.writer.draft.changes[documents.collection.keys.summary] = summary.pack()
