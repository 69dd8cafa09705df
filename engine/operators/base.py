"""Operators pull batches of rows from one another, and say how many they need.

    FOR p IN OUTBOUND K_SHORTEST_PATHS @a TO @b roads FILTER p.weight > 5 LIMIT 3 RETURN p.weight

    cursor --pull(1000)--> Return --pull(1000)--> Limit --pull(3)--> Calculate --pull(3)--> SearchPaths --> Start

The search finds three paths and stops. If the filter drops two, Limit asks for two more, and once it has three it
closes all that is before it. A row belongs to the operator that pulled it, which may set its slots.
"""

from __future__ import annotations

from time import monotonic
from typing import Any, Generic, TypeVar

from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query.context import Row
from aqlite.query.plan import analysis
from aqlite.query.syntax import Expression
from aqlite.storage.values.json_values import Value

S = TypeVar("S")

# The most that an operator asks for, or gives, at a time.
BATCH = 1000
# Where reads are round trips, a loop prefetches for so many rows at a time, and gathers their results for so long.
PREFETCH_ROWS = 200
_GATHERING_SECONDS = 0.02


class Operator:
    # The row that the first step gets: it has the variables of the enclosing queries.
    origin: Row

    async def pull(self, wanted: int) -> list[Any]:
        """From one to `wanted` rows, as soon as there are any, or none at the end and ever after."""
        raise NotImplementedError

    def close(self) -> None:
        """Free what this operator and those before it hold. It never waits, so a finalizer can call it."""


class Start(Operator):
    def __init__(self, row: Row) -> None:
        self.origin = row
        self._rows = [row.copy()]

    async def pull(self, wanted: int) -> list[Row]:
        rows, self._rows = self._rows, []
        return rows


class Stage(Operator, Generic[S]):
    """The operator for a step of type S."""

    def __init__(self, step: S, source: Operator, context: ExecutionContext) -> None:
        self.step = step
        self.source = source
        self.origin = source.origin
        self.context = context
        self.prepare()

    def prepare(self) -> None:
        """Set up the operator's own state."""

    def close(self) -> None:
        self.source.close()


class Loop(Stage[S]):
    """Makes any number of rows of each row that it gets."""

    _is_prefetching = False
    # The next call of `prefetch` is due when so many rows are waiting.
    _prefetch_at = 0

    def __init__(self, step: S, source: Operator, context: ExecutionContext) -> None:
        super().__init__(step, source, context)
        self._waiting: list[Row] = []
        self._row: Row | None = None
        self._empty_inputs = 0

    async def begin(self, row: Row) -> None:
        raise NotImplementedError

    async def more(self, row: Row, wanted: int) -> list[Row]:
        """Up to `wanted` further rows for `row`, or none when it has no more."""
        raise NotImplementedError

    async def prefetch(self, rows: list[Row]) -> None:
        """Prefetch what these rows will read. It must leave no trace in the query's results or warnings."""

    async def evaluate_early(self, expression: Expression, rows: list[Row]) -> list[Value]:
        """An expression's value in each row, or nothing if it could be noticed that it is evaluated twice."""
        is_harmless = analysis.is_pure(expression) and not analysis.may_warn_or_fail(expression)
        return await self.context.evaluate_all(expression, rows) if is_harmless else []

    async def pull(self, wanted: int) -> list[Row]:
        while True:
            if self._row is not None:
                batch_end = self.context.reader.batch_end() if self._is_prefetching else 0
                if rows := await self.more(self._row, wanted):
                    self._empty_inputs = -1
                    return await self._gather(rows, wanted, batch_end) if self._is_prefetching else rows
                self._row = None
                self._empty_inputs += 1
            if not self._waiting:
                self._waiting = (await self.source.pull(ask_for(wanted, self._empty_inputs)))[::-1]
                if not self._waiting:
                    return []
                if len(self._waiting) > 1 and self.context.reader.view.remote:
                    self._is_prefetching, self._prefetch_at = True, len(self._waiting)
            if monotonic() >= self.context.turn_ends:
                await self.context.pause()
            if len(self._waiting) == self._prefetch_at:
                self._prefetch_at -= PREFETCH_ROWS
                await self.prefetch(self._waiting[-PREFETCH_ROWS:][::-1])
            self._row = self._waiting.pop()
            await self.begin(self._row)

    async def _gather(self, rows: list[Row], wanted: int, batch_end: int) -> list[Row]:
        """Add the results of further waiting rows, so that the next operator has a batch to prefetch for."""
        deadline = monotonic() + _GATHERING_SECONDS
        while len(rows) < wanted and self.context.reader.read_bytes <= batch_end and monotonic() < deadline:
            if self._row is not None and (further := await self.more(self._row, wanted - len(rows))):
                rows += further
            elif self._waiting and len(self._waiting) != self._prefetch_at:
                await self.context.pause()
                self._row = self._waiting.pop()
                await self.begin(self._row)
            else:
                self._row = None
                break
        return rows


def ask_for(wanted: int, useless: int) -> int:
    """How many rows to pull. After a run of useless ones, tiny batches would cost more than a few spare rows."""
    return min(wanted + max(useless, 0) // 8, BATCH)
