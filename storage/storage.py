"""An open database: it hands out readers, and writers one at a time, and keeps its caches in step with commits."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeVar, cast
from weakref import WeakMethod

from anyio.lowlevel import checkpoint, checkpoint_if_cancelled

from aqlite.storage import keys
from aqlite.storage.catalog import Catalog
from aqlite.storage.draft import Changes, Draft, Layer
from aqlite.storage.edge_cache import EdgeCache, Touched
from aqlite.storage.locations import open_store
from aqlite.storage.loops import uninterrupted
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.reader import Reader
from aqlite.storage.records import Counters
from aqlite.storage.store import Batch, Follower, News, Store, View
from aqlite.storage.writer import Writer

T = TypeVar("T")

_RUN_KEYS = 10_000
_KEYS_AT_ONCE = 2000
_BYTES_AT_ONCE = 1 << 20


class Storage:
    def __init__(self, store: Store, catalog: Catalog, cache: EdgeCache, lock_timeout: float) -> None:
        self.cache = cache
        self.url = store.url
        self._store = store
        self._catalog = catalog
        self._lock_timeout = lock_timeout
        self._holds_lock = False
        # In a cycle, a database that is dropped unclosed would stay open until the collector runs.
        catch_up = WeakMethod(self._catch_up)
        store.follow(lambda view, news: cast(Follower, catch_up())(view, news))

    @classmethod
    async def open(
        cls, path: str | None, *, create: bool, read_only: bool, sync: bool, cache_bytes: int, lock_timeout: float
    ) -> Storage:
        await checkpoint_if_cancelled()
        store = await open_store(path, create=create, read_only=read_only, sync=sync)
        try:
            view = await store.view()
            catalog = await _catalog_in(view)
            view.release()
        except BaseException:
            await uninterrupted(store.close())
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
        except BaseException as fault:
            self.abort(writer)
            if isinstance(fault, Exception):
                await writer.discard()
            raise
        await self.commit(writer)
        return result

    async def begin(self) -> Writer:
        """Take the write lock, which either `commit` or `abort` gives back."""
        await checkpoint()
        base = Reader(await self._store.begin(self._lock_timeout), self._catalog, self.cache)
        self._holds_lock = True
        try:
            (packed,) = await base.source.get_many([keys.COUNTERS])
            writer = Writer(base, Counters.unpack(packed), self.spill)
            if litter := range(writer.counters.published + 1, writer.first_fresh):
                # Damaged counters must not cost a collection.
                writer.dropped += set(litter) - writer.catalog.spaces
            return writer
        except BaseException:
            self._unlock()
            raise
        finally:
            base.release()

    def abort(self, writer: Writer) -> None:
        writer.release()
        self._unlock()

    async def commit(self, writer: Writer) -> None:
        commit = writer.commit
        # Otherwise the store would keep the old state for the writer's sake.
        writer.release()
        try:
            if not writer.draft.is_empty() or writer.catalog_changed:
                commit = await self._apply(writer)
            writer.is_committed = True
        finally:
            self._unlock()
        await self._store.make_durable(commit, writer.wants_sync)

    async def spill(self, writer: Writer) -> None:
        """Store the part of a draft that nobody else can see.

        A transaction outlives a spill that is cancelled, so the draft stays whole until the batch is stored.
        """
        first_own = keys.Space(writer.first_own).prefix
        dropped = {keys.Space(space).prefix for space in writer.dropped}
        batch = self._store.batch()
        batch.add([keys.COUNTERS], {keys.COUNTERS: writer.counters.pack()})
        rest = Draft(writer.view)
        for layer in writer.draft.layers:
            for run in _sorted_runs(layer.changes):
                unseen, seen = keys.split_unseen(run, first_own)
                seen = [key for key in seen if key[: keys.SPACE_BYTES] not in dropped]
                rest.changes.update({key: layer.changes[key] for key in seen})
                rest.layers[-1].size += layer.size * len(seen) // len(layer.changes)
                rest.seal_if_full()
                await _add(batch, unseen, layer, writer.pacer)
        await uninterrupted(self._spill(writer, batch, rest))

    async def close(self) -> None:
        await uninterrupted(self._close())

    async def _close(self) -> None:
        try:
            await self._store.close()
        finally:
            # Writers that wait behind an open transaction learn now that the database is closed.
            self._unlock()
            # Handles may outlive the database, and should not keep the cache's memory.
            self.cache = EdgeCache(self.cache.limit_bytes, self.cache.commit)

    async def _spill(self, writer: Writer, batch: Batch, rest: Draft) -> None:
        view = await self._store.spill(batch)
        if view.commit > self.cache.commit:
            self.cache.advance(Touched(), catalog_changed=False)
        await writer.rebase(view, rest)

    async def _catch_up(self, view: View, news: News | None) -> None:
        if news is None or news.catalog_changed:
            self._catalog = await _catalog_in(view)
        if news is None:
            self.cache.start_again()
        else:
            self.cache.advance(*news)

    def _unlock(self) -> None:
        if self._holds_lock:
            self._holds_lock = False
            self._store.end()

    async def _apply(self, writer: Writer) -> int:
        batch = self._store.batch()
        layers = writer.take_layers()
        while layers:
            layer = layers.pop(0)
            for run in _sorted_runs(layer.changes):
                await _add(batch, run, layer, writer.pacer)
        records = {keys.COUNTERS: replace(writer.counters, published=writer.counters.spaces).pack()}
        if writer.catalog_changed:
            records[keys.CATALOG] = writer.catalog.pack()
        batch.add(list(records), records)
        if fresh := range(writer.first_fresh, writer.counters.spaces + 1):
            # A call that failed in a transaction may have spilled to some.
            writer.dropped += set(fresh) - writer.catalog.spaces
        for space in map(keys.Space, sorted(set(writer.dropped))):
            batch.clear(space.prefix, keys.after(space.prefix))
        news = News(writer.touched, writer.catalog_changed)
        try:
            commit = await self._store.commit(batch, news)
        finally:
            writer.is_committed = batch.is_stored
        if commit > self.cache.commit:
            self._catalog = writer.catalog
            self.cache.advance(*news)
        return commit


async def _catalog_in(view: View) -> Catalog:
    (packed,) = await view.get_many([keys.CATALOG])
    return Catalog() if packed is None else Catalog.unpack(packed)


def _sorted_runs(changes: Changes) -> Iterator[list[bytes]]:
    """The store takes sorted keys in a quarter of the time, but to sort all at once would hold the event loop."""
    unsorted = iter(changes)
    while run := sorted(islice(unsorted, _RUN_KEYS)):
        yield run


async def _add(batch: Batch, run: list[bytes], layer: Layer, pacer: Pacer) -> None:
    at_once = min(_KEYS_AT_ONCE, 1 + len(layer.changes) * _BYTES_AT_ONCE // (layer.size + 1))
    async for part in Slices(run, at_once, pacer):
        batch.add(part, layer.changes)
    await pacer.pause()
