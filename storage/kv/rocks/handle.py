"""Opening and closing RocksDB. This is the only module that imports rocksdict.

rocksdict's quirks, and the workarounds:

- Even a read-only open writes a file of settings. So a folder that is full or not writable is read through links.
- The database stays open while any iterator lives, and `close` fails during another thread's call. So `Handle`
  owns every iterator and snapshot, and counts the calls in threads, which outlive a task that is cancelled.
- It raises a bare `Exception`, so only the text tells what went wrong.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import rocksdict

from aqlite.storage.errors import Code, Error, os_error
from aqlite.storage.kv.rocks import recovery
from aqlite.storage.kv.rocks.folder import Folder, mirror
from aqlite.storage.kv.rocks.forks import ForkGuard
from aqlite.storage.threads import run_in_thread

T = TypeVar("T")

_BLOCK_CACHE_BYTES = 32 << 20
_READ_ONLY_ATTEMPTS = 20
_SETTINGS = "rocksdict-config.json"
# Stepping over this many tombstones costs about as much as a few reads.
_SKIPPED_KEYS = 100
_FORK_GUARD = ForkGuard(rocksdict.Env)


class Pin:
    """The snapshot and iterators that keep one state of the database readable after later writes."""

    def __init__(self, db: Any) -> None:
        options = rocksdict.ReadOptions()
        options.set_max_skippable_internal_keys(_SKIPPED_KEYS)
        # This iterator becomes invalid, with the status "incomplete", instead of stepping over many tombstones.
        self.limited_iterator = db.iter(options)
        self.iterator = db.iter()
        self._snapshot = db.snapshot()

    def get(self, key: bytes) -> bytes | None:
        try:
            value: bytes = self._snapshot[key]
        except Exception as fault:
            if str(fault) != "key not found":
                raise
            return None
        return value


class Handle:
    """The open RocksDB database, and everything that would keep it open. Opening it blocks."""

    def __init__(self, path: str | None, create: bool, read_only: bool) -> None:
        self.db: Any = None
        self.is_open = False
        # By view. Weak, in case an exception keeps a view from being released.
        self.pins: WeakKeyDictionary[object, Pin] = WeakKeyDictionary()
        self._folder: Folder | None = None
        self._read_only = read_only
        self._calls = 0
        self._idle = threading.Condition()
        with _FORK_GUARD.opening(self, read_only):
            folder = Folder(path, create=create, read_only=read_only)
            try:
                self.db = _open_read_only(folder.path) if read_only else _open_for_writing(folder)
            except BaseException:
                folder.release()
                raise
            self._folder, self.is_open = folder, True

    @property
    def writes(self) -> bool:
        return self.db is not None and not self._read_only

    def check_open(self) -> None:
        if not self.is_open:
            raise Code.CLOSED.error("the database is closed")

    def pin(self, view: object) -> Pin:
        """The view's pin. The first call must come while the view's state is the latest."""
        return self.pins.get(view) or self.pins.setdefault(view, Pin(self.db))

    async def in_thread(self, call: Callable[[Any], T], attempt: str, abandon_on_cancel: bool = False) -> T:
        def counted() -> T:
            with self._idle:
                self.check_open()
                self._calls += 1
            try:
                return call(self.db)
            except Exception as fault:
                raise translated(fault, attempt) from None
            finally:
                with self._idle:
                    self._calls -= 1
                    self._idle.notify_all()

        return await run_in_thread(counted, abandon_on_cancel=abandon_on_cancel)

    async def require_format(self, number: int) -> None:
        if (folder := self._folder) is not None and folder.format < number:
            await self.in_thread(lambda _: folder.write_format(number), f"cannot move the database to format {number}")

    def refuse_calls(self) -> None:
        self.is_open = False
        self.pins.clear()

    def close(self, report: bool, cleared: Sequence[tuple[bytes, bytes]] = ()) -> None:
        """This blocks. It first compacts the `cleared` ranges, to free their disk space."""
        with self._idle:
            self._idle.wait_for(lambda: not self._calls)
            if (folder := self._folder) is None:
                return
            try:
                # Closing flushes, which a read-only database refuses; it closes when it is dropped.
                if not self._read_only:
                    for start, stop in () if folder.is_temporary else cleared:
                        compact(self.db, start, stop)
                    self.db.close()
                    folder.seal("closed")
            except Exception as fault:
                if report:
                    raise translated(fault, "the database did not close cleanly") from None
            finally:
                self.db = self._folder = None
                folder.release()

    def abandon(self) -> None:
        self.refuse_calls()
        self.close(report=False)

    def disown(self) -> object:
        inherited = self.db, list(self.pins.values())
        if self._folder is not None:
            self._folder.disown()
        self.db = self._folder = None
        self._calls, self._idle = 0, threading.Condition()
        self.refuse_calls()
        return inherited


def compact(db: Any, start: bytes | None = None, stop: bytes | None = None) -> None:
    """Rewrite the files of a range. This blocks."""
    options = rocksdict.CompactOptions()
    # Otherwise a file that overlaps no other is only moved, with its deleted keys.
    options.set_bottommost_level_compaction(rocksdict.BottommostLevelCompaction.force_optimized())
    errors = db.property_int_value("rocksdb.background-errors")
    db.flush()
    db.compact_range(start, stop, options)
    # `compact_range` reports nothing.
    if db.property_int_value("rocksdb.background-errors") > errors:
        db.flush()
        raise OSError("a compaction failed; the file LOG in the database's folder has the cause")


def new_write_batch() -> Any:
    return rocksdict.WriteBatch(raw_mode=True)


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
    # RocksDB compacts a new file by itself if it has a stretch of mostly deleted keys.
    options.add_compact_on_deletion_collector_factory(10_000, 9_000, 0)
    # A reader holds all files open, since the writer may delete them.
    options.set_max_open_files(-1)
    access = rocksdict.AccessType.read_only() if read_only else rocksdict.AccessType.read_write()
    try:
        # Unless the column family is named, its stored options win.
        return rocksdict.Rdict(str(path), options, column_families={"default": options}, access_type=access)
    except Exception as fault:
        raise translated(fault, f"cannot open the database at {path}") from None


def _open_for_writing(folder: Folder) -> Any:
    # Opening for writing deletes any log that it cannot replay, so check with a read-only open first.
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
    """Opening while a writer flushes can miss keys or fail, so retry until the manifest is unchanged throughout."""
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


def translated(fault: Exception, attempt: str) -> Error:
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
