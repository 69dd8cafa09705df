"""Function calls: arguments are checked or cast on the way in, and `Invalid` becomes a warning on the way out."""

from aqlite.query import syntax
from aqlite.query.context import Evaluator, Row
from aqlite.query.expressions.compiled import Compiled, Operands, stored
from aqlite.query.functions.registry import Converter, Invalid, lookup
from aqlite.storage.values.json_values import Value, number
from aqlite.storage.values.limits import CURRENT_LIMITS

# The length from which a result is worth counting against the memory limit.
_LONG: dict[type, int] = {str: 2048, list: 128, dict: 128}


def call(node: syntax.Call, operands: Operands) -> Compiled:
    function = lookup(node.name)
    if function.of_collection and isinstance(node.arguments[0], syntax.CollectionName):
        function = function.of_collection
    arguments = [
        _converted(operands.strict(argument).evaluate, function.converter(position))
        for position, argument in enumerate(node.arguments)
    ]
    if function.takes_context:
        arguments.insert(0, stored(0).evaluate)
    body, only = function.body, arguments[0] if len(arguments) == 1 else None
    site = id(node)

    def evaluate(row: Row) -> Value:
        try:
            return _normal(body(only(row)) if only else body(*[argument(row) for argument in arguments]), site)
        except Invalid as fault:
            return fault.report(row[0], node.name)

    def values(row: Row) -> list[Value]:
        return [argument(row) for argument in arguments]

    async def evaluate_async(row: Row) -> Value:
        try:
            return _normal(await body(*await row[0].compute(values, row)), site)
        except Invalid as fault:
            return fault.report(row[0], node.name)

    return Compiled(evaluate_async, is_async=True) if function.reads_data else Compiled(evaluate)


def _converted(argument: Evaluator, convert: Converter | None) -> Evaluator:
    return argument if convert is None else lambda row: convert(argument(row))


def _normal(result: Value, site: int) -> Value:
    kind = type(result)
    if kind is float or (kind is int and not -(2**63) <= result < 2**64):
        return number(result)
    if kind in _LONG and len(result) > _LONG[kind]:
        CURRENT_LIMITS.get().track(result, site)
    return result
