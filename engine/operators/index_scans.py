"""FOR over the documents that the edge index, a range of an index or several lookups together find."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import Any, ClassVar

from aqlite.engine.operators.base import BATCH, Start
from aqlite.engine.operators.index_spans import edge_of, like_spans, starts_with_spans
from aqlite.engine.operators.scans import DocumentLoop, KeyLookup, Scan
from aqlite.engine.runtime.batches import ASCENDING
from aqlite.engine.runtime.memory import MemoryReservation, hashed_size
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.pacing import Slices
from aqlite.storage.read.edge_index import edges_to, read_lists
from aqlite.storage.read.indexes import Cursor, IndexCursor, PrimaryCursor
from aqlite.storage.read.key_order import EVERYTHING, Span
from aqlite.storage.values.json_values import Value, sampled_size

_VERTICES_AT_ONCE = 100
_NULL = edge_of(None, past=False)


class EdgeLookup(DocumentLoop[plan.EdgeLookup]):
    async def begin(self, row: Row) -> None:
        values = alternatives(await self.context.evaluate(self.step.value, row), self.step.many)
        self._ids = iter(dict.fromkeys(each for each in values if type(each) is str))
        self._edges: Sequence[int] = ()
        self._other_end: list[str] = []
        if self.step.other_end is not None:
            other = await self.context.evaluate(self.step.other_end, row)
            self._other_end = [other if type(other) is str else ""]

    async def more(self, row: Row, wanted: int) -> list[Row]:
        context, reader = self.context, self.context.reader
        sources = [(reader.catalog.collection(self.step.collection), self.step.attribute == "_from")]
        await context.pause()
        while not self._edges:
            ids = list(islice(self._ids, min(wanted, _VERTICES_AT_ONCE)))
            if not ids:
                return []
            numbers = await reader.vertex_numbers(ids + self._other_end)
            vertices = [each for each in numbers[: len(ids)] if each is not None]
            if self._other_end:
                if numbers[-1] is None:
                    return []
                self._edges = await edges_to(reader, sources[0], vertices, numbers[-1], context)
            elif vertices:
                lists = await read_lists(reader, sources, vertices, (), context)
                self._edges = memoryview(lists.edges)[: len(lists)]
            await context.pause()
        documents = await reader.packed_edges([(sources[0][0], edge) for edge in self._edges[:wanted]])
        self._edges = self._edges[len(documents) :]
        context.statistics.scanned_index += len(documents)
        return self.rows_of(row, documents)


class IndexScan(DocumentLoop[plan.IndexScan]):
    """Reads one range of the index for each combination of the prefix's values."""

    def prepare(self) -> None:
        super().prepare()
        self._reservation = MemoryReservation(self.context)
        self._seen: set[str] | None = None
        collection = self.context.reader.catalog.collection(self.step.collection)
        self._index = None if self.step.index == "primary" else collection.index(self.step.index)

    async def begin(self, row: Row) -> None:
        step, index = self.step, self._index
        choices = [await self._values(match, row) for match in step.prefix]
        spans = await self._spans(row)
        self._cursors = self._open(choices, spans)
        self._cursor = next(self._cursors, None)

        # In an array index, one document can match several of the values.
        may_repeat = index is not None and any(len(choices[position]) > 1 for position in index.array_fields)
        self._reservation.release(self._seen or ())
        self._seen = set() if may_repeat else None

        # A sparse index omits nulls, so a lookup that includes null scans. The plan keeps its FILTER and SORT for this.
        self._fallback: Scan | None = None
        has_null = bool(step.low or step.text_prefix) and any(low <= _NULL for low, _ in spans)
        misses_some = index is not None and index.sparse and (has_null or any(None in values for values in choices))
        # A pattern has turned out to have no prefix, so the index would only slow the reading down.
        is_useless = spans == [EVERYTHING] and not step.prefix and not step.is_ordered
        if misses_some or (step.text_prefix and is_useless):
            self._fallback = Scan(
                plan.Scan(step.variable, step.collection, projections=step.projections), self.source, self.context
            )
            await self._fallback.begin(row)

    async def more(self, row: Row, wanted: int) -> list[Row]:
        if self._fallback:
            return await self._fallback.more(row, wanted)
        found: list[bytes] = []
        batch_end = self.context.reader.batch_end()
        while self._cursor and len(found) < wanted and (not found or self.context.reader.read_bytes <= batch_end):
            await self.context.pause()
            if documents := await self._cursor.next(wanted - len(found)):
                self.context.statistics.scanned_index += len(documents)
                found += self._unseen(documents)
            else:
                self._cursor = await self.next_range()
        return self.rows_of(row, found)

    async def next_range(self) -> Cursor | None:
        return next(self._cursors, None)

    def close(self) -> None:
        self._reservation.release(self._seen or ())
        self._seen = self._cursor = None
        super().close()

    def _open(self, choices: list[list[Value]], spans: list[Span]) -> Iterator[Cursor]:
        step, context, reader, index = self.step, self.context, self.context.reader, self._index
        collection = reader.catalog.collection(step.collection)
        if index is None:
            return (PrimaryCursor(reader, collection, span, step.descending, context) for span in spans)
        return (
            IndexCursor(reader, collection, index, list(each), span, step.descending, step.keys_descend, context)
            for each in product(*choices)
            for span in spans
        )

    async def _values(self, match: plan.FieldMatch, row: Row) -> list[Value]:
        """The distinct values that a field may have, in the order of the scan."""
        values = alternatives(await self.context.evaluate(match.value, row), match.many)
        if len(values) < 2:
            return values
        by_key: dict[bytes, Value] = {}
        async for part in Slices(values, BATCH, self.context):
            by_key.update(zip(await self.context.compute_all(ASCENDING, list(part)), part, strict=True))
        return [by_key[key] for key in sorted(by_key, reverse=self.step.descending)]

    async def _spans(self, row: Row) -> list[Span]:
        """Where the field after the prefix may lie, in the order of the scan."""
        step, evaluate = self.step, self.context.evaluate
        low = edge_of(await evaluate(step.low.value, row), not step.low.inclusive) if step.low else EVERYTHING[0]
        high = edge_of(await evaluate(step.high.value, row), step.high.inclusive) if step.high else EVERYTHING[1]
        spans = [(low, high)]
        if text := step.text_prefix:
            found = (like_spans if text.function == "LIKE" else starts_with_spans)(await evaluate(text.value, row))
            spans = [(max(low, start), min(high, stop)) for start, stop in found]
        return sorted([(start, stop) for start, stop in spans if start < stop], reverse=step.descending)

    def _unseen(self, documents: list[tuple[str, bytes]]) -> list[bytes]:
        if self._seen is None:
            return [packed for _, packed in documents]
        fresh = {key: packed for key, packed in documents if key not in self._seen}
        self._seen.update(fresh)
        self._reservation.grow(sampled_size(list(fresh)))
        return list(fresh.values())


class IndexUnion(DocumentLoop[plan.IndexUnion]):
    """Runs its lookups one after the other, and drops the documents that an earlier one gave."""

    operators: ClassVar[dict[type[plan.Step], type[Any]]] = {
        plan.KeyLookup: KeyLookup,
        plan.EdgeLookup: EdgeLookup,
        plan.IndexScan: IndexScan,
    }

    def prepare(self) -> None:
        steps = self.context.program.derived(self.step, _lookups)
        self.lookups = [self.operators[type(each)](each, Start(self.origin), self.context) for each in steps]
        self._reservation = MemoryReservation(self.context)
        self._seen: set[str] = set()

    async def begin(self, row: Row) -> None:
        self._reservation.release(self._seen)
        self._seen, self._current = set(), 0
        await self.lookups[0].begin(row)

    async def more(self, row: Row, wanted: int) -> list[Row]:
        slot, is_whole = self.step.variable.slot, self.step.projections is None
        while True:
            is_last = self._current == len(self.lookups) - 1
            rows = await self.lookups[self._current].more(row, wanted)
            if not rows:
                if is_last:
                    return []
                self._current += 1
                await self.lookups[self._current].begin(row)
                continue
            keys = [each[slot]["_key"] if is_whole else each[slot] for each in rows]
            fresh = self.context.rows.where(rows, [key not in self._seen for key in keys])
            if not is_last:
                self._seen.update(keys)
                self._reservation.grow(hashed_size(keys))
            if fresh:
                return fresh

    def close(self) -> None:
        self._reservation.release(self._seen)
        self._seen = set()
        for lookup in self.lookups:
            lookup.close()
        super().close()


def _lookups(step: plan.IndexUnion, _: Catalog) -> list[plan.DocumentLoop]:
    """With projections the document's own variable is free, so it takes the key."""
    projections = None if step.projections is None else (*step.projections, plan.Projection(step.variable, "_key"))
    return [replace(each, projections=projections) for each in step.lookups]


def alternatives(value: Value, many: bool) -> list[Value]:
    """The right side of `==`, or the elements of that of IN. IN with a non-array matches nothing."""
    return [value] if not many else value if type(value) is list else []
