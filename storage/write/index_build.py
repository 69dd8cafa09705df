"""Adding an index to a collection that may have documents already."""

from dataclasses import replace

from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo, check_index
from aqlite.storage.format.keys import after
from aqlite.storage.format.records import unpack_document
from aqlite.storage.read.indexes import entry_keys, violation
from aqlite.storage.values.json_values import Document
from aqlite.storage.write.collection_writer import FIRST_ROUND, next_round
from aqlite.storage.write.writer import Writer

_MAX_INDEXES = 64


async def add_index(
    writer: Writer, collection_name: str, fields: tuple[str, ...], unique: bool, sparse: bool, name: str | None
) -> IndexInfo:
    """Build an index, or return the one that is there with the same definition."""
    collection = writer.catalog.collection(collection_name)
    check_index(fields, name)
    for other in collection.indexes:
        if (other.fields, other.unique, other.sparse) == (fields, unique, sparse) and name in (None, other.name):
            return other
    if name in ("primary", "edge", *(other.name for other in collection.indexes)):
        raise Code.DUPLICATE_NAME.error(f"the collection '{collection.name}' has another index named '{name}'")
    if len(collection.indexes) == _MAX_INDEXES:
        raise Code.RESOURCE_LIMIT.error(f"a collection can have {_MAX_INDEXES} indexes")
    space = writer.counters.new_space()
    name = name or f"idx_{space}"
    while any(other.name == name for other in collection.indexes):
        name += "_"
    index = IndexInfo(name, space, space, fields, unique, sparse)
    await _fill(writer, collection, index)
    writer.set_collection(replace(collection, indexes=(*collection.indexes, index)))
    return index


def drop_index(writer: Writer, collection_name: str, name_or_id: str) -> None:
    collection = writer.catalog.collection(collection_name)
    index = collection.index(name_or_id)
    writer.dropped.append(index.space)
    writer.set_collection(replace(collection, indexes=tuple(each for each in collection.indexes if each != index)))


async def insert_entries(writer: Writer, index: IndexInfo, documents: list[Document]) -> list[bytes]:
    """Index new documents. Entries that a unique index has already are skipped; returns the keys of their holders."""
    entries = []
    for document in documents:
        entries += [(key, document["_key"].encode()) for key in entry_keys(index, document)]
        await writer.pacer.pause()
    stored = await writer.buffer.get_many([key for key, _ in entries]) if index.unique else [None] * len(entries)
    changes, holders = writer.buffer.changes, []
    for (key, owner), holder in zip(entries, stored, strict=True):
        if holder := holder or changes.get(key):
            holders.append(holder)
        else:
            changes[key] = owner
    writer.add_size(sum([len(key) for key, _ in entries]), len(entries))
    return holders


async def _fill(writer: Writer, collection: CollectionInfo, index: IndexInfo) -> None:
    start, stop, limit = collection.keys.documents, after(collection.keys.documents), FIRST_ROUND
    # Scan the current base: a view from before the spills would step over all spilled entries in one blocking call.
    while found := await writer.buffer.base.scan(start, stop, limit):
        start, size = found[-1][0] + b"\0", writer.size
        documents = [unpack_document(collection.name, packed) for _, packed in found]
        if holders := await insert_entries(writer, index, documents):
            raise violation(collection, index, holders[0])
        limit = next_round(len(found), sum([len(packed) for _, packed in found]) + writer.size - size)
        await writer.spill_and_yield()
