"""The aggregate functions of COLLECT and WINDOW. Each takes values one at a time, and has a result at any time."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable
from functools import partial
from time import monotonic
from typing import Any, Self

from aqlite.storage.values.json_values import Value, number
from aqlite.storage.values.order import compare, identity, ordered


class Aggregate:
    __slots__ = ()

    def add(self, value: Value) -> bool | None:
        """Take a value. True if it takes up further memory from now on."""
        raise NotImplementedError

    def result(self) -> Value:
        raise NotImplementedError


class Summary(Aggregate):
    """An aggregate of constant size."""

    __slots__ = ()

    def merge(self, later: Self) -> None:
        """Take all the values that `later` has taken."""
        raise NotImplementedError


class Count(Summary):
    __slots__ = ("count",)

    def __init__(self) -> None:
        self.count = 0

    def add(self, value: Value) -> None:
        self.count += 1

    def merge(self, later: Self) -> None:
        self.count += later.count

    def result(self) -> Value:
        return self.count


class Extreme(Summary):
    """The least value that is not null, or with a `side` of 1 the greatest."""

    __slots__ = ("best", "side")

    def __init__(self, side: int) -> None:
        self.side = side
        self.best: Value = None

    def add(self, value: Value) -> None:
        if value is not None and (self.best is None or compare(value, self.best) == self.side):
            self.best = value

    def merge(self, later: Self) -> None:
        self.add(later.best)

    def result(self) -> Value:
        return self.best


class Sum(Summary):
    """Nulls are skipped. Any other value that is no number makes the total NaN, and so the result null."""

    __slots__ = ("count", "nulls", "total")

    def __init__(self) -> None:
        self.count = self.nulls = 0
        self.total = 0.0

    def add(self, value: Value) -> None:
        if value is None:
            self.nulls += 1
        else:
            self.count += 1
            self.total += float(value) if type(value) is int or type(value) is float else math.nan

    def merge(self, later: Self) -> None:
        self.count += later.count
        self.nulls += later.nulls
        self.total += later.total

    def result(self) -> Value:
        return number(self.total) if self.count or self.nulls else None


class Average(Sum):
    __slots__ = ()

    def result(self) -> Value:
        return number(self.total / self.count) if self.count else None


class Spread(Summary):
    """The variance or its `root`, by Welford's method. It treats nulls and other types as `Sum` does."""

    __slots__ = ("count", "mean", "root", "sample", "squares")

    def __init__(self, *, sample: bool, root: bool) -> None:
        self.sample, self.root = sample, root
        self.count = 0
        self.mean = self.squares = 0.0

    def add(self, value: Value) -> None:
        if value is not None:
            real = value if type(value) is int or type(value) is float else math.nan
            self.count += 1
            distance = real - self.mean
            self.mean += distance / self.count
            self.squares += distance * (real - self.mean)

    def merge(self, later: Self) -> None:
        if later.count:
            distance, share = later.mean - self.mean, later.count / (self.count + later.count)
            self.squares += later.squares + self.count * share * distance * distance
            self.mean += distance * share
            self.count += later.count

    def result(self) -> Value:
        if self.count <= self.sample or not math.isfinite(self.squares):
            return None
        variance = self.squares / (self.count - self.sample)
        return number(math.sqrt(variance) if self.root else variance)


class Bits(Summary):
    """Nulls are skipped. Any other value that is no unsigned 32-bit integer makes the result null."""

    __slots__ = ("bits", "combine", "valid")

    def __init__(self, combine: Callable[[int, int], int]) -> None:
        self.combine = combine
        self.bits: int | None = None
        self.valid = True

    def add(self, value: Value) -> None:
        if type(value) is int and 0 <= value < 2**32:
            self.bits = value if self.bits is None else self.combine(self.bits, value)
        elif value is not None:
            self.valid = False

    def merge(self, later: Self) -> None:
        self.add(later.bits)
        self.valid &= later.valid

    def result(self) -> Value:
        return self.bits if self.valid else None


class Push(Aggregate):
    __slots__ = ("values",)

    def __init__(self) -> None:
        self.values: list[Value] = []

    def add(self, value: Value) -> bool:
        self.values.append(value)
        return True

    def result(self) -> Value:
        return self.values.copy()


class Distinct(Aggregate):
    """What `finish` makes of the distinct values, in the order that they came."""

    __slots__ = ("finish", "values")

    def __init__(self, finish: Callable[[Any], Value]) -> None:
        self.finish = finish
        self.values: dict[Hashable, Value] = {}

    def add(self, value: Value) -> bool:
        count = len(self.values)
        self.values.setdefault(identity(value), value)
        return len(self.values) > count

    def result(self) -> Value:
        return self.finish(self.values.values())


def add_many(
    aggregates: list[Aggregate], groups: list[int], values: list[Value], first: int, kept: list[Value], turn_ends: float
) -> int:
    """Add each value from `first` on to its group's aggregate, until the turn is over. Returns where to go on.

    Those that take up further memory are appended to `kept`.
    """
    for row in range(first, len(values)):
        aggregate, value = aggregates[groups[row]], values[row]
        if aggregate.add(value):
            kept.append(value)
        if (type(value) is list or type(value) is dict or row & 63 == 63) and monotonic() >= turn_ends:
            return row + 1
    return len(values)


_BY_NAMES: dict[tuple[str, ...], Callable[[], Aggregate]] = {
    ("LENGTH", "COUNT"): Count,
    ("MIN",): partial(Extreme, -1),
    ("MAX",): partial(Extreme, 1),
    ("SUM",): Sum,
    ("AVERAGE", "AVG"): Average,
    ("VARIANCE_POPULATION", "VARIANCE"): partial(Spread, sample=False, root=False),
    ("VARIANCE_SAMPLE",): partial(Spread, sample=True, root=False),
    ("STDDEV_POPULATION", "STDDEV"): partial(Spread, sample=False, root=True),
    ("STDDEV_SAMPLE",): partial(Spread, sample=True, root=True),
    ("BIT_AND",): partial(Bits, operator.and_),
    ("BIT_OR",): partial(Bits, operator.or_),
    ("BIT_XOR",): partial(Bits, operator.xor),
    ("PUSH",): Push,
    ("UNIQUE",): partial(Distinct, list),
    ("SORTED_UNIQUE",): partial(Distinct, lambda values: ordered(list(values))),
    ("COUNT_DISTINCT", "COUNT_UNIQUE"): partial(Distinct, len),
}
# What makes a fresh aggregate, for each name and alias.
AGGREGATES = {name: make for names, make in _BY_NAMES.items() for name in names}
