# cython: wraparound=False
"""The loops over a batch of rows that every query runs. A column is a list with a value for each row."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import chain
from typing import Any

from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.query.expressions.operations import Operation
from aqlite.storage.deferred_free import drained
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.order import descending, identity, leading_number, sort_key

# A dict that doubles at this size blocks the event loop for about 15 ms.
_FIRST_SHARD = 300_000
_FURTHER_SHARDS = 61
_LEAST_RECYCLED, _MOST_SPARE = 100, 2000


class RowPool:
    """Makes rows out of those that operators are done with. A new list would cost more than all work on the row."""

    def __init__(self) -> None:
        self._spare: list[Row] = []

    def recycle(self, rows: list[Row]) -> None:
        """The caller must not use the rows again."""
        # Spare rows keep their values alive. Those of a small batch may be large.
        if len(rows) >= _LEAST_RECYCLED and len(self._spare) < _MOST_SPARE:
            self._spare += rows

    def clear(self) -> None:
        self._spare.clear()

    def copies(self, row: Row, count: int) -> list[Row]:
        return [self._copy(row) for _ in range(count)]

    def copies_of(self, rows: list[Row], positions: list[int]) -> list[Row]:
        return [self._copy(rows[position]) for position in positions]

    def where(self, rows: list[Row], verdicts: list[Value]) -> list[Row]:
        """The rows whose verdict is true. The others are recycled."""
        passed, dropped = [], []
        for position in range(min(len(rows), len(verdicts))):
            if to_bool(verdicts[position]):
                passed.append(rows[position])
            else:
                dropped.append(rows[position])
        self.recycle(dropped)
        return passed

    def _copy(self, row: Row) -> Row:
        if not self._spare:
            return row[:]
        copy = self._spare.pop()
        for slot in range(len(row)):
            if copy[slot] is not row[slot]:
                copy[slot] = row[slot]
        return copy


def assign(rows: list[Row], slot: int, column: list[Value]) -> list[Row]:
    """Set a slot in each row. The column may be the longer."""
    for position in range(min(len(rows), len(column))):
        row = rows[position]
        row[slot] = column[position]
    return rows


def at(column: list[Any], positions: list[int]) -> list[Any]:
    return [column[position] for position in positions]


def first_positions(numbers: list[int], least: int) -> list[int]:
    """Where the numbers from `least` on first occur in what a `Numbering` gave."""
    positions = []
    for position in range(len(numbers)):
        number = numbers[position]
        if number == least:
            positions.append(position)
            least += 1
    return positions


class Identity(Operation):
    def evaluate(self, row: Value) -> Value:
        return identity(row)


class SortKey(Operation):
    def __init__(self, ascending: bool) -> None:
        self.ascending = ascending
        self.is_quick = True

    def evaluate(self, row: Value) -> Value:
        return sort_key(row) if self.ascending else descending(sort_key(row))


class MayPrecede(SortKey):
    """Whether a row with this value for its first sort key could come before the row whose whole key is `cutoff`."""

    def __init__(self, ascending: bool, cutoff: bytes) -> None:
        SortKey.__init__(self, ascending)
        self.cutoff = cutoff
        self.bound = leading_number(cutoff if ascending else descending(cutoff))

    def evaluate(self, row: Value) -> Value:
        if self.bound is not None and (type(row) is int or type(row) is float):
            value, bound = float(row), self.bound
            return value <= bound if self.ascending else value >= bound
        # No key is a prefix of another, so a longer one compares as its first part does.
        return SortKey.evaluate(self, row) < self.cutoff


class Numbering(Operation):
    """A hash table that numbers keys 0, 1, 2... in the order in which it first sees them."""

    def __init__(self) -> None:
        self.is_quick = True
        self.count = 0
        self._first: dict[Hashable, int] = {}
        self._further: defaultdict[int, dict[Hashable, int]] = defaultdict(dict)

    def evaluate(self, row: Hashable) -> Value:
        shard = self._first
        number = shard.get(row)
        if number is None and self.count >= _FIRST_SHARD:
            shard = self._further[(hash(row) & 0xFFFFFF) % _FURTHER_SHARDS]
            number = shard.get(row)
        if number is None:
            number = shard[row] = self.count
            self.count += 1
        return number

    def find(self, key: Hashable) -> int | None:
        """The number of a key, if it has one."""
        number = self._first.get(key)
        if number is None and self.count >= _FIRST_SHARD:
            return self._further[(hash(key) & 0xFFFFFF) % _FURTHER_SHARDS].get(key)
        return number

    def drained(self) -> Iterator[int]:
        """Empties the table. Nothing may be looked up afterwards."""
        return chain.from_iterable(map(drained, [self._first, *self._further.values()]))


IDENTITY = Identity()
ASCENDING, DESCENDING = SortKey(True), SortKey(False)
