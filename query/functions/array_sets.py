"""Array functions that treat arrays as sets. Elements keep the order in which they first appear."""

from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import chain

from aqlite.query.context import Context
from aqlite.query.functions.registry import Array, function
from aqlite.storage.order import identity, sort_key
from aqlite.storage.values import Value

POINTER_BYTES = 8


def distinct(values: Iterable[Value]) -> list[Value]:
    return list(_by_identity(values).values())


@function()
def unique(array: Array) -> list[Value]:
    """The array without duplicates."""
    return distinct(array)


@function()
def sorted_unique(array: Array) -> list[Value]:
    """The elements in ascending order, without duplicates."""
    return sorted(distinct(array), key=sort_key)


@function(aliases=["COUNT_UNIQUE"])
def count_distinct(array: Array) -> int:
    """The number of different elements."""
    return len(set(map(identity, array)))


@function()
def union(context: Context, first: list[Value], second: list[Value], *others: list[Value]) -> list[Value]:
    """The elements of all the arrays, duplicates included."""
    context.allocate(sum(map(len, (first, second, *others))) * POINTER_BYTES)
    return list(chain(first, second, *others))


@function()
def union_distinct(first: list[Value], second: list[Value], *others: list[Value]) -> list[Value]:
    """The elements of all the arrays, each once."""
    return distinct(chain(first, second, *others))


@function()
def intersection(first: Array, second: Array, *others: Array) -> list[Value]:
    """The values that are in all the arrays, each once."""
    shared = _by_identity(first)
    for array in (second, *others):
        present = set(map(identity, array))
        shared = {key: value for key, value in shared.items() if key in present}
    return list(shared.values())


@function()
def minus(first: Array, second: Array, *others: Array) -> list[Value]:
    """The values that are in the first array and in no other, each once."""
    left = _by_identity(first)
    for value in chain(second, *others):
        left.pop(identity(value), None)
    return list(left.values())


@function()
def outersection(first: Array, second: Array, *others: Array) -> list[Value]:
    """The values that occur just once in all the arrays together."""
    counts = Counter(map(identity, chain(first, second, *others)))
    return [value for value in chain(first, second, *others) if counts[identity(value)] == 1]


@function()
def jaccard(first: Array, second: Array) -> float:
    """The size of the intersection of two arrays divided by that of their union; 1 if both are empty."""
    left, right = set(map(identity, first)), set(map(identity, second))
    return len(left & right) / len(left | right) if left or right else 1


def _by_identity(values: Iterable[Value]) -> dict[Hashable, Value]:
    found: dict[Hashable, Value] = {}
    for value in values:
        found.setdefault(identity(value), value)
    return found
