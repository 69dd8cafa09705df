"""COLLECT. Groups are numbered in a hash table, and come out sorted. What is known of them is kept in columns."""

from collections.abc import Iterator
from itertools import islice
from operator import methodcaller

from aqlite.engine.operators.base import BATCH, Stage
from aqlite.engine.operators.sort import Sorter, sort_keys
from aqlite.engine.runtime.batches import IDENTITY, Numbering, assign, at, first_positions
from aqlite.engine.runtime.memory import MemoryReservation, hashed_size
from aqlite.query import plan
from aqlite.query.aggregates import AGGREGATES, Aggregate, Distinct, Push, Summary, add_many
from aqlite.query.context import Row
from aqlite.query.expressions.operations import Closure
from aqlite.storage.deferred_free import drained
from aqlite.storage.values.json_values import Value, sampled_size

_GROUP_BYTES = 60
_AGGREGATE_BYTES = 120
_RESULT, _QUICK_RESULT = Closure(methodcaller("result")), Closure(methodcaller("result"), is_quick=True)


class Collect(Stage[plan.Collect]):
    def prepare(self) -> None:
        self._makers = [AGGREGATES[each.function] for each in self.step.aggregations]
        self._numbering = Numbering()
        # For each grouping expression and for each aggregation, a column by group number.
        self._values: list[list[Value]] = [[] for _ in self.step.groups]
        self._aggregates: list[list[Aggregate]] = [[] if self.step.groups else [make()] for make in self._makers]
        self._reservation = MemoryReservation(self.context)
        self._sorter: Sorter[int] = Sorter(self.context)
        self._sorted: Iterator[int] | None = None
        # Output rows are copies of this one. Variables that outlive the COLLECT are the same in every input row.
        self._template = self.origin

    async def pull(self, wanted: int) -> list[Row]:
        if self._sorted is None:
            while rows := await self.source.pull(BATCH):
                self._template = rows[0].copy()
                await self._gather(rows)
                self.context.rows.recycle(rows)
            self._sorted = await self._sort() if self.step.groups else iter([0])
        await self.context.pause()
        if not (groups := list(islice(self._sorted, wanted))):
            return []
        rows = self.context.rows.copies(self._template, len(groups))
        for group, values in zip(self.step.groups, self._values, strict=True):
            assign(rows, group.variable.slot, at(values, groups))
        for aggregation, aggregates in zip(self.step.aggregations, self._aggregates, strict=True):
            result = _QUICK_RESULT if isinstance(aggregates[0], Summary) else _RESULT
            assign(rows, aggregation.variable.slot, await self.context.compute_all(result, at(aggregates, groups)))
        return rows

    async def _gather(self, rows: list[Row]) -> None:
        context = self.context
        groups = await self._groups_of(rows) if self.step.groups else [0] * len(rows)
        for aggregation, aggregates in zip(self.step.aggregations, self._aggregates, strict=True):
            values, done = await context.evaluate_all(aggregation.value, rows), 0
            kept: list[Value] = []
            while (done := add_many(aggregates, groups, values, done, kept, context.turn_ends)) < len(values):
                await context.pause()
            if kept:
                self._reservation.grow(hashed_size(kept) if isinstance(aggregates[0], Distinct) else sampled_size(kept))
        await context.pause()

    async def _groups_of(self, rows: list[Row]) -> list[int]:
        context, known = self.context, self._numbering.count
        columns = [await context.evaluate_all(group.value, rows) for group in self.step.groups]
        identities = [await context.compute_all(IDENTITY, column) for column in columns]
        keys = identities[0] if len(columns) == 1 else list(zip(*identities, strict=True))
        groups: list[int] = await context.compute_all(self._numbering, keys)
        if fresh := first_positions(groups, known):
            size = len(fresh) * (_GROUP_BYTES + len(self._makers) * _AGGREGATE_BYTES)
            for values, column in zip(self._values, columns, strict=True):
                values += at(column, fresh)
                size += hashed_size(values[known:])
            for aggregates, make in zip(self._aggregates, self._makers, strict=True):
                aggregates += [make() for _ in fresh]
            self._reservation.grow(size)
        return groups

    async def _sort(self) -> Iterator[int]:
        count = self._numbering.count
        for first in range(0, count, BATCH):
            columns = [values[first : first + BATCH] for values in self._values]
            keys = await sort_keys(self.context, columns, [True] * len(columns))
            self._sorter.add(keys, list(range(first, first + len(keys))), 0)
            await self.context.pause()
        return self._sorter.in_order()

    def close(self) -> None:
        self._reservation.release(self._numbering.drained(), *self._values, *map(_taken_apart, self._aggregates))
        self._numbering, self._values, self._aggregates, self._sorted = Numbering(), [], [], iter(())
        self._sorter.close()
        super().close()


def _taken_apart(aggregates: list[Aggregate]) -> Iterator[object]:
    """Frees aggregates value by value, because one can hold all of the input."""
    for aggregate in drained(aggregates):
        if isinstance(aggregate, (Push, Distinct)):
            yield from drained(aggregate.values)
        yield None
