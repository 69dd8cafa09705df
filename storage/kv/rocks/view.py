"""One state of a RocksDB database.

rocksdict's quirks, and the workarounds:
- A snapshot gives single values, but its iterators see later writes. A plain iterator is fixed when it is made. So a
  view reads the database directly while it is the latest, and is pinned with both just before the next write, if
  anybody still holds it.
- Iterator bounds dangle, stepping an invalid iterator crashes, and a damaged block looks like the end. So keys are
  compared here, and `status` is asked whenever `valid` is false.
- Without bounds, one step can pass any number of deleted keys. So scans use an iterator that gives up after a few,
  and then jump over the run with `Gaps`.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

from aqlite.storage.errors import Code
from aqlite.storage.kv.rocks import iteration
from aqlite.storage.kv.rocks.gaps import Gaps
from aqlite.storage.kv.rocks.handle import Handle, translated
from aqlite.storage.kv.store import READ_BYTES, Entry, within
from aqlite.storage.pacing import Pacer, Slices

T = TypeVar("T")

# Fewer keys than this are read in less time than it takes to reach a thread and come back.
_KEYS_FOR_A_THREAD = 400
# Below and above every key.
_FIRST, _LAST = b"", b"\xff" * 1024


class RocksView:
    remote = False

    def __init__(self, handle: Handle, commit: int, gaps: Gaps) -> None:
        self.commit = commit
        self.gaps = gaps
        self._handle = handle
        self._holders = 0
        self._is_latest = True

    def check_open(self) -> None:
        self._handle.check_open()

    def hold(self) -> None:
        self._holders += 1

    def release(self) -> None:
        self._holders -= 1
        if not self._holders:
            self._handle.pins.pop(self, None)

    def retire(self) -> None:
        """Call this just before the next write."""
        if self._holders:
            self._handle.pin(self)
        self._is_latest = False

    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        if room is not None:
            return self._read(lambda: within(map(self._getter(), keys[:_KEYS_FOR_A_THREAD]), room))
        if len(keys) < _KEYS_FOR_A_THREAD:
            return self._read(self._get_all, keys)
        if self._is_latest:
            values: list[bytes | None] = await self._handle.in_thread(lambda db: db.get(keys), "a read failed")
            # Otherwise a write came between, and the values may be too new.
            if self._is_latest:
                return values
        values = []
        async for part in Slices(keys, _KEYS_FOR_A_THREAD, Pacer()):
            values += self._read(self._get_all, part)
        return values

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        return self._read(self._scan, start, stop, limit, reverse)

    async def prefetch(self, keys: object, ranges: object = (), limit: int = 0) -> None:
        """Does nothing: local reads need no round trips."""

    def _read(self, read: Callable[..., T], *arguments: Any) -> T:
        self._handle.check_open()
        if not self._holders:
            raise Code.CLOSED.error("the cursor, snapshot or transaction ended during this read")
        try:
            return read(*arguments)
        except Exception as fault:
            failure = translated(fault, "a read failed")
        except BaseException as interrupt:
            raise interrupt.with_traceback(None) from None
        # Raised out here, because the first traceback would keep an iterator, and so the database, open.
        raise failure

    def _getter(self) -> Callable[[bytes], bytes | None]:
        get: Callable[[bytes], bytes | None] = self._handle.db.get if self._is_latest else self._handle.pin(self).get
        return get

    def _get_all(self, keys: list[bytes]) -> list[bytes | None]:
        # A multi-get releases the GIL, and reacquiring it can take longer than a few single reads.
        if self._is_latest and len(keys) > 4:
            values: list[bytes | None] = self._handle.db.get(keys)
            return values
        return list(map(self._getter(), keys))

    def _scan(self, start: bytes, stop: bytes, limit: int, reverse: bool) -> list[Entry]:
        iterator = self._handle.pin(self).limited_iterator
        entries = iteration.entries(iterator, start, stop, limit, reverse, READ_BYTES)
        if iterator.valid() or not _has_given_up(iterator) or entries:
            return entries
        get, origin = self._getter(), stop if reverse else start
        near = origin if get(origin) is not None else self._nearest(origin, not reverse)
        key = self._nearest(origin, reverse)
        self.gaps.add(min(near, key), max(near, key))
        key = start if near == start and not reverse and get(start) is not None else key
        return [(key, value)] if start <= key < stop and (value := get(key)) is not None else []

    def _nearest(self, key: bytes, reverse: bool) -> bytes:
        """The nearest key that exists after `key`, or before it."""
        while (end := self.gaps.far_end(key, reverse)) is not None:
            if self._getter()(key := end) is not None:
                return key
        iterator = self._handle.pin(self).iterator
        iteration.seek(iterator, key if reverse else key + b"\0", reverse)
        if iterator.valid():
            nearest: bytes = iterator.key()
            return nearest
        iterator.status()
        return _FIRST if reverse else _LAST


def _has_given_up(iterator: Any) -> bool:
    """Whether an iterator that is not valid met too many deleted keys. Raises if it met damage."""
    try:
        iterator.status()
    except Exception as fault:
        if not str(fault).startswith("Result incomplete"):
            raise
        return True
    return False
