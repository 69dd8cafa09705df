"""Comparing two long streams of rows, each in any order, in bounded memory.

A first pass adds the hash of each expected row to one of many sums, and subtracts that of each stored row. If all sums
end at zero, the streams agree. Otherwise a second pass keeps the rows of the non-zero sums, to identify the
differences.
"""

from collections import Counter

EXPECTED, STORED = 1, -1
_BUCKETS = 4096
# Added to each hash. It exceeds any sum of hashes, so the bits from here up count the rows.
_ONE_ROW = 1 << 110


class MultisetDiff:
    """If part of one stream was unreadable, rows found only in the other are not reported: they may be in that part."""

    def __init__(self) -> None:
        self.expected_is_whole = self.stored_is_whole = True
        self._sums = [0] * _BUCKETS
        self._rows = 0
        self._watched: set[int] | None = None
        self._balance: Counter[bytes] = Counter()

    def add(self, rows: list[bytes], side: int) -> None:
        """`side` is `EXPECTED` or `STORED`."""
        if self._watched is not None:
            for row in rows:
                if hash(row) % _BUCKETS in self._watched:
                    self._balance[row] += side
            return
        self._rows += len(rows)
        sums = self._sums
        for digest in map(hash, rows):
            sums[digest % _BUCKETS] += side * (digest + _ONE_ROW)

    def is_balanced(self) -> bool:
        return not any(self._sums)

    def begin_second_pass(self, room: int) -> None:
        """Choose the non-zero sums whose rows the second pass keeps, up to about `room` rows."""
        unbalanced = [bucket for bucket, total in enumerate(self._sums) if total]
        self._watched = set(unbalanced[: 1 + room * _BUCKETS // (self._rows + 1)])

    def missing(self) -> list[bytes]:
        return [row for row, balance in self._balance.items() if balance > 0] if self.stored_is_whole else []

    def surplus(self) -> list[bytes]:
        return [row for row, balance in self._balance.items() if balance < 0] if self.expected_is_whole else []

    def unnamed(self) -> int:
        """A lower bound on the differences in the sums that the second pass did not keep."""
        if not (self.expected_is_whole and self.stored_is_whole):
            return 0
        watched = self._watched or set()
        totals = [total for bucket, total in enumerate(self._sums) if total and bucket not in watched]
        return sum(max(abs(round(total / _ONE_ROW)), 1) for total in totals)
