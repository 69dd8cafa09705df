"""Reading variables, bind parameters, attributes and elements. What is not there is null."""

import re

from aqlite.query import syntax
from aqlite.query.context import Row
from aqlite.query.expressions import operations
from aqlite.query.expressions.compiled import Compiled, Operands, of, stored
from aqlite.storage.values.json_values import Value

_POSITION = re.compile(r"[+-]?[0-9]{1,18}")


def variable(node: syntax.Variable, operands: Operands) -> Compiled:
    return stored(node.slot)


def bind(node: syntax.Bind, operands: Operands) -> Compiled:
    return of(operations.Bind(node.name), is_instant=True)


def attribute(node: syntax.Attribute, operands: Operands) -> Compiled:
    base = operands.strict(node.base)
    return of(operations.Attribute(base.operation, node.name), base.is_instant)


def element(node: syntax.Element, operands: Operands) -> Compiled:
    base, index = operands.strict(node.base).evaluate, operands.strict(node.index).evaluate

    def evaluate(row: Row) -> Value:
        container, key = base(row), index(row)
        if type(key) is float:
            key = int(key)
        if type(container) is list:
            if type(key) is str and _POSITION.fullmatch(key):
                key = int(key)
            if type(key) is int and -len(container) <= key < len(container):
                return container[key]
        elif type(container) is dict and (type(key) is str or type(key) is int):
            return container.get(str(key))
        return None

    return Compiled(evaluate)
