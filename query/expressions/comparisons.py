"""Comparisons of two values, and of each element of an array with a value. Nothing is cast."""

from aqlite.query import syntax
from aqlite.query.context import Row
from aqlite.query.expressions import operations
from aqlite.query.expressions.arrays import range_of
from aqlite.query.expressions.compiled import Compiled, Operands, of
from aqlite.query.expressions.quantifiers import bounds, verdict


def comparison(node: syntax.Comparison, operands: Operands) -> Compiled:
    symbol, first = node.operator, operands.strict(node.left)
    if symbol in ("IN", "NOT IN") and isinstance(node.right, syntax.Range):
        low, high = operands.strict(node.right.low).evaluate, operands.strict(node.right.high).evaluate
        left, wanted = first.evaluate, symbol == "IN"
        return Compiled(
            lambda row: (type(value := left(row)) is int and value in range_of(low(row), high(row))) is wanted
        )
    return of(operations.Comparison(symbol, first.operation, operands.strict(node.right).operation))


def array_comparison(node: syntax.ArrayComparison, operands: Operands) -> Compiled:
    left, right = operands.strict(node.left).evaluate, operands.strict(node.right).evaluate
    test, limits = operations.Comparison(node.operator).holds, bounds(node.quantifier, node.count, operands)
    needs_array = node.operator in ("IN", "NOT IN")

    def evaluate(row: Row) -> bool:
        items, other = left(row), right(row)
        if type(items) is not list or (needs_array and type(other) is not list):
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
