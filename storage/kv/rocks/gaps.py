"""The long runs of deleted keys that scans have found, so that later scans can jump over them.

RocksDB keeps a tombstone for each deleted key until a compaction, and an iterator steps over them one by one. Without
this, each read of a queue's head would step over every item ever removed from it.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

# Past either of these, the gaps are forgotten. A scan finds each again at the cost of one pass.
_MAX_GAPS = 1000
MAX_WRITTEN = 10_000


class Gaps:
    """Sorted open intervals that hold no live key. They do not overlap, but may share an endpoint."""

    def __init__(self) -> None:
        self._lows: list[bytes] = []
        self._highs: list[bytes] = []

    def far_end(self, key: bytes, reverse: bool) -> bytes | None:
        """The other end of the gap that lies just after `key`, or just before it, if there is one."""
        if reverse:
            at = bisect_left(self._highs, key)
            return self._lows[at] if at < len(self._lows) and self._lows[at] < key else None
        at = bisect_right(self._lows, key) - 1
        return self._highs[at] if at >= 0 and key < self._highs[at] else None

    def add(self, low: bytes, high: bytes) -> None:
        """The new gap replaces those that it overlaps."""
        first, stop = bisect_right(self._highs, low), bisect_left(self._lows, high)
        if len(self._lows) >= _MAX_GAPS:
            first, stop = 0, len(self._lows)
        self._lows[first:stop], self._highs[first:stop] = [low], [high]

    def after(self, written: Sequence[bytes]) -> Gaps:
        """The gaps that remain after a commit that sets the keys in `written`."""
        gaps = Gaps()
        if self._lows and len(written) <= MAX_WRITTEN:
            lows, highs = self._lows.copy(), self._highs.copy()
            for key in written:
                at = bisect_left(lows, key) - 1
                if at >= 0 and key < highs[at]:
                    lows.insert(at + 1, key)
                    highs.insert(at, key)
            if len(lows) <= _MAX_GAPS:
                gaps._lows, gaps._highs = lows, highs
        return gaps
