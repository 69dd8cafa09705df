"""The folder that a database lives in, and its marker file.

The marker says that the folder is ours and holds the format number, so a foreign or newer database is refused before
RocksDB touches it. It stays empty until the database has been created, so an interrupted creation can resume. The
writer keeps an flock on it: RocksDB's own lock misses a second spelling of the path, and is lost when its file is
copied.
"""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from aqlite.storage.errors import Code, Error, os_error
from aqlite.storage.format.versions import FIRST_FORMAT, LATEST_FORMAT, check_format
from aqlite.storage.kv.rocks import recovery

if sys.platform != "win32":
    import fcntl

_MARKER = "AQLITE"
_IGNORED_FILES = {".DS_Store", "lost+found"}


class Folder:
    """Its methods block, so call them in a worker thread. With no `path` the folder is temporary."""

    def __init__(self, path: str | None, *, create: bool, read_only: bool) -> None:
        self.is_temporary = path is None
        self.format = FIRST_FORMAT
        self._marker: int | None = None
        try:
            self.path = Path(tempfile.mkdtemp(prefix="aqlite-") if path is None else os.path.realpath(path))
            self.is_new = self._claim(create and not read_only, read_only)
        except BaseException as fault:
            self.release()
            if isinstance(fault, OSError):
                raise os_error(fault, f"cannot open the database at {path or 'a temporary path'}") from fault
            raise

    def mark_opened(self) -> None:
        """Call this once RocksDB is open for writing, and before the first write."""
        assert self._marker is not None
        try:
            if self.is_new:
                self.write_format(FIRST_FORMAT)
                _sync_folder(self.path)
                _sync_folder(self.path.parent)
            # AQLITE-SALVAGE skips the corruption checks. Delete it after a successful open, so that later damage is
            # reported.
            (self.path / recovery.SALVAGE).unlink(missing_ok=True)
        except OSError as fault:
            raise os_error(fault, f"cannot open the database at {self.path}") from fault
        self.seal("open")

    def write_format(self, number: int) -> None:
        """The marker is changed in place, to keep its lock. Only a digit differs, so a crash cannot tear it."""
        assert self._marker is not None
        os.lseek(self._marker, 0, os.SEEK_SET)
        os.write(self._marker, b"aqlite format %d\n" % number)
        os.fsync(self._marker)
        self.format = number

    def seal(self, state: str) -> None:
        if not self.is_temporary:
            recovery.leave_seal(self.path, state)

    def release(self) -> None:
        if self._marker is None:
            return
        if sys.platform != "win32":
            fcntl.flock(self._marker, fcntl.LOCK_UN)
        os.close(self._marker)
        self._marker = None
        if self.is_temporary:
            shutil.rmtree(self.path, ignore_errors=True)

    def disown(self) -> None:
        """Call this in a forked child. Its copy of the descriptor would keep the lock if the parent were killed."""
        if self._marker is not None:
            os.close(self._marker)
            self._marker = None

    def _claim(self, create: bool, read_only: bool) -> bool:
        marker = self.path / _MARKER
        if self.path.exists() and not self.path.is_dir():
            raise Code.DATABASE_INVALID.error(f"{self.path} is a file, but an aqlite database is a folder")
        names = set(os.listdir(self.path)) - _IGNORED_FILES if self.path.exists() else set()
        if names and _MARKER not in names:
            raise Code.DATABASE_INVALID.error(f"{self.path} holds other files and is not an aqlite database")
        if not names and not create:
            raise self._absent()
        self.path.mkdir(parents=True, exist_ok=True)
        self._marker = os.open(marker, os.O_RDONLY if read_only else os.O_RDWR | os.O_CREAT, 0o666)
        if not read_only:
            self._lock(self._marker)
        content = os.read(self._marker, 100)
        if content:
            self._check_format(content)
        # The marker is written before any data, so data with an empty marker means damage. Check its size again, since
        # another process may have just finished creating the database.
        elif recovery.holds_data(self.path) and not os.fstat(self._marker).st_size:
            raise Code.CORRUPTED.error(
                f"{marker} is damaged: it is empty, but the folder holds data. "
                f"If this release wrote the data, the file should hold the line 'aqlite format {LATEST_FORMAT}'"
            )
        elif not create:
            raise self._absent()
        return not content

    def _lock(self, marker: int) -> None:
        # On Windows, RocksDB's own lock is enough.
        if sys.platform != "win32":
            try:
                fcntl.flock(marker, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Code.DATABASE_LOCKED.error(
                    f"the database at {self.path} is open for writing, here or in another process; "
                    "close that handle, or open this one read-only"
                ) from None

    def _check_format(self, content: bytes) -> None:
        match = re.match(rb"aqlite format (\d+)\r?\n", content)
        if match is None:
            raise Code.CORRUPTED.error(f"{self.path / _MARKER} is damaged: it gives no format number")
        self.format = int(match[1])
        check_format(self.format, f"the database at {self.path}")

    def _absent(self) -> Error:
        return Code.DATABASE_NOT_FOUND.error(f"there is no database at {self.path}")


@contextmanager
def mirror(folder: Path, but: str) -> Iterator[Path]:
    """A temporary folder of links to all files of `folder` but one."""
    with tempfile.TemporaryDirectory(prefix="aqlite-") as links:
        for name in set(os.listdir(folder)) - {but}:
            Path(links, name).symlink_to(folder / name)
        yield Path(links)


def _sync_folder(path: Path) -> None:
    if sys.platform != "win32" and os.access(path, os.R_OK):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
