"""Makes a file or folder appear under its name only once it is complete and on disk."""

import errno
import os
import re
import shutil
import sys
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

import anyio

from aqlite.storage.errors import Code, Error, os_error
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.arguments import checked_path


@asynccontextmanager
async def staged(
    target: str | os.PathLike[str], *, folder: bool, overwrite: bool, manifest: str | None = None
) -> AsyncIterator[Path]:
    """Give a hidden sibling of `target` to fill: an empty folder, or the path of a file yet to be made.

    A clean exit gives it the target's name. Any other removes it, and leaves the target as it was. `overwrite` replaces
    a file by a file, or a folder and all that it holds by a folder. An OSError in the block is a failed write.

    An empty folder that cannot be replaced, being a mount point or the working directory, is filled from a draft inside
    it instead. The file `manifest` is moved first, so that a reader can tell if a kill kept the others back.
    """
    stage = _Stage(checked_path("target", target), folder, overwrite, manifest)
    # asyncio's own cancellation does not wait for a thread, and the cleaning must not overtake it.
    turn = threading.Lock()

    def in_turn(step: Callable[[], None]) -> None:
        with turn:
            step()

    try:
        with file_errors(f"cannot write {stage.name}"):
            await run_in_thread(in_turn, stage.prepare)
            yield stage.draft
            await run_in_thread(in_turn, stage.sync)
            await run_in_thread(in_turn, stage.publish)
    finally:
        with anyio.CancelScope(shield=True):
            await run_in_thread(in_turn, stage.clean_up)


@contextmanager
def file_errors(attempt: str) -> Iterator[None]:
    """Turn an OSError into an `aqlite.Error` whose message begins with `attempt`."""
    try:
        yield
    except OSError as fault:
        raise os_error(fault, attempt) from fault


class _Stage:
    """Blocks, so it belongs in a worker thread."""

    def __init__(self, name: str, folder: bool, overwrite: bool, manifest: str | None) -> None:
        self.name = name
        self._folder = folder
        self._overwrite = overwrite
        self._manifest = manifest
        self._litter: list[Path] = []

    def prepare(self) -> None:
        # A link stays, and what it leads to is replaced.
        self._target = Path(os.path.realpath(self.name))
        self._in_place = (
            self._folder and self._target.is_dir() and _is_fixed(self._target) and not os.listdir(self._target)
        )
        if self._in_place:
            self.draft = self._target / self._sibling("partial").name
        else:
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
            sync_path(path)

    def publish(self) -> None:
        if self._in_place:
            self._move_files_in()
            return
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
            sync_path(self._target.parent)

    def clean_up(self) -> None:
        for path in self._litter:
            if os.path.isdir(path):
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
        if self._folder and _is_fixed(target):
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

    def _move_files_in(self) -> None:
        if os.listdir(self._target) != [self.draft.name]:
            raise Code.DUPLICATE_NAME.error(f"cannot write {self.name}: other files have appeared in it")
        for name in sorted(os.listdir(self.draft), key=lambda name: name != self._manifest):
            self._litter.append((self.draft / name).rename(self._target / name))
        sync_path(self._target)
        self._litter = [self.draft]

    def _sibling(self, ending: str) -> Path:
        return self._target.with_name(f".{self._target.name[:40]}.{os.urandom(6).hex()}.{ending}")

    def _taken(self) -> Error:
        return Code.DUPLICATE_NAME.error(f"{self.name} already exists; pass --overwrite (overwrite=True) to replace it")


def is_draft(name: str) -> bool:
    return re.fullmatch(r"\..*\.[0-9a-f]{12}\.partial", name) is not None


def _is_fixed(folder: Path) -> bool:
    """A mount point cannot be renamed, and replacing the working directory would strand the user's shell."""
    return os.path.ismount(folder) or Path.cwd().is_relative_to(folder)


def sync_path(path: Path) -> None:
    """Put a file's content, or a folder's list of names, on disk."""
    # Windows syncs only what is open for writing, and no folders.
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
