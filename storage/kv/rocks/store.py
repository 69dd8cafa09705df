"""The store on RocksDB: its batches and commits, and giving back the space of what they delete.

rocksdict's `write` holds the GIL, even through an fsync. So it never syncs: `flush_wal` does, in a thread, for all
commits that wait.
"""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import anyio

from aqlite.storage.changes import CommitNotice
from aqlite.storage.errors import Code, Error
from aqlite.storage.format.versions import FIRST_FORMAT
from aqlite.storage.kv.lock import Lock
from aqlite.storage.kv.owner import Owner
from aqlite.storage.kv.rocks.gaps import MAX_WRITTEN, Gaps
from aqlite.storage.kv.rocks.handle import Handle, compact, new_write_batch, translated
from aqlite.storage.kv.rocks.view import RocksView
from aqlite.storage.kv.store import Batch, CommitListener
from aqlite.storage.pacing import checkpoint
from aqlite.storage.threads import run_in_thread

# RocksDB compacts only what it has flushed. So there is a flush once this much has been deleted.
_DELETES_FOR_A_FLUSH = 20_000
_CLEARED_BYTES_FOR_A_FLUSH = 256 << 10
# A cleared range with so many entries counts as large, whatever their bytes.
_ENTRIES_MEASURED = 2000


class RocksStore:
    url = None

    def __init__(self, path: str | None, *, create: bool, read_only: bool, sync: bool) -> None:
        """Opens the database, which blocks."""
        self.read_only = read_only
        self._sync = sync
        self._handle = Handle(path, create, read_only)
        weakref.finalize(self, self._handle.abandon)
        self._latest = RocksView(self._handle, 0, Gaps())
        self._durable = 0
        self._writing = Lock()
        self._syncing = Lock()
        self.owner = Owner(self._writing)
        self._failure: Error | None = None
        self._closing = False
        self._deletes = 0
        self._wants_flush = False
        # The large ranges that have been cleared, for `close` to compact.
        self._cleared: list[tuple[bytes, bytes]] = []

    def listen(self, listener: CommitListener) -> None:
        """No other process writes."""

    async def view(self) -> RocksView:
        self._handle.check_open()
        self._latest.hold()
        return self._latest

    async def begin(self, holder: object, wait_seconds: float) -> RocksView:
        self._check_writable()
        await self._writing.acquire(holder, wait_seconds)
        self._check_writable()
        return await self.view()

    def batch(self) -> RocksBatch:
        return RocksBatch()

    async def commit(self, batch: Batch, notice: CommitNotice | None = None) -> int:
        assert isinstance(batch, RocksBatch)
        self._check_writable()
        await self._handle.require_format(batch.format)
        # The store may have closed meanwhile.
        self._check_writable()
        self._cleared += (large := [each for each in batch.cleared if await self._is_large(*each)])
        self._deletes += batch.deletes
        self._wants_flush |= bool(large) or self._deletes >= _DELETES_FOR_A_FLUSH
        self._latest.retire()
        # Before the write, so that no interruption leaves the new state under the old number.
        self._latest = RocksView(self._handle, self._latest.commit + 1, self._latest.gaps.after(batch.written))
        batch.is_stored = None
        try:
            self._handle.db.write(batch.entries)
        except Exception as fault:
            batch.is_stored, self._failure = False, translated(fault, "the write failed")
            raise self._failure from None
        batch.is_stored = True
        return self._latest.commit

    async def spill(self, batch: Batch) -> RocksView:
        await self.commit(batch)
        return await self.view()

    def end(self, holder: object) -> None:
        self._writing.release(holder)

    async def make_durable(self, commit: int, always: bool = False) -> None:
        if (self._sync or always) and self._durable < commit:
            # Group commit: let other tasks commit first, so that they share this sync.
            await checkpoint()
            await self._syncing.run(partial(self._sync_up_to, commit))
        if self._wants_flush and not self._closing:
            self._wants_flush, self._deletes = False, 0
            # The commit stands. If the flush fails, the next write reports it.
            with suppress(Error):
                await self._handle.in_thread(lambda db: db.flush(False), "a flush failed")

    async def compact(self) -> None:
        self._check_writable()
        await self._handle.in_thread(compact, "cannot compact the database", abandon_on_cancel=True)

    async def close(self) -> None:
        # Refuse new commits: one after the final sync would be stored, yet reported as failed.
        self._closing = True
        with anyio.CancelScope(shield=True):
            try:
                # Commits that wait for their sync get it.
                if self._handle.is_open and self._failure is None:
                    await self.make_durable(self._latest.commit)
            finally:
                self._handle.refuse_calls()
                self._writing.wake_all()
                is_sound = self._failure is None
                await run_in_thread(self._handle.close, is_sound, self._cleared if is_sound else ())

    async def _is_large(self, start: bytes, stop: bytes) -> bool:
        """Whether a range is worth a compaction. This never waits."""
        view, count, size = await self.view(), 0, 0
        try:
            while entries := await view.scan(start, stop, _ENTRIES_MEASURED - count):
                start = entries[-1][0] + b"\0"
                count += len(entries)
                size += sum([len(key) + len(value) for key, value in entries])
                if count == _ENTRIES_MEASURED or size >= _CLEARED_BYTES_FOR_A_FLUSH:
                    return True
        except Error:
            # A damaged collection can still be dropped.
            pass
        finally:
            view.release()
        return False

    async def _sync_up_to(self, commit: int) -> None:
        if self._durable < commit:
            await self._sync_log()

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
        self.cleared: list[tuple[bytes, bytes]] = []
        self.deletes = 0
        self.format = FIRST_FORMAT
        # The keys that it sets, for `Gaps.after`. Collection stops past `MAX_WRITTEN`.
        self.written: list[bytes] = []

    def require_format(self, number: int) -> None:
        self.format = number

    def clear(self, start: bytes, stop: bytes) -> None:
        # RocksDB would apply half of a batch that has a backward range.
        assert start < stop
        self.entries.delete_range(start, stop)
        self.cleared.append((start, stop))

    def add(self, keys: Sequence[bytes], values: Mapping[bytes, bytes | None]) -> None:
        found = list(map(values.__getitem__, keys))
        if not all(found):
            deleted = [key for key in keys if values[key] is None]
            deque(map(self.entries.delete, deleted), 0)
            self.deletes += len(deleted)
            keys = [key for key in keys if values[key] is not None]
            found = list(map(values.__getitem__, keys))
        # An empty deque runs the loop in C.
        deque(map(self.entries.put, keys, found), 0)
        if len(self.written) <= MAX_WRITTEN:
            self.written += keys
