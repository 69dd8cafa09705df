"""One state of the database, read in terms of collections and documents."""

from __future__ import annotations

from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from itertools import takewhile
from typing import Generic, Self, TypeVar

from aqlite.storage.cache.edge_cache import EdgeCache
from aqlite.storage.changes import Invalidations
from aqlite.storage.errors import forbidden
from aqlite.storage.format import keys
from aqlite.storage.format.catalog import GRAPHS, GRAPHS_COLLECTION, Catalog, CollectionInfo
from aqlite.storage.format.records import NAMED_EDGES, UNDECODABLE, Summary, damaged, is_id, is_key, unpack_document
from aqlite.storage.kv.store import READ_BYTES, Source, View
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.graph_documents import GraphsSource
from aqlite.storage.values.json_values import Document

T = TypeVar("T")
V = TypeVar("V")

# So many small documents are read in a few milliseconds.
READ_COUNT = 500
_GRAPH_IDS = f"{GRAPHS}/"


class Reads(AsyncIterator[tuple[Sequence[T], list[V]]], Generic[T, V]):
    """Yields slices of `items` with their values. `read` may return values for only a prefix of its argument."""

    def __init__(self, items: Sequence[T], read: Callable[[Sequence[T]], Awaitable[list[V]]], pacer: Pacer) -> None:
        self._items = items
        self._read = read
        self._pacer = pacer
        self._next = 0

    async def __anext__(self) -> tuple[Sequence[T], list[V]]:
        start = self._next
        if start >= len(self._items):
            raise StopAsyncIteration
        await self._pacer.pause()
        values = await self._read(self._items[start : start + READ_COUNT])
        self._next += len(values)
        return self._items[start : self._next], values


class Reader:
    """Holds `view` until `release`. In a write, `source` is a write buffer over the view, and `invalidations` is set.

    Documents may be large. So a read returns only a prefix of those requested: at least one, stopping once it exceeds
    `room` bytes. A caller that builds a batch from several reads stops at `batch_end`.
    """

    invalidations: Invalidations | None = None
    catalog_changed = False
    # The collections that the reader's user has no right to.
    unreadable: frozenset[str] = frozenset()
    room = READ_BYTES
    # The stored size of all documents that were given out.
    read_bytes = 0

    def __init__(self, view: View, catalog: Catalog, cache: EdgeCache) -> None:
        self.view = view
        self.source: Source = view
        self.commit = view.commit
        self.catalog = catalog
        self.cache = cache
        self.released = False

    def release(self) -> None:
        if not self.released:
            self.released = True
            self.view.release()
            # A finished cursor must not keep a transaction's write buffer alive.
            self.source = self.view

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def fork(self) -> Reader:
        """Another reader of the same state. It must be released separately."""
        self.view.hold()
        clone = Reader(self.view, self.catalog, self.cache)
        clone.source, clone.invalidations, clone.catalog_changed = self.source, self.invalidations, self.catalog_changed
        clone.unreadable = self.unreadable
        return clone

    def source_of(self, collection: CollectionInfo) -> Source:
        """Where a collection's documents and summary are read."""
        return GraphsSource(self.catalog) if collection is GRAPHS_COLLECTION else self.source

    def collection(self, name: str) -> CollectionInfo:
        """For a name that is known only while a query runs."""
        if name in self.unreadable:
            raise forbidden("read", name)
        return self.catalog.collection(name)

    async def summary(self, collection: CollectionInfo) -> Summary:
        (packed,) = await self.source_of(collection).get_many([collection.keys.summary])
        return Summary.unpack(packed)

    def batch_end(self) -> int:
        """A batch that begins now is full once `read_bytes` is over this."""
        return self.read_bytes + self.room

    async def packed_documents(self, places: list[bytes], source: Source | None = None) -> list[bytes | None]:
        values = await (source or self.source).get_many(places, self.room)
        self.read_bytes += sum(map(len, filter(None, values)))
        return values

    async def packed_by_key(self, collection: CollectionInfo, wanted: Sequence[str]) -> list[bytes | None]:
        """The first documents with these keys; None for a key that is illegal or absent."""
        locate = collection.keys.document
        places = [locate(key if is_key(key) else "") for key in wanted]
        return await self.packed_documents(places, self.source_of(collection))

    async def documents(self, collection: CollectionInfo, wanted: Sequence[str]) -> list[Document | None]:
        values = await self.packed_by_key(collection, wanted)
        return [None if packed is None else unpack_document(collection.name, packed) for packed in values]

    async def documents_by_id(self, ids: Sequence[str]) -> list[Document | None]:
        """The first documents with these ids; None for an id that is malformed or names nothing."""
        if ids and ids[0].startswith(_GRAPH_IDS):
            names = [each.removeprefix(_GRAPH_IDS) for each in takewhile(lambda id_: id_.startswith(_GRAPH_IDS), ids)]
            return await self.documents(GRAPHS_COLLECTION, names)
        places = list(map(self.locate, ids))
        if b"" in places:
            del places[next((at for at, each in enumerate(ids) if each.startswith(_GRAPH_IDS)), len(ids)) :]
        values = await self.packed_documents(places)
        return [
            None if packed is None else unpack_document(document_id.partition("/")[0], packed)
            for document_id, packed in zip(ids, values, strict=False)
        ]

    async def exist(self, ids: Sequence[str], pacer: Pacer | None = None) -> list[bool]:
        """Whether each of the ids has a document."""
        places, pacer = list(map(self.locate, ids)), pacer or Pacer()
        found: list[bool] = []
        while len(found) < len(places):
            if found:
                await pacer.pause()
            found += [packed is not None for packed in await self.source.get_many(places[len(found) :], self.room)]
        return found

    async def vertex_numbers(self, ids: Sequence[str]) -> list[int | None]:
        """None for an id that no edge has ever named."""
        values = await self.source.get_many([keys.vertex_number(each if is_id(each) else "") for each in ids])
        return [None if value is None else int.from_bytes(value) for value in values]

    async def vertex_ids(self, vertices: Sequence[int]) -> list[str]:
        try:
            return [value.decode() for value in await self._get_indexed(list(map(keys.vertex_id, vertices)))]
        except (UnicodeDecodeError, OverflowError):
            raise damaged("a vertex number") from None

    async def edges(self, edges: Sequence[tuple[CollectionInfo, int]]) -> list[Document]:
        values = await self.packed_edges(edges)
        return [unpack_document(each.name, packed) for (each, _), packed in zip(edges, values, strict=False)]

    async def packed_edges(self, edges: Sequence[tuple[CollectionInfo, int]]) -> list[bytes]:
        """The first documents of edges that the edge index has, by collection and number."""
        named = [collection.keys.edge_key(edge) for collection, edge in edges if edge >= NAMED_EDGES]
        names = iter(await self._get_indexed(named) if named else ())
        try:
            places = [
                each.keys.document(str(edge) if edge < NAMED_EDGES else next(names).decode()) for each, edge in edges
            ]
        except UNDECODABLE:
            raise damaged("an edge number") from None
        return _present(await self.packed_documents(places))

    async def get_dense(self, wanted: list[bytes]) -> list[bytes | None]:
        """The values of sorted, nearly consecutive keys. One scan is far cheaper than a get for each."""
        found: dict[bytes, bytes] = {}
        start, stop = wanted[0], wanted[-1] + b"\0"
        while start < stop and (entries := await self.source.scan(start, stop, len(wanted))):
            found.update(entries)
            start = entries[-1][0] + b"\0"
        return list(map(found.get, wanted))

    def readable(self, ids: Iterable[str]) -> Iterable[str]:
        """For reading ahead, which must not fail on what may never be used."""
        return [each for each in ids if each.partition("/")[0] not in self.unreadable] if self.unreadable else ids

    def locate(self, document_id: str) -> bytes:
        """The store key for a document id. For an invalid id, a key that never exists."""
        name, _, key = document_id.partition("/")
        if name in self.unreadable:
            raise forbidden("read", name)
        collection = self.catalog.collections.get(name)
        return b"" if collection is None or not is_key(key) else collection.keys.document(key)

    async def _get_indexed(self, wanted: list[bytes]) -> list[bytes]:
        return _present(await self.source.get_many(wanted))


def _present(values: list[bytes | None]) -> list[bytes]:
    present = [value for value in values if value is not None]
    if len(present) < len(values):
        raise damaged("the edge index, which refers to a record that is missing,")
    return present
