"""A write in progress: a state of the database that can be changed, and that reads its own changes."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from copy import copy
from dataclasses import replace
from typing import TypeAlias

from aqlite.storage.changes import Invalidations
from aqlite.storage.errors import Code
from aqlite.storage.format import keys
from aqlite.storage.format.catalog import Catalog, CollectionInfo, check_collection_name
from aqlite.storage.format.records import Counters, Summary
from aqlite.storage.kv.store import View
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.reader import Reader
from aqlite.storage.tuning import TUNING
from aqlite.storage.write.write_buffer import Layer, WriteBuffer

# What an entry of a draft takes beside its content.
_ENTRY_BYTES = 150

Spiller: TypeAlias = Callable[["Writer"], Awaitable[None]]


class Writer(Reader):
    """Changes the state that `base` reads, which stays as it is. To give up the changes, release the writer.

    Nobody else can see a space that this write has made until the catalog names it. So bulk work on such fresh spaces
    need not stay in memory: `spill` stores it ahead of the commit. A nested write may fail while the outer one goes on,
    so it spills only the spaces that it has made itself, which are its own.
    """

    invalidations: Invalidations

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
        # Roughly the bytes that the calls of a transaction have written to each collection that is not fresh, by space.
        self.held: dict[int, int] = outer.held if outer else {}
        # The spaces to delete at the commit.
        self.dropped: list[int] = []
        # Roughly the bytes that the draft holds.
        self.size = 0
        self.wants_sync = False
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
        return self._base.fork()

    def nested(self, spiller: Spiller) -> Writer:
        """A write on top of this one, which `absorb` makes part of it."""
        return Writer(self, copy(self.counters), spiller)

    def absorb(self, later: Writer, shared: bool) -> None:
        """If `shared`, forks of this writer are in use, and must not see the change."""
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
        """Empty the draft, and return what it had, to be freed a layer at a time. Forks keep theirs."""
        layers = self.buffer.layers.copy()
        self.source = self.buffer = WriteBuffer(self.buffer.base)
        self.size = self._unspillable = 0
        return layers

    async def discard(self) -> None:
        """Free the draft of a write that has ended."""
        await _free(self.take_layers(), self.pacer)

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

    async def rebase(self, view: View, rest: WriteBuffer) -> None:
        """Go on from a view that has all of the draft but the `rest`."""
        spilled = self.take_layers()
        self.size = self._unspillable = sum(layer.size for layer in rest.layers)
        if (outer := self._outer) is not None:
            # The numbers that have been stored are taken, even if this write fails.
            outer.counters.spaces, outer.counters.vertices = self.counters.spaces, self.counters.vertices
            view.hold()
            outer._stand_on(view, outer.buffer.over(view))
        self._stand_on(view, rest.over(view if outer is None else outer.buffer))
        await _free(spilled, self.pacer)

    def _stand_on(self, view: View, buffer: WriteBuffer) -> None:
        self.view.release()
        self.view, self.commit = view, view.commit
        self.source = self.buffer = buffer

    def set_catalog(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.catalog_changed = True

    def set_collection(self, collection: CollectionInfo) -> None:
        self.set_catalog(self.catalog.with_collection(collection))

    def create_collection(self, name: str, is_edge: bool, last_key: int = 0) -> CollectionInfo:
        name = self._free_name(name)
        space = self.counters.new_space()
        collection = CollectionInfo(name, space, space, is_edge)
        if last_key:
            self.buffer.changes[collection.keys.summary] = Summary(last_key=str(last_key)).pack()
        self.set_collection(collection)
        return collection

    def drop_collection(self, name: str) -> None:
        self.dropped += self.catalog.collection(name).spaces
        self.set_catalog(self.catalog.without_collection(name))

    def rename_collection(self, name: str, new_name: str) -> None:
        collection = replace(self.catalog.collection(name), name=self._free_name(new_name))
        self.set_catalog(self.catalog.without_collection(name).with_collection(collection))

    def with_new_spaces(self, old: CollectionInfo) -> CollectionInfo:
        """`old` with empty spaces for itself and its indexes. The catalog does not name them yet."""
        indexes = tuple(replace(index, space=self.counters.new_space()) for index in old.indexes)
        return replace(old, space=self.counters.new_space(), indexes=indexes)

    async def truncate(self, name: str) -> None:
        old = self.catalog.collection(name)
        new = replace(self.with_new_spaces(old), carried=())
        self.buffer.changes[new.keys.summary] = Summary(last_key=(await self.summary(old)).last_key).pack()
        self.dropped += old.spaces
        self.set_collection(new)

    async def number_vertices(self, ids: list[str]) -> list[int]:
        """The numbers of distinct, well-formed ids. Those that have none get one, for good."""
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

    def _free_name(self, name: str) -> str:
        name = check_collection_name(name)
        if name in self.catalog.collections:
            raise Code.DUPLICATE_NAME.error(f"a collection named '{name}' exists already")
        return name


async def _free(layers: list[Layer], pacer: Pacer) -> None:
    while layers:
        layers.pop()
        if layers:
            await pacer.pause()
