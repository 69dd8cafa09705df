"""Literals. An array or object of constants is built once and shared."""

from typing import Any

from aqlite.query import syntax
from aqlite.query.casts import to_string
from aqlite.query.context import Row
from aqlite.query.expressions import operations
from aqlite.query.expressions.compiled import Compiled, Operands, constant, of
from aqlite.storage.values.json_values import Document, Value


def plain_value(node: Any) -> Value:
    """The value of a literal, or of an array or object that holds nothing else."""
    if type(node) is syntax.ArrayLiteral:
        return [item.value if type(item) is syntax.Literal else plain_value(item) for item in node.items]
    if type(node) is syntax.ObjectLiteral:
        result: Document = {}
        for entry in node.entries:
            result.setdefault(to_string(plain_value(entry.name)), plain_value(entry.value))
        return result
    return node.value


def collection_name(node: syntax.CollectionName, operands: Operands) -> Compiled:
    return constant(node.name)


def array(node: syntax.ArrayLiteral, operands: Operands) -> Compiled:
    items = [operands.strict(item) for item in node.items]
    if all(item.is_constant for item in items):
        return constant([item.value for item in items])
    return of(operations.Array(*[item.operation for item in items]))


def object_(node: syntax.ObjectLiteral, operands: Operands) -> Compiled:
    """Of attributes with the same name, the first wins."""
    entries = [(operands.strict(entry.name), operands.strict(entry.value)) for entry in node.entries]
    fixed = {to_string(name.value): value for name, value in entries if name.is_constant}
    if len(fixed) == len(entries):
        if all(value.is_constant for value in fixed.values()):
            return constant({name: value.value for name, value in fixed.items()})
        return of(operations.Object({name: value.operation for name, value in fixed.items()}))

    def evaluate(row: Row) -> Document:
        result: Document = {}
        for name, value in entries:
            result.setdefault(to_string(name.evaluate(row)), value.evaluate(row))
        return result

    return Compiled(evaluate)
