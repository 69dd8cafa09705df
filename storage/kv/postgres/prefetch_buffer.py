"""A view's buffer of prefetched keys and ranges, which saves round trips.

A caller that knows what will be read calls `View.prefetch` first, and the small reads that follow are answered from
this buffer. A view never changes, so a wrong guess costs only time.
"""

from bisect import bisect_left
from collections.abc import Sequence
from operator import itemgetter
from typing import Protocol

from aqlite.storage.kv.store import Entry, Source, get_overlaid

_MAX_BYTES = 8 << 20
_ENTRY_BYTES = 150
_KEYS_AT_ONCE = 2000
_ENTRIES_AT_ONCE = 32_000


class Remote(Source, Protocol):
    async def scan_many(self, ranges: Sequence[tuple[bytes, bytes]], limit: int) -> list[list[Entry] | None]:
        """Up to `limit` first entries of each range. None for the ranges that did not fit the reply's size limit."""


class Prefetched:
    """A source that reads from `remote` only what `prefetch` has not."""

    def __init__(self, remote: Remote) -> None:
        self._remote = remote
        self._values: dict[bytes, bytes | None] = {}
        # The previous generation of values. Work that prefetches in several calls must not lose its first ones.
        self._older: dict[bytes, bytes | None] = {}
        # By a range's stop: its start, its first entries, and whether those are all.
        self._ranges: dict[bytes, tuple[bytes, list[Entry], bool]] = {}
        self._bytes = 0

    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        found = {key: kept[key] for kept in (self._older, self._values) if kept for key in keys if key in kept}
        return await get_overlaid(found, self._remote, keys, room)

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        if stop in self._ranges:
            first, entries, is_whole = self._ranges[stop]
            at = bisect_left(entries, start, key=itemgetter(0))
            if first <= start and (is_whole or (at < len(entries) and not reverse)):
                return entries[at:][::-1][:limit] if reverse else entries[at : at + limit]
        return await self._remote.scan(start, stop, limit, reverse)

    async def prefetch(self, keys: Sequence[bytes], ranges: Sequence[tuple[bytes, bytes]], limit: int) -> None:
        if self._bytes > _MAX_BYTES:
            self._older, self._values, self._ranges, self._bytes = self._values, {}, {}, 0
        most = self._bytes + _MAX_BYTES
        keys = [key for key in dict.fromkeys(keys) if key not in self._values]
        while keys and self._bytes < most:
            values = await self.get_many(keys[:_KEYS_AT_ONCE], most - self._bytes)
            self._values.update(zip(keys, values, strict=False))
            self._bytes += _ENTRY_BYTES * len(values) + sum(map(len, filter(None, values)))
            del keys[: len(values)]
        ranges = [(start, stop) for start, stop in dict.fromkeys(ranges) if start < stop and not self._has(start, stop)]
        at_once = _ENTRIES_AT_ONCE // max(limit, 1) + 1
        while ranges and self._bytes < most:
            some, ranges = ranges[:at_once], ranges[at_once:]
            for (start, stop), entries in zip(some, await self._remote.scan_many(some, limit), strict=True):
                if entries is not None:
                    self._ranges[stop] = (start, entries, len(entries) < limit)
                    self._bytes += _ENTRY_BYTES + sum(_ENTRY_BYTES + len(key) + len(value) for key, value in entries)

    def _has(self, start: bytes, stop: bytes) -> bool:
        return stop in self._ranges and self._ranges[stop][0] == start
