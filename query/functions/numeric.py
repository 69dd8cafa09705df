"""Numeric functions."""

from aqlite.query.casts import type_name
from aqlite.query.functions.registry import Invalid, function
from aqlite.storage.values import Value


@function()
def sum_(numbers: list[Value]) -> float:
    """The sum of the numbers in an array; nulls are ignored."""
    # Python's `sum` rounds differently from one version to the next.
    total = 0.0
    for item in numbers:
        if type(item) is int or type(item) is float:
            total += item
        elif item is not None:
            raise Invalid(f"the elements must be of type number or null, not {type_name(item)}")
    return total
