"""Adding an index to a collection that may have documents already."""

from dataclasses import replace

from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import EACH, CollectionInfo, IndexInfo, check_index_fields, check_index_name
from aqlite.storage.format.keys import after
from aqlite.storage.format.records import unpack_document
from aqlite.storage.read.indexes import check_repeats, entry_keys, violation
from aqlite.storage.values.json_values import Document
from aqlite.storage.write.collection_writer import FIRST_ROUND, next_round
from aqlite.storage.write.writer import Writer

_MAX_INDEXES = 64


async def add_index(writer: Writer, collection_name: str, wanted: IndexInfo, name: str | None) -> IndexInfo:
    """Build an index, or return the one that is there with the same definition. `wanted` has no name, id or space."""
    collection = writer.catalog.stored_collection(collection_name)
    if found := find_index(collection, wanted, name):
        return found
    space = writer.counters.new_space()
    index = replace(wanted, name=name or _free_name(collection, space), id=space, space=space)
    await _fill(writer, collection, index)
    writer.set_collection(replace(collection, indexes=(*collection.indexes, index)))
    return index


def find_index(collection: CollectionInfo, wanted: IndexInfo, name: str | None) -> IndexInfo | None:
    """The persistent or TTL index with this definition. Raises if there is none and none can be added."""
    check_index_fields(wanted.fields)
    found = _existing(collection, collection.indexes, wanted, name)
    if found is None and (seconds := wanted.expire_after) is not None:
        if type(seconds) not in (int, float) or not 0 <= seconds < 2**63:
            raise Code.BAD_PARAMETER.error("a TTL index needs expire_after, a finite number of seconds from 0 up")
        if len(wanted.fields) > 1 or wanted.array_fields or wanted.unique or not wanted.sparse:
            raise Code.BAD_PARAMETER.error("a TTL index has one field, without [*], and cannot be unique")
        if other := collection.ttl_index:
            raise Code.BAD_PARAMETER.error(
                f"a collection can have one TTL index, and '{collection.name}' has '{other.name}' already"
            )
    return found


def find_routing_index(collection: CollectionInfo, fields: tuple[str, ...], name: str | None) -> IndexInfo | None:
    """The routing index with this definition. Raises if there is none and none can be added."""
    if not collection.is_edge:
        raise Code.BAD_PARAMETER.error(f"a routing index needs an edge collection, which '{collection.name}' is not")
    if len(fields) > 1 or any(EACH in each for each in fields):
        raise Code.BAD_PARAMETER.error("a routing index has one field, the weight, or none to count hops")
    if fields:
        check_index_fields(fields)
    return _existing(collection, collection.routing_indexes, IndexInfo("", 0, 0, fields, False, False), name)


def add_routing_index(writer: Writer, collection_name: str, fields: tuple[str, ...], name: str | None) -> IndexInfo:
    """Store the definition. Each process builds the rest in memory."""
    collection = writer.catalog.stored_collection(collection_name)
    if found := find_routing_index(collection, fields, name):
        return found
    number = writer.counters.new_space()
    index = IndexInfo(name or _free_name(collection, number), number, 0, fields, unique=False, sparse=False)
    writer.set_collection(replace(collection, routing_indexes=(*collection.routing_indexes, index)))
    return index


def drop_index(writer: Writer, collection_name: str, name_or_id: str) -> None:
    collection = writer.catalog.stored_collection(collection_name)
    index = collection.index(name_or_id)
    if index in collection.indexes:
        writer.dropped.append(index.space)
    indexes = tuple(each for each in collection.indexes if each != index)
    routing_indexes = tuple(each for each in collection.routing_indexes if each != index)
    writer.set_collection(replace(collection, indexes=indexes, routing_indexes=routing_indexes))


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


def _existing(
    collection: CollectionInfo, candidates: tuple[IndexInfo, ...], wanted: IndexInfo, name: str | None
) -> IndexInfo | None:
    """The index with these fields and flags. Raises if there is none, and the name or the last place is taken."""
    check_index_name(name)
    for other in candidates:
        if replace(other, name=wanted.name, id=wanted.id, space=wanted.space) == wanted and name in (None, other.name):
            return other
    if name in ("primary", "edge", *(other.name for other in collection.all_indexes)):
        raise Code.DUPLICATE_NAME.error(f"the collection '{collection.name}' has another index named '{name}'")
    if len(collection.all_indexes) == _MAX_INDEXES:
        raise Code.RESOURCE_LIMIT.error(f"a collection can have {_MAX_INDEXES} indexes")
    return None


def _free_name(collection: CollectionInfo, number: int) -> str:
    name = f"idx_{number}"
    while any(other.name == name for other in collection.all_indexes):
        name += "_"
    return name


async def _fill(writer: Writer, collection: CollectionInfo, index: IndexInfo) -> None:
    start, stop, limit = collection.keys.documents, after(collection.keys.documents), FIRST_ROUND
    # Scan the current base: a view from before the spills would step over all spilled entries in one blocking call.
    while found := await writer.buffer.base.scan(start, stop, limit):
        start, size = found[-1][0] + b"\0", writer.size
        documents = [unpack_document(collection.name, packed) for _, packed in found]
        for document in documents:
            check_repeats(index, document)
        if holders := await insert_entries(writer, index, documents):
            raise violation(collection, index, holders[0])
        limit = next_round(len(found), sum([len(packed) for _, packed in found]) + writer.size - size)
        await writer.spill_and_yield()
