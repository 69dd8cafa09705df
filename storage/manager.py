"""An open database: it hands out readers, and writers one at a time, and keeps its caches in step with commits.

A commit is stored first, and then published: the catalog and the cache in memory move on to it. An exception such as
KeyboardInterrupt can fall between the two. So each reader and writer compares its view with what was published, and
reads the catalog again and empties the cache if they differ.
"""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from time import monotonic, time
from typing import TypeVar, cast
from weakref import WeakMethod

from anyio.lowlevel import checkpoint_if_cancelled

from aqlite.storage.cache.edge_cache import EdgeCache
from aqlite.storage.changes import CommitNotice, Invalidations
from aqlite.storage.errors import StorageError
from aqlite.storage.event_loop import uninterrupted
from aqlite.storage.format import keys
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.format.records import Counters
from aqlite.storage.format.versions import FIRST_FORMAT
from aqlite.storage.kv.factory import open_store
from aqlite.storage.kv.store import Batch, CommitListener, Store, View
from aqlite.storage.pacing import Pacer, Slices, checkpoint
from aqlite.storage.read.reader import Reader
from aqlite.storage.tuning import TUNING
from aqlite.storage.write.expiry import remove_expired
from aqlite.storage.write.write_buffer import Changes, Layer, WriteBuffer
from aqlite.storage.write.writer import Writer

T = TypeVar("T")

_RUN_KEYS = 10_000
_KEYS_AT_ONCE = 2000
_BYTES_AT_ONCE = 1 << 20


class Storage:
    def __init__(self, store: Store, catalog: Catalog, cache: EdgeCache, lock_timeout: float) -> None:
        self.cache = cache
        self.url = store.url
        self.owner = store.owner
        self._store = store
        self._catalog = catalog
        self._lock_timeout = lock_timeout
        self._published = cache.commit
        self._next_expiry = 0.0
        # A weak reference: in a cycle, a database dropped without `close` would stay open until the next collection.
        catch_up = WeakMethod(self._catch_up)
        store.listen(lambda view, notice: cast(CommitListener, catch_up())(view, notice))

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
        return await self._reader(await self._store.view())

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        """Make a change whole or not at all, and return once it is durable."""
        holder, writer = object(), None
        try:
            writer = await self.begin(holder)
            result = await change(writer)
            await self.commit(holder, writer)
        except BaseException:
            self.unlock(holder)
            if writer is not None:
                writer.release()
                writer.discard()
            raise
        return result

    async def begin(self, holder: object) -> Writer:
        """Take the write lock for `holder`. Unless `commit` later succeeds, the caller must call `unlock`."""
        await checkpoint()
        with await self._reader(await self._store.begin(holder, self._lock_timeout)) as base:
            (packed,) = await base.source.get_many([keys.COUNTERS])
            writer = Writer(base, Counters.unpack(packed), self.spill)
        if orphaned := range(writer.counters.published + 1, writer.first_fresh):
            # Never drop a space that the catalog names, even if damaged counters call it orphaned.
            writer.dropped += set(orphaned) - writer.catalog.spaces
        return writer

    def unlock(self, holder: object) -> None:
        self._store.end(holder)

    async def commit(self, holder: object, writer: Writer) -> None:
        if writer.catalog.ttl_indexes and not writer.did_expiry:
            await self._expire_along(writer)
        commit = writer.commit
        # Release the view first, or the store would pin the old state for it.
        writer.release()
        if not writer.buffer.is_empty() or writer.catalog_changed:
            commit = await self._apply(writer)
        writer.is_committed = True
        self.unlock(holder)
        await self._store.make_durable(commit, writer.wants_sync)

    async def spill(self, writer: Writer) -> None:
        """Store the part of the write buffer that is invisible to readers, ahead of the commit.

        A transaction outlives a spill that is cancelled, so the buffer is left intact until the batch is stored.
        """
        first_own = keys.Space(writer.first_own).prefix
        dropped = {keys.Space(space).prefix for space in writer.dropped}
        batch = self._store.batch()
        batch.add([keys.COUNTERS], {keys.COUNTERS: writer.counters.pack()})
        unspilled = WriteBuffer(writer.view)
        for layer in writer.buffer.layers:
            for run in _sorted_runs(layer.changes):
                invisible, visible = keys.split_invisible(run, first_own)
                visible = [key for key in visible if key[: keys.SPACE_BYTES] not in dropped]
                unspilled.changes.update({key: layer.changes[key] for key in visible})
                unspilled.layers[-1].size += layer.size * len(visible) // len(layer.changes)
                unspilled.seal_if_full()
                await _add(batch, invisible, layer, writer.pacer)
        await uninterrupted(self._spill(writer, batch, unspilled))

    async def compact(self) -> None:
        with self.owner:
            await self._store.compact()

    async def close(self) -> None:
        if not self.owner.is_inherited:
            with self.owner:
                await uninterrupted(self._close())

    async def _expire_along(self, writer: Writer) -> None:
        """There is no background task, so a commit that writes documents also removes some that have expired.

        One that fills only new collections does not, so a restore or a repair never does.
        """
        if monotonic() < self._next_expiry or all(map(writer.is_fresh, writer.invalidations.written_spaces)):
            return
        has_more = False
        # Damage that is found here must not fail a write that has nothing to do with it.
        with suppress(StorageError), writer.nested(self.spill) as removal:
            removed, has_more = await remove_expired(removal, time())
            if removed:
                writer.absorb(removal, shared=True)
        self._next_expiry = 0 if has_more else monotonic() + TUNING.expiry_seconds

    async def _close(self) -> None:
        try:
            await self._store.close()
        finally:
            # Handles may outlive the database, and should not keep the cache's memory.
            self.cache = EdgeCache(self.cache.limit_bytes, self.cache.commit)

    async def _spill(self, writer: Writer, batch: Batch, unspilled: WriteBuffer) -> None:
        writer.outermost.is_consistent = False
        view = await self._store.spill(batch)
        if view.commit > self._published:
            self._publish(view.commit, self._catalog, CommitNotice(Invalidations(), catalog_changed=False))
        writer.rebase(view, unspilled)
        writer.outermost.is_consistent = True

    async def _reader(self, view: View) -> Reader:
        reader = Reader(view, self._catalog, self.cache)
        if view.commit > self._published:
            try:
                reader.catalog = await _catalog_in(view)
            except BaseException:
                reader.release()
                raise
            # Another task may have caught up meanwhile.
            if view.commit > self._published:
                self._publish(view.commit, reader.catalog, None)
        return reader

    async def _catch_up(self, view: View, notice: CommitNotice | None) -> None:
        is_known = notice is not None and not notice.catalog_changed and view.commit == self._published + 1
        self._publish(view.commit, self._catalog if is_known else await _catalog_in(view), notice)

    def _publish(self, commit: int, catalog: Catalog, notice: CommitNotice | None) -> None:
        if catalog is not self._catalog:
            self.cache.follow_catalog(catalog)
        self._catalog = catalog
        if notice is not None and commit - 1 == self._published == self.cache.commit:
            self.cache.advance(*notice)
        else:
            self.cache.reset(commit)
        # Last, so that an interrupted call is noticed.
        self._published = commit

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
            if writer.catalog.format > FIRST_FORMAT:
                batch.require_format(writer.catalog.format)
        batch.add(list(records), records)
        if fresh := range(writer.first_fresh, writer.counters.spaces + 1):
            # A call that failed in a transaction may have spilled to some.
            writer.dropped += set(fresh) - writer.catalog.spaces
        for space in map(keys.Space, sorted(set(writer.dropped))):
            batch.clear(space.prefix, keys.after(space.prefix))
        notice = CommitNotice(writer.invalidations, writer.catalog_changed)
        writer.is_committed = None
        try:
            commit = await self._store.commit(batch, notice)
        finally:
            writer.is_committed = batch.is_stored
        if commit > self._published:
            self._publish(commit, writer.catalog, notice)
        return commit


async def _catalog_in(view: View) -> Catalog:
    (packed,) = await view.get_many([keys.CATALOG])
    return Catalog() if packed is None else Catalog.unpack(packed)


def _sorted_runs(changes: Changes) -> Iterator[list[bytes]]:
    """The store writes sorted keys four times as fast, but sorting all at once would block the event loop."""
    unsorted = iter(changes)
    while run := sorted(islice(unsorted, _RUN_KEYS)):
        yield run


async def _add(batch: Batch, run: list[bytes], layer: Layer, pacer: Pacer) -> None:
    at_once = min(_KEYS_AT_ONCE, 1 + len(layer.changes) * _BYTES_AT_ONCE // (layer.size + 1))
    async for part in Slices(run, at_once, pacer):
        batch.add(part, layer.changes)
    await pacer.pause()
