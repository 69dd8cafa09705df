"""COLLECT. Groups are gathered in a hash table, and come out sorted."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import islice
from time import monotonic
from typing import TypeAlias

from aqlite.engine.operators.base import BATCH, Stage
from aqlite.engine.operators.sort import Sorter
from aqlite.engine.runtime.memory import MemoryReservation, hashed_size
from aqlite.query import plan
from aqlite.query.aggregates import AGGREGATES, Aggregate, Distinct, Push
from aqlite.query.context import Row
from aqlite.storage.deferred_free import drained
from aqlite.storage.values.json_values import Value, sampled_size
from aqlite.storage.values.order import identity, sort_key

# A group's values, and an aggregate for each of the step's aggregations.
_Group: TypeAlias = tuple[Sequence[Value], list[Aggregate]]

_GROUP_BYTES = 170
_AGGREGATE_BYTES = 120


class Collect(Stage[plan.Collect]):
    def prepare(self) -> None:
        self._makers = [AGGREGATES[each.function] for each in self.step.aggregations]
        self._groups: dict[Hashable, _Group] = {}
        if not self.step.groups:
            self._groups[()] = self._new_group(())
        self._reservation = MemoryReservation(self.context)
        self._sorter: Sorter[_Group] = Sorter(self.context)
        self._sorted: Iterator[_Group] | None = None
        # Output rows are copies of this one. Variables that outlive the COLLECT are the same in every input row.
        self._template = self.origin

    async def pull(self, wanted: int) -> list[Row]:
        if self._sorted is None:
            while rows := await self.source.pull(BATCH):
                self._template = rows[0]
                await self._gather(rows)
            self._sorted = await self._sort()
        rows = []
        for values, aggregates in islice(self._sorted, wanted):
            row = self._template.copy()
            for group, value in zip(self.step.groups, values, strict=True):
                row[group.variable.slot] = value
            for aggregation, aggregate in zip(self.step.aggregations, aggregates, strict=True):
                row[aggregation.variable.slot] = aggregate.result()
            rows.append(row)
            if monotonic() >= self.context.turn_ends:
                await self.context.pause()
        return rows

    async def _gather(self, rows: list[Row]) -> None:
        groups = await self._groups_of(rows) if self.step.groups else [self._groups[()]] * len(rows)
        for position, aggregation in enumerate(self.step.aggregations):
            kept = []
            for group, value in zip(groups, await self.context.evaluate_all(aggregation.value, rows), strict=True):
                if group[1][position].add(value):
                    kept.append(value)
                if monotonic() >= self.context.turn_ends:
                    await self.context.pause()
            if kept:
                distinct = isinstance(groups[0][1][position], Distinct)
                self._reservation.grow(hashed_size(kept) if distinct else sampled_size(kept))
        await self.context.pause()

    async def _groups_of(self, rows: list[Row]) -> list[_Group]:
        columns = [await self.context.evaluate_all(group.value, rows) for group in self.step.groups]
        groups, fresh = [], []
        identities = [await self.context.compute_all(identity, column) for column in columns]
        keys = identities[0] if len(columns) == 1 else zip(*identities, strict=True)
        for key, values in zip(keys, zip(*columns, strict=True), strict=True):
            if (group := self._groups.get(key)) is None:
                group = self._groups[key] = self._new_group(values)
                fresh.append(values)
            groups.append(group)
            if monotonic() >= self.context.turn_ends:
                await self.context.pause()
        if fresh:
            size = sum(hashed_size(list(column)) for column in zip(*fresh, strict=True))
            self._reservation.grow(size + len(fresh) * (_GROUP_BYTES + len(self._makers) * _AGGREGATE_BYTES))
        return groups

    def _new_group(self, values: Sequence[Value]) -> _Group:
        return values, [make() for make in self._makers]

    async def _sort(self) -> Iterator[_Group]:
        unsorted = drained(self._groups)
        while groups := list(islice(unsorted, BATCH // 4)):
            keys = await self.context.compute_all(lambda group: b"".join(map(sort_key, group[0])), groups)
            self._sorter.add(keys, groups, 0)
            await self.context.pause()
        return self._sorter.in_order()

    def close(self) -> None:
        self._reservation.release(_taken_apart(drained(self._groups)), _taken_apart(self._sorter.abandon()))
        self._groups, self._sorted = {}, iter(())
        self._sorter.close()
        super().close()


def _taken_apart(groups: Iterable[_Group]) -> Iterator[object]:
    """Frees groups value by value, because one group can hold all of the input."""
    for _, aggregates in groups:
        for aggregate in aggregates:
            if isinstance(aggregate, (Push, Distinct)):
                yield from drained(aggregate.values)
        yield None
