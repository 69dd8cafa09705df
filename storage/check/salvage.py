"""Reading a store that may have unreadable blocks: each is reported, and reading resumes after it."""

from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from aqlite.storage.errors import Code, Error
from aqlite.storage.format.keys import after
from aqlite.storage.kv.store import READ_BYTES, Entry, Source
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.reader import Reads

# How many records are checked between two pauses.
BATCH = 100
# Stands for a value that cannot be read. Compare by identity.
UNREADABLE = b"\xc1 unreadable"

# The end of an unreadable range is located to this many bytes beyond the length of its first key.
_PRECISION = 32


async def get_readable(source: Source, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
    """Like `get_many`, with `UNREADABLE` for what is in a damaged block."""
    try:
        return await source.get_many(keys, room)
    except Error as fault:
        await _recover(source, fault)
    if len(keys) == 1:
        return [UNREADABLE]
    half = len(keys) // 2
    first = await get_readable(source, keys[:half], room)
    return first + await get_readable(source, keys[half:]) if room is None else first


def readable_documents(source: Source, places: list[bytes], pacer: Pacer) -> Reads[bytes, bytes | None]:
    """`get_readable` for values that may be large."""
    return Reads(places, lambda some: get_readable(source, list(some), READ_BYTES), pacer)


class Salvage(AsyncIterator[list[Entry]]):
    """The readable entries that begin with `prefix`, in batches. `on_gap` is given the store's error for each gap."""

    def __init__(self, source: Source, prefix: bytes, pacer: Pacer, on_gap: Callable[[Error], None]) -> None:
        self.is_whole = True
        self._source = source
        self._start, self._stop = prefix, after(prefix)
        self._pacer = pacer
        self._on_gap = on_gap

    async def __anext__(self) -> list[Entry]:
        limit = BATCH
        while self._start < self._stop:
            await self._pacer.pause()
            try:
                entries = await self._source.scan(self._start, self._stop, limit)
            except Error as fault:
                await _recover(self._source, fault)
                if limit == 1:
                    self.is_whole = False
                    self._on_gap(fault)
                    self._start = await self._end_of_gap()
                limit = max(limit // 4, 1)
                continue
            if not entries:
                break
            self._start = entries[-1][0] + b"\0"
            return entries
        raise StopAsyncIteration

    def skip_to(self, key: bytes) -> None:
        self._start = key

    async def _end_of_gap(self) -> bytes:
        """Find the first readable key by an exponential, then binary search, treating keys as integers."""
        width = len(self._start) + _PRECISION
        bad, stop = (int.from_bytes(key.ljust(width, b"\0")) for key in (self._start, self._stop))
        step = 1
        while bad + step < stop and not await self._can_read((bad + step).to_bytes(width)):
            bad, step = bad + step, 2 * step
        good = min(bad + step, stop)
        while good - bad > 1:
            middle = (bad + good) // 2
            bad, good = (bad, middle) if await self._can_read(middle.to_bytes(width)) else (middle, good)
        return good.to_bytes(width)

    async def _can_read(self, key: bytes) -> bool:
        await self._pacer.pause()
        try:
            await self._source.scan(key, self._stop, 1)
        except Error as fault:
            await _recover(self._source, fault)
            return False
        return True


def is_damage(fault: Error) -> bool:
    return fault.error_code == Code.CORRUPTED.number


async def _recover(source: Source, fault: Error) -> None:
    if not is_damage(fault):
        raise fault
    # After an error, RocksDB also fails on the last block that it read, until it reads another. So read at the ends.
    for reverse in (False, True):
        with suppress(Error):
            await source.scan(b"", b"\xff", 1, reverse)
            return
