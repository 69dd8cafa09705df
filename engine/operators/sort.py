"""SORT. It is stable, and sorts in short runs that are then merged, so that other tasks are not kept waiting."""

import heapq
from collections.abc import Iterator
from itertools import compress, islice
from operator import add, itemgetter
from typing import Generic, TypeVar

from aqlite.engine.operators.base import BATCH, Stage
from aqlite.engine.runtime.batches import ASCENDING, DESCENDING, MayPrecede
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation, rows_size
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.storage.deferred_free import drained
from aqlite.storage.values.json_values import Value, sampled_size

T = TypeVar("T")

_RUN = 8000
_PAIR_BYTES = 64
_KEY = itemgetter(0)


class Sorter(Generic[T]):
    """Takes items with their keys, and gives them back in order. With `keep`, it is a top-k sort."""

    def __init__(self, context: ExecutionContext, keep: int | None = None) -> None:
        self._keep = keep if keep is not None and keep <= _RUN else None
        self._reservation = MemoryReservation(context)
        # In a top-k sort, no item whose key is this or greater can come out any more.
        self.cutoff: bytes | None = None
        self._runs: list[list[tuple[bytes, T]]] = []
        self._fresh: list[tuple[bytes, T]] = []

    def add(self, keys: list[bytes], items: list[T], item_bytes: int) -> None:
        self._reservation.grow(sampled_size(keys) + item_bytes + _PAIR_BYTES * len(keys))
        self._fresh += zip(keys, items, strict=True)
        if self._keep is not None and self._has_surplus(self._keep):
            self._fresh.sort(key=_KEY)
            self._reservation.resize(self._reservation.size * self._keep // len(self._fresh))
            del self._fresh[self._keep :]
            self.cutoff = self._fresh[-1][0] if self._fresh else b""
        elif self._keep is None and len(self._fresh) >= _RUN:
            self._fresh.sort(key=_KEY)
            # A run is read from its end, which frees it bit by bit.
            self._fresh.reverse()
            self._runs.append(self._fresh)
            self._fresh = []

    def _has_surplus(self, keep: int) -> bool:
        """Whether a sort now would discard enough items to pay off."""
        surplus = len(self._fresh) - keep
        return surplus >= BATCH or surplus > keep

    def in_order(self) -> Iterator[T]:
        self._fresh.sort(key=_KEY)
        self._fresh.reverse()
        runs = [drained(each) for each in (*self._runs, self._fresh)]
        return map(itemgetter(1), heapq.merge(*runs, key=_KEY) if self._runs else runs[0])

    def close(self) -> None:
        self._reservation.release(*self._runs, self._fresh)
        self._runs, self._fresh = [], []


async def sort_keys(context: ExecutionContext, columns: list[list[Value]], ascending: list[bool]) -> list[bytes]:
    """One key for each row of the columns."""
    joined: list[bytes] = []
    for column, ascends in zip(columns, ascending, strict=True):
        keys = await context.compute_all(ASCENDING if ascends else DESCENDING, column)
        joined = list(map(add, joined, keys)) if joined else keys
    return joined


class Sort(Stage[plan.Sort]):
    def prepare(self) -> None:
        self._sorter: Sorter[Row] = Sorter(self.context)
        self._sorted: Iterator[Row] | None = None

    async def pull(self, wanted: int) -> list[Row]:
        if self._sorted is None:
            self._sorter = Sorter(self.context, await self._rows_needed())
            last, directions = self.origin, [key.ascending for key in self.step.keys]
            while rows := await self.source.pull(BATCH):
                columns = [await self.context.evaluate_all(key.value, rows) for key in self.step.keys]
                if (cutoff := self._sorter.cutoff) is not None:
                    candidates = await self.context.compute_all(MayPrecede(directions[0], cutoff), columns[0])
                    columns = [list(compress(column, candidates)) for column in columns]
                    rows = self.context.rows.where(rows, candidates)
                keys = await sort_keys(self.context, columns, directions)
                if rows:
                    self._sorter.add(keys, rows, rows_size(rows, last))
                    last = rows[-1]
                await self.context.pause()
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
