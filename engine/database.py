"""`connect`, and the handle on a database."""

from __future__ import annotations

import os
import time
from copy import copy
from typing import Self

from aqlite.engine import arguments
from aqlite.engine.base import WritingHandles
from aqlite.engine.opening import Opening
from aqlite.engine.program_cache import ProgramCache
from aqlite.engine.runtime.access import Access
from aqlite.engine.session import DatabaseSession, SnapshotSession, reading
from aqlite.engine.transaction import Snapshot, Transaction
from aqlite.storage.errors import Code, short_repr
from aqlite.storage.manager import Storage
from aqlite.storage.write import expiry


def connect(
    path: str | os.PathLike[str] | None = None,
    *,
    create: bool = True,
    read_only: bool = False,
    sync: bool = True,
    edge_cache_bytes: int = 256 << 20,
    require_with: bool = False,
    lock_timeout: float = 30,
) -> Opening[Database]:
    """Open the database in the folder or at the postgresql:// URL `path`, or a temporary one that `close` removes.

    Await the result, or use it in `async with`. A missing database is created, unless `create` is false or `read_only`
    true.

    With `sync`, a write is on disk before it is acknowledged; without, it survives a killed process but not a power
    cut. A `read_only` handle on a folder sees the state at its opening. `edge_cache_bytes` bounds the memory in which
    edges and attributes are cached. With `require_with`, a search may use only vertex collections that its query
    declares. A write waits up to `lock_timeout` seconds for the one before it.
    """

    async def open_database() -> Database:
        folder = os.fspath(path) if isinstance(path, os.PathLike) else path
        if folder is not None and (not isinstance(folder, str) or not folder or "\0" in folder):
            given = short_repr(path, 200)
            # It may be a URL with a password.
            given = f"this {type(path).__name__}" if ":" in given else given
            raise Code.BAD_PARAMETER.error(f"path must name a folder, or be a URL or None, not {given}")
        if folder is None and (read_only or not create):
            raise Code.BAD_PARAMETER.error("a temporary database is new, so it needs create=True and read_only=False")
        storage = await Storage.open(
            folder,
            create=create,
            read_only=read_only,
            sync=sync,
            cache_bytes=arguments.whole_number("edge_cache_bytes", edge_cache_bytes, 0),
            lock_timeout=arguments.seconds("lock_timeout", lock_timeout),
        )
        return Database(storage, require_with, None if storage.url else folder, bool(read_only))

    return Opening(open_database())


class Database(WritingHandles):
    """An open database, from `connect`, for one event loop at a time. Each call that writes is one commit."""

    def __init__(self, storage: Storage, require_with: bool, path: str | None, read_only: bool) -> None:
        self._commits = DatabaseSession(storage)
        super().__init__(self._commits, ProgramCache(), require_with)
        self._storage = storage
        self._path = path and os.path.realpath(path)
        self._read_only = read_only

    @property
    def path(self) -> str | None:
        """The database's folder, or None if it is temporary or has a URL."""
        return self._path

    @property
    def url(self) -> str | None:
        """The database's URL without its password, or None if it is embedded."""
        return self._storage.url

    @property
    def read_only(self) -> bool:
        """Whether the database was opened with `read_only`."""
        return self._read_only

    def transaction(self) -> Opening[Transaction]:
        """Begin a transaction, once the write lock is free. Await the result, or use it in `async with`."""

        async def begin() -> Transaction:
            return Transaction(await self._commits.begin(), self._programs, self._require_with)

        return Opening(begin())

    def snapshot(self) -> Opening[Snapshot]:
        """Take a snapshot, for any number of consistent reads. Await the result, or use it in `async with`."""

        async def take() -> Snapshot:
            async with reading(self._commits) as reader:
                session = SnapshotSession(reader.fork(), self._storage.owner, self._commits.access)
            return Snapshot(session, self._programs, self._require_with)

        return Opening(take())

    async def compact(self) -> None:
        """Free the disk space of deleted and replaced documents, except those that an open cursor or snapshot can see.

        Reads and writes go on meanwhile. On PostgreSQL this runs `VACUUM`, which makes the space reusable.
        """
        await self._storage.compact()

    async def remove_expired(self) -> int:
        """Remove all documents that have expired under a TTL index, in small commits, and give their number."""
        if self._read_only:
            raise Code.READ_ONLY.error("the database was opened with read_only, so nothing can be removed")
        now, total = time.time(), 0
        while True:
            async with reading(self._commits) as reader:
                if not await expiry.has_expired(reader, now):
                    return total
            removed, _ = await self._commits.write(lambda writer: expiry.remove_expired(writer, now))
            if not removed:
                return total
            total += removed

    def edge_cache_stats(self) -> dict[str, int]:
        """`hits`, `misses` and `evictions`, counted in vertices' edge lists; `bytes` and `limit_bytes`."""
        return self._storage.cache.statistics()

    async def close(self) -> None:
        """Close the database. Its handles then raise, and so does a cursor that has more rows to compute."""
        await self._storage.close()

    def _with_access(self, access: Access) -> Self:
        handle = copy(self)
        handle._commits = DatabaseSession(self._storage, access)
        WritingHandles.__init__(handle, handle._commits, self._programs, self._require_with)
        return handle

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
