"""FOR over a collection, an array or a range."""

from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

from aqlite.engine.operators.base import Loop, Stage
from aqlite.engine.runtime.batches import assign
from aqlite.query import plan, syntax
from aqlite.query.casts import type_name
from aqlite.query.context import Row
from aqlite.query.expressions import range_of
from aqlite.storage.errors import Code
from aqlite.storage.format.projection import project
from aqlite.storage.format.records import damaged
from aqlite.storage.read.columns import ScanCursor
from aqlite.storage.values.json_values import Value

D = TypeVar("D", bound=plan.DocumentLoop)

# Once a later `Fetch` asks for more than this share of the documents, the scan reads them all in order.
_FETCHED_SHARE = 0.25


class DocumentLoop(Loop[D]):
    """Puts in each row the attributes of a document that the query uses, or else the whole of it."""

    def prepare(self) -> None:
        self.projections = self.step.outputs()
        self.attributes = tuple([each.attribute for each in self.projections])

    def rows_of(self, row: Row, documents: list[bytes]) -> list[Row]:
        columns = project(documents, [self.step.collection] * len(documents), self.attributes)
        return self.with_columns(row, len(documents), columns)

    def with_columns(self, row: Row, count: int, columns: list[list[Value]]) -> list[Row]:
        rows = self.context.rows.copies(row, count)
        for projection, column in zip(self.projections, columns, strict=False):
            assign(rows, projection.variable.slot, column)
        return rows


class Scan(DocumentLoop[plan.Scan]):
    async def begin(self, row: Row) -> None:
        step, reader = self.step, self.context.reader
        attributes = (*self.attributes, "_key") if step.defers else self.attributes
        self._cursor = ScanCursor(reader, reader.catalog.collection(step.collection), attributes, step.use_cache)
        self._scanned, self._fetched_before = 0, self.context.statistics.document_lookups

    async def more(self, row: Row, wanted: int) -> list[Row]:
        step, statistics = self.step, self.context.statistics
        await self.context.pause()
        skips_cache = (
            step.defers and statistics.document_lookups - self._fetched_before > _FETCHED_SHARE * self._scanned
        )
        references: list[Value]
        if not skips_cache and (cached := self._cursor.cached(wanted)):
            count, columns = cached
            references = columns[-1] if step.defers else []
        else:
            references, columns = await self._cursor.stored(wanted)
            count = len(references)
        self._scanned += count
        statistics.scanned_full += count
        rows = self.with_columns(row, count, columns)
        return assign(rows, step.variable.slot, references) if step.defers else rows


class Fetch(Stage[plan.Fetch]):
    """The scan has left each document's key in its variable, or its packed form if it had to read that anyway."""

    def prepare(self) -> None:
        self._spare: list[Row] = []

    async def pull(self, wanted: int) -> list[Row]:
        name, slot, reader = self.step.collection, self.step.variable.slot, self.context.reader
        self._spare = self._spare or await self.source.pull(wanted)
        await self.context.pause()
        references = [row[slot] for row in self._spare[:wanted]]
        found: list[Value] = []
        if keys := [each for each in references if type(each) is str]:
            found = await reader.packed_by_key(reader.catalog.collection(name), keys)
            self.context.statistics.document_lookups += len(found)
            if len(found) < len(keys):
                del references[[at for at, each in enumerate(references) if type(each) is str][len(found)] :]
        if None in found:
            raise damaged(f"the key of a document of '{name}'")
        documents = [found.pop(0) if type(each) is str else each for each in references]
        rows, self._spare = self._spare[: len(documents)], self._spare[len(documents) :]
        return assign(rows, slot, project(documents, [name] * len(documents), (None,))[0])


class KeyLookup(DocumentLoop[plan.KeyLookup]):
    async def begin(self, row: Row) -> None:
        self._keys = list(dict.fromkeys(self.keys_in(await self.context.evaluate(self.step.value, row))))
        self._done = 0

    def keys_in(self, value: Value) -> list[str]:
        step = self.step
        values = [value] if not step.many else value if type(value) is list else []
        prefix = f"{step.collection}/" if step.attribute == "_id" else ""
        return [each.removeprefix(prefix) for each in values if type(each) is str and each.startswith(prefix)]

    async def more(self, row: Row, wanted: int) -> list[Row]:
        reader = self.context.reader
        while keys := self._keys[self._done : self._done + wanted]:
            await self.context.pause()
            found = await reader.packed_by_key(reader.catalog.collection(self.step.collection), keys)
            self._done += len(found)
            if documents := list(filter(None, found)):
                self.context.statistics.scanned_index += len(documents)
                return self.rows_of(row, documents)
        return []


class Iterate(Loop[plan.Iterate]):
    async def begin(self, row: Row) -> None:
        source, evaluate = self.step.source, self.context.evaluate
        self._items: Iterator[Value]
        if isinstance(source, syntax.Range):
            self._items = iter(range_of(await evaluate(source.low, row), await evaluate(source.high, row)))
            return
        self.begin_array(await evaluate(source, row))

    def begin_array(self, items: Value) -> None:
        if type(items) is not list:
            raise Code.ARRAY_EXPECTED.error(f"FOR needs a collection or an array, but got {type_name(items)}")
        self._items = iter(items)

    async def more(self, row: Row, wanted: int) -> list[Row]:
        await self.context.pause()
        items = list(islice(self._items, wanted))
        return assign(self.context.rows.copies(row, len(items)), self.step.variable.slot, items)
