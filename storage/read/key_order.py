"""Document keys in AQL's order, from a store that has them in another.

The store has keys of digits by length and then bytewise, and the others bytewise. AQL ignores case at first and has
its own order of punctuation. Both compare from the left, though, so the keys with a common prefix are a range of the
store, and the prefix bounds where they can come in AQL's order. A heap holds unread ranges by that bound, together
with the keys that were read. A key at its top is therefore the next one.
"""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, TypeAlias

from aqlite.storage.format.keys import after
from aqlite.storage.kv.store import Source
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.reader import Reader
from aqlite.storage.values.order import descending, sort_key

# The sort keys from the first up to, but without, the second.
Span: TypeAlias = tuple[bytes, bytes]
EVERYTHING: Span = (b"", b"\xff")

# A stored key is a length byte and characters. Here it ends with a zero as well.
_LENGTHS, _NOT_DIGITS = bytes(range(1, 256)), 255
_DIGITS = b"0123456789"
# The characters of keys in the store's order, grouped so that each group is close together in AQL's.
_GROUPS = (b"\0", b"!$%'()*+,-.", _DIGITS, b":;=@", b"ABCDEFGHIJKLMNOPQRSTUVWXYZ", b"_", b"abcdefghijklmnopqrstuvwxyz")
_WEIGHTS = bytes(sort_key(chr(byte))[1] if 32 < byte < 127 else 0 for byte in range(256))
_STRING = sort_key("")[:1]
_LEAST_READ, _MOST_READ = 16, 1000


class _Range(NamedTuple):
    """The stored keys that have `prefix` and then one of `following`."""

    prefix: bytes
    following: bytes


class KeyOrder:
    """The keys that are stored under the prefix `base` and lie in `span`."""

    def __init__(self, reader: Reader, source: Source, base: bytes, span: Span, reverse: bool, pacer: Pacer) -> None:
        self._reader = reader
        self._source = source
        self._base = base
        self._low, self._high = span
        self._reverse = reverse
        self._pacer = pacer
        self._given = 0
        self._serial = count(1)
        self._heap: list[tuple[bytes, int, str | _Range]] = [(b"", 0, _Range(b"", _LENGTHS))]

    async def next(self, limit: int) -> list[str]:
        """Up to `limit` more keys; none only at the end."""
        keys: list[str] = []
        while self._heap and len(keys) < limit:
            item = heappop(self._heap)[2]
            if isinstance(item, str):
                keys.append(item)
            else:
                await self._read(item, min(max(self._given + len(keys), _LEAST_READ), _MOST_READ))
        self._given += len(keys)
        return keys

    async def _read(self, unread: _Range, wanted: int) -> None:
        start, stop = self._ends(unread)
        found: list[bytes] = []
        while len(found) < wanted and start < stop:
            await self._pacer.pause()
            entries = await self._source.scan(start, stop, wanted - len(found), self._reverse)
            if not entries:
                break
            found += [key[len(self._base) :] + b"\0" for key, _ in entries]
            start, stop = (start, entries[-1][0]) if self._reverse else (entries[-1][0] + b"\0", stop)
        if len(found) >= wanted:
            # Stopping where two neighbours share the least leaves the fewest ranges.
            last = range(len(found) - _LEAST_READ // 2, len(found))
            shared, end = min((_shared(found[at - 1], found[at]), at) for at in last)
            rest = self._split(unread, found[end][: shared + 1])
            del found[end:]
            if self._reader.view.remote:
                # Most are empty, and one round trip shows which.
                await self._reader.view.prefetch((), list(map(self._ends, rest)), _LEAST_READ)
        for stored in found:
            key = stored[1:-1].decode("latin-1")
            if self._low <= (place := sort_key(key)) < self._high:
                heappush(self._heap, (descending(place) if self._reverse else place, 0, key))

    def _split(self, whole: _Range, first: bytes) -> list[_Range]:
        """Queue what is left of `whole`: the keys that begin with `first`, and those that are read after them."""
        ranges = []
        for depth in range(len(whole.prefix), len(first)):
            prefix, reached = first[:depth], first[depth]
            groups = _GROUPS if first[0] == _NOT_DIGITS else (_DIGITS,)
            sign, least = -1 if self._reverse else 1, 0 if depth == len(first) - 1 else 1
            for group in (whole.following,) if depth == len(whole.prefix) else groups:
                left = bytes([each for each in group if sign * (each - reached) >= least])
                if unread := self._queue(prefix, left):
                    ranges.append(unread)
        return ranges

    def _queue(self, prefix: bytes, following: bytes) -> _Range | None:
        """Queue the part of a range that can reach into the span, if there is one."""
        stem = _STRING + prefix[1:].translate(_WEIGHTS)
        # A length says nothing about the order.
        stems = {each: stem + _WEIGHTS[each : each + 1] if prefix else stem for each in following}
        within = {each: key for each, key in stems.items() if key < self._high and key + b"\xff" > self._low}
        if not within:
            return None
        unread = _Range(prefix, bytes(within))
        bound = descending(max(within.values())) if self._reverse else min(within.values())
        heappush(self._heap, (bound, next(self._serial), unread))
        return unread

    def _ends(self, unread: _Range) -> tuple[bytes, bytes]:
        stem = self._base + unread.prefix
        return stem + unread.following[:1].rstrip(b"\0"), after(stem + unread.following[-1:])


def _shared(one: bytes, other: bytes) -> int:
    """The length of the common prefix of two different keys."""
    return next((at for at, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), 0)
