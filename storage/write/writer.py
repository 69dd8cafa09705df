"""A write in progress: a state of the database that can be changed, and that reads its own changes."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from copy import copy
from dataclasses import replace
from typing import TypeAlias

from aqlite.storage.changes import Invalidations
from aqlite.storage.deferred_free import drained, free_in_background
from aqlite.storage.errors import Code
from aqlite.storage.format import keys
from aqlite.storage.format.catalog import Catalog, CollectionInfo, check_collection_name
from aqlite.storage.format.records import Counters, Summary
from aqlite.storage.kv.store import View
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.reader import Reader
from aqlite.storage.tuning import TUNING
from aqlite.storage.write.write_buffer import Layer, WriteBuffer

# The memory overhead of one entry in the write buffer.
_ENTRY_BYTES = 150

Spiller: TypeAlias = Callable[["Writer"], Awaitable[None]]


class Writer(Reader):
    """Buffers changes on top of the state that `base` reads. To abandon them, release the writer.

    A space that this write created is *fresh*: no reader sees it until the catalog is committed. So `spill` can store
    its data ahead of the commit, to save memory. A nested write (one call in a transaction) may fail while the outer
    one goes on, so it spills only its *own* spaces: those that it created itself.
    """

    invalidations: Invalidations
    # For a restricted handle: raises unless its user may write to the collection of this name.
    check_write: Callable[[str], None] | None = None

    def __init__(self, base: Reader, counters: Counters, spiller: Spiller) -> None:
        base.view.hold()
        super().__init__(base.view, base.catalog, base.cache)
        self.source = self.buffer = WriteBuffer(base.source)
        self.invalidations = Invalidations()
        self.counters = counters
        self.catalog_changed = base.catalog_changed
        self.pacer = Pacer()
        self._outer = outer = base if isinstance(base, Writer) else None
        self.first_own = counters.spaces + 1
        self.first_fresh: int = outer.first_fresh if outer else self.first_own
        # By space: roughly the bytes that this transaction has buffered for each collection that cannot spill.
        self.held: dict[int, int] = outer.held if outer else {}
        # The spaces to delete at the commit.
        self.dropped: list[int] = []
        # Roughly the bytes in the write buffer.
        self.size = 0
        self.wants_sync = False
        # Whether it has removed expired documents, so that its commit need not.
        self.did_expiry = False
        # None if the commit was cut off, and its outcome is unknown.
        self.is_committed: bool | None = False
        # False while a spill or `absorb` changes the writer. If it stays so, the writer must not commit.
        self.is_consistent = True
        self._unspillable = 0
        self._base = base
        self._spiller = spiller

    @property
    def outermost(self) -> Writer:
        return self._outer or self

    def before(self) -> Reader:
        """A reader of the state that this write began from. Ask for it before changing anything."""
        reader = self._base.fork()
        reader.unreadable = self.unreadable
        return reader

    def nested(self, spiller: Spiller) -> Writer:
        """A write on top of this one, which `absorb` makes part of it."""
        return Writer(self, copy(self.counters), spiller)

    def absorb(self, later: Writer, shared: bool) -> None:
        """Merge a nested write into this one. `shared` means that forks are in use, which must not see the change."""
        self.is_consistent = False
        if shared:
            self.source = self.buffer = self.buffer.copy()
            self.invalidations, earlier = Invalidations(), self.invalidations
            self.invalidations.absorb(earlier)
        self.buffer.absorb(later.buffer)
        self.invalidations.absorb(later.invalidations)
        if later.dropped:
            self.dropped += later.dropped
            self._unspillable = 0
        self.size += later.size
        self.wants_sync |= later.wants_sync
        self.counters, self.catalog, self.catalog_changed = later.counters, later.catalog, later.catalog_changed
        self.is_consistent = True

    def add_size(self, size: int, entries: int = 1) -> None:
        size += entries * _ENTRY_BYTES
        self.size += size
        self.buffer.layers[-1].size += size

    async def spill_and_yield(self) -> None:
        """Call this between the steps of long work. It may replace `buffer` and its `changes`."""
        self.view.check_open()
        self.buffer.seal_if_full()
        if self.should_spill():
            await self.spill()
        await self.pacer.pause()

    def take_layers(self) -> list[Layer]:
        """Empty the write buffer and return its layers. Forks keep their own references to them."""
        layers = self.buffer.layers.copy()
        self.source = self.buffer = WriteBuffer(self.buffer.base)
        self.size = self._unspillable = 0
        return layers

    def discard(self) -> None:
        """Empty the write buffer. Several layers are too much to free on the event loop."""
        if len(layers := self.take_layers()) > 1:
            free_in_background(drained(layers))

    def is_fresh(self, space: int) -> bool:
        return space >= self.first_fresh

    def is_own(self, space: int) -> bool:
        return space >= self.first_own

    def is_large(self) -> bool:
        return self.size > 2 * self._unspillable + TUNING.spill_bytes

    def should_spill(self) -> bool:
        return self.is_own(self.counters.spaces) and self.is_large()

    async def spill(self) -> None:
        """This replaces `buffer`."""
        await self._spiller(self)

    def rebase(self, view: View, unspilled: WriteBuffer) -> None:
        """Continue after a spill, from a view that has all buffered changes except `unspilled`."""
        self.discard()
        self.size = self._unspillable = sum(layer.size for layer in unspilled.layers)
        if (outer := self._outer) is not None:
            # The spilled space and vertex numbers stay taken, even if this nested write fails.
            outer.counters.spaces, outer.counters.vertices = self.counters.spaces, self.counters.vertices
            view.hold()
            outer._switch_to(view, outer.buffer.over(view))
        self._switch_to(view, unspilled.over(view if outer is None else outer.buffer))

    def _switch_to(self, view: View, buffer: WriteBuffer) -> None:
        self.view.release()
        self.view, self.commit = view, view.commit
        self.source = self.buffer = buffer

    def put(self, key: bytes, value: bytes | None) -> None:
        """Set a key, or delete it for None."""
        self.buffer.changes[key] = value
        self.add_size(len(key) + len(value or b""))

    def put_all(self, entries: dict[bytes, bytes]) -> None:
        self.buffer.changes.update(entries)
        self.add_size(sum(map(len, entries)) + sum(map(len, entries.values())), len(entries))

    def set_catalog(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.catalog_changed = True

    def set_collection(self, collection: CollectionInfo) -> None:
        self.set_catalog(self.catalog.with_collection(collection))

    def create_collection(self, name: str, is_edge: bool, last_key: int = 0) -> CollectionInfo:
        name = self._checked_new_name(name)
        space = self.counters.new_space()
        collection = CollectionInfo(name, space, space, is_edge)
        if last_key:
            self.buffer.changes[collection.keys.summary] = Summary(last_key=str(last_key)).pack()
        self.set_collection(collection)
        return collection

    def drop_collection(self, name: str) -> None:
        self.dropped += self.catalog.stored_collection(name).spaces
        self.set_catalog(self.catalog.without_collection(name))

    def rename_collection(self, name: str, new_name: str) -> None:
        collection = replace(self.catalog.stored_collection(name), name=self._checked_new_name(new_name))
        self.set_catalog(self.catalog.without_collection(name).with_collection(collection))

    def with_new_spaces(self, old: CollectionInfo) -> CollectionInfo:
        """`old` with empty spaces for itself and its indexes. The catalog does not name them yet."""
        indexes = tuple(replace(index, space=self.counters.new_space()) for index in old.indexes)
        return replace(old, space=self.counters.new_space(), indexes=indexes)

    async def truncate(self, name: str) -> None:
        old = self.catalog.stored_collection(name)
        new = replace(self.with_new_spaces(old), carried=())
        self.buffer.changes[new.keys.summary] = Summary(last_key=(await self.summary(old)).last_key).pack()
        self.dropped += old.spaces
        self.set_collection(new)

    async def number_vertices(self, ids: list[str]) -> list[int]:
        """The numbers of distinct, well-formed ids. New ids are assigned a permanent number."""
        places = list(map(keys.vertex_number, ids))
        numbers = []
        for place, stored in zip(places, await self.buffer.get_many(places), strict=True):
            if stored is None:
                number = self.counters.new_vertex()
                self.buffer.changes[place] = number.to_bytes(4)
                self.buffer.changes[keys.vertex_id(number)] = place[1:]
                self.add_size(0, 2)
            else:
                number = int.from_bytes(stored)
            numbers.append(number)
        return numbers

    def _checked_new_name(self, name: str) -> str:
        name = check_collection_name(name)
        if name in self.catalog.collections:
            raise Code.DUPLICATE_NAME.error(f"a collection named '{name}' exists already")
        return name
