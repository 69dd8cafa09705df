"""The databases being served: `_system`, and those that clients create, which are open only while they are wanted."""

import os
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

import anyio

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.errors import Refusal, exhausted
from aqlite.tools.server.state.folder import SYSTEM, DatabaseFolder
from aqlite.tools.server.state.limits import Limits

# Each has caches and open files. More than these stay open only while they are in use.
_KEPT_OPEN = 16


@dataclass(eq=False)
class Served:
    name: str
    database: core.Database
    # The requests, cursors and transactions that need it open.
    users: int = 0
    is_dropped: bool = False


class Databases:
    """`on_writable` is called once `_system` is open, unless it is read-only."""

    def __init__(
        self,
        system: core.Database | str | os.PathLike[str],
        read_only: bool,
        limits: Limits,
        on_writable: Callable[["Databases"], None],
    ) -> None:
        if not isinstance(system, core.Database | str | os.PathLike):
            raise Code.BAD_PARAMETER.error(f"database must be an open Database or a path, not {type(system).__name__}")
        if isinstance(system, core.Database) and read_only and not system.read_only:
            raise Code.BAD_PARAMETER.error("read_only needs a path, or a handle that is itself read-only")
        self._source = system
        self._read_only = read_only
        self._limit = limits.max_databases
        self._cache: dict[str, Any] = (
            {} if limits.edge_cache_bytes is None else {"edge_cache_bytes": limits.edge_cache_bytes}
        )
        self._system: Served | None = None
        self._folder: DatabaseFolder | None = None
        # The least recently used comes first.
        self._others: dict[str, Served] = {}
        self._on_writable = on_writable
        # Those that had no TTL index when they were last closed.
        self._without_ttl: set[str] = set()
        self._lock = anyio.Lock()
        self._is_closed = False

    @property
    def is_shared(self) -> bool:
        """Whether other servers can write to `_system`."""
        return self._system is not None and self._system.database.url is not None

    @asynccontextmanager
    async def using(self, name: str) -> AsyncIterator[Served]:
        served = await self.get(name)
        served.users += 1
        try:
            yield served
        finally:
            served.users -= 1

    async def get(self, name: str) -> Served:
        """The caller counts itself among its `users` before it next waits."""
        if name == SYSTEM and self._system is not None:
            return self._system
        if name in self._others:
            self._others[name] = self._others.pop(name)
            return self._others[name]
        async with self._turn() as (system, folder):
            if name == SYSTEM:
                return system
            if name not in self._others:
                await self._require(name, folder)
                await self._make_room()
                self._without_ttl.discard(name)
                self._others[name] = Served(name, await folder.open(name, **self._cache))
            return self._others[name]

    async def names(self) -> list[str]:
        async with self._turn() as (_, folder):
            return [SYSTEM, *await folder.names()]

    async def expiring(self, with_closed: bool) -> list[str]:
        """Those that may have expired documents. The open ones come in their order of use, which `get` then keeps."""
        closed = set(await self.names()) - {SYSTEM, *self._others} - self._without_ttl if with_closed else set()
        return [SYSTEM, *self._others, *sorted(closed)]

    async def create(self, name: str) -> None:
        async with self._turn() as (system, folder):
            _require_writable(system)
            if name == SYSTEM:
                raise Code.DUPLICATE_NAME.error(f"the database name '{SYSTEM}' is taken")
            names = await folder.names()
            if len(names) >= self._limit and name not in names:
                raise exhausted(f"the server has its limit of {self._limit} databases; drop one first")
            await folder.create(name)

    async def drop(self, name: str, evict: Callable[[Served], Awaitable[None]]) -> None:
        """`evict` ends what clients still hold of the database."""
        async with self._turn() as (system, folder):
            _require_writable(system)
            if name == SYSTEM:
                raise Code.FORBIDDEN.error(f"the database {SYSTEM} cannot be dropped")
            await self._require(name, folder)
            if (served := self._others.pop(name, None)) is not None:
                served.is_dropped = True
                await evict(served)
                await served.database.close()
            await folder.delete(name)

    async def close(self) -> None:
        async with self._lock:
            system, self._system, self._is_closed = self._system, None, True
            while self._others:
                await self._others.popitem()[1].database.close()
            # Only now, because a temporary folder is removed along with this object.
            self._folder = None
            if system is not None and system.database is not self._source:
                await system.database.close()

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[tuple[Served, DatabaseFolder]]:
        """One change at a time, which a client that hangs up cannot cut short."""
        async with self._lock:
            with anyio.CancelScope(shield=True):
                if self._is_closed:
                    raise Code.CLOSED.error("the server is closed")
                if self._system is None or self._folder is None:
                    system = self._source
                    if not isinstance(system, core.Database):
                        system = await core.connect(system, read_only=self._read_only, **self._cache)
                    self._system, self._folder = Served(SYSTEM, system), DatabaseFolder(system)
                    if not system.read_only:
                        self._on_writable(self)
                yield self._system, self._folder

    async def _require(self, name: str, folder: DatabaseFolder) -> None:
        if name not in await folder.names():
            raise not_found(name)

    async def _make_room(self) -> None:
        while len(self._others) >= _KEPT_OPEN:
            unused = next((each for each in self._others.values() if not each.users), None)
            if unused is None:
                return
            del self._others[unused.name]
            async with unused.database as database:
                if not await _has_ttl_index(database):
                    self._without_ttl.add(unused.name)


async def _has_ttl_index(database: core.Database) -> bool:
    for each in await database.collections():
        if any(index["type"] == "ttl" for index in await database.collection(each["name"]).indexes()):
            return True
    return False


def not_found(name: str) -> Refusal:
    return Refusal.of(Code.DATABASE_NOT_FOUND.error(f"database not found: {name!r:.200}"))


def _require_writable(system: Served) -> None:
    if system.database.read_only:
        raise Code.READ_ONLY.error("the server is read-only")
