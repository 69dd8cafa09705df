"""Literals. An array or object of constants is built once and shared."""

from aqlite.query import syntax
from aqlite.query.casts import to_string
from aqlite.query.context import Row
from aqlite.query.expressions.compiled import Compiled, Operands, constant
from aqlite.storage.values.json_values import Document


def scalar(node: syntax.Literal, operands: Operands) -> Compiled:
    return constant(node.value)


def collection_name(node: syntax.CollectionName, operands: Operands) -> Compiled:
    return constant(node.name)


def array(node: syntax.ArrayLiteral, operands: Operands) -> Compiled:
    items = [operands.strict(item) for item in node.items]
    if all(item.is_constant for item in items):
        return constant([item.value for item in items])
    evaluators = [item.evaluate for item in items]
    return Compiled(lambda row: [item(row) for item in evaluators])


def object_(node: syntax.ObjectLiteral, operands: Operands) -> Compiled:
    """Of attributes with the same name, the first wins."""
    entries = [(operands.strict(entry.name), operands.strict(entry.value)) for entry in node.entries]
    fixed = {to_string(name.value): value for name, value in entries if name.is_constant}
    if len(fixed) == len(entries):
        if all(value.is_constant for value in fixed.values()):
            return constant({name: value.value for name, value in fixed.items()})
        evaluators = [(name, value.evaluate) for name, value in fixed.items()]
        return Compiled(lambda row: {name: value(row) for name, value in evaluators})

    def evaluate(row: Row) -> Document:
        result: Document = {}
        for name, value in entries:
            result.setdefault(to_string(name.evaluate(row)), value.evaluate(row))
        return result

    return Compiled(evaluate)
