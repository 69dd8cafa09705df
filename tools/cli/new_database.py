"""Opens a database for a command that fills it, so that a failure leaves no new folder behind."""

import os
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import anyio

import aqlite
from aqlite.tools.common.urls import is_url


@asynccontextmanager
async def connect_or_leave_no_trace(database: str) -> AsyncIterator[aqlite.Database]:
    absent, was_blank = ([], False) if is_url(database) else _look_at(Path(database))
    is_unused = False
    try:
        async with aqlite.connect(database) as db:
            try:
                yield db
            except BaseException:
                # Another process may have made and filled the database since the look.
                with anyio.CancelScope(shield=True), suppress(aqlite.Error):
                    is_unused = was_blank and not await db.collections()
                raise
    finally:
        if is_unused:
            _remove(Path(database), absent)


def _look_at(folder: Path) -> tuple[list[Path], bool]:
    """The folders of the path that do not exist, innermost first, and whether there is nothing in the last."""
    absent = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        return absent, not any(folder.iterdir())
    except OSError:
        return absent, bool(absent)


def _remove(folder: Path, absent: list[Path]) -> None:
    with suppress(OSError):
        for entry in folder.iterdir():
            if entry.is_dir():
                shutil.rmtree(entry)
            else:
                entry.unlink()
        for each in absent:
            each.rmdir()
