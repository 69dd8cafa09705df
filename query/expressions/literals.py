"""Literals. An array or object of constants is built once and shared."""

from itertools import chain
from typing import Any

from aqlite.query import syntax
from aqlite.query.casts import TYPE_NAMES, to_string, type_name
from aqlite.query.context import Row
from aqlite.query.expressions import operations
from aqlite.query.expressions.compiled import Compiled, Operands, constant, of
from aqlite.query.functions.array_sets import POINTER_BYTES
from aqlite.query.functions.document import merge
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Document, Value
from aqlite.storage.values.limits import CURRENT_LIMITS, paced

# The length from which a result is worth counting against the memory limit.
_LONG = 128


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


def spread(node: syntax.Spread, operands: Operands) -> Compiled:
    """A part of the wrong type is skipped with a warning. Of attributes with the same name, the last wins."""
    parts = [operands.strict(part).evaluate for part in node.parts]
    kind, code = (list, Code.ARRAY_EXPECTED) if node.is_array else (dict, Code.OBJECT_EXPECTED)

    def evaluate(row: Row) -> Value:
        values: list[Value] = []
        for part in parts:
            if type(value := part(row)) is kind:
                values.append(value)
            else:
                row[0].warn(code, f"'...' expected an {TYPE_NAMES[kind]}, not {type_name(value)}")
        size = sum(map(len, values))
        row[0].allocate(size * POINTER_BYTES)
        result = list(chain.from_iterable(map(paced, values))) if node.is_array else merge(values)
        if size > _LONG:
            CURRENT_LIMITS.get().track(result, id(node))
        return result

    return Compiled(evaluate)
