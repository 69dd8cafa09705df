"""FOR over the documents that the edge index or a persistent index finds."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

from aqlite.engine.operators.base import BATCH
from aqlite.engine.operators.scans import DocumentLoop, Scan
from aqlite.engine.runtime.batches import ASCENDING
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.storage.pacing import Slices
from aqlite.storage.read.edge_index import read_lists
from aqlite.storage.read.indexes import Bound, IndexCursor
from aqlite.storage.values.json_values import Value, sampled_size

_VERTICES_AT_ONCE = 100


class EdgeLookup(DocumentLoop[plan.EdgeLookup]):
    async def begin(self, row: Row) -> None:
        values = alternatives(await self.context.evaluate(self.step.value, row), self.step.many)
        self._ids = iter(dict.fromkeys(each for each in values if type(each) is str))
        self._edges: Sequence[int] = ()

    async def more(self, row: Row, wanted: int) -> list[Row]:
        context, reader = self.context, self.context.reader
        sources = [(reader.catalog.collection(self.step.collection), self.step.attribute == "_from")]
        await context.pause()
        while not self._edges:
            ids = list(islice(self._ids, min(wanted, _VERTICES_AT_ONCE)))
            if not ids:
                return []
            if vertices := [each for each in await reader.vertex_numbers(ids) if each is not None]:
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

    async def begin(self, row: Row) -> None:
        step = self.step
        index = self.context.reader.catalog.collection(step.collection).index(step.index)
        choices = [await self._values(match, row) for match in step.prefix]
        low, high = await self._bound(step.low, row), await self._bound(step.high, row)
        self._cursors = self._open(choices, low, high)
        self._cursor = next(self._cursors, None)

        # In an array index, one document can match several of the values.
        may_repeat = index.array_field is not None and len(choices[index.array_field]) > 1
        self._reservation.release(self._seen or ())
        self._seen = set() if may_repeat else None

        # A sparse index omits nulls, so a lookup that includes null scans. The plan keeps its FILTER and SORT for this.
        self._fallback: Scan | None = None
        if index.sparse and (low == (None, True) or any(None in values for values in choices)):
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

    async def next_range(self) -> IndexCursor | None:
        return next(self._cursors, None)

    def close(self) -> None:
        self._reservation.release(self._seen or ())
        self._seen = self._cursor = None
        super().close()

    def _open(self, choices: list[list[Value]], low: Bound | None, high: Bound | None) -> Iterator[IndexCursor]:
        step, reader = self.step, self.context.reader
        collection = reader.catalog.collection(step.collection)
        index = collection.index(step.index)
        return (
            IndexCursor(reader, collection, index, list(each), low, high, step.descending) for each in product(*choices)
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

    async def _bound(self, bound: plan.Bound | None, row: Row) -> Bound | None:
        return (await self.context.evaluate(bound.value, row), bound.inclusive) if bound else None

    def _unseen(self, documents: list[tuple[str, bytes]]) -> list[bytes]:
        if self._seen is None:
            return [packed for _, packed in documents]
        fresh = {key: packed for key, packed in documents if key not in self._seen}
        self._seen.update(fresh)
        self._reservation.grow(sampled_size(list(fresh)))
        return list(fresh.values())


def alternatives(value: Value, many: bool) -> list[Value]:
    """The right side of `==`, or the elements of that of IN. IN with a non-array matches nothing."""
    return [value] if not many else value if type(value) is list else []
