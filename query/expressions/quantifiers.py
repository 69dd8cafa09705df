"""ALL, ANY, NONE, AT LEAST and plain numbers, as bounds on how many elements of an array must match."""

from collections.abc import Callable
from typing import TypeAlias

from aqlite.query import syntax
from aqlite.query.casts import to_number
from aqlite.query.context import Row
from aqlite.query.expressions.compiled import Operands
from aqlite.storage.errors import Code

# From a row and the length of the array to the least and the most matches.
Bounds: TypeAlias = Callable[[Row, int], tuple[int, int]]

_PLAIN: dict[str, Bounds] = {
    "ALL": lambda row, length: (length, length),
    "ANY": lambda row, length: (1, length),
    "NONE": lambda row, length: (0, 0),
}


def bounds(quantifier: syntax.Quantifier | None, count: syntax.Expression | None, operands: Operands) -> Bounds:
    if count is None:
        return _PLAIN[quantifier or "ANY"]
    if quantifier is None and isinstance(count, syntax.Range):
        low, high = operands.strict(count.low).evaluate, operands.strict(count.high).evaluate
        return lambda row, length: (int(to_number(low(row))), int(to_number(high(row))))
    amount = operands.strict(count).evaluate
    if quantifier is None:
        return lambda row, length: (int(to_number(amount(row))),) * 2

    def at_least(row: Row, length: int) -> tuple[int, int]:
        least = amount(row)
        if type(least) is not int or least < 0:
            row[0].warn(Code.ARGUMENT_TYPE, "AT LEAST expects a whole number that is not negative")
            least = max(int(least), 0) if type(least) is float else 0
        return least, length

    return at_least


def verdict(least: int, most: int, matches: int, remaining: int) -> bool | None:
    """Whether the bounds hold, or None while that depends on the remaining elements."""
    if matches > most or matches + remaining < least:
        return False
    return True if matches >= least and matches + remaining <= most else None
