"""Rebuilding what is derived from the documents.

A damaged collection is reloaded into new spaces, so it spills like any bulk load and one commit publishes it. Vertex
numbers belong to no space and are repaired in place, by changes that are harmless if that commit never happens. No
document is ever dropped: an undecodable record is copied as it is, and a collection with unreadable blocks is left
alone.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from aqlite.storage.check.collection import examined, key_at
from aqlite.storage.check.database import check
from aqlite.storage.check.report import Kind, Report
from aqlite.storage.check.routing import routing_faults
from aqlite.storage.check.salvage import Salvage, get_readable, is_damage
from aqlite.storage.check.vertices import mirror, unpaired
from aqlite.storage.errors import Error
from aqlite.storage.format import keys
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.records import MAX_VERTICES, Summary
from aqlite.storage.kv.store import Entry
from aqlite.storage.read.reader import Reader
from aqlite.storage.write.collection_writer import CollectionWriter
from aqlite.storage.write.index_build import insert_entries
from aqlite.storage.write.writer import Writer


async def repair(writer: Writer) -> Report:
    """Check the state that a write began from, and repair what can be. Returns what the check found."""
    with writer.before() as reader:
        report = await check(reader)
        stale = set(report.stale)
        if report.counts[Kind.COUNTERS] or report.counts[Kind.VERTEX_NUMBER]:
            _repair_counters(writer, report)
            if await _repair_vertex_numbers(writer, reader):
                stale |= {each.name for each in reader.catalog.collections.values() if each.is_edge}
        for name in sorted(stale):
            await _rebuild(writer, reader, reader.catalog.collections[name])
    return report


def _repair_counters(writer: Writer, report: Report) -> None:
    counters = writer.counters
    named = writer.catalog.spaces
    if max(named, default=0) > counters.published:
        # The counters are wrong, so the spaces that they mark as orphaned may hold real data. Keep them.
        writer.dropped.clear()
        counters.published = report.last_space
    counters.spaces = max(counters.spaces, counters.published, report.last_space)
    counters.vertices = max(report.vertices, counters.vertices if counters.vertices <= MAX_VERTICES else 0)
    counters.tick = max(counters.tick, report.last_tick)
    writer.first_fresh = writer.first_own = counters.spaces + 1
    # A write spills only if it has created a space.
    counters.new_space()
    # Force a commit that changes the catalog, so that the cache drops its vertex numbers.
    writer.set_catalog(writer.catalog)


async def _repair_vertex_numbers(writer: Writer, reader: Reader) -> bool:
    """Restore the missing reverse of each id/number record, or delete the record on a conflict. True if any was."""
    changed = False
    for prefix in (keys.VERTEX_NUMBERS, keys.VERTEX_IDS):
        async for records in Salvage(reader.source, prefix, writer.pacer, lambda _: None):
            # Read again: repairing the first prefix changed some records under the second.
            values = await get_readable(writer.buffer, [key for key, _ in records])
            current = [(key, value) for (key, _), value in zip(records, values, strict=True) if value is not None]
            halves = await unpaired(writer.buffer, current)
            await _pair_or_delete(writer, halves)
            changed |= bool(halves)
            await writer.spill_and_yield()
    return changed


async def _pair_or_delete(writer: Writer, halves: list[Entry]) -> None:
    wanted = [mirror(*half) for half in halves]
    places = [each[0] for each in wanted if each]
    stored = await get_readable(writer.buffer, places)
    conflicts = [(place, value) for place, value in zip(places, stored, strict=True) if value is not None]
    taken = {place for place, _ in set(conflicts).difference(await unpaired(writer.buffer, conflicts))}
    for (key, value), other in zip(halves, wanted, strict=True):
        number = value if key.startswith(keys.VERTEX_NUMBERS) else key[1:]
        if other is None or other[0] in taken or int.from_bytes(number) >= writer.counters.vertices:
            writer.put(key, None)
        else:
            taken.add(other[0])
            writer.put(*other)


async def _rebuild(writer: Writer, reader: Reader, old: CollectionInfo) -> None:
    new = writer.with_new_spaces(old)
    try:
        kept, dropped = await _load(writer, reader, old, new), old
    except Error as fault:
        if not is_damage(fault):
            raise
        kept, dropped = old, new
    writer.dropped += dropped.spaces
    # Nothing can be derived from an invalid definition.
    faults = routing_faults(old)
    writer.set_collection(
        replace(kept, routing_indexes=tuple(each for each in old.routing_indexes if each not in faults))
    )


async def _load(writer: Writer, reader: Reader, old: CollectionInfo, new: CollectionInfo) -> CollectionInfo:
    """Fill the spaces of `new`. Indexes are filled here, because `CollectionWriter` would refuse a duplicate."""
    target = CollectionWriter(writer, replace(new, indexes=(), user_keys=True), Summary())
    count = last_key = 0
    with suppress(Error):
        last_key = int((await reader.summary(old)).last_key)
    async for records in Salvage(reader.source, old.keys.documents, writer.pacer, _give_up):
        await target.prepare([], records)
        documents = []
        for place, packed in records:
            new_place = new.keys.documents + place.removeprefix(old.keys.documents)
            if isinstance(document := examined(old, place, packed), str):
                writer.put(new_place, packed)
            else:
                documents.append(target.documents.put(document["_key"], document, document["_rev"]))
            last_key = max(last_key, old.key_generator.number_of(key_at(old, place)))
        count += len(records)
        for index in new.indexes:
            await insert_entries(writer, index, documents)
        await target.finish_round()
    await target.flush()
    writer.put(new.keys.summary, replace(target.documents.summary(), count=count, last_key=str(last_key)).pack())
    return replace(new, carried=target.documents.collection.carried)


def _give_up(fault: Error) -> NoReturn:
    raise fault
