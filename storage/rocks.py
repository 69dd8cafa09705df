"""The store on RocksDB, and the only module that imports rocksdict.

What rocksdict does, and how it is met here:

- A snapshot's iterators see later writes, but a plain iterator is fixed when it is made. So a view reads the database
  directly while it is the latest, and is given an iterator just before the next write, if anybody still holds it.
- Iterator bounds dangle, stepping an invalid iterator crashes, and a damaged block looks like the end. So keys are
  compared here, and `status` is asked whenever `valid` is false.
- `write` holds the GIL, even through an fsync. So it never syncs: `flush_wal` does, in a thread, for all commits.
- Even a read-only open writes a file of settings. So a folder that is full or not writable is read through links.
- The database stays open while any iterator lives, and `close` fails during another thread's call. So `_Handle`
  owns every iterator, and counts the calls in threads, which go on even if the task that made them is cancelled.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import anyio
import rocksdict
from anyio.to_thread import run_sync

from aqlite.storage import recovery
from aqlite.storage.errors import Code, Error, os_error
from aqlite.storage.folder import Folder, mirror
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.store import Batch, Entry, Follower, News
from aqlite.storage.write_lock import WriteLock

T = TypeVar("T")

# Fewer keys than this are read in less time than it takes to reach a thread and come back.
_KEYS_FOR_A_THREAD = 400
_SCAN_BYTES = 2 << 20
_BLOCK_CACHE_BYTES = 32 << 20
_READ_ONLY_ATTEMPTS = 20
_SETTINGS = "rocksdict-config.json"


class RocksStore:
    url = None

    def __init__(self, path: str | None, *, create: bool, read_only: bool, sync: bool) -> None:
        """Opens the database, which blocks."""
        self.read_only = read_only
        self._sync = sync
        self._handle = _Handle(Folder(path, create=create, read_only=read_only), read_only)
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
            self._failure = _translated(fault, "the write failed")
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
                await run_sync(self._handle.close, self._failure is None)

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
        self.entries = rocksdict.WriteBatch(raw_mode=True)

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

    def __init__(self, handle: _Handle, commit: int) -> None:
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

    async def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        self._handle.check_open()
        values: list[bytes | None]
        if self._is_latest and len(keys) < _KEYS_FOR_A_THREAD:
            try:
                # A list releases the GIL, and winning it back can take longer than a few reads.
                values = self._handle.db.get(keys) if len(keys) > 4 else list(map(self._handle.db.get, keys))
            except Exception as fault:
                raise _translated(fault, "a read failed") from None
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
            failure = _translated(fault, "a read failed")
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


class _Handle:
    """The open RocksDB database, and everything that would keep it open."""

    def __init__(self, folder: Folder, read_only: bool) -> None:
        self._folder = folder
        try:
            self.db: Any = _open_read_only(folder.path) if read_only else _open_for_writing(folder)
        except BaseException:
            self.db = None
            folder.release()
            raise
        self.is_open = True
        self.iterators: dict[int, Any] = {}
        self._read_only = read_only
        self._calls = 0
        self._idle = threading.Condition()

    def check_open(self) -> None:
        if not self.is_open:
            raise Code.CLOSED.error("the database is closed")

    def iterator(self, commit: int) -> Any:
        if commit not in self.iterators:
            self.iterators[commit] = self.db.iter()
        return self.iterators[commit]

    async def in_thread(self, call: Callable[[Any], T], attempt: str) -> T:
        def counted() -> T:
            with self._idle:
                self.check_open()
                self._calls += 1
            try:
                return call(self.db)
            except Exception as fault:
                raise _translated(fault, attempt) from None
            finally:
                with self._idle:
                    self._calls -= 1
                    self._idle.notify_all()

        return await run_sync(counted)

    def refuse_calls(self) -> None:
        self.is_open = False
        self.iterators.clear()

    def close(self, report: bool) -> None:
        with self._idle:
            self._idle.wait_for(lambda: not self._calls)
            try:
                # Closing flushes, which a read-only database refuses; it closes when it is dropped.
                if self.db is not None and not self._read_only:
                    self.db.close()
                    self._folder.seal("closed")
            except Exception as fault:
                if report:
                    raise _translated(fault, "the database did not close cleanly") from None
            finally:
                self.db = None
                self._folder.release()

    def abandon(self) -> None:
        self.refuse_calls()
        self.close(report=False)


def _open(path: Path, create: bool, read_only: bool = False) -> Any:
    table = rocksdict.BlockBasedOptions()
    table.set_block_cache(rocksdict.Cache(_BLOCK_CACHE_BYTES))
    table.set_bloom_filter(10, False)
    # Without raw mode, values would be unpickled.
    options = rocksdict.Options(raw_mode=True)
    options.set_block_based_table_factory(table)
    options.set_compression_type(rocksdict.DBCompressionType.lz4())
    options.create_if_missing(create)
    # The stricter modes refuse a tail that a power cut has torn, and still miss some damage: see `recovery`.
    options.set_wal_recovery_mode(rocksdict.DBRecoveryMode.point_in_time())
    options.set_keep_log_file_num(2)
    # A reader holds all files open, since the writer may delete them.
    options.set_max_open_files(-1)
    access = rocksdict.AccessType.read_only() if read_only else rocksdict.AccessType.read_write()
    try:
        # Unless the column family is named, its stored options win.
        return rocksdict.Rdict(str(path), options, column_families={"default": options}, access_type=access)
    except Exception as fault:
        raise _translated(fault, f"cannot open the database at {path}") from None


def _open_for_writing(folder: Folder) -> Any:
    # A writer's opening deletes what it cannot replay, so a reader tries first.
    if not folder.is_new and (logged := _inspect(folder.path)):
        _replay(folder.path, logged)
    db = _open(folder.path, folder.is_new)
    try:
        folder.mark_opened()
    except Error:
        # The traceback would keep the database open.
        del db
        raise
    return db


def _open_read_only(path: Path) -> Any:
    """An open beside a writer that flushes can miss keys or fail, so it counts only if the manifest stood still."""
    for _ in range(_READ_ONLY_ATTEMPTS):
        before = recovery.manifest_state(path)
        try:
            db = _replay(path, _inspect(path))
        except Error:
            if recovery.manifest_state(path) == before:
                raise
        else:
            if recovery.manifest_state(path) == before:
                return db
    raise Code.DATABASE_LOCKED.error(f"the writer of {path} changes its files too fast for a reader to open them")


def _inspect(path: Path) -> int:
    """Check what can be checked without RocksDB. Returns the sequence number that a replay must get to."""
    try:
        if not (path / "CURRENT").exists():
            raise Code.CORRUPTED.error(f"the database at {path} is damaged: its file CURRENT is missing")
        if (path / recovery.SALVAGE).exists():
            return 0
        recovery.check_seal(path)
        # The last commit may be torn, but all before it were whole when it was written.
        return max(recovery.last_logged(path) - 1, 0)
    except OSError as fault:
        raise os_error(fault, f"cannot open the database at {path}") from fault


def _replay(path: Path, logged: int) -> Any:
    try:
        db = _open(path, create=False, read_only=True)
    except Error as refusal:
        if refusal.error_code not in (Code.DISK_FULL.number, Code.NOT_WRITABLE.number):
            raise
        try:
            with mirror(path, but=_SETTINGS) as links:
                db = _open(links, create=False, read_only=True)
        except OSError:
            raise refusal from None
    if db.latest_sequence_number() < logged:
        del db
        raise recovery.loss(path, "its log has commits after a part that cannot be read")
    return db


def _translated(fault: Exception, attempt: str) -> Error:
    text = str(fault)
    if "No space left" in text or "quota exceeded" in text:
        code = Code.DISK_FULL
    elif "Corruption" in text or "No such file" in text:
        code = Code.CORRUPTED
    elif "lock file" in text or "lock hold" in text:
        code = Code.DATABASE_LOCKED
    elif "Permission denied" in text or "Read-only file system" in text:
        code = Code.NOT_WRITABLE
    else:
        code = Code.IO_ERROR
    return code.error(f"{attempt}: {text}")
