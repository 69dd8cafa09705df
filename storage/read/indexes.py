"""Persistent indexes: the entries that a document has, and reading documents in an index's order.

An entry's key holds the sort keys of the indexed values, and its value is the document's key. Long values are cut and
a digest is added, so equality stays exact. Only their order is lost, and a cursor restores it from the documents.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from itertools import groupby, islice, product
from math import prod
from operator import itemgetter

from aqlite.storage.errors import Code, Error
from aqlite.storage.format.catalog import EACH, CollectionInfo, IndexInfo
from aqlite.storage.format.keys import INDEX_CUT, after
from aqlite.storage.format.records import unpack_document
from aqlite.storage.kv.store import Entry
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.key_order import EVERYTHING, KeyOrder, Span
from aqlite.storage.read.reader import Reader, Reads
from aqlite.storage.values.json_values import Document, Value
from aqlite.storage.values.limits import reserve
from aqlite.storage.values.order import sort_key
from aqlite.storage.values.timestamps import SECOND, to_timestamp

# A read of so many entries that all have the same values suggests that there are far more.
_MANY_TIES = 32

# With several arrays, a small document could otherwise make billions of entries.
_MAX_COMBINATIONS = 10_000


def _sort_keys(index: IndexInfo, path: tuple[str, ...], document: Document) -> list[bytes]:
    if EACH in path:
        array = value_at(document, path[: path.index(EACH)])
        values = [value_at(item, path[path.index(EACH) + 1 :]) for item in array] if type(array) is list else []
    elif index.expire_after is None:
        values = [value_at(document, path)]
    else:
        values = [_seconds(value_at(document, path))]
    return [sort_key(value) for value in values if not (index.sparse and value is None)]


def _seconds(value: Value) -> float | None:
    """The time since 1970 that a TTL index holds for a value, if any."""
    if type(value) is str and (timestamp := to_timestamp(value)) is not None:
        value = timestamp / SECOND
    return float(value) if type(value) in (int, float) and value >= 0 else None


def _indexed_values(index: IndexInfo, document: Document) -> set[bytes]:
    """The joined sort keys of a document's fields: one set of them, or one for each combination of array elements."""
    columns = [set(_sort_keys(index, path, document)) for path in index.paths]
    if len(index.array_fields) > 1 and (count := prod(map(len, columns))) > _MAX_COMBINATIONS:
        raise Code.RESOURCE_LIMIT.error(
            f"the arrays of a document make {count} combinations in the index over {', '.join(index.fields)}; "
            f"the limit is {_MAX_COMBINATIONS}"
        )
    return set(map(b"".join, product(*columns)))


def entry_keys(index: IndexInfo, document: Document | None) -> set[bytes]:
    if document is None:
        return set()
    owner = None if index.unique else document.get("_key")
    return {index.keys.index_entry(values, owner) for values in _indexed_values(index, document)}


def check_repeats(index: IndexInfo, document: Document) -> None:
    """A unique index that does not deduplicate refuses an array that has a value twice."""
    if index.unique and not index.deduplicate:
        for position in index.array_fields:
            values = _sort_keys(index, index.paths[position], document)
            if len(set(values)) < len(values):
                raise Code.UNIQUE_VIOLATED.error(
                    f"unique constraint violated in index '{index.name}': "
                    f"'{document['_id']}' has a value twice in {index.fields[position]}"
                )


def violation(collection: CollectionInfo, index: IndexInfo, holder: bytes) -> Error:
    return Code.UNIQUE_VIOLATED.error(
        f"unique constraint violated in index '{index.name}' over {', '.join(index.fields)}: "
        f"'{collection.name}/{holder.decode('latin-1')}' has that value already"
    )


def value_at(value: Value, path: tuple[str, ...]) -> Value:
    for name in path:
        value = value.get(name) if type(value) is dict else None
    return value


class Cursor:
    """Reads the documents whose keys a subclass finds."""

    def __init__(self, reader: Reader, collection: CollectionInfo, name: str) -> None:
        self._reader = reader
        self._collection = collection
        self._name = name
        self._ready: deque[str] = deque()

    async def next(self, limit: int) -> list[tuple[str, bytes]]:
        """Up to `limit` more packed documents, with their keys; none only at the end."""
        while not self._ready:
            if not await self._find(limit):
                return []
        documents = await self._documents(list(islice(self._ready, limit)))
        return [(self._ready.popleft(), packed) for packed in documents]

    async def _find(self, limit: int) -> bool:
        """Add about `limit` keys to `_ready`, or none. False at the end."""
        raise NotImplementedError

    async def _documents(self, keys: list[str]) -> list[bytes]:
        found = await self._reader.packed_by_key(self._collection, keys)
        documents = list(filter(None, found))
        if len(documents) < len(found):
            raise Code.CORRUPTED.error(f"the index '{self._name}' refers to a document that is missing")
        return documents


class PrimaryCursor(Cursor):
    """The documents whose keys are in `span`, in AQL's order of keys."""

    def __init__(self, reader: Reader, collection: CollectionInfo, span: Span, reverse: bool, pacer: Pacer) -> None:
        super().__init__(reader, collection, "primary")
        self._keys = KeyOrder(reader, reader.source_of(collection), collection.keys.documents, span, reverse, pacer)

    async def _find(self, limit: int) -> bool:
        self._ready += await self._keys.next(limit)
        return bool(self._ready)


class IndexCursor(Cursor):
    """The documents whose first fields equal `prefix` and whose next is in `span`, in the index's order.

    Documents with equal values come in AQL's order of keys, or its reverse, unless `keys_descend` is None.
    """

    def __init__(
        self,
        reader: Reader,
        collection: CollectionInfo,
        index: IndexInfo,
        prefix: list[Value],
        span: Span,
        reverse: bool,
        keys_descend: bool | None,
        pacer: Pacer,
    ) -> None:
        super().__init__(reader, collection, index.name)
        self._index = index
        self._reverse = reverse
        self._keys_descend = None if index.unique else keys_descend
        self._pacer = pacer
        self._ties: KeyOrder | None = None
        values = b"".join(map(sort_key, prefix))
        # The bounds as index keys, before any truncation at `INDEX_CUT`.
        fixed = index.keys.index_entries + values
        self._low, self._high = fixed + span[0], fixed + span[1]
        self._kept = len(index.keys.index_entries) + INDEX_CUT
        if len(prefix) == len(index.fields):
            self._start = index.keys.index_entry(values, None)
            self._stop = after(self._start)
        else:
            self._start = self._low[: self._kept]
            self._stop = self._high if len(self._high) < self._kept else after(self._high[: self._kept])

    def unread_range(self) -> tuple[bytes, bytes]:
        return self._start, self._stop

    async def _find(self, limit: int) -> bool:
        if self._ties is not None:
            self._ready += await self._ties.next(limit)
            if self._ready:
                return True
            self._ties = None
        if self._start >= self._stop:
            return False
        await self._read_entries(limit if self._keys_descend is None else limit + _MANY_TIES)
        return True

    async def _read_entries(self, limit: int) -> None:
        entries = await self._reader.source.scan(self._start, self._stop, limit, self._reverse)
        if not entries:
            self._stop = self._start
        elif self._is_cut(*entries[0]):
            stem = entries[0][0][: self._kept]
            await self._read_cut(max(stem, self._start), min(after(stem), self._stop))
            self._pass(stem, after(stem))
        elif self._keys_descend is not None:
            await self._take_ties(entries, self._keys_descend, len(entries) < limit)
        else:
            for key, owner in entries:
                if self._is_cut(key, owner):
                    break
                self._ready.append(owner.decode("latin-1"))
                self._pass(key, key + b"\0")

    async def _take_ties(self, entries: list[Entry], descend: bool, may_be_all: bool) -> None:
        """Take each run of equal values that is whole, sorted by key. The last may go on beyond `entries`."""
        runs = [(stem, list(run)) for stem, run in groupby(entries, lambda entry: entry[0][: -1 - len(entry[1])])]
        if len(runs) > 1:
            runs.pop()
        elif not may_be_all or await self._goes_on(runs[0][0], entries[-1][0]):
            stem = runs.pop()[0]
            self._ties = KeyOrder(self._reader, self._reader.source, stem, EVERYTHING, descend, self._pacer)
            self._pass(stem, after(stem))
        for stem, run in runs:
            if self._is_cut(*run[0]):
                break
            self._ready += sorted([owner.decode("latin-1") for _, owner in run], key=sort_key, reverse=descend)
            self._pass(stem, after(stem))

    async def _goes_on(self, stem: bytes, last: bytes) -> bool:
        start, stop = (stem, last) if self._reverse else (last + b"\0", after(stem))
        return bool(await self._reader.source.scan(start, stop, 1))

    async def _read_cut(self, start: bytes, stop: bytes) -> None:
        """Read entries whose truncated values are equal, and sort them by the full values in their documents."""
        index, pacer = self._index, self._pacer
        found, size = [], 0

        async def read(some: Sequence[Entry]) -> list[Document]:
            documents = await self._documents([owner.decode("latin-1") for _, owner in some])
            return [unpack_document(self._collection.name, packed) for packed in documents]

        while entries := await self._reader.source.scan(start, stop, 100):
            async for part, documents in Reads(entries, read, pacer):
                for (key, _), document in zip(part, documents, strict=True):
                    for values in _indexed_values(index, document):
                        within = self._low <= index.keys.index_entries + values < self._high
                        if within and key.startswith(index.keys.index_entry(values, None)):
                            found.append((values, document["_key"]))
                            size += len(values)
                reserve(size)
            start = entries[-1][0] + b"\0"
        found.sort(key=lambda each: sort_key(each[1]), reverse=bool(self._keys_descend))
        self._ready.extend([key for _, key in sorted(found, key=itemgetter(0), reverse=self._reverse)])

    def _pass(self, start: bytes, stop: bytes) -> None:
        if self._reverse:
            self._stop = start
        else:
            self._start = stop

    def _is_cut(self, key: bytes, owner: bytes) -> bool:
        suffix = 0 if self._index.unique else 1 + len(owner)
        return len(key) - suffix > self._kept
