"""Operators pull batches of rows from one another, and say how many they need.

    FOR p IN OUTBOUND K_SHORTEST_PATHS @a TO @b roads FILTER p.weight > 5 LIMIT 3 RETURN p.weight

    cursor --pull(1000)--> Return --pull(1000)--> Limit --pull(3)--> Calculate --pull(3)--> SearchPaths --> Start

The search finds three paths and stops. If the filter drops two, Limit asks for two more, and once it has three it
closes its inputs. A row belongs to the operator that pulled it, which may set its slots.
"""

from __future__ import annotations

from collections.abc import Awaitable
from time import monotonic
from typing import Any, Generic, TypeVar

from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query.context import Row

S = TypeVar("S")

# The most rows in one pull.
BATCH = 1000


class Operator:
    # The row that the first step gets: it has the variables of the enclosing queries.
    origin: Row

    async def pull(self, wanted: int) -> list[Any]:
        """From one to `wanted` rows, as soon as there are any, or none once the input is exhausted."""
        raise NotImplementedError

    def close(self) -> None:
        """Free the state of this operator and its inputs. It never waits, so a finalizer can call it."""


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
    """A nested loop: it makes any number of output rows from each input row."""

    def __init__(self, step: S, source: Operator, context: ExecutionContext) -> None:
        super().__init__(step, source, context)
        self._waiting: list[Row] = []
        self._row: Row | None = None
        self._empty_inputs = 0

    async def begin(self, row: Row) -> None:
        """Start on an input row."""
        raise NotImplementedError

    async def more(self, row: Row, wanted: int) -> list[Row]:
        """Up to `wanted` further rows for `row`, or none when it has no more."""
        raise NotImplementedError

    def next_inputs(self, wanted: int) -> Awaitable[list[Row]]:
        return self.source.pull(wanted)

    async def pull(self, wanted: int) -> list[Row]:
        while True:
            if self._row is not None:
                if rows := await self.more(self._row, wanted):
                    self._empty_inputs = -1
                    return rows
                self._row = None
                self._empty_inputs += 1
            if not self._waiting:
                self._waiting = (await self.next_inputs(ask_for(wanted, self._empty_inputs)))[::-1]
                if not self._waiting:
                    return []
            if monotonic() >= self.context.turn_ends:
                await self.context.pause()
            self._row = self._waiting.pop()
            await self.begin(self._row)


def ask_for(wanted: int, useless: int) -> int:
    """How many rows to pull: more than `wanted` after many `useless` ones, or a selective filter makes tiny batches."""
    return min(wanted + useless // 8, BATCH) if useless > 0 else wanted
