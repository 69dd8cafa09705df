"""The operators that take rows as they come: LET, FILTER, LIMIT and RETURN."""

import math
from operator import itemgetter

from aqlite.engine.operators.base import BATCH, Stage, ask_for
from aqlite.engine.operators.prefetch import evaluate_first
from aqlite.engine.runtime.batches import IDENTITY, Numbering, assign, at, first_positions
from aqlite.engine.runtime.memory import MemoryReservation, hashed_size
from aqlite.query import plan
from aqlite.query.casts import type_name
from aqlite.query.context import Row
from aqlite.query.syntax import Expression
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value, sampled_size


class Calculate(Stage[plan.Calculation]):
    def prepare(self) -> None:
        # A stack of deferred rows, each group with the position of its next step.
        self._spare: list[tuple[int, list[Row]]] = []
        self._dropped = 0

    async def pull(self, wanted: int) -> list[Row]:
        while True:
            if self._spare:
                position, rows = self._spare.pop()
            else:
                position, rows = 0, await self.source.pull(ask_for(wanted, self._dropped))
                if not rows:
                    return []
            # Rows beyond `wanted` are not evaluated yet: they might warn or fail although nobody asks for them.
            if rows := await self._apply(position, self._first(wanted, position, rows)):
                self._dropped = 0
                return rows

    async def _apply(self, first: int, rows: list[Row]) -> list[Row]:
        context, batch_bytes = self.context, 0
        for position, step in enumerate(self.step.steps[first:], first):
            made_before = context.made_bytes
            values = await evaluate_first(context, step.value if isinstance(step, plan.Let) else step.condition, rows)
            rows = self._first(len(values), position, rows)
            if isinstance(step, plan.Let):
                assign(rows, step.variable.slot, values)
                if len(rows) > 1 and (made := context.made_bytes - made_before):
                    # The batch keeps the large values of every LET, unless they were temporary or the rows share them.
                    batch_bytes += min(made, sampled_size(list({id(value): value for value in values}.values())))
                    context.allocate(batch_bytes)
            else:
                rows = context.rows.where(rows, values)
                self._dropped += len(values) - len(rows)
                self.context.statistics.filtered += len(values) - len(rows)
                context.rejected[id(step)] = context.rejected.get(id(step), 0) + len(values) - len(rows)
        return rows

    def _first(self, count: int, position: int, rows: list[Row]) -> list[Row]:
        """The first `count` rows. The rest are deferred, to resume at the step at `position`."""
        if len(rows) <= count:
            return rows
        self._spare.append((position, rows[count:]))
        return rows[:count]


class Limit(Stage[plan.Limit]):
    def prepare(self) -> None:
        self._to_skip: int | None = None
        self._left: float = 0
        self._closed = False
        self._counts = self.context.settings.full_count and self.step is self.context.program.last_limit

    async def pull(self, wanted: int) -> list[Row]:
        if self._closed:
            return []
        if self._to_skip is None:
            self._to_skip = await self._operand(self.step.offset) or 0
            count = await self._operand(self.step.count)
            self._left = math.inf if count is None else count
        while self._to_skip and self._left:
            skipped = await self._take(min(self._to_skip, BATCH))
            self._to_skip = self._to_skip - len(skipped) if skipped else 0
            self.context.rows.recycle(skipped)
        rows = await self._take(int(min(wanted, self._left))) if self._left else []
        self._left -= len(rows)
        if not self._left:
            # Writes before a LIMIT happen for every row.
            while (self._counts or id(self.step) in self.context.program.after_writes) and await self._take(BATCH):
                pass
            self.source.close()
            self._closed = True
        return rows

    async def _take(self, wanted: int) -> list[Row]:
        rows = await self.source.pull(wanted)
        if self._counts:
            self.context.statistics.full_count += len(rows)
        return rows

    async def _operand(self, operand: Expression) -> int | None:
        value = await self.context.evaluate(operand, self.origin.copy())
        if value is None:
            return None
        if type(value) not in (int, float) or value < 0:
            found = value if type(value) in (int, float) else type_name(value)
            raise Code.NUMBER_OUT_OF_RANGE.error(f"LIMIT needs numbers that are not negative, but got {found}")
        return int(value)


class Return(Stage[plan.Return]):
    """Gives values, not rows."""

    def prepare(self) -> None:
        self._spare: list[Row] = []

    async def pull(self, wanted: int) -> list[Value]:
        rows = self._spare or await self.source.pull(wanted)
        if not rows:
            return rows
        if (slot := self.context.program.closures[id(self.step.value)].slot) is not None:
            values = list(map(itemgetter(slot), rows[:wanted]))
        else:
            values = await evaluate_first(self.context, self.step.value, rows[:wanted])
        self._spare = rows[len(values) :]
        self.context.rows.recycle(rows[: len(values)])
        return values


class ReturnDistinct(Return):
    def prepare(self) -> None:
        super().prepare()
        self._seen = Numbering()
        self._reservation = MemoryReservation(self.context)

    async def pull(self, wanted: int) -> list[Value]:
        while values := await super().pull(wanted):
            known = self._seen.count
            numbers = await self.context.compute_all(self._seen, await self.context.compute_all(IDENTITY, values))
            if fresh := at(values, first_positions(numbers, known)):
                self._reservation.grow(hashed_size(fresh))
                return fresh
        return []

    def close(self) -> None:
        self._reservation.release(self._seen.drained())
        self._seen = Numbering()
        super().close()


class Discard(Stage[plan.Step]):
    """Ends a query that ends in a write: it consumes all rows and returns none."""

    async def pull(self, wanted: int) -> list[Value]:
        while await self.source.pull(BATCH):
            pass
        return []
