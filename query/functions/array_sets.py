"""Array functions that treat arrays as sets. Elements keep the order in which they first appear."""

from collections import Counter
from collections.abc import Hashable
from itertools import chain

from aqlite.query.context import Context
from aqlite.query.functions.registry import Array, function
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import paced
from aqlite.storage.values.order import identities, ordered

POINTER_BYTES = 8


def distinct(*arrays: list[Value]) -> list[Value]:
    return list(_by_identity(*arrays).values())


@function()
def unique(array: Array) -> list[Value]:
    """The array without duplicates."""
    return distinct(array)


@function()
def sorted_unique(array: Array) -> list[Value]:
    """The elements in ascending order, without duplicates."""
    return ordered(distinct(array))


@function(aliases=["COUNT_UNIQUE"])
def count_distinct(array: Array) -> int:
    """The number of different elements."""
    return len(set(identities(array)))


@function()
def union(context: Context, first: list[Value], second: list[Value], *others: list[Value]) -> list[Value]:
    """The elements of all the arrays, duplicates included."""
    context.allocate(sum(map(len, (first, second, *others))) * POINTER_BYTES)
    return list(chain.from_iterable(map(paced, (first, second, *others))))


@function(aliases=["UNION_DISTINCT_STABLE"])
def union_distinct(first: list[Value], second: list[Value], *others: list[Value]) -> list[Value]:
    """The elements of all the arrays, each once, in the order in which they first appear."""
    return distinct(first, second, *others)


@function()
def intersection(first: Array, second: Array, *others: Array) -> list[Value]:
    """The values that are in all the arrays, each once."""
    shared = _by_identity(first)
    for array in (second, *others):
        present = set(identities(array))
        shared = {key: value for key, value in shared.items() if key in present}
    return list(shared.values())


@function()
def minus(first: Array, second: Array, *others: Array) -> list[Value]:
    """The values that are in the first array and in no other, each once."""
    left = _by_identity(first)
    for key in chain.from_iterable(map(identities, (second, *others))):
        left.pop(key, None)
    return list(left.values())


@function()
def outersection(context: Context, first: Array, second: Array, *others: Array) -> list[Value]:
    """The values that occur just once in all the arrays together."""
    values = union(context, first, second, *others)
    keys = list(identities(values))
    counts = Counter(paced(keys))
    return [value for key, value in zip(paced(keys), values, strict=True) if counts[key] == 1]


@function()
def jaccard(first: Array, second: Array) -> float:
    """The size of the intersection of two arrays divided by that of their union; 1 if both are empty."""
    left, right = set(identities(first)), set(identities(second))
    shared = sum(map(right.__contains__, paced(list(left))))
    return shared / (len(left) + len(right) - shared) if left or right else 1


def _by_identity(*arrays: list[Value]) -> dict[Hashable, Value]:
    found: dict[Hashable, Value] = {}
    for array in arrays:
        for position, key in enumerate(identities(array)):
            if key not in found:
                found[key] = array[position]
    return found
