"""Reads attributes of documents through the column cache: in scan order, or for vertices and edges by number."""

from bisect import bisect_right
from collections.abc import Collection, Sequence
from operator import itemgetter

from aqlite.storage.cache.column_cache import VERTICES, Attribute, ColumnCache, ColumnGroup
from aqlite.storage.cache.columns import EdgeKeys, Lookup, VertexKeys
from aqlite.storage.format.catalog import GRAPHS_COLLECTION, CollectionInfo
from aqlite.storage.format.edge_pages import EDGE_BITS
from aqlite.storage.format.keys import after
from aqlite.storage.format.projection import project
from aqlite.storage.format.records import MAX_VERTICES, damaged
from aqlite.storage.read.reader import Reader
from aqlite.storage.values.json_values import Value

# Stands for the start of a search if no edge has ever named it. No real vertex has this number, so it has no edges.
ISOLATED_VERTEX = MAX_VERTICES

_EDGE_MASK = (1 << EDGE_BITS) - 1
_BOOKMARK_DISTANCE = 250
_VALUE = itemgetter(1)


def may_share(reader: Reader, spaces: Collection[int]) -> bool:
    """Whether these collections are the same for the reader as in the commit that the cache describes."""
    own, cache = reader.invalidations, reader.cache
    if own is not None and (reader.catalog_changed or not own.written_spaces.isdisjoint(spaces)):
        return False
    return reader.commit == cache.commit or cache.columns.is_unchanged(spaces, reader.commit)


class ScanCursor:
    """Some attributes of each document of a collection, in key order."""

    def __init__(
        self, reader: Reader, collection: CollectionInfo, attributes: tuple[Attribute, ...], use_cache: bool
    ) -> None:
        self._reader = reader
        self._collection = collection
        self._attributes = attributes
        self._position = 0
        # The last position whose key this cursor knows.
        self._bookmark = 0, collection.keys.documents
        self._group: ColumnGroup | None = None
        # No commit names `_graphs` among what it wrote.
        use_cache &= collection is not GRAPHS_COLLECTION
        # Whole documents are as quick to scan as to copy from a cache.
        if use_cache and None not in attributes and may_share(reader, [collection.space]):
            self._group = reader.cache.columns.group(("scan", collection.space))

    def cached(self, limit: int) -> tuple[int, list[list[Value]]] | None:
        """The number of the next documents and their columns, if the cache has at least one or knows the end."""
        group, first = self._group, self._position
        if group is None or (group.length is None and not self._attributes):
            return None
        if first == group.length:
            return 0, [[] for _ in self._attributes]
        stop = first + limit if group.length is None else min(first + limit, group.length)
        columns = [group.column(attribute).run(first, stop) for attribute in self._attributes]
        count = min(map(len, columns), default=stop - first)
        self._position += count
        return (count, columns) if count else None

    async def stored(self, limit: int) -> tuple[list[bytes], list[list[Value]]]:
        """The next packed documents, none only at the end, and their columns."""
        reader, group, first = self._reader, self._group, self._position
        position, start = self._bookmark
        if group is not None and position < first and (at := bisect_right(group.bookmarks, (first + 1,))):
            position, start = max(self._bookmark, group.bookmarks[at - 1])
        source, stop = reader.source_of(self._collection), after(self._collection.keys.documents)
        documents: list[bytes] = []
        while not documents and (entries := await source.scan(start, stop, first - position + limit)):
            documents = list(map(_VALUE, entries))[first - position :]
            position, start = position + len(entries), entries[-1][0] + b"\0"
        if documents:
            self._check_key(documents[-1], start[:-1])
        self._position, self._bookmark = position, (position, start)
        reader.read_bytes += sum(map(len, documents))
        columns = project(documents, [self._collection.name] * len(documents), self._attributes)
        if group is not None:
            if not documents:
                group.length = position
            elif position >= (group.bookmarks[-1][0] if group.bookmarks else 0) + _BOOKMARK_DISTANCE:
                group.bookmarks.append(self._bookmark)
            reader.cache.columns.store(group, self._attributes, range(first, position), columns)
        return documents, columns

    def _check_key(self, packed: bytes, place: bytes) -> None:
        collection = self._collection
        ((key,),) = project([packed], [collection.name], ("_key",))
        if collection.keys.document(str(key)[:254]) != place:
            raise damaged(f"the key of a document of '{collection.name}'")


class GraphColumns:
    """The attributes of one graph step's vertices and edges. Lookups and groups are good until the next await.

    Where the shared cache would be wrong for the reader, or is not to be used, a small private one takes its place.
    """

    def __init__(self, reader: Reader, edge_collections: Sequence[CollectionInfo], use_cache: bool) -> None:
        """`edge_collections` has the collection for each tag of an edge number."""
        self._reader = reader
        self._edge_collections = edge_collections
        self._use_cache = use_cache
        self._vertex_spaces: set[int] = set()
        self.private: ColumnCache | None = None

    def shared_vertices(self) -> ColumnGroup | None:
        reader, own = self._reader, self._reader.invalidations
        # The group has the vertices of all collections.
        if reader.unreadable:
            return None
        # A transaction's vertex numbers may never be committed.
        if not self._use_cache or (own is not None and (own.written_spaces or reader.catalog_changed)):
            return None
        cache = reader.cache
        group = cache.columns.group(VERTICES)
        return group if reader.commit == cache.commit or may_share(reader, group.spaces | self._vertex_spaces) else None

    def vertices(self) -> ColumnGroup:
        return self.shared_vertices() or self._private().group(VERTICES)

    def vertex_lookup(self, attribute: Attribute) -> Lookup:
        if attribute == "_key":
            return VertexKeys([self.vertices().column("_id")])
        return Lookup([self.vertices().column(attribute)])

    def edge_lookup(self, attribute: Attribute) -> Lookup:
        collections = self._edge_collections
        columns = [self._edge_cache(each).group(("edges", each.space)).column(attribute) for each in collections]
        if attribute in ("_key", "_id"):
            return EdgeKeys(columns, [f"{each.name}/" for each in collections] if attribute == "_id" else None)
        return Lookup(columns)

    async def read_vertices(
        self, vertices: list[int], ids: list[str], attributes: tuple[Attribute, ...]
    ) -> tuple[list[bool], list[list[Value]]]:
        """Whether each of the first vertices exists, and a column for each attribute of those that do."""
        reader = self._reader
        found = await reader.packed_documents(list(map(reader.locate, ids)))
        exist = [packed is not None for packed in found]
        ids = [each for each, exists in zip(ids, exist, strict=False) if exists]
        vertices = [each for each, exists in zip(vertices, exist, strict=False) if exists]
        names = [each.partition("/")[0] for each in ids]
        stored = tuple([each for each in attributes if each not in ("_id", "_key")])
        projected = project([each for each in found if each is not None], names, stored)
        columns: dict[Attribute, list[Value]] = {"_id": ids, **dict(zip(stored, projected, strict=True))}
        if ids and ISOLATED_VERTEX not in vertices:
            self._vertex_spaces.update([reader.catalog.collections[name].space for name in set(names)])
            group = self.vertices()
            group.spaces |= self._vertex_spaces
            group.numbers.update(zip(ids, vertices, strict=True))
            cache = reader.cache.columns if self.shared_vertices() else self._private()
            cache.store(group, list(columns), vertices, list(columns.values()))
        if "_key" in attributes:
            columns["_key"] = [each.partition("/")[2] for each in ids]
        return exist, [columns[each] for each in attributes]

    async def read_edges(self, edges: list[int], attributes: tuple[Attribute, ...]) -> list[list[Value]]:
        """A column for each attribute of the first edges."""
        collections = [self._edge_collections[edge >> EDGE_BITS] for edge in edges]
        numbers = [edge & _EDGE_MASK for edge in edges]
        documents = await self._reader.packed_edges(list(zip(collections, numbers, strict=True)))
        columns = project(documents, [each.name for each in collections], attributes)
        self.store_edges(edges[: len(documents)], attributes, columns)
        return columns

    def store_edges(self, edges: list[int], attributes: tuple[Attribute, ...], columns: list[list[Value]]) -> None:
        for tag in {edge >> EDGE_BITS for edge in edges}:
            rows = [row for row, edge in enumerate(edges) if edge >> EDGE_BITS == tag]
            values = columns if len(rows) == len(edges) else [[column[row] for row in rows] for column in columns]
            collection = self._edge_collections[tag]
            cache, numbers = self._edge_cache(collection), [edges[row] & _EDGE_MASK for row in rows]
            cache.store(cache.group(("edges", collection.space)), attributes, numbers, values)

    def _edge_cache(self, collection: CollectionInfo) -> ColumnCache:
        is_shared = self._use_cache and may_share(self._reader, [collection.space])
        return self._reader.cache.columns if is_shared else self._private()

    def _private(self) -> ColumnCache:
        if self.private is None:
            self.private = ColumnCache(2 * self._reader.room)
        return self.private
