"""A compiled expression, and how the one above it gets at it."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Protocol

from aqlite.query.context import AsyncEvaluator, Row
from aqlite.query.expressions.operations import Closure, Constant, Operation, Slot
from aqlite.query.syntax import Expression
from aqlite.storage.values.json_values import Value


@dataclass(frozen=True, slots=True)
class Compiled:
    """`evaluate` gives the value for a row or, if `is_async`, an awaitable of it. It may use temporary slots.

    The other fields allow shortcuts: `value` is the result if `is_constant`, and `slot` is where a row holds it.
    One that `is_instant` only looks a value up.
    """

    evaluate: Callable[[Row], Any]
    is_async: bool = False
    is_constant: bool = False
    value: Value = None
    slot: int | None = None
    is_instant: bool = False
    # What `evaluate` belongs to, unless that is a closure.
    source: Operation | None = None

    @property
    def operation(self) -> Operation:
        return self.source or Closure(self.evaluate)

    def awaitable(self) -> AsyncEvaluator:
        """`evaluate` for an async closure to call."""
        evaluate = self.evaluate
        return evaluate if self.is_async else lambda row: row[0].compute(evaluate, row)


class Operands(Protocol):
    """The compiled children of the node that is being built."""

    def strict(self, child: Expression) -> Compiled:
        """A child whose value is always needed. It is never async: an async one is awaited before the node runs."""

    def lazy(self, child: Expression) -> Compiled:
        """A child that the node evaluates if and when it chooses. It may be async."""


def of(operation: Operation, is_instant: bool = False) -> Compiled:
    return Compiled(operation.evaluate, is_instant=is_instant, source=operation)


def constant(value: Value) -> Compiled:
    operation = Constant(value)
    return Compiled(operation.evaluate, is_constant=True, value=value, is_instant=True, source=operation)


def stored(slot: int) -> Compiled:
    return Compiled(itemgetter(slot), slot=slot, is_instant=True, source=Slot(slot))
