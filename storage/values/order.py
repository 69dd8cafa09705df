"""AQL's order of values: null < false < true < numbers < strings < arrays < objects.

`sort_key` defines the order, as bytes, for sorting and for index keys alike. The other functions are shortcuts.

    null, false, true   01, 02, 03
    number              04, the nearest double with its bits arranged to sort, then two bytes for what rounding lost
    string              05, its collation key
    array               06, each element, 00
    object              07, then by name: 01, the name's collation key inverted, the value; then 00

A missing element or attribute counts as null, so null attributes and trailing null elements are left out. Names are
inverted because the object that has the earlier name is the greater: the other one has null there.
"""

import heapq
import struct
from collections.abc import Callable, Hashable, Iterable
from operator import itemgetter
from typing import TypeVar

from aqlite.storage.values.collation import collation_key
from aqlite.storage.values.json_values import Value, deep_size
from aqlite.storage.values.limits import FEW_ITEMS, SMALL_BYTES, Check, paced, paced_stream, reserve

T = TypeVar("T")

_pack_double = struct.Struct(">d").pack
_INVERTED = bytes(range(255, -1, -1))
_NEED_IDENTITY = frozenset({bool, list, dict})
# What an element costs in a set, or beside its key while it is sorted.
_ENTRY_BYTES = 64
_RUN = 4000


class _Walk:
    """One traversal of a large value. It checks the time limit, and memoizes results for shared parts."""

    def __init__(self, check: Check) -> None:
        self._check = check
        self._results: dict[int, Value] = {}

    def visit(self, work: Callable[[Value, "_Walk"], T], part: Value) -> T:
        self._check()
        if id(part) not in self._results:
            self._results[id(part)] = work(part, self)
        result: T = self._results[id(part)]
        return result


def _walk(size: int) -> _Walk | None:
    check = reserve(size) if size > SMALL_BYTES else None
    return None if check is None else _Walk(check)


def sort_key(value: Value) -> bytes:
    """Bytes that sort as `value` does. No key is a prefix of another, so keys can be joined."""
    if type(value) is str:
        return b"\x05" + collation_key(value)
    if type(value) is int or type(value) is float:
        return _number_key(value)
    if type(value) is list or type(value) is dict:
        return _nested_key(value, _walk(deep_size(value)))
    return b"\x01" if value is None else b"\x03" if value else b"\x02"


def ordered(values: list[Value]) -> list[Value]:
    """The values in ascending order. Equal ones stay as they were."""
    walk = _walk(deep_size(values))
    if walk is None:
        return sorted(values, key=sort_key)
    keyed = [(_part_key(value, walk), value) for value in paced(values, 3 * _ENTRY_BYTES)]
    return [value for _, value in paced_sort(keyed, itemgetter(0))]


def paced_sort(items: list[Value], key: Callable[[Value], Value] | None = None) -> Iterable[Value]:
    """As `sorted`, but in runs that are then merged, since nothing can interrupt one long sort."""
    if len(items) <= _RUN:
        return sorted(items, key=key)
    runs = []
    for start in range(0, len(items), _RUN):
        runs.append(sorted(paced(items[start : start + _RUN]), key=key))
    return paced_stream(heapq.merge(*runs, key=key))


def descending(key: bytes) -> bytes:
    """A sort key for the opposite order."""
    return key.translate(_INVERTED)


def leading_number(key: bytes) -> float | None:
    """The nearest double to the number that a key begins with, if it does."""
    if key[:1] != b"\x04":
        return None
    bits = int.from_bytes(key[1:9], "big")
    bits ^= 1 << 63 if bits >> 63 else (1 << 64) - 1
    nearest: float = struct.unpack(">d", bits.to_bytes(8, "big"))[0]
    return nearest


def compare(left: Value, right: Value) -> int:
    """-1, 0 or 1."""
    rank, other = _rank(left), _rank(right)
    if rank != other:
        return -1 if rank < other else 1
    if rank == 0:
        return 0
    if rank > 2:
        left, right = sort_key(left), sort_key(right)
    return -1 if left < right else 1 if left > right else 0


def equal(left: Value, right: Value) -> bool:
    if type(left) is list or type(left) is dict:
        return type(left) is type(right) and identity(left) == identity(right)
    return bool(left == right) and (type(left) is bool) == (type(right) is bool)


def identity(value: Value) -> Hashable:
    """A stand-in for sets and dicts: two values have equal identities exactly when they are `equal`."""
    if type(value) is list or type(value) is dict:
        return _nested_identity(value, _walk(deep_size(value, False)))
    if type(value) is bool:
        return b"true" if value else b"false"
    scalar: Hashable = value
    return scalar


def identities(values: list[Value]) -> Iterable[Hashable]:
    """The identity of each value, for one pass."""
    walk = _walk(deep_size(values, False))
    if walk is None:
        return map(identity, values)
    return (
        _part_identity(item, walk) if type(item) in _NEED_IDENTITY else item for item in paced(values, _ENTRY_BYTES)
    )


def _part_identity(part: Value, walk: _Walk | None) -> Hashable:
    if type(part) is bool:
        return identity(part)
    return _nested_identity(part, None) if walk is None else walk.visit(_nested_identity, part)


def _nested_identity(value: Value, walk: _Walk | None) -> Hashable:
    if type(value) is list:
        items = _trimmed(value) if value and value[-1] is None else value
        elements = items if walk is None else paced(items)
        return tuple([_part_identity(item, walk) if type(item) in _NEED_IDENTITY else item for item in elements])
    attributes = paced_stream(value.items()) if len(value) > FEW_ITEMS else value.items()
    return frozenset(
        [
            (name, _part_identity(item, walk) if type(item) in _NEED_IDENTITY else item)
            for name, item in attributes
            if item is not None
        ]
    )


def _part_key(part: Value, walk: _Walk | None) -> bytes:
    if type(part) is not list and type(part) is not dict:
        return sort_key(part)
    return _nested_key(part, None) if walk is None else walk.visit(_nested_key, part)


def _nested_key(value: Value, walk: _Walk | None) -> bytes:
    if type(value) is list:
        key = bytearray(b"\x06")
        for item in paced(_trimmed(value) if value and value[-1] is None else value):
            key += _part_key(item, walk)
    else:
        key = bytearray(b"\x07")
        names = [(collation_key(name), name) for name in paced(list(value)) if value[name] is not None]
        for name_key, name in paced_sort(names):
            key += b"\x01" + name_key.translate(_INVERTED) + _part_key(value[name], walk)
    key.append(0)
    return bytes(key)


def _trimmed(items: list[Value]) -> list[Value]:
    """An array without its trailing nulls."""
    for last in paced(range(len(items) - 1, -1, -1)):
        if items[last] is not None:
            return items if last == len(items) - 1 else items[: last + 1]
    return []


def _rank(value: Value) -> int:
    if type(value) is int or type(value) is float:
        return 2
    return 3 if type(value) is str else 0 if value is None else 1 if type(value) is bool else 4 + (type(value) is dict)


def _number_key(value: float) -> bytes:
    nearest = float(value) + 0.0
    packed = _pack_double(nearest)
    key = bytearray(b"\x04........\x80\x00")
    for place in range(8):
        key[place + 1] = packed[place] ^ (0xFF if nearest < 0 else 0 if place else 0x80)
    if abs(nearest) >= 9007199254740992.0 and type(value) is int:
        key[9:] = (0x8000 + value - int(nearest)).to_bytes(2, "big")
    return bytes(key)
