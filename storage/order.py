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

import struct
from collections.abc import Hashable

from aqlite.storage.collation import collation_key
from aqlite.storage.values import Value

_DOUBLE = struct.Struct(">d")
_INVERTED = bytes(range(255, -1, -1))
_NUMBERS = (int, float)
_RANKS = {type(None): 0, bool: 1, int: 2, float: 2, str: 3, list: 4, dict: 5}


def sort_key(value: Value) -> bytes:
    """Bytes that sort as `value` does. No key is a prefix of another, so keys can be joined."""
    kind = type(value)
    if kind is str:
        return b"\x05" + collation_key(value)
    if kind in _NUMBERS:
        return _number_key(value)
    if kind is list:
        end = len(value)
        while end and value[end - 1] is None:
            end -= 1
        return b"\x06" + b"".join(map(sort_key, value[:end])) + b"\0"
    if kind is dict:
        names = sorted([(collation_key(name), name) for name, item in value.items() if item is not None])
        parts = [b"\x01" + key.translate(_INVERTED) + sort_key(value[name]) for key, name in names]
        return b"\x07" + b"".join(parts) + b"\0"
    return b"\x01" if value is None else b"\x03" if value else b"\x02"


def descending(key: bytes) -> bytes:
    """A sort key for the opposite order."""
    return key.translate(_INVERTED)


def compare(left: Value, right: Value) -> int:
    """-1, 0 or 1."""
    rank, other = _RANKS[type(left)], _RANKS[type(right)]
    if rank != other:
        return -1 if rank < other else 1
    if rank == 0:
        return 0
    if rank > 2:
        left, right = sort_key(left), sort_key(right)
    return -1 if left < right else 1 if left > right else 0


def equal(left: Value, right: Value) -> bool:
    kind = type(left)
    if kind is list or kind is dict:
        return kind is type(right) and identity(left) == identity(right)
    return bool(left == right) and (kind is bool) == (type(right) is bool)


def identity(value: Value) -> Hashable:
    """A stand-in for sets and dicts: two values have equal identities exactly when they are `equal`."""
    kind = type(value)
    if kind is list:
        items = list(map(identity, value))
        while items and items[-1] is None:
            items.pop()
        return tuple(items)
    if kind is dict:
        return frozenset([(name, identity(item)) for name, item in value.items() if item is not None])
    if kind is bool:
        return b"true" if value else b"false"
    scalar: Hashable = value
    return scalar


def _number_key(value: float) -> bytes:
    nearest = float(value) + 0.0
    bits = int.from_bytes(_DOUBLE.pack(nearest))
    bits ^= 0xFFFF_FFFF_FFFF_FFFF if nearest < 0 else 0x8000_0000_0000_0000
    lost = value - int(nearest) if type(value) is int else 0
    return (4 << 80 | bits << 16 | 0x8000 + lost).to_bytes(11)
