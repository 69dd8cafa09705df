"""Unary and arithmetic operators. Operands are cast to numbers, and results have the precision of a double."""

import math
import operator
from collections.abc import Callable

from aqlite.query import syntax
from aqlite.query.casts import to_bool, to_number
from aqlite.query.context import Row
from aqlite.query.expressions.compiled import Compiled, Operands, constant
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value, number

_EXACT = 2**53


def _negated(value: Value) -> Value:
    result = -to_number(value)
    return result if result >= -(2**63) else float(result)


def _remainder(left: float, right: float) -> float:
    """It has the sign of `left`, unlike Python's."""
    if right == 0:
        raise ZeroDivisionError
    return left % right if left >= 0 and right > 0 else math.fmod(left, right)


_UNARY: dict[str, Callable[[Value], Value]] = {"NOT": lambda value: not to_bool(value), "-": _negated, "+": to_number}
_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": _remainder,
}


def unary(node: syntax.Unary, operands: Operands) -> Compiled:
    apply, operand = _UNARY[node.operator], operands.strict(node.operand)
    if operand.is_constant:
        return constant(apply(operand.value))
    source = operand.evaluate
    return Compiled(lambda row: apply(source(row)))


def chain(node: syntax.Arithmetic, operands: Operands) -> Compiled:
    first, *others = [operands.strict(operand).evaluate for operand in node.operands]
    steps = [(_BINARY[symbol], operand) for symbol, operand in zip(node.operators, others, strict=True)]

    def evaluate(row: Row) -> Value:
        result = first(row)
        for apply, operand in steps:
            right = operand(row)
            if type(result) is not int and type(result) is not float:
                result = to_number(result)
            if type(right) is not int and type(right) is not float:
                right = to_number(right)
            try:
                result = apply(result, right)
            except ZeroDivisionError:
                result = None
            if result is None:
                row[0].warn(Code.DIVISION_BY_ZERO, "division by zero")
            elif type(result) is float or abs(result) > _EXACT:
                result = number(result)
        return result

    return Compiled(evaluate)
