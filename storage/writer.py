"""A write in progress: a state of the database that can be changed, and that reads its own changes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from aqlite.storage import keys
from aqlite.storage.catalog import Catalog, CollectionInfo, check_collection_name
from aqlite.storage.draft import Draft
from aqlite.storage.edge_cache import Touched
from aqlite.storage.errors import Code
from aqlite.storage.pacing import Pacer
from aqlite.storage.reader import Reader
from aqlite.storage.records import Counters, Summary


class Writer(Reader):
    """Changes the state that `base` reads, which stays as it is. To give up the changes, release the writer."""

    touched: Touched

    def __init__(self, base: Reader, counters: Counters) -> None:
        base.view.hold()
        super().__init__(base.view, base.catalog, base.cache)
        self.source = self.draft = Draft(base.source)
        self.touched = Touched()
        self.counters = counters
        self.catalog_changed = base.catalog_changed
        self.pacer = Pacer()

    def set_catalog(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.catalog_changed = True

    def create_collection(self, name: str, is_edge: bool) -> CollectionInfo:
        name = self._free_name(name)
        space = self.counters.new_space()
        collection = CollectionInfo(name, space, space, is_edge)
        self.set_catalog(self.catalog.with_collection(collection))
        return collection

    def drop_collection(self, name: str) -> None:
        self.draft.clear(self.catalog.collection(name).keys.prefix)
        self.set_catalog(self.catalog.without_collection(name))

    def rename_collection(self, name: str, new_name: str) -> None:
        collection = replace(self.catalog.collection(name), name=self._free_name(new_name))
        self.set_catalog(self.catalog.without_collection(name).with_collection(collection))

    async def truncate(self, name: str) -> None:
        old = self.catalog.collection(name)
        new = replace(old, space=self.counters.new_space(), carried=())
        self.draft.changes[new.keys.summary] = Summary(last_key=(await self.summary(old)).last_key).pack()
        self.draft.clear(old.keys.prefix)
        self.set_catalog(self.catalog.with_collection(new))

    async def number_vertices(self, ids: Iterable[str]) -> dict[str, int]:
        """The numbers of well-formed ids. Those that have none get one, for good."""
        wanted = list(ids)
        places = list(map(keys.vertex_number, wanted))
        numbers = {}
        for vertex_id, place, stored in zip(wanted, places, await self.draft.get_many(places), strict=True):
            if stored is None:
                number = numbers[vertex_id] = self.counters.new_vertex()
                self.draft.changes[place] = number.to_bytes(4)
                self.draft.changes[keys.vertex_id(number)] = vertex_id.encode()
            else:
                numbers[vertex_id] = int.from_bytes(stored)
        return numbers

    def _free_name(self, name: str) -> str:
        name = check_collection_name(name)
        if name in self.catalog.collections:
            raise Code.DUPLICATE_NAME.error(f"a collection named '{name}' exists already")
        return name
