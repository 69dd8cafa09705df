"""The store on RocksDB: its views, batches and commits.

What rocksdict does, and how it is met here:

- A snapshot's iterators see later writes, but a plain iterator is fixed when it is made. So a view reads the database
  directly while it is the latest, and is given an iterator just before the next write, if anybody still holds it.
- Iterator bounds dangle, stepping an invalid iterator crashes, and a damaged block looks like the end. So keys are
  compared here, and `status` is asked whenever `valid` is false.
- `write` holds the GIL, even through an fsync. So it never syncs: `flush_wal` does, in a thread, for all commits.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import anyio

from aqlite.storage.errors import Code, Error
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.rocks.folder import Folder
from aqlite.storage.rocks.handle import Handle, new_write_batch, translated
from aqlite.storage.store import Batch, Entry, Follower, News, within
from aqlite.storage.threads import run_in_thread
from aqlite.storage.write_lock import WriteLock

T = TypeVar("T")

# Fewer keys than this are read in less time than it takes to reach a thread and come back.
_KEYS_FOR_A_THREAD = 400
_SCAN_BYTES = 2 << 20


class RocksStore:
    url = None

    def __init__(self, path: str | None, *, create: bool, read_only: bool, sync: bool) -> None:
        """Opens the database, which blocks."""
        self.read_only = read_only
        self._sync = sync
        self._handle = Handle(Folder(path, create=create, read_only=read_only), read_only)
        weakref.finalize(self, self._handle.abandon)
        self._latest = RocksView(self._handle, 0)
        self._durable = 0
        self._writing = WriteLock()
        self._syncing = anyio.Semaphore(1, max_value=1)
        self._failure: Error | None = None
        self._closing = False

    def follow(self, follower: Follower) -> None:
        """No other process writes."""

    async def view(self) -> RocksView:
        self._handle.check_open()
        self._latest.hold()
        return self._latest

    async def begin(self, patience: float) -> RocksView:
        self._check_writable()
        await self._writing.acquire(patience)
        try:
            self._check_writable()
        except Error:
            self.end()
            raise
        return await self.view()

    def batch(self) -> RocksBatch:
        return RocksBatch()

    async def commit(self, batch: Batch, news: News | None = None) -> int:
        assert isinstance(batch, RocksBatch)
        self._check_writable()
        self._latest.retire()
        self._latest = RocksView(self._handle, self._latest.commit + 1)
        try:
            self._handle.db.write(batch.entries)
        except Exception as fault:
            self._failure = translated(fault, "the write failed")
            raise self._failure from None
        batch.is_stored = True
        return self._latest.commit

    async def spill(self, batch: Batch) -> RocksView:
        await self.commit(batch)
        return await self.view()

    def end(self) -> None:
        self._writing.release()

    async def make_durable(self, commit: int, always: bool = False) -> None:
        if not (self._sync or always) or self._durable >= commit:
            return
        async with self._syncing:
            if self._durable < commit:
                await self._sync_log()

    async def close(self) -> None:
        # A commit that came after the last sync would be stored, and yet be reported as failed.
        self._closing = True
        with anyio.CancelScope(shield=True):
            try:
                # Commits that wait for their sync get it.
                if self._handle.is_open and self._failure is None:
                    await self.make_durable(self._latest.commit)
            finally:
                self._handle.refuse_calls()
                await run_in_thread(self._handle.close, self._failure is None)

    async def _sync_log(self) -> None:
        self._check_sound()
        written = self._latest.commit
        try:
            await self._handle.in_thread(lambda db: db.flush_wal(True), "the write may not have reached the disk")
        except Error as fault:
            self._failure = fault
            raise
        self._durable = written

    def _check_writable(self) -> None:
        if self._closing:
            raise Code.CLOSED.error("the database is closed")
        if self.read_only:
            raise Code.READ_ONLY.error("the database was opened read-only")
        self._check_sound()

    def _check_sound(self) -> None:
        if self._failure is not None:
            message = f"close the database and open it again; an earlier error stopped all writes ({self._failure})"
            raise type(self._failure)(message, self._failure.error_code)


class RocksBatch:
    def __init__(self) -> None:
        self.is_stored: bool | None = False
        self.entries = new_write_batch()

    def clear(self, start: bytes, stop: bytes) -> None:
        # RocksDB would apply half of a batch that has a backward range.
        assert start < stop
        self.entries.delete_range(start, stop)

    def add(self, keys: Sequence[bytes], values: Mapping[bytes, bytes | None]) -> None:
        put, delete = self.entries.put, self.entries.delete
        for key in keys:
            value = values[key]
            if value is None:
                delete(key)
            else:
                put(key, value)


class RocksView:
    remote = False

    def __init__(self, handle: Handle, commit: int) -> None:
        self.commit = commit
        self._handle = handle
        self._holders = 0
        self._is_latest = True

    def check_open(self) -> None:
        self._handle.check_open()

    def hold(self) -> None:
        self._holders += 1

    def release(self) -> None:
        self._holders -= 1
        if not self._holders and self._handle.iterators:
            self._handle.iterators.pop(self.commit, None)

    def retire(self) -> None:
        """Call this just before the next write."""
        if self._holders:
            self._handle.iterator(self.commit)
        self._is_latest = False

    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        self._handle.check_open()
        values: list[bytes | None]
        if room is not None:
            if self._is_latest:
                try:
                    return within(map(self._handle.db.get, keys[:1000]), room)
                except Exception as fault:
                    raise translated(fault, "a read failed") from None
            return self._through_iterator(lambda it: within((_seek_each(it, [k])[0] for k in keys[:1000]), room))
        if self._is_latest and len(keys) < _KEYS_FOR_A_THREAD:
            try:
                # A list releases the GIL, and winning it back can take longer than a few reads.
                values = self._handle.db.get(keys) if len(keys) > 4 else list(map(self._handle.db.get, keys))
            except Exception as fault:
                raise translated(fault, "a read failed") from None
            return values
        if self._is_latest:
            read: list[bytes | None] = await self._handle.in_thread(lambda db: db.get(keys), "a read failed")
            # Otherwise a write came between, and the values may be too new.
            if self._is_latest:
                return read
        values = []
        async for part in Slices(keys, 200, Pacer()):
            values += self._through_iterator(_seek_each, part)
        return values

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        return self._through_iterator(_scan, start, stop, limit, reverse)

    async def prefetch(self, keys: Sequence[bytes], ranges: Sequence[tuple[bytes, bytes]] = (), limit: int = 0) -> None:
        """A read costs no more later."""

    def _through_iterator(self, read: Callable[..., T], *arguments: Any) -> T:
        self._handle.check_open()
        if not self._holders:
            raise Code.CLOSED.error("the cursor, snapshot or transaction ended during this read")
        try:
            return read(self._handle.iterator(self.commit), *arguments)
        except Exception as fault:
            failure = translated(fault, "a read failed")
        # Raised out here, because the first traceback would keep the iterator, and so the database, open.
        raise failure


def _seek_each(iterator: Any, keys: Sequence[bytes]) -> list[bytes | None]:
    values: list[bytes | None] = []
    for key in keys:
        iterator.seek(key)
        if not iterator.valid():
            iterator.status()
        values.append(iterator.value() if iterator.valid() and iterator.key() == key else None)
    return values


def _scan(iterator: Any, start: bytes, stop: bytes, limit: int, reverse: bool) -> list[Entry]:
    if reverse:
        iterator.seek_for_prev(stop)
        if iterator.valid() and iterator.key() == stop:
            iterator.prev()
    else:
        iterator.seek(start)
    step = iterator.prev if reverse else iterator.next
    entries: list[Entry] = []
    room = _SCAN_BYTES
    while iterator.valid():
        key = iterator.key()
        if not start <= key < stop:
            return entries
        value = iterator.value()
        entries.append((key, value))
        room -= len(value)
        if len(entries) >= limit or room < 0:
            return entries
        step()
    iterator.status()
    return entries
