"""WINDOW. A row leaves as soon as its frame is complete, and a value is kept only while a frame may need it."""

import math
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Any

from aqlite.engine.operators.base import Stage, ask_for
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation, rows_size
from aqlite.query import plan
from aqlite.query.aggregates import AGGREGATES, Summary
from aqlite.query.casts import type_name
from aqlite.query.context import Row
from aqlite.query.plan.window_bounds import Bounds, read_bounds
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value, sampled_size

# Up to this many values, it is quicker to add them afresh than to keep tails.
_NARROW = 16


class _Frame:
    """One aggregate over a sliding range of `values`.

    `_head` aggregates the values from `_pivot` to `_end`, so a frame that only grows costs one addition a row.
    `_tails[n]` aggregates the n + 1 values before `_pivot`, so a `Summary` can drop its oldest value as cheaply.
    """

    def __init__(self, make: Callable[[], Any], context: ExecutionContext) -> None:
        self.values: list[Value] = []
        self._make = make
        self._context = context
        self._head = make()
        self._tails: list[Summary] = []
        self._start = self._pivot = self._end = 0
        self.is_summary = isinstance(self._head, Summary)
        self.reservation = MemoryReservation(context)

    async def result(self, start: int, end: int) -> Value:
        if self._start <= start <= self._pivot and end >= self._end:
            del self._tails[self._pivot - start :]
        else:
            await self._restart(start, end)
        for index in range(self._end, end):
            if self._head.add(self.values[index]) and start < 0:
                # `forget` drops the values of an unbounded frame, so count those that the aggregate keeps.
                self.reservation.grow(sampled_size(self.values[index]))
            if monotonic() >= self._context.turn_ends:
                await self._context.pause()
        self._start, self._end = start, end
        if not self._tails:
            return self._head.result()
        whole = self._make()
        whole.merge(self._tails[-1])
        whole.merge(self._head)
        return whole.result()

    async def _restart(self, start: int, end: int) -> None:
        self._head, self._tails = self._make(), []
        self._pivot = self._end = end if self.is_summary and end - start > _NARROW else start
        for index in reversed(range(start, self._pivot)):
            tail = self._make()
            tail.add(self.values[index])
            if self._tails:
                tail.merge(self._tails[-1])
            self._tails.append(tail)
            if monotonic() >= self._context.turn_ends:
                await self._context.pause()

    def forget(self, count: int) -> None:
        """Drop the first values. Indexes count from the first that is left."""
        del self.values[:count]
        self._start -= count
        self._pivot -= count
        self._end -= count


class Window(Stage[plan.Window]):
    def prepare(self) -> None:
        self._bounds: Bounds | None = None
        self._frames = [_Frame(AGGREGATES[each.function], self.context) for each in self.step.aggregations]
        # Rows not yet returned, with their positions. A row whose range value is not a number has None, and no frame.
        self._waiting: deque[tuple[Row, float | None]] = deque()
        self._positions: list[float] = []
        self._forgotten = self._needless = 0
        self._ended = False
        self._last = self.origin
        self._reservation = MemoryReservation(self.context)

    async def pull(self, wanted: int) -> list[Row]:
        if self._bounds is None:
            written = await self.context.evaluate(self.step.bounds, self.origin.copy())
            self._bounds = read_bounds(written, by_range=self.step.range_value is not None)
        while not (rows := await self._completed(self._bounds, wanted)) and not self._ended:
            await self._take(await self.source.pull(ask_for(wanted, len(self._waiting))))
        return rows

    async def _take(self, rows: list[Row]) -> None:
        self._ended = not rows
        self._forget()
        positions = await self._positions_of(rows)
        self._waiting.extend(zip(rows, positions, strict=True))
        self._positions += [position for position in positions if position is not None]
        placed = [row for row, position in zip(rows, positions, strict=True) if position is not None]
        for frame, aggregation in zip(self._frames, self.step.aggregations, strict=True):
            frame.values += await self.context.evaluate_all(aggregation.value, placed)
        if rows:
            kept = sampled_size([self._positions, *(frame.values for frame in self._frames)])
            self._reservation.resize(kept + rows_size(rows, self._last) * len(self._waiting) // len(rows))
            self._last = rows[-1]
        await self.context.pause()

    async def _positions_of(self, rows: list[Row]) -> list[float | None]:
        if self.step.range_value is None:
            first = self._forgotten + len(self._positions)
            return list(range(first, first + len(rows)))
        values = await self.context.evaluate_all(self.step.range_value, rows)
        for index, value in enumerate(values):
            if type(value) not in (int, float):
                self.context.warn(
                    Code.INVALID_ARITHMETIC_VALUE, f"WINDOW ranges over numbers, but got {type_name(value)}"
                )
                values[index] = None
        return values

    async def _completed(self, bounds: Bounds, wanted: int) -> list[Row]:
        rows: list[Row] = []
        size = 0
        while self._waiting and len(rows) < wanted:
            row, position = self._waiting[0]
            if position is not None:
                last = bounds.last(position)
                # A range value can repeat, so its frame is complete only after a greater one. Row numbers cannot.
                if not self._ended and self._positions[-1] + (self.step.range_value is None) <= last:
                    break
                start, end = self._frame_range(bounds, position, last)
                for frame, aggregation in zip(self._frames, self.step.aggregations, strict=True):
                    row[aggregation.variable.slot] = result = await frame.result(start, end)
                    if not frame.is_summary:
                        size += sampled_size(result)
                        self.context.allocate(size)
            rows.append(self._waiting.popleft()[0])
            if monotonic() >= self.context.turn_ends:
                await self.context.pause()
        return rows

    def _frame_range(self, bounds: Bounds, position: float, last: float) -> tuple[int, int]:
        """The start and end index of a row's frame. Sets `_needless` to the values that no later frame needs."""
        end = bisect_right(self._positions, last)
        first = bounds.first(position)
        if first == -math.inf:
            # The last position stays, for comparison with those to come.
            self._needless = end - 1
            return -self._forgotten, end
        self._needless = bisect_left(self._positions, first - bounds.backtrack)
        return bisect_left(self._positions, first, self._needless), end

    def _forget(self) -> None:
        if self._needless > len(self._positions) // 2:
            del self._positions[: self._needless]
            for frame in self._frames:
                frame.forget(self._needless)
            self._forgotten += self._needless
            self._needless = 0

    def close(self) -> None:
        self._ended = True
        self._reservation.release(self._waiting, self._positions, *(frame.values for frame in self._frames))
        for frame in self._frames:
            frame.reservation.release()
        self._waiting, self._frames, self._positions = deque(), [], []
        super().close()
