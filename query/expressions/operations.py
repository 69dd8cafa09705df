# cython: wraparound=False
"""The commonest expressions as a tree of objects, which compiled code evaluates without any Python call.

Every other expression is a closure, which `Closure` makes part of such a tree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from time import monotonic
from typing import Any

from aqlite.query.casts import to_bool, to_number
from aqlite.query.context import Context, Row
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value, number
from aqlite.storage.values.limits import FEW_ITEMS, paced
from aqlite.storage.values.order import compare, equal, identities, identity

# For each comparator, the outcomes of `compare` that satisfy it, as bits for less, equal and greater.
_OUTCOMES = {"<": 1, "==": 2, "<=": 3, ">": 4, "!=": 5, ">=": 6}
_LONGEST_SCANNED = 16


class Operation:
    """`is_quick` says that no closure is below it, so that on small values it takes nanoseconds."""

    def __init__(self, *operands: Operation) -> None:
        self.operands = operands
        self.is_quick: bool = False not in [operand.is_quick for operand in operands]

    def evaluate(self, row: Any) -> Value:
        raise NotImplementedError

    def operand(self, position: int, row: Row) -> Value:
        operation = self.operands[position]
        return operation.evaluate(row)

    def evaluate_many(self, rows: list[Any], values: list[Value], turn_ends: float) -> None:
        """Append the values of the rows from `len(values)` on, until there are no more or the turn is over."""
        first = len(values)
        for position in range(first, len(rows)):
            values.append(self.evaluate(rows[position]))
            done = position + 1 - first
            # A look at the clock costs more than a quick operation. The first few tell whether the values are large.
            if (not self.is_quick or not done & (done - 1) & 63) and monotonic() >= turn_ends:
                break


class Closure(Operation):
    def __init__(self, function: Callable[[Any], Value], is_quick: bool = False) -> None:
        self.function = function
        self.is_quick = is_quick

    def evaluate(self, row: Any) -> Value:
        return self.function(row)


class Constant(Operation):
    def __init__(self, value: Value) -> None:
        self.value = value
        self.is_quick = True

    def evaluate(self, row: Row) -> Value:
        return self.value


class Slot(Operation):
    def __init__(self, slot: int) -> None:
        self.slot = slot
        self.is_quick = True

    def evaluate(self, row: Row) -> Value:
        slots = row
        return slots[self.slot]


class Bind(Operation):
    def __init__(self, name: str) -> None:
        self.name = name
        self.is_quick = True

    def evaluate(self, row: Row) -> Value:
        return row[0].binds[self.name]


class Attribute(Operation):
    def __init__(self, base: Operation, name: str) -> None:
        Operation.__init__(self, base)
        self.name = name

    def evaluate(self, row: Row) -> Value:
        base = self.operand(0, row)
        if type(base) is not dict:
            return None
        attributes = base
        return attributes.get(self.name)


class Array(Operation):
    def evaluate(self, row: Row) -> Value:
        return [self.operand(position, row) for position in range(len(self.operands))]


class Object(Operation):
    def __init__(self, attributes: dict[str, Operation]) -> None:
        Operation.__init__(self, *attributes.values())
        self.names = tuple(attributes)

    def evaluate(self, row: Row) -> Value:
        return {self.names[position]: self.operand(position, row) for position in range(len(self.operands))}


class Not(Operation):
    def evaluate(self, row: Row) -> Value:
        return not to_bool(self.operand(0, row))


class Logical(Operation):
    """The first operand that casts to `truth`, or else the last."""

    def __init__(self, truth: bool, *operands: Operation) -> None:
        Operation.__init__(self, *operands)
        self.truth = truth

    def evaluate(self, row: Row) -> Value:
        value = None
        for position in range(len(self.operands)):
            value = self.operand(position, row)
            if to_bool(value) == self.truth:
                break
        return value


class Ternary(Operation):
    def evaluate(self, row: Row) -> Value:
        return self.operand(1 if to_bool(self.operand(0, row)) else 2, row)


class Arithmetic(Operation):
    """Operands are cast to numbers, and results have the precision of a double."""

    def __init__(self, symbols: str, *operands: Operation) -> None:
        Operation.__init__(self, *operands)
        self.symbols = symbols

    def evaluate(self, row: Row) -> Value:
        result = self.operand(0, row)
        for position in range(len(self.symbols)):
            left, right, symbol = to_number(result), to_number(self.operand(position + 1, row)), self.symbols[position]
            if symbol == "+":
                result = left + right
            elif symbol == "-":
                result = left - right
            elif symbol == "*":
                result = left * right
            elif right == 0:
                row[0].warn(Code.DIVISION_BY_ZERO, "division by zero")
                result = None
            elif symbol == "/":
                result = left / right
            else:
                # The remainder has the sign of `left`, unlike Python's.
                result = left % right if left >= 0 and right > 0 else math.fmod(left, right)
            if result is not None and (type(result) is float or abs(result) > 9007199254740992):
                result = number(result)
        return result


class Comparison(Operation):
    """Nothing is cast."""

    def __init__(self, symbol: str, *operands: Operation) -> None:
        Operation.__init__(self, *operands)
        self.outcomes = _OUTCOMES.get(symbol, 0)
        self.is_negated = symbol in ("!=", "NOT IN")

    def evaluate(self, row: Row) -> Value:
        slots = row
        return self.holds(self.operand(0, row), self.operand(1, row), slots[0])

    def holds(self, left: Value, right: Value, context: Context) -> bool:
        if not self.outcomes:
            return type(right) is list and self._contains(right, left, context) != self.is_negated
        if self.outcomes == 2 or self.is_negated:
            return equal(left, right) != self.is_negated
        return self.outcomes >> (compare(left, right) + 1) & 1 == 1

    def _contains(self, array: list[Value], value: Value, context: Context) -> bool:
        """A long array that this operator meets twice running, be it a literal, bind or variable, becomes a set."""
        if len(array) > _LONGEST_SCANNED:
            previous, members = context.memo.get(self, (None, None))
            if previous is array:
                if members is None:
                    members = set(identities(array))
                    context.memo[self] = array, members
                return identity(value) in members
            context.memo[self] = array, None
        # Python's `==` is AQL's for these. To Python, 0 is false and 1 is true.
        if type(value) is str or type(value) is float or value is None or (type(value) is int and not 0 <= value <= 1):
            return value in (array if len(array) <= FEW_ITEMS else paced(array))
        return identity(value) in identities(array)
