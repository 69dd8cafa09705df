"""Where the databases that clients create are kept: each in a folder of its own, under `databases` in `_system`'s.

A folder is named by its database's name, percent-encoded. Names cannot begin with a dot, so the hidden entries are
those of databases that are being created or dropped.
"""

from __future__ import annotations

import os
import secrets
import shutil
import tempfile
import unicodedata
import weakref
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote

import aqlite
from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.server.errors import Refusal
from aqlite.tools.staging import file_errors, staged, sync_path

_ILLEGAL_NAME = 1229
_NAME_BYTES = 128
# File systems allow 255, and a draft's name is longer.
_ENTRY_BYTES = 200
_EDGE_CACHE_BYTES = 64 << 20


class DatabaseFolder:
    """Its calls must not overlap."""

    def __init__(self, system: aqlite.Database) -> None:
        self._read_only = system.read_only
        self._is_remote = system.url is not None
        if system.path is None:
            self._path = Path(tempfile.mkdtemp(prefix="aqlite-"))
            weakref.finalize(self, shutil.rmtree, self._path, ignore_errors=True)
        else:
            self._path = Path(system.path, "databases")

    async def names(self) -> list[str]:
        with file_errors("cannot list the databases"):
            entries = await run_in_thread(self._entries)
        return sorted(name for entry in entries if _is_legal(name := unquote(entry)) and _entry(name) == entry)

    async def open(self, name: str) -> aqlite.Database:
        return await aqlite.connect(
            self._place(name), create=False, read_only=self._read_only, edge_cache_bytes=_EDGE_CACHE_BYTES
        )

    async def create(self, name: str) -> None:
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
        async with staged(place, folder=True, overwrite=False) as draft, aqlite.connect(draft):
            pass

    async def delete(self, name: str) -> None:
        with file_errors(f"cannot drop the database '{name}'"):
            await run_in_thread(self._place(name).rename, self._path / f".dropped-{secrets.token_hex(8)}")
            # Otherwise a power cut could bring the name back, with some of its files gone.
            await run_in_thread(sync_path, self._path)
            await run_in_thread(self._sweep)

    def _place(self, name: str) -> Path:
        if not _is_legal(name):
            raise Refusal(
                400,
                _ILLEGAL_NAME,
                f"a database's name is NFC text of at most {_NAME_BYTES} bytes ({_ENTRY_BYTES} when percent-encoded) "
                "without '/', ':', control characters or outer spaces, and does not begin with a digit, '_' or '.'",
            )
        return self._path / _entry(name)

    def _entries(self) -> list[str]:
        with suppress(FileNotFoundError), os.scandir(self._path) as entries:
            return [entry.name for entry in entries if entry.is_dir(follow_symlinks=False)]
        return []

    def _prepare(self) -> None:
        self._path.mkdir(exist_ok=True)
        sync_path(self._path.parent)
        self._sweep()

    def _sweep(self) -> None:
        for entry in self._entries():
            if entry.startswith("."):
                shutil.rmtree(self._path / entry, ignore_errors=True)


def _entry(name: str) -> str:
    return quote(name, safe="")


def _is_legal(name: str) -> bool:
    return (
        name.isprintable()
        and 0 < len(name.encode()) <= _NAME_BYTES
        and len(_entry(name)) <= _ENTRY_BYTES
        and not (name[0].isdigit() or name[0] in "_." or "/" in name or ":" in name)
        and name == unicodedata.normalize("NFC", name).strip()
    )
