"""Makes a file or folder appear under its name only once it is complete and on disk."""

from __future__ import annotations

import errno
import os
import shutil
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

import anyio
from anyio.to_thread import run_sync

from aqlite.storage.errors import Code, Error, os_error
from aqlite.tools.locations import refuse_url


@asynccontextmanager
async def staged(target: str | os.PathLike[str], *, folder: bool, overwrite: bool) -> AsyncIterator[Path]:
    """Give a hidden sibling of `target` to fill: an empty folder, or the path of a file yet to be made.

    A clean exit gives it the target's name. Any other removes it, and leaves the target as it was. `overwrite` replaces
    a file by a file, or a folder and all that it holds by a folder. An OSError in the block is a failed write.
    """
    refuse_url("target", os.fspath(target))
    stage = _Stage(target, folder, overwrite)
    # asyncio's own cancellation does not wait for a thread, and the cleaning must not overtake it.
    turn = threading.Lock()

    def in_turn(step: Callable[[], None]) -> None:
        with turn:
            step()

    try:
        with file_errors(f"cannot write {stage.name}"):
            await run_sync(in_turn, stage.prepare)
            yield stage.draft
            await run_sync(in_turn, stage.sync)
            await run_sync(in_turn, stage.publish)
    finally:
        with anyio.CancelScope(shield=True):
            await run_sync(in_turn, stage.clean_up)


@contextmanager
def file_errors(attempt: str) -> Iterator[None]:
    """Turn an OSError into an `aqlite.Error` whose message begins with `attempt`."""
    try:
        yield
    except OSError as fault:
        raise os_error(fault, attempt) from fault


class _Stage:
    """Blocks, so it belongs in a worker thread."""

    def __init__(self, target: object, folder: bool, overwrite: bool) -> None:
        name = os.fspath(target) if isinstance(target, os.PathLike) else target
        if not isinstance(name, str) or not name or "\0" in name:
            raise Code.BAD_PARAMETER.error(f"the target must be a path, not {target!r:.300}")
        self.name = name
        self._folder = folder
        self._overwrite = overwrite
        self._litter: list[Path] = []

    def prepare(self) -> None:
        # A link stays, and what it leads to is replaced.
        self._target = Path(os.path.realpath(self.name))
        self._check_target()
        self.draft = self._sibling("partial")
        self._litter.append(self.draft)
        if self._folder:
            self.draft.mkdir()
        else:
            # Learn before the work whether the place can be written.
            self.draft.touch(exist_ok=False)
            self.draft.unlink()

    def sync(self) -> None:
        for path in (*self.draft.rglob("*"), self.draft) if self._folder else (self.draft,):
            _sync(path)

    def publish(self) -> None:
        self._check_target()
        try:
            if self._folder:
                self._publish_folder()
            else:
                self._publish_file()
        except OSError as fault:
            if fault.errno in (errno.EEXIST, errno.ENOTEMPTY):
                raise self._taken() from None
            raise
        # The target is in place, so it is too late to fail.
        with suppress(OSError):
            _sync(self._target.parent)

    def clean_up(self) -> None:
        for path in self._litter:
            if self._folder:
                shutil.rmtree(path, ignore_errors=True)
            else:
                with suppress(OSError):
                    path.unlink()

    def _check_target(self) -> None:
        target = self._target
        if not target.exists():
            return
        if not (target.is_dir() if self._folder else target.is_file()):
            kind = "folder" if self._folder else "regular file"
            raise Code.BAD_PARAMETER.error(f"cannot write {self.name}: it exists and is not a {kind}")
        if not self._overwrite and (not self._folder or os.listdir(target)):
            raise self._taken()
        if self._folder and (os.path.ismount(target) or Path.cwd().is_relative_to(target)):
            raise Code.BAD_PARAMETER.error(
                f"cannot replace {self.name}: it is a mount point or holds the working directory; "
                "name a new folder inside it"
            )

    def _publish_file(self) -> None:
        if self._overwrite:
            self.draft.replace(self._target)
            return
        try:
            # Unlike a rename, this fails if the name is taken.
            os.link(self.draft, self._target)
        except OSError:
            # Some file systems have no links. Claiming the name is as safe, but shows an empty file for a moment.
            self._target.touch(exist_ok=False)
            self._litter.append(self._target)
            self.draft.replace(self._target)
            self._litter.pop()

    def _publish_folder(self) -> None:
        if not (self._overwrite and self._target.exists()):
            if sys.platform == "win32" and self._target.exists():
                self._target.rmdir()
            # This replaces an empty folder, and fails on any other.
            self.draft.rename(self._target)
            return
        old = self._target.rename(self._sibling("old"))
        try:
            self.draft.rename(self._target)
        except OSError:
            old.rename(self._target)
            raise
        self._litter.append(old)

    def _sibling(self, ending: str) -> Path:
        return self._target.with_name(f".{self._target.name[:40]}.{os.urandom(6).hex()}.{ending}")

    def _taken(self) -> Error:
        return Code.DUPLICATE_NAME.error(f"{self.name} already exists; pass --overwrite (overwrite=True) to replace it")


def _sync(path: Path) -> None:
    # Windows syncs only what is open for writing, and no folders.
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
