"""Removing the documents that a TTL index says have expired."""

from aqlite.storage.errors import Error
from aqlite.storage.format.catalog import IndexInfo
from aqlite.storage.kv.store import Entry, Source
from aqlite.storage.read.reader import Reader
from aqlite.storage.tuning import TUNING
from aqlite.storage.values.order import sort_key
from aqlite.storage.write.collection_writer import CollectionWriter
from aqlite.storage.write.operations import write_round
from aqlite.storage.write.options import WriteOptions
from aqlite.storage.write.writer import Writer


async def has_expired(reader: Reader, now: float) -> bool:
    for _, index in reader.catalog.ttl_indexes:
        if await _expired_entries(reader.source, index, now, 1):
            return True
    return False


async def remove_expired(writer: Writer, now: float) -> tuple[int, bool]:
    """Remove some documents that had expired before this write. Returns how many, and whether more may be left."""
    writer.did_expiry = True
    removed, has_more, indexes = 0, False, writer.catalog.ttl_indexes
    for collection, index in indexes:
        if writer.is_fresh(index.space):
            continue
        # Each gets a share, so that one with a long backlog does not hold up the others.
        limit = max(TUNING.expired_at_once // len(indexes), 1)
        entries = await _expired_entries(writer.view, index, now, limit)
        if not entries:
            continue
        # This write may have removed a document, or given it a later time.
        owners = await writer.buffer.get_many([entry for entry, _ in entries])
        keys = [owner.decode("latin-1") for owner in owners if owner]
        target, before = await CollectionWriter.open(writer, collection.name), removed
        while keys:
            outcomes = await write_round(target, "remove", keys, WriteOptions(atomic=False))
            removed += sum(not isinstance(each, Error) for each in outcomes)
            del keys[: len(outcomes)]
        await target.flush()
        has_more |= len(entries) == limit and removed > before
    return removed, has_more


async def _expired_entries(source: Source, index: IndexInfo, now: float, limit: int) -> list[Entry]:
    assert index.expire_after is not None
    start, stop = index.keys.index_entries, index.keys.index_entries + sort_key(now - index.expire_after)
    entries: list[Entry] = []
    # After a long run of removed entries, a scan gives only one.
    while len(entries) < limit and (found := await source.scan(start, stop, limit - len(entries))):
        entries += found
        start = found[-1][0] + b"\0"
    return entries
