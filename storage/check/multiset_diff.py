"""Comparing two long streams of rows, each in any order, in bounded memory.

A first pass adds the hash of each expected row to one of many sums, and subtracts that of each stored row. If all sums
end at zero, the streams agree. Otherwise a second pass keeps the rows themselves, but only those of sums that did not.
"""

from __future__ import annotations

from collections import Counter

_BUCKETS = 4096
# Added with each hash, and so far above any sum of hashes that the bits from here up count rows.
_ONE_ROW = 1 << 110


class MultisetDiff:
    """Where a side is not whole, because some of it could not be read, what the other has beyond it is no finding."""

    def __init__(self) -> None:
        self.expected_is_whole = self.stored_is_whole = True
        self._sums = [0] * _BUCKETS
        self._rows = 0
        self._watched: set[int] | None = None
        self._balance: Counter[bytes] = Counter()

    def prefetch(self, rows: list[bytes]) -> None:
        if self._watched is not None:
            self._balance.update([row for row in rows if hash(row) % _BUCKETS in self._watched])
            return
        self._rows += len(rows)
        sums = self._sums
        for digest in map(hash, rows):
            sums[digest % _BUCKETS] += digest + _ONE_ROW

    def find(self, rows: list[bytes]) -> None:
        if self._watched is not None:
            self._balance.subtract([row for row in rows if hash(row) % _BUCKETS in self._watched])
            return
        self._rows += len(rows)
        sums = self._sums
        for digest in map(hash, rows):
            sums[digest % _BUCKETS] -= digest + _ONE_ROW

    def is_balanced(self) -> bool:
        return not any(self._sums)

    def begin_second_pass(self, room: int) -> None:
        """Watch as many of the uneven sums as have about `room` rows."""
        uneven = [bucket for bucket, total in enumerate(self._sums) if total]
        self._watched = set(uneven[: 1 + room * _BUCKETS // (self._rows + 1)])

    def missing(self) -> list[bytes]:
        return [row for row, balance in self._balance.items() if balance > 0] if self.stored_is_whole else []

    def surplus(self) -> list[bytes]:
        return [row for row, balance in self._balance.items() if balance < 0] if self.expected_is_whole else []

    def unnamed(self) -> int:
        """The least number of differences that the second pass had no room for."""
        if not (self.expected_is_whole and self.stored_is_whole):
            return 0
        watched = self._watched or set()
        totals = [total for bucket, total in enumerate(self._sums) if total and bucket not in watched]
        return sum(max(abs(round(total / _ONE_ROW)), 1) for total in totals)
