"""FOR over a collection, an array or a range."""

from collections.abc import Iterator
from itertools import islice

from aqlite.engine.operators.base import Loop
from aqlite.query import plan, syntax
from aqlite.query.casts import type_name
from aqlite.query.context import Row, rows_with
from aqlite.query.expressions import range_of
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value


class Scan(Loop[plan.Scan]):
    async def begin(self, row: Row) -> None:
        self._last_key: str | None = None

    async def more(self, row: Row, wanted: int) -> list[Row]:
        await self.context.pause()
        reader = self.context.reader
        documents = await reader.scan(reader.catalog.collection(self.step.collection), self._last_key, wanted)
        if documents:
            self._last_key = documents[-1]["_key"]
            self.context.statistics.scanned_full += len(documents)
        return rows_with(row, self.step.variable.slot, documents)


class KeyLookup(Loop[plan.KeyLookup]):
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
            found = await reader.documents(reader.catalog.collection(self.step.collection), keys)
            self._done += len(found)
            if documents := list(filter(None, found)):
                self.context.statistics.scanned_index += len(documents)
                return rows_with(row, self.step.variable.slot, documents)
        return []


class Iterate(Loop[plan.Iterate]):
    async def begin(self, row: Row) -> None:
        source, evaluate = self.step.source, self.context.evaluate
        self._items: Iterator[Value]
        if isinstance(source, syntax.Range):
            self._items = iter(range_of(await evaluate(source.low, row), await evaluate(source.high, row)))
            return
        items = await evaluate(source, row)
        if type(items) is not list:
            raise Code.ARRAY_EXPECTED.error(f"FOR needs a collection or an array, but got {type_name(items)}")
        self._items = iter(items)

    async def more(self, row: Row, wanted: int) -> list[Row]:
        await self.context.pause()
        return rows_with(row, self.step.variable.slot, islice(self._items, wanted))
