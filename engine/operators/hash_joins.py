"""Loops that find the candidates for an equality in a hash table. The FILTER after them has the last word.

A loop runs as a nested loop until it has read as many rows as its source has, so a table is built only where it pays.
It goes back to that if the table is evicted, or if a key warns or fails: the FILTER then does so where it always did.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any, TypeVar

from aqlite.engine.operators import scans
from aqlite.engine.operators.base import BATCH, Loop
from aqlite.engine.runtime.batches import IDENTITY, Numbering, assign
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import hashed_size
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.query.syntax import Expression
from aqlite.storage.deferred_free import LARGE_BYTES, drained, free_in_background
from aqlite.storage.errors import Error
from aqlite.storage.values.json_values import Document, Value, sampled_size

L = TypeVar("L", plan.Scan, plan.Iterate)

_BUCKET_BYTES = 90


class _Table:
    """Outlives its operator, which a subquery makes anew for each row. `source` is the array, if it is for one."""

    def __init__(self, length: int, source: object = None) -> None:
        self.source = source
        # How many more rows nested loops may read before the table is built.
        self.credit = max(length, 1)
        self.is_built = self.is_dropped = False
        self._numbering = Numbering()
        self._buckets: list[list[Any]] = []
        self._size = 0

    def find(self, key: Hashable) -> list[Any]:
        number = self._numbering.find(key)
        return [] if number is None else self._buckets[number]

    def bucket(self, key: Hashable) -> list[Any]:
        number = self._numbering.evaluate(key)
        if number == len(self._buckets):
            self._buckets.append([])
            self._size += _BUCKET_BYTES
        bucket: list[Any] = self._buckets[number]
        return bucket

    def grow(self, context: ExecutionContext, size: int) -> None:
        self._size += size
        context.evictables.hold(self, self._size, self._free)
        context.allocate(0)

    def drop(self, context: ExecutionContext) -> None:
        context.evictables.evict(self)
        self._free()

    def _free(self) -> None:
        # Buckets stay whole, because a loop may be in the middle of one.
        if self._size > LARGE_BYTES:
            free_in_background(self._numbering.drained(), drained(self._buckets))
        self._numbering, self._buckets, self._size = Numbering(), [], 0
        self.is_built, self.is_dropped = False, True


class _HashJoin(Loop[L]):
    _nested: Loop[Any]
    # The slots that the loop sets. A bucket has a list of their values for each row.
    _slots: list[int]

    async def table_for(self, row: Row) -> _Table:
        raise NotImplementedError

    async def restart(self, row: Row) -> Loop[Any]:
        """Begin the nested loop."""
        await self._nested.begin(row)
        return self._nested

    async def begin(self, row: Row) -> None:
        assert self.step.table is not None
        self._table = table = await self.table_for(row)
        self._bucket: list[Any] | None = None
        self._done = 0
        if table.credit <= 0 and not (table.is_built or table.is_dropped):
            await self._build(table, row)
        if table.is_built and (probes := await _keys(self.context, self.step.table.probes, [row])) and table.is_built:
            self._bucket = table.find(probes[0][0])
        else:
            await self.restart(row)

    async def more(self, row: Row, wanted: int) -> list[Row]:
        if self._bucket is None:
            rows = await self._nested.more(row, wanted)
            self._table.credit -= len(rows)
            return rows
        if not (entries := self._bucket[self._done : self._done + wanted]):
            return []
        await self.context.pause()
        rows = await self.rows_of(row, entries)
        self._done += len(rows)
        return rows

    async def rows_of(self, row: Row, entries: list[Any]) -> list[Row]:
        """A row for each of the first entries."""
        rows = self.context.rows.copies(row, len(entries))
        for position, slot in enumerate(self._slots):
            assign(rows, slot, list(map(itemgetter(position), entries)))
        return rows

    def entries_of(self, rows: list[Row]) -> list[Any]:
        return [[row[slot] for slot in self._slots] for row in rows]

    async def source_rows(self, row: Row) -> Loop[Any]:
        """The loop that fills the table."""
        return await self.restart(row)

    async def _build(self, table: _Table, row: Row) -> None:
        assert self.step.table is not None
        context, loop = self.context, await self.source_rows(row)
        while rows := await loop.more(row, BATCH):
            keyed = await _keys(context, self.step.table.keys, rows)
            if keyed is None or table.is_dropped:
                return table.drop(context)
            keys, columns = keyed
            entries = self.entries_of(rows)
            for key, entry in zip(keys, entries, strict=True):
                table.bucket(key).append(entry)
            table.grow(context, sampled_size(entries) + sum(map(hashed_size, columns)))
            context.rows.recycle(rows)
        table.is_built = not table.is_dropped
        return None


class JoinArray(_HashJoin[plan.Iterate]):
    def prepare(self) -> None:
        self._nested = self._iterate = scans.Iterate(self.step, self.source, self.context)
        self._slots = [self.step.variable.slot]

    async def table_for(self, row: Row) -> _Table:
        context = self.context
        self._items = items = await context.evaluate(self.step.source, row)
        table: _Table | None = context.memo.get(id(self.step))
        if table is None or table.source is not items:
            if table is not None:
                table.drop(context)
            table = context.memo[id(self.step)] = _Table(len(items) if type(items) is list else 0, items)
        return table

    async def restart(self, row: Row) -> Loop[Any]:
        self._iterate.begin_array(self._items)
        return self._iterate


class JoinCollection(_HashJoin[plan.Scan]):
    def prepare(self) -> None:
        step = self.step
        self._nested = self._scan = scans.Scan(step, self.source, self.context)
        self._slots = [each.variable.slot for each in step.outputs()] + [step.variable.slot] * step.defers

    async def table_for(self, row: Row) -> _Table:
        memo = self.context.memo
        if id(self.step) not in memo:
            memo[id(self.step)] = _Table(await self.context.count(self.step.collection))
        table: _Table = memo[id(self.step)]
        return table


class JoinWritten(JoinCollection):
    """The lookup of an UPSERT. A bucket has document keys in scan order, which `follow_write` keeps current."""

    async def source_rows(self, row: Row) -> Loop[Any]:
        step = self.step
        if step.defers:
            step = replace(step, defers=False, projections=(*step.outputs(), plan.Projection(step.variable, "_key")))
        scan = scans.Scan(step, self.source, self.context)
        await scan.begin(row)
        return scan

    def entries_of(self, rows: list[Row]) -> list[Any]:
        values = [row[self.step.variable.slot] for row in rows]
        return values if self.step.defers else [document["_key"] for document in values]

    async def rows_of(self, row: Row, entries: list[Any]) -> list[Row]:
        step, reader = self.step, self.context.reader
        found: list[Any] = await reader.packed_by_key(reader.catalog.collection(step.collection), entries)
        self.context.statistics.document_lookups += len(found)
        rows = self._scan.rows_of(row, found)
        return assign(rows, step.variable.slot, found) if step.defers else rows


async def follow_write(context: ExecutionContext, step: plan.Upsert, row: Row) -> None:
    """Move the document that an UPSERT has written for `row` to its bucket in the lookup's table, if there is one."""
    scan = step.lookup.steps[0]
    table: _Table | None = context.memo.get(id(scan))
    if table is None or not table.is_built or not step.read_own_writes:
        return
    assert isinstance(scan, plan.Scan)
    assert scan.table is not None
    old, new = row[step.old.slot], row[step.new.slot]
    keyed = await _keys(context, scan.table.keys, [_scanned(scan, row, each) for each in (new, old) if each])
    if keyed is None or not table.is_built:
        table.drop(context)
        return
    keys, columns = keyed
    place = context.reader.catalog.collection(scan.collection).keys.document
    if old:
        if keys[0] == keys[1]:
            return
        bucket = table.find(keys[1])
        del bucket[bisect_left(bucket, place(old["_key"]), key=place)]
    insort(table.bucket(keys[0]), new["_key"], key=place)
    table.grow(context, sampled_size(new["_key"]) + sum(hashed_size(column[:1]) for column in columns))


def _scanned(scan: plan.Scan, row: Row, document: Document) -> Row:
    """The row that `scan` would make of a document."""
    row = row.copy()
    for each in scan.outputs():
        row[each.variable.slot] = document if each.attribute is None else document.get(each.attribute)
    return row


async def _keys(
    context: ExecutionContext, parts: Sequence[Expression], rows: list[Row]
) -> tuple[list[Hashable], list[list[Value]]] | None:
    """The hash key of each row, and a column for each of its parts. None if they warn or fail."""
    settings = context.settings
    was_strict, settings.fail_on_warning = settings.fail_on_warning, True
    try:
        columns = [await context.evaluate_all(part, rows) for part in parts]
        identities = [await context.compute_all(IDENTITY, column) for column in columns]
    except Error:
        # An error that ends the query, such as its time limit, comes again in the nested loop.
        return None
    finally:
        settings.fail_on_warning = was_strict
    return identities[0] if len(parts) == 1 else list(zip(*identities, strict=True)), columns
