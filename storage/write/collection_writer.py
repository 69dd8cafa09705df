"""Writes documents to one collection, and keeps all that is derived from them in step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

from aqlite.storage.deferred_free import LARGE_BYTES, free_in_background
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.records import Summary, is_key
from aqlite.storage.read.indexes import entry_keys
from aqlite.storage.tuning import TUNING
from aqlite.storage.values.json_values import Value
from aqlite.storage.write.document_writer import DocumentWriter
from aqlite.storage.write.edge_buffer import EdgeBuffer
from aqlite.storage.write.edge_index_writer import KEYS_AT_ONCE, EdgeIndexWriter
from aqlite.storage.write.relocation import relocate
from aqlite.storage.write.writer import Writer

# The most documents in a round, which is the work between two pauses. `next_round` lowers it for large ones.
ROUND = 250
FIRST_ROUND = 8


def next_round(documents: int, size: int) -> int:
    """The size of the next round, given that the last round's `documents` took `size` bytes."""
    return min(ROUND, 1 + documents * TUNING.round_bytes // (size + 1))


class CollectionWriter:
    """Works in rounds, so that reads are batched: `prepare`, then calls of `documents`, then `finish_round`.

    A round should have at most `round` requests. The edge index and the count are up to date after `flush`.
    """

    def __init__(self, writer: Writer, collection: CollectionInfo, summary: Summary) -> None:
        self.writer = writer
        self.documents = DocumentWriter(writer, collection, summary)
        self.round = FIRST_ROUND
        self._stored_count = summary.count
        self._requests = self._read_bytes = 0

    @classmethod
    async def open(cls, writer: Writer, name: str) -> Self:
        if writer.check_write is not None:
            writer.check_write(name)
        collection = writer.catalog.collection(name)
        return cls(writer, collection, await writer.summary(collection))

    async def prepare(self, keys: list[str], requests: Sequence[Value]) -> int:
        """Begin a round, in which each request uses the key at its position in `keys`, if any, or a generated one.

        Returns how many leading requests the round covers: fewer than all if the stored documents are large.
        """
        collection = self.documents.collection
        places = list(map(collection.keys.document, filter(is_key, filter(None, keys))))
        stored = await self.writer.packed_documents(places, self.writer.source_of(collection)) if places else []
        if len(stored) < len(places):
            requests = requests[: [at for at, key in enumerate(keys) if is_key(key)][len(stored)]]
        self._requests, self._read_bytes = len(requests), sum(map(len, filter(None, stored)))
        self.documents.begin_round(stored, len(requests))
        # With several arrays a document may be refused, which must happen in its turn. `Unread` asks for those entries.
        if unique := [index for index in collection.indexes if index.unique and len(index.array_fields) < 2]:
            bodies = [each for each in requests if type(each) is dict]
            await self.read_entries([key for index in unique for body in bodies for key in entry_keys(index, body)])
        return len(requests)

    async def read_entries(self, keys: list[bytes]) -> None:
        self.documents.stored_entries.update(zip(keys, await self.writer.buffer.get_many(keys), strict=True))

    async def finish_round(self) -> None:
        size = self.writer.size
        self.documents.end_round()
        self.round = next_round(self._requests, self._read_bytes + self.writer.size - size)
        if self.documents.changed:
            self.writer.invalidations.written_spaces.add(self.documents.collection.space)
        self.writer.invalidations.trim()
        if (edges := self.documents.edges) is not None:
            while edges.unnumbered:
                edges.set_numbers(await self.writer.number_vertices(edges.unnumbered[:KEYS_AT_ONCE]))
            if edges.size() > TUNING.edge_buffer_bytes:
                await self.flush()
        await self._end_step()

    async def flush(self) -> None:
        if (edges := self.documents.edges) is not None and edges.slot_count:
            await self._write_pages(edges)
            self.documents.edges = EdgeBuffer()
            if edges.size() > LARGE_BYTES:
                free_in_background(edges.drained())
        if self.documents.changed:
            self._write_summary()
        self._stored_count = self.documents.summary().count

    async def _write_pages(self, edges: EdgeBuffer) -> None:
        for side in (0, 1):
            for start in range(0, edges.slot_count, KEYS_AT_ONCE):
                if slots := edges.changed(start, min(start + KEYS_AT_ONCE, edges.slot_count), side):
                    pages = EdgeIndexWriter(self.writer, self.documents.collection)
                    await pages.apply(slots, edges, side, was_empty=not self._stored_count)
                await self._end_step()

    def _write_summary(self) -> None:
        self.writer.buffer.changes[self.documents.collection.keys.summary] = self.documents.summary().pack()

    async def _end_step(self) -> None:
        await self.writer.spill_and_yield()


class BulkWriter(CollectionWriter):
    """The only collection writer of its write. If the buffer grows large, it relocates the collection so it can spill.

    That costs a copy of the collection, so it waits until the write has doubled the count, or memory must be saved.
    """

    # Whether the buffer must stay small. Pointless if the caller holds every request or result in memory anyway.
    is_streaming = False

    def __init__(self, writer: Writer, collection: CollectionInfo, summary: Summary) -> None:
        super().__init__(writer, collection, summary)
        self._first_count = summary.count
        self._held_before = writer.held.get(collection.space, 0)

    async def _end_step(self) -> None:
        writer, old = self.writer, self.documents
        if not writer.is_fresh(old.collection.space):
            writer.held[old.collection.space] = self._held_before + writer.size
        if not writer.is_own(old.collection.space) and self._should_move():
            self._write_summary()
            self.documents = DocumentWriter(writer, await relocate(writer, old.collection), old.summary())
            self.documents.edges = old.edges
        await writer.spill_and_yield()

    def _should_move(self) -> bool:
        if self._held_before + (self.writer.size if self.is_streaming else 0) > TUNING.held_bytes:
            return True
        return self.writer.is_large() and self.documents.summary().count >= 2 * self._first_count
