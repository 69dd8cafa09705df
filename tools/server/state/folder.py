"""Where the databases that clients create are kept: each in a folder of its own, under `databases` in `_system`'s.

A folder is named by its database's name, percent-encoded. Names cannot begin with a dot, so the hidden entries are
those of databases that are being created or dropped. Dump, restore and check find the databases through this module.
"""

import os
import secrets
import shutil
import tempfile
import unicodedata
import weakref
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from urllib.parse import quote, unquote

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.atomic_files import file_errors, staged, sync_path
from aqlite.tools.common.urls import is_url
from aqlite.tools.server.errors import Refusal

SYSTEM = "_system"

_SUBFOLDER = "databases"
_ILLEGAL_NAME = 1229
_NAME_BYTES = 128
# File systems allow 255, and a draft's name is longer.
_ENTRY_BYTES = 200
_EDGE_CACHE_BYTES = 64 << 20

NAME_RULE = (
    f"a database's name is NFC text of at most {_NAME_BYTES} bytes ({_ENTRY_BYTES} when percent-encoded) "
    "without '/', ':', control characters or outer spaces, and does not begin with a digit, '_' or '.'"
)


async def created_databases(system: str) -> dict[str, str]:
    """The folder of each database that clients created, by name. `system` is a folder or a URL, and is not opened."""
    if is_url(system):
        return {}
    path = Path(system, _SUBFOLDER)
    return {name: str(path / folder_name(name)) for name in await _names(path)}


class DatabaseFolder:
    """Its calls must not overlap."""

    def __init__(self, system: core.Database) -> None:
        self._read_only = system.read_only
        self._is_remote = system.url is not None
        if system.path is None:
            self._path = Path(tempfile.mkdtemp(prefix="aqlite-"))
            weakref.finalize(self, shutil.rmtree, self._path, ignore_errors=True)
        else:
            self._path = Path(system.path, _SUBFOLDER)

    async def names(self) -> list[str]:
        return await _names(self._path)

    async def open(self, name: str, edge_cache_bytes: int = _EDGE_CACHE_BYTES) -> core.Database:
        return await core.connect(
            self._place(name), create=False, read_only=self._read_only, edge_cache_bytes=edge_cache_bytes
        )

    async def create(self, name: str) -> None:
        async with self.creating(name):
            pass

    @asynccontextmanager
    async def creating(self, name: str) -> AsyncIterator[core.Database]:
        """A new database to fill. It appears under its name when the block ends without an error."""
        if self._is_remote:
            raise Code.NOT_IMPLEMENTED.error(
                "a server on PostgreSQL has only _system, since further databases would be folders that no other "
                "host could see; create another PostgreSQL database, and serve its URL"
            )
        place = self._place(name)
        with file_errors(f"cannot create the database '{name}'"):
            if await run_in_thread(os.path.lexists, place):
                raise Code.DUPLICATE_NAME.error(f"the database name '{name}' is taken")
            await run_in_thread(self._prepare)
        async with staged(place, folder=True, overwrite=False) as draft, core.connect(draft) as database:
            yield database

    async def delete(self, name: str) -> None:
        with file_errors(f"cannot drop the database '{name}'"):
            await run_in_thread(self._place(name).rename, self._path / f".dropped-{secrets.token_hex(8)}")
            # Otherwise a power cut could bring the name back, with some of its files gone.
            await run_in_thread(sync_path, self._path)
            await run_in_thread(self._sweep)

    def _place(self, name: str) -> Path:
        if not is_legal_name(name):
            raise Refusal(400, _ILLEGAL_NAME, NAME_RULE)
        return self._path / folder_name(name)

    def _prepare(self) -> None:
        self._path.mkdir(exist_ok=True)
        sync_path(self._path.parent)
        self._sweep()

    def _sweep(self) -> None:
        for entry in _entries(self._path):
            if entry.startswith("."):
                shutil.rmtree(self._path / entry, ignore_errors=True)


async def _names(path: Path) -> list[str]:
    with file_errors("cannot list the databases"):
        entries = await run_in_thread(_entries, path)
    return sorted(name for entry in entries if is_legal_name(name := unquote(entry)) and folder_name(name) == entry)


def _entries(path: Path) -> list[str]:
    with suppress(FileNotFoundError, NotADirectoryError), os.scandir(path) as entries:
        return [entry.name for entry in entries if entry.is_dir(follow_symlinks=False)]
    return []


def folder_name(name: str) -> str:
    return quote(name, safe="")


def is_legal_name(name: str) -> bool:
    """Whether a client can create a database of this name."""
    return (
        name.isprintable()
        and 0 < len(name.encode()) <= _NAME_BYTES
        and len(folder_name(name)) <= _ENTRY_BYTES
        and not (name[0].isdigit() or name[0] in "_." or "/" in name or ":" in name)
        and name == unicodedata.normalize("NFC", name).strip()
    )
