"""AND, OR and the ternary operator. They evaluate no more operands than they need, and give one of them back."""

from aqlite.query import syntax
from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.query.expressions import operations
from aqlite.query.expressions.compiled import Compiled, Operands, of
from aqlite.storage.values.json_values import Value


def logical(node: syntax.Logical, operands: Operands) -> Compiled:
    return _first_that_is(node.operator == "OR", [operands.lazy(operand) for operand in node.operands])


def ternary(node: syntax.Ternary, operands: Operands) -> Compiled:
    otherwise = operands.lazy(node.otherwise)
    if node.then is None:
        return _first_that_is(True, [operands.lazy(node.condition), otherwise])
    condition, then = operands.strict(node.condition), operands.lazy(node.then)
    if not then.is_async and not otherwise.is_async:
        return of(operations.Ternary(condition.operation, then.operation, otherwise.operation))
    test, first, second = condition.awaitable(), then.awaitable(), otherwise.awaitable()

    async def evaluate(row: Row) -> Value:
        return await (first if to_bool(await test(row)) else second)(row)

    return Compiled(evaluate, is_async=True)


def _first_that_is(truth: bool, terms: list[Compiled]) -> Compiled:
    """The first term that casts to `truth`, or else the last."""
    if not any(term.is_async for term in terms):
        return of(operations.Logical(truth, *[term.operation for term in terms]))
    awaitables = [term.awaitable() for term in terms]

    async def evaluate_async(row: Row) -> Value:
        for term in awaitables:
            value = await term(row)
            if to_bool(value) is truth:
                break
        return value

    return Compiled(evaluate_async, is_async=True)
