"""Checking one collection: its documents, and all that is derived from them."""

from collections.abc import Iterable

import msgpack

from aqlite.storage.check.edges import EdgeCheck, name_faults, row_faults
from aqlite.storage.check.multiset_diff import EXPECTED, STORED, MultisetDiff
from aqlite.storage.check.report import Kind, Report
from aqlite.storage.check.salvage import BATCH, UNREADABLE, Salvage, get_readable, readable_documents
from aqlite.storage.check.vertices import EndpointLookup, quoted
from aqlite.storage.errors import Error
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo
from aqlite.storage.format.records import UNDECODABLE, Summary, is_id, is_key, last_tick
from aqlite.storage.kv.store import Source
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.read.indexes import entry_keys
from aqlite.storage.values.json_values import Document, NotJson, copy_in

# How many rows the second pass may keep in memory to identify the differences.
_NAMING_ROOM = 50_000


def examined(collection: CollectionInfo, place: bytes, packed: bytes) -> Document | str:
    """The document in a record, with `_id` as it is stored; or else what is wrong with it."""
    try:
        document = msgpack.unpackb(packed)
        copy_in(document)
    except (*UNDECODABLE, NotJson):
        return "does not decode"
    if type(document) is not dict or "_id" not in document or type(document.get("_rev")) is not str:
        return "is not a document with `_id` and `_rev`"
    key = document.get("_key")
    if type(key) is not str or not is_key(key) or collection.keys.document(key) != place:
        return f"has the `_key` {key!r:.300}"
    if collection.is_edge:
        source, target = document.get("_from"), document.get("_to")
        if not (type(source) is str and type(target) is str and is_id(source) and is_id(target)):
            return "is an edge without ids in `_from` and `_to`"
    return document


def key_at(collection: CollectionInfo, place: bytes) -> str:
    """The key that a record is stored under."""
    return place[len(collection.keys.documents) + 1 :][:254].decode("ascii", errors="replace")


class CollectionCheck:
    def __init__(
        self, source: Source, collection: CollectionInfo, ends: EndpointLookup, report: Report, pacer: Pacer
    ) -> None:
        self._source = source
        self._collection = collection
        self._ends = ends
        self._report = report
        self._pacer = pacer
        self._rows, self._names = MultisetDiff(), MultisetDiff()
        self._entries = {index: MultisetDiff() for index in collection.indexes}
        self._diffs = [self._rows, self._names, *self._entries.values()]

    async def run(self) -> None:
        await self._check_summary(*await self._pass(self._report))
        unbalanced = [diff for diff in self._diffs if not diff.is_balanced()]
        if not unbalanced:
            return
        for diff in self._diffs:
            diff.begin_second_pass(_NAMING_ROOM // len(unbalanced))
        # The first pass has reported all other problems, so this pass's report is discarded.
        await self._pass(Report())
        await self._add_all(Kind.EDGE_INDEX, row_faults(self._rows), self._rows, "the edge index")
        await self._add_all(Kind.EDGE_NUMBER, name_faults(self._names), self._names, "the edge numbers")
        for index, diff in self._entries.items():
            await self._name_entries(index, diff)

    async def _pass(self, report: Report) -> tuple[Summary, bool]:
        """Add the expected and stored rows to the diffs. Returns the true summary, and whether all was readable."""
        collection, space = self._collection, self._collection.keys
        edges = EdgeCheck(collection, report, self._ends, self._rows, self._names)
        count = last_key = 0
        async for records in (scan := self._scan(space.documents, "documents", report)):
            documents = []
            for place, packed in records:
                if isinstance(document := examined(collection, place, packed), str):
                    report.add(Kind.DOCUMENT, collection.name, f"the record {key_at(collection, place)!r} {document}")
                else:
                    documents.append(document)
            count += len(records)
            last_key = max(last_key, *[collection.key_generator.number_of(key_at(collection, at)) for at, _ in records])
            report.last_tick = max(report.last_tick, last_tick([each["_rev"] for each in documents]))
            await self._add_expected(documents, edges, report)
        report.document_count += count
        for diff in self._diffs:
            diff.expected_is_whole &= scan.is_whole
        if collection.is_edge:
            await edges.add_stored_names(self._scan(space.edge_keys, "edge numbers", report))
            await edges.add_stored_pages(self._scan(space.outgoing, "outgoing edges", report), True, self._pacer)
            await edges.add_stored_pages(self._scan(space.incoming, "incoming edges", report), False, self._pacer)
        for index, diff in self._entries.items():
            entries = self._scan(index.keys.index_entries, f"entries of the index '{index.name}'", report)
            async for records in entries:
                diff.add([_entry_row(key, owner) for key, owner in records], STORED)
            diff.stored_is_whole &= entries.is_whole
        return Summary(count, str(last_key), edges.named_edges), scan.is_whole

    async def _add_expected(self, documents: list[Document], edges: EdgeCheck, report: Report) -> None:
        name = self._collection.name
        if self._collection.is_edge:
            await edges.add_expected(documents)
        else:
            for key in [each["_key"] for each in documents if each["_id"] is not None]:
                report.add(Kind.EDGE_NUMBER, name, f"the document '{key}' has an edge's number")
        for index, diff in self._entries.items():
            for document in documents:
                owner = document["_key"].encode()
                diff.add([_entry_row(key, owner) for key in self._entry_keys(index, document)], EXPECTED)
                await self._pacer.pause()

    def _entry_keys(self, index: IndexInfo, document: Document) -> set[bytes]:
        return entry_keys(index, document | {"_id": f"{self._collection.name}/{document['_key']}"})

    async def _check_summary(self, actual: Summary, is_whole: bool) -> None:
        (packed,) = await get_readable(self._source, [self._collection.keys.summary])
        if packed is UNREADABLE:
            self._add(Kind.UNREADABLE, "the count cannot be read")
            return
        try:
            stored = Summary.unpack(packed)
        except Error:
            self._add(Kind.SUMMARY, "the record of the count and the last key does not decode")
            return
        if stored.count < actual.count or (is_whole and stored.count > actual.count):
            self._add(Kind.SUMMARY, f"the count is {stored.count}, but there are {actual.count} documents")
        if int(stored.last_key) < int(actual.last_key):
            self._add(Kind.SUMMARY, f"the last key is {stored.last_key}, but a document has the key {actual.last_key}")
        if stored.named_edges < actual.named_edges:
            message = f"{stored.named_edges} edge numbers count as given out, but {actual.named_edges} are"
            self._add(Kind.SUMMARY, message)

    async def _name_entries(self, index: IndexInfo, diff: MultisetDiff) -> None:
        title = f"the index '{index.name}'"
        async for rows in Slices(diff.missing(), BATCH, self._pacer):
            entries = list(map(_split_entry_row, rows))
            holders = await self._holders(index, [key for key, _ in entries]) if index.unique else {}
            for key, owner in entries:
                if key in holders:
                    message = f"{title} is unique, but {quoted(owner)} has the same values as '{holders[key]}'"
                    self._add(Kind.DUPLICATE, message)
                else:
                    self._add(Kind.INDEX, f"{title} lacks an entry for {quoted(owner)}")
        surplus = (f"{title} has a surplus entry for {quoted(_split_entry_row(row)[1])}" for row in diff.surplus())
        await self._add_all(Kind.INDEX, surplus, diff, title)

    async def _holders(self, index: IndexInfo, entries: list[bytes]) -> dict[bytes, str]:
        """For each entry of a unique index that points to a document with those values, that document's key."""
        owners = [(each or b"").decode("ascii", "replace") for each in await get_readable(self._source, entries)]
        places = [self._collection.keys.document(owner if is_key(owner) else "") for owner in owners]
        holders, pending = {}, iter(entries)
        async for part, values in readable_documents(self._source, places, self._pacer):
            for place, packed in zip(part, values, strict=True):
                entry, document = next(pending), examined(self._collection, place, packed or b"")
                if not isinstance(document, str) and entry in self._entry_keys(index, document):
                    holders[entry] = document["_key"]
        return holders

    async def _add_all(self, kind: Kind, messages: Iterable[str], diff: MultisetDiff, title: str) -> None:
        for message in messages:
            self._add(kind, message)
            await self._pacer.pause()
        if more := diff.unnamed():
            self._add(kind, f"there are at least {more} more differences in {title}", more)

    def _scan(self, prefix: bytes, content: str, report: Report) -> Salvage:
        def on_gap(fault: Error) -> None:
            report.add(Kind.UNREADABLE, self._collection.name, f"some {content} cannot be read: {fault}")

        return Salvage(self._source, prefix, self._pacer, on_gap)

    def _add(self, kind: Kind, message: str, count: int = 1) -> None:
        self._report.add(kind, self._collection.name, message, count)


def _entry_row(key: bytes, owner: bytes) -> bytes:
    return len(key).to_bytes(4) + key + owner


def _split_entry_row(row: bytes) -> tuple[bytes, bytes]:
    end = 4 + int.from_bytes(row[:4])
    return row[4:end], row[end:]
