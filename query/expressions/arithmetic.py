"""Unary and arithmetic operators. Operands are cast to numbers, and results have the precision of a double."""

from collections.abc import Callable

from aqlite.query import syntax
from aqlite.query.casts import to_bool, to_number
from aqlite.query.expressions import operations
from aqlite.query.expressions.compiled import Compiled, Operands, constant, of
from aqlite.storage.values.json_values import Value


def _negated(value: Value) -> Value:
    result = -to_number(value)
    return result if result >= -(2**63) else float(result)


_UNARY: dict[str, Callable[[Value], Value]] = {"NOT": lambda value: not to_bool(value), "-": _negated, "+": to_number}


def unary(node: syntax.Unary, operands: Operands) -> Compiled:
    apply, operand = _UNARY[node.operator], operands.strict(node.operand)
    if operand.is_constant:
        return constant(apply(operand.value))
    if node.operator == "NOT":
        return of(operations.Not(operand.operation))
    source = operand.evaluate
    return Compiled(lambda row: apply(source(row)))


def chain(node: syntax.Arithmetic, operands: Operands) -> Compiled:
    terms = [operands.strict(operand).operation for operand in node.operands]
    return of(operations.Arithmetic("".join(node.operators), *terms))
