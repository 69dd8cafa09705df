"""Rebuilding what is derived from the documents.

A damaged collection is loaded anew into fresh spaces, so it spills like any bulk load and one commit publishes it.
Vertex numbers belong to no space and are mended in place, each so that it does no harm if that commit never comes.
No document is ever dropped: a record that is no document is copied as it is, and a collection with documents that
cannot be read is left alone.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

from aqlite.storage.check.collection import examined, key_at
from aqlite.storage.check.database import check
from aqlite.storage.check.report import Kind, Report
from aqlite.storage.check.salvage import Salvage, get_readable, is_damage
from aqlite.storage.check.vertices import mirror, unpaired
from aqlite.storage.errors import Error
from aqlite.storage.format import keys
from aqlite.storage.format.catalog import CollectionInfo, IndexInfo
from aqlite.storage.format.records import MAX_VERTICES, Summary, serial_of
from aqlite.storage.kv.store import Entry
from aqlite.storage.read.indexes import entry_keys
from aqlite.storage.read.reader import Reader
from aqlite.storage.values.json_values import Document
from aqlite.storage.write.collection_writer import CollectionWriter
from aqlite.storage.write.writer import Writer


async def repair(writer: Writer) -> Report:
    """Check the state that a write began from, and mend what can be mended. Returns what the check found."""
    with writer.before() as reader:
        report = await check(reader)
        stale = set(report.stale)
        if report.counts[Kind.COUNTERS] or report.counts[Kind.VERTEX_NUMBER]:
            _mend_counters(writer, report)
            if await _mend_vertex_numbers(writer, reader):
                stale |= {each.name for each in reader.catalog.collections.values() if each.is_edge}
        for name in sorted(stale):
            await _rebuild(writer, reader, reader.catalog.collections[name])
    return report


def _mend_counters(writer: Writer, report: Report) -> None:
    counters = writer.counters
    named = writer.catalog.spaces
    if max(named, default=0) > counters.published:
        # What the counters call litter may be anything.
        writer.dropped.clear()
        counters.published = report.last_space
    counters.spaces = max(counters.spaces, counters.published, report.last_space)
    counters.vertices = max(report.vertices, counters.vertices if counters.vertices <= MAX_VERTICES else 0)
    counters.tick = max(counters.tick, report.last_tick)
    writer.first_fresh = writer.first_own = counters.spaces + 1
    # Only a write that has a fresh space spills.
    counters.new_space()
    # So that there is a commit, and the cache forgets its vertex numbers.
    writer.set_catalog(writer.catalog)


async def _mend_vertex_numbers(writer: Writer, reader: Reader) -> bool:
    """Complete each half of a pair, or delete it if a whole pair is in the way. True if there was any."""
    changed = False
    for prefix in (keys.VERTEX_NUMBERS, keys.VERTEX_IDS):
        async for records in Salvage(reader.source, prefix, writer.pacer, lambda _: None):
            # The first round has changed some of what the second reads.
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
    rivals = [(place, value) for place, value in zip(places, stored, strict=True) if value is not None]
    taken = {place for place, _ in set(rivals).difference(await unpaired(writer.buffer, rivals))}
    for (key, value), other in zip(halves, wanted, strict=True):
        number = value if key.startswith(keys.VERTEX_NUMBERS) else key[1:]
        if other is None or other[0] in taken or int.from_bytes(number) >= writer.counters.vertices:
            _write(writer, key, None)
        else:
            taken.add(other[0])
            _write(writer, *other)


async def _rebuild(writer: Writer, reader: Reader, old: CollectionInfo) -> None:
    new = writer.with_new_spaces(old)
    try:
        kept, dropped = await _load(writer, reader, old, new), old
    except Error as fault:
        if not is_damage(fault):
            raise
        kept, dropped = old, new
    writer.dropped += dropped.spaces
    writer.set_collection(kept)


async def _load(writer: Writer, reader: Reader, old: CollectionInfo, new: CollectionInfo) -> CollectionInfo:
    """Fill the spaces of `new`. The editor is not told of the indexes, since it would refuse a duplicate."""
    editor = CollectionWriter(writer, replace(new, indexes=()), Summary())
    count = last_key = 0
    with suppress(Error):
        last_key = int((await reader.summary(old)).last_key)
    async for records in Salvage(reader.source, old.keys.documents, writer.pacer, _give_up):
        await editor.prepare([], records)
        documents = []
        for place, packed in records:
            new_place = new.keys.documents + place.removeprefix(old.keys.documents)
            if isinstance(document := examined(old, place, packed), str):
                _write(writer, new_place, packed)
            else:
                documents.append(editor.documents.put(document["_key"], document, document["_rev"]))
            last_key = max(last_key, serial_of(key_at(old, place)))
        count += len(records)
        for index in new.indexes:
            await _enter(writer, index, documents)
        await editor.finish_round()
    await editor.flush()
    _write(writer, new.keys.summary, replace(editor.documents.summary(), count=count, last_key=str(last_key)).pack())
    return replace(new, carried=editor.documents.collection.carried)


async def _enter(writer: Writer, index: IndexInfo, documents: list[Document]) -> None:
    """In a unique index, the first of the documents that share values gets the entry."""
    entries: dict[bytes, bytes] = {}
    for document in documents:
        for key in entry_keys(index, document):
            entries.setdefault(key, document["_key"].encode())
        await writer.pacer.pause()
    holders = await writer.buffer.get_many(list(entries)) if index.unique else [None] * len(entries)
    for (key, owner), holder in zip(entries.items(), holders, strict=True):
        if holder is None:
            _write(writer, key, owner)


def _write(writer: Writer, key: bytes, value: bytes | None) -> None:
    writer.buffer.changes[key] = value
    writer.add_size(len(key) + len(value or b""))


def _give_up(fault: Error) -> NoReturn:
    raise fault
