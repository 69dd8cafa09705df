"""What the operators that keep rows have in common: a hash table that grows in small steps, and estimates of size."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import chain, compress
from operator import is_not
from typing import Generic, TypeVar

from aqlite.query.context import Row
from aqlite.storage.deferred_free import drained
from aqlite.storage.values.json_values import Value, sampled_size

T = TypeVar("T")

_ENTRY_BYTES = 50
_FIRST_PART = 40_000
_FURTHER_PARTS = 509


class Table(Generic[T]):
    """A dict in parts, since one dict with a million keys stops everything while it doubles."""

    def __init__(self) -> None:
        self._first: dict[Hashable, T] = {}
        self._further: defaultdict[int, dict[Hashable, T]] = defaultdict(dict)

    def part(self, key: Hashable) -> dict[Hashable, T]:
        """The dict that has the key, or where it belongs."""
        if len(self._first) < _FIRST_PART or key in self._first:
            return self._first
        return self._further[hash(key) % _FURTHER_PARTS]

    def drained(self) -> Iterator[T]:
        """Empties the table. Nothing may be looked up afterwards."""
        return chain.from_iterable(map(drained, [self._first, *self._further.values()]))


def hashed_size(values: list[Value]) -> int:
    """Roughly the bytes of values in a hash table. The key for an array or an object is a copy of it."""
    copies = 2 if type(values[0]) in (list, dict) else 1
    return copies * sampled_size(values) + _ENTRY_BYTES * len(values)


def rows_size(rows: list[Row], before: Row) -> int:
    """Roughly the bytes of rows that come after the row `before`.

    The variables of outer loops are the same objects from one row to the next, and count once.
    """
    size = len(rows) * (64 + 8 * len(rows[0]))
    for slot, column in enumerate(zip(*rows, strict=True)):
        changes = map(is_not, column, chain([before[slot]], column))
        if values := list(compress(column, changes)):
            size += sampled_size(values) - 8 * len(values)
    return size
