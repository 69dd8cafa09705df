"""Numeric functions that sum up an array."""

import math
import operator
from collections.abc import Callable, Iterable
from functools import reduce

from aqlite.query.casts import type_name
from aqlite.query.functions.numeric import sqrt
from aqlite.query.functions.registry import Array, Invalid, function
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import paced
from aqlite.storage.values.order import paced_sort, sort_key

_NUMBER_TYPES = frozenset({int, float})


@function()
def min_(array: Array) -> Value:
    """The least element of an array, of any type; nulls are ignored."""
    return _extreme(min, array)


@function()
def max_(array: Array) -> Value:
    """The greatest element of an array, of any type; nulls are ignored."""
    return _extreme(max, array)


@function()
def sum_(numbers: Array) -> float:
    """The sum of the numbers in an array; nulls are ignored."""
    return total(paced(_numbers(numbers)))


@function()
def product(numbers: Array) -> float:
    """The product of the numbers in an array; nulls are ignored."""
    return math.prod(paced(_numbers(numbers)), start=1.0)


@function(aliases=["AVG"])
def average(numbers: Array) -> float | None:
    """The arithmetic mean of the numbers in an array; nulls are ignored."""
    values = _numbers(numbers)
    return total(paced(values)) / len(values) if values else None


@function()
def median(numbers: Array) -> float | None:
    """The middle one of the numbers in an array, or the mean of the middle two; nulls are ignored."""
    values: list[float] = list(paced_sort(_numbers(numbers)))
    middle, odd = divmod(len(values), 2)
    if not values:
        return None
    return values[middle] if odd else values[middle - 1] / 2 + values[middle] / 2


@function()
def percentile(numbers: Array, percent: float, method: str = "rank") -> float | None:
    """A percentile of the numbers in an array, by nearest "rank" or by "interpolation"; nulls are ignored."""
    if not 0 <= percent <= 100:
        raise Invalid(f"the percentage must be from 0 to 100, not {percent}")
    if method not in ("rank", "interpolation"):
        raise Invalid(f"the method must be 'rank' or 'interpolation', not {method!r:.60}")
    values: list[float] = list(paced_sort(_numbers(numbers)))
    if not values:
        return None
    if method == "rank":
        return values[max(math.ceil(percent * len(values) / 100), 1) - 1]
    share, rank = math.modf(max(percent * (len(values) + 1) / 100, 1))
    if rank >= len(values):
        return values[-1]
    low, high = values[int(rank) - 1 : int(rank) + 1]
    return low + share * (high - low)


@function(aliases=["VARIANCE"])
def variance_population(numbers: Array) -> float | None:
    """The population variance of the numbers in an array; nulls are ignored."""
    return _variance(numbers, 0)


@function()
def variance_sample(numbers: Array) -> float | None:
    """The sample variance of the numbers in an array; nulls are ignored."""
    return _variance(numbers, 1)


@function(aliases=["STDDEV"])
def stddev_population(numbers: Array) -> float | None:
    """The population standard deviation of the numbers in an array; nulls are ignored."""
    return _deviation(numbers, 0)


@function()
def stddev_sample(numbers: Array) -> float | None:
    """The sample standard deviation of the numbers in an array; nulls are ignored."""
    return _deviation(numbers, 1)


def only_numbers(items: list[Value]) -> list[float]:
    if not _NUMBER_TYPES.issuperset(map(type, paced(items))):
        stray = next(item for item in items if type(item) not in _NUMBER_TYPES)
        raise Invalid(f"the elements must be of type number, not {type_name(stray)}", Code.INVALID_ARITHMETIC_VALUE)
    return items


def _numbers(array: list[Value]) -> list[float]:
    return only_numbers([item for item in paced(array) if item is not None])


def _extreme(pick: Callable[..., Value], array: list[Value]) -> Value:
    items = [item for item in paced(array) if item is not None]
    if _NUMBER_TYPES.issuperset(map(type, paced(items))):
        return pick(paced(items), default=None)
    return pick(paced(items), key=sort_key)


def total(values: Iterable[float]) -> float:
    # Python's `sum` rounds differently from one version to the next.
    result: float = reduce(operator.add, values, 0.0)
    return result


def _variance(numbers: list[Value], lost_degrees: int) -> float | None:
    """By Welford's method, which stays accurate when the mean is large."""
    values = _numbers(numbers)
    mean = squares = 0.0
    for count, value in enumerate(paced(values), 1):
        gap = value - mean
        mean += gap / count
        squares += gap * (value - mean)
    return squares / (len(values) - lost_degrees) if len(values) > lost_degrees else None


def _deviation(numbers: list[Value], lost_degrees: int) -> float | None:
    variance = _variance(numbers, lost_degrees)
    return None if variance is None else sqrt(variance)
