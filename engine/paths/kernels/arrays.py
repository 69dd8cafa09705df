# cython: wraparound=False
"""Fixed-size arrays of machine numbers. Compiled code holds them as memoryviews, so they grow by being replaced."""

from array import array
from typing import TypeAlias

from aqlite.storage.cache import arena

Ints: TypeAlias = "array[int]"
Longs: TypeAlias = "array[int]"
Doubles: TypeAlias = "array[float]"

_INT = array("i", [0])
_LONG = array("q", [0])
_DOUBLE = array("d", [0.0])


def ints(size: int) -> Ints:
    column: Ints = arena.zeros(_INT, size, 4)
    return column


def longs(size: int) -> Longs:
    column: Longs = arena.zeros(_LONG, size, 8)
    return column


def doubles(size: int) -> Doubles:
    column: Doubles = arena.zeros(_DOUBLE, size, 8)
    return column


def widen_ints(old: Ints, size: int) -> Ints:
    new = ints(size)
    new[: len(old)] = old
    return new


def widen_longs(old: Longs, size: int) -> Longs:
    new = longs(size)
    new[: len(old)] = old
    return new


def widen_doubles(old: Doubles, size: int) -> Doubles:
    new = doubles(size)
    new[: len(old)] = old
    return new
