"""An open database: it hands out readers, and writers one at a time, and keeps its caches in step with commits."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from anyio.lowlevel import checkpoint
from anyio.to_thread import run_sync

from aqlite.storage import keys
from aqlite.storage.catalog import Catalog
from aqlite.storage.edge_cache import EdgeCache
from aqlite.storage.reader import Reader
from aqlite.storage.records import Counters
from aqlite.storage.store import Store
from aqlite.storage.writer import Writer

T = TypeVar("T")


class Storage:
    def __init__(self, store: Store, catalog: Catalog, cache: EdgeCache, lock_timeout: float) -> None:
        self.cache = cache
        self._store = store
        self._catalog = catalog
        self._lock_timeout = lock_timeout

    @classmethod
    async def open(
        cls, path: str | None, *, create: bool, read_only: bool, sync: bool, cache_bytes: int, lock_timeout: float
    ) -> Storage:
        from aqlite.storage.rocks import RocksStore

        store = await run_sync(partial(RocksStore, path, create=create, read_only=read_only, sync=sync))
        try:
            view = await store.view()
            (packed,) = await view.get_many([keys.CATALOG])
            view.release()
            catalog = Catalog() if packed is None else Catalog.unpack(packed)
        except BaseException:
            await store.close()
            raise
        return cls(store, catalog, EdgeCache(cache_bytes, view.commit), lock_timeout)

    async def read(self) -> Reader:
        """A reader of the latest commit. The caller releases it."""
        return Reader(await self._store.view(), self._catalog, self.cache)

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        """Make a change whole or not at all, and return once it is durable."""
        writer = await self.begin()
        try:
            result = await change(writer)
        except BaseException:
            self.abort(writer)
            raise
        await self.commit(writer)
        return result

    async def begin(self) -> Writer:
        """Take the write lock, which either `commit` or `abort` gives back."""
        await checkpoint()
        base = Reader(await self._store.begin(self._lock_timeout), self._catalog, self.cache)
        try:
            (packed,) = await base.source.get_many([keys.COUNTERS])
            return Writer(base, Counters.unpack(packed))
        except BaseException:
            self._store.end()
            raise
        finally:
            base.release()

    def abort(self, writer: Writer) -> None:
        writer.release()
        self._store.end()

    async def commit(self, writer: Writer) -> None:
        commit = writer.commit
        # Otherwise the store would keep the old state for the writer's sake.
        writer.release()
        try:
            if writer.draft.changes or writer.catalog_changed:
                commit = await self._apply(writer)
        finally:
            self._store.end()
        await self._store.make_durable(commit)

    async def close(self) -> None:
        await self._store.close()
        # Handles may outlive the database, and should not keep the cache's memory.
        self.cache = EdgeCache(self.cache.limit_bytes, self.cache.commit)

    async def _apply(self, writer: Writer) -> int:
        writer.draft.changes[keys.COUNTERS] = writer.counters.pack()
        if writer.catalog_changed:
            writer.draft.changes[keys.CATALOG] = writer.catalog.pack()
        batch = self._store.batch()
        await writer.draft.fill(batch, writer.pacer)
        commit = await self._store.commit(batch)
        self._catalog = writer.catalog
        self.cache.advance(writer.touched, writer.catalog_changed)
        return commit
