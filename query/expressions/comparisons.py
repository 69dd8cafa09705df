"""Comparisons of two values, and of each element of an array with a value. Nothing is cast."""

import operator
from collections.abc import Callable
from typing import TypeAlias

from aqlite.query import syntax
from aqlite.query.context import Context, Row
from aqlite.query.expressions.arrays import range_of
from aqlite.query.expressions.compiled import Compiled, Operands
from aqlite.query.expressions.quantifiers import bounds, verdict
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import FEW_ITEMS, paced
from aqlite.storage.values.order import compare, equal, identities, identity

Test: TypeAlias = Callable[[Value, Value, Context], bool]

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LONGEST_SCANNED = 16


def comparison(node: syntax.Comparison, operands: Operands) -> Compiled:
    symbol, left = node.operator, operands.strict(node.left).evaluate
    if symbol in ("IN", "NOT IN") and isinstance(node.right, syntax.Range):
        low, high = operands.strict(node.right.low).evaluate, operands.strict(node.right.high).evaluate
        wanted = symbol == "IN"
        return Compiled(
            lambda row: (type(value := left(row)) is int and value in range_of(low(row), high(row))) is wanted
        )
    other = operands.strict(node.right)
    if other.is_constant and (shortcut := _against_constant(symbol, left, other.value)):
        return Compiled(shortcut)
    test, right = _test(symbol), other.evaluate
    return Compiled(lambda row: test(left(row), right(row), row[0]))


def array_comparison(node: syntax.ArrayComparison, operands: Operands) -> Compiled:
    left, right = operands.strict(node.left).evaluate, operands.strict(node.right).evaluate
    test, limits = _test(node.operator), bounds(node.quantifier, node.count, operands)

    def evaluate(row: Row) -> bool:
        items, other = left(row), right(row)
        if type(items) is not list:
            return False
        least, most = limits(row, len(items))
        matches = seen = 0
        while (result := verdict(least, most, matches, len(items) - seen)) is None:
            matches += test(items[seen], other, row[0])
            seen += 1
            if not seen % 16:
                row[0].seconds_left()
        return result

    return Compiled(evaluate)


def _against_constant(symbol: str, left: Callable[[Row], Value], other: Value) -> Callable[[Row], Value] | None:
    if symbol in ("==", "!="):
        if type(other) is bool:
            return (lambda row: left(row) is other) if symbol == "==" else (lambda row: left(row) is not other)
        if _equals_natively(other):
            return (lambda row: left(row) == other) if symbol == "==" else (lambda row: left(row) != other)
    elif symbol in _ORDERINGS and type(other) in (int, float):
        holds = _ORDERINGS[symbol]

        def evaluate(row: Row) -> Value:
            value = left(row)
            return (
                holds(value, other) if type(value) is int or type(value) is float else holds(compare(value, other), 0)
            )

        return evaluate
    return None


def _equals_natively(value: Value) -> bool:
    """Whether Python's `==` is AQL's when one side is `value`. To Python, 0 is false and 1 is true."""
    kind = type(value)
    return kind is str or kind is float or value is None or (kind is int and not 0 <= value <= 1)


def _test(symbol: str) -> Test:
    if symbol == "==":
        return lambda left, right, context: left == right if type(left) is str else equal(left, right)
    if symbol == "!=":
        return lambda left, right, context: left != right if type(left) is str else not equal(left, right)
    if symbol in _ORDERINGS:
        return _ordering(_ORDERINGS[symbol])
    contains = _membership()
    return contains if symbol == "IN" else lambda value, array, context: not contains(value, array, context)


def _ordering(holds: Callable[[Value, Value], bool]) -> Test:
    def test(left: Value, right: Value, context: Context) -> bool:
        if (type(left) is int or type(left) is float) and (type(right) is int or type(right) is float):
            return holds(left, right)
        return holds(compare(left, right), 0)

    return test


def _membership() -> Test:
    """One IN operator. A long array that it meets twice running, be it a literal, bind or variable, becomes a set."""
    site = object()

    def contains(value: Value, array: Value, context: Context) -> bool:
        if type(array) is not list:
            return False
        if len(array) > _LONGEST_SCANNED:
            previous, members = context.memo.get(site, (None, None))
            if previous is array:
                if members is None:
                    members = set(identities(array))
                    context.memo[site] = array, members
                return identity(value) in members
            context.memo[site] = array, None
        if _equals_natively(value):
            return value in (array if len(array) <= FEW_ITEMS else paced(array))
        return identity(value) in identities(array)

    return contains
