"""SORT. It is stable, and sorts in short runs that are then merged, so that other tasks are not kept waiting."""

import heapq
from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from typing import Generic, TypeVar

from aqlite.engine.operators.base import BATCH, Stage
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation, rows_size
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.storage.deferred_free import drained
from aqlite.storage.values.json_values import sampled_size
from aqlite.storage.values.order import descending, sort_key

T = TypeVar("T")

_RUN = 8000
_PAIR_BYTES = 64
_KEY = itemgetter(0)


class Sorter(Generic[T]):
    """Takes items with their keys, and gives them back in order. With `keep`, it is a top-k sort."""

    def __init__(self, context: ExecutionContext, keep: int | None = None) -> None:
        self._keep = keep if keep is not None and keep <= _RUN else None
        self._reservation = MemoryReservation(context)
        self._room = context.reader.room
        self._runs: list[list[tuple[bytes, T]]] = []
        self._fresh: list[tuple[bytes, T]] = []

    def add(self, keys: list[bytes], items: list[T], item_bytes: int) -> None:
        self._reservation.grow(sampled_size(keys) + item_bytes + _PAIR_BYTES * len(keys))
        self._fresh += zip(keys, items, strict=True)
        if self._keep is not None and self._has_surplus(self._keep):
            self._fresh.sort(key=_KEY)
            self._reservation.resize(self._reservation.size * self._keep // len(self._fresh))
            del self._fresh[self._keep :]
        elif self._keep is None and len(self._fresh) >= _RUN:
            self._fresh.sort(key=_KEY)
            # A run is read from its end, which frees it bit by bit.
            self._fresh.reverse()
            self._runs.append(self._fresh)
            self._fresh = []

    def _has_surplus(self, keep: int) -> bool:
        """Whether a sort now would discard enough items to pay off."""
        surplus = len(self._fresh) - keep
        return surplus >= BATCH or (surplus > keep and self._reservation.size > self._room)

    def in_order(self) -> Iterator[T]:
        self._fresh.sort(key=_KEY)
        self._fresh.reverse()
        runs = [drained(each) for each in (*self._runs, self._fresh)]
        return map(itemgetter(1), heapq.merge(*runs, key=_KEY) if self._runs else runs[0])

    def abandon(self) -> Iterator[T]:
        """Hand over the items that are left, in no order."""
        runs = [*self._runs, self._fresh]
        self._runs, self._fresh = [], []
        return (item for each in runs for _, item in drained(each))

    def close(self) -> None:
        self._reservation.release(*self._runs, self._fresh)
        self._runs, self._fresh = [], []


async def sort_keys(context: ExecutionContext, keys: tuple[plan.SortKey, ...], rows: list[Row]) -> list[bytes]:
    joined = [b""] * len(rows)
    for key in keys:
        encode = sort_key if key.ascending else lambda value: descending(sort_key(value))
        encoded = await context.compute_all(encode, await context.evaluate_all(key.value, rows))
        joined = list(map(bytes.__add__, joined, encoded))
    return joined


class Sort(Stage[plan.Sort]):
    def prepare(self) -> None:
        self._sorter: Sorter[Row] = Sorter(self.context)
        self._sorted: Iterator[Row] | None = None

    async def pull(self, wanted: int) -> list[Row]:
        if self._sorted is None:
            self._sorter = Sorter(self.context, await self._rows_needed())
            last = self.origin
            while rows := await self.source.pull(BATCH):
                self._sorter.add(await sort_keys(self.context, self.step.keys, rows), rows, rows_size(rows, last))
                last = rows[-1]
            self._sorted = self._sorter.in_order()
        await self.context.pause()
        return list(islice(self._sorted, wanted))

    def close(self) -> None:
        self._sorted = iter(())
        self._sorter.close()
        super().close()

    async def _rows_needed(self) -> int | None:
        """Offset plus count of the LIMIT that follows, which has already validated both."""
        top = self.step.top
        if top is None or self.context.settings.full_count:
            return None
        offset = await self.context.evaluate(top.offset, self.origin.copy())
        count = await self.context.evaluate(top.count, self.origin.copy())
        return None if count is None else int(offset or 0) + int(count)
