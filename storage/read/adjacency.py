"""Loads adjacency lists for a search: into the shared edge cache if its reader may use it, else into its own arena."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from math import isnan
from typing import Protocol

from aqlite.storage.cache.arena import Arena, entry_words
from aqlite.storage.cache.edge_cache import Summands
from aqlite.storage.cache.edge_lists import EdgeLists
from aqlite.storage.cache.neighbours import OWN_BYTES, ListSource, Neighbours
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.read import cache_warming
from aqlite.storage.read.columns import GraphColumns
from aqlite.storage.read.edge_index import EdgeSource, carries, read_edges, read_lists
from aqlite.storage.read.indexes import value_at
from aqlite.storage.read.prefetch import next_frontier
from aqlite.storage.read.reader import Reader, Reads

_LARGEST_SUM = 1e290
# Multiples of this add up without rounding.
_GRAIN = 2**-10


class EdgeSelection:
    """Which edge collections and directions a search follows, and the attribute path of the weight."""

    def __init__(self, sources: tuple[EdgeSource, ...], weight: tuple[str, ...]) -> None:
        self.sources = sources
        self.weight = weight
        self.sides = tuple((collection.space, outgoing) for collection, outgoing in sources)


class Adjacency:
    """Call `refresh` after every await, before `neighbours` is read: a commit may have changed the cache."""

    _stops = 0
    _summands: Summands | None = None

    def __init__(self, reader: Reader, selection: EdgeSelection, use_cache: bool, identity: Hashable = ()) -> None:
        self._reader = reader
        self.selection = selection
        self._frontier: Sequence[int] = ()
        self._cache = cache = reader.cache
        self._seen_commit = reader.commit
        self._use_cache = use_cache and not reader.catalog_changed
        if self._use_cache:
            cache.warming_credit += cache_warming.SIDE_COST
            self._table = cache.table((selection.sides, selection.weight, identity))
            self.neighbours = Neighbours(cache.arena, self._table.number)
            if reader.invalidations is not None and reader.invalidations.vertices:
                self.neighbours.hidden = set(reader.invalidations.vertices)
        else:
            self.neighbours = Neighbours(None, 0)

    def refresh(self) -> None:
        if self._seen_commit == self._cache.commit or self.neighbours.shared is None:
            return
        changed = self._cache.changed_since(self._seen_commit)
        self._seen_commit = self._cache.commit
        if changed is None:
            self.neighbours.shared = None
        elif self.neighbours.hidden is None:
            self.neighbours.hidden = changed
        else:
            self.neighbours.hidden.update(changed)

    async def load(self, pacer: Pacer) -> None:
        """Load the missing lists. Only the first is sure to be present, and only until the next await."""
        self.store(await self.read(self._take_missing(), pacer))

    async def read(self, vertices: list[int], pacer: Pacer) -> EdgeLists:
        selection = self.selection
        self._stops += 1
        if self.neighbours.shared is not None and cache_warming.earn(self._cache, len(vertices), self._stops):
            await self._read_ahead(pacer)
        lists = await read_lists(self._reader, selection.sources, vertices, selection.weight, pacer)
        if self._use_cache:
            self._cache.misses += len(vertices)
        return lists

    def store(self, lists: EdgeLists) -> None:
        neighbours, weighted = self.neighbours, bool(self.selection.weight)
        if weighted:
            self._frontier = next_frontier(self._reader, lists)
        words = entry_words(len(lists), weighted) + 4 * len(lists.owners)
        stored = self.share(lists)
        # In a small cache, the lists of one batch would evict each other.
        if neighbours.shared is None or not stored or 4 * words > neighbours.shared.capacity:
            if neighbours.own is None or 2 * words > neighbours.own.capacity:
                neighbours.own = Arena(max(OWN_BYTES, 30 * words))
            lists.put_in(neighbours.own, neighbours.table, None)

    def share(self, lists: EdgeLists) -> bool:
        """Put lists in the shared cache. True if none was left out."""
        self.refresh()
        neighbours = self.neighbours
        if neighbours.shared is None:
            return False
        stored = lists.put_in(neighbours.shared, neighbours.table, neighbours.hidden)
        self._cache.rebalance()
        return stored

    async def load_stretch(self, vertices: Sequence[int], pacer: Pacer) -> int:
        """Cache the lists of consecutive vertices. Returns how many edges they have."""
        selection = self.selection
        lists = await read_lists(self._reader, selection.sources, list(vertices), selection.weight, pacer, dense=True)
        self.share(lists)
        return len(lists)

    async def summands(self, pacer: Pacer) -> Summands:
        """What the weight attribute holds, over all edges of the collections. Cached until the next commit."""
        reader = self._reader
        is_shared = self._use_cache and not (reader.invalidations and reader.invalidations.written_spaces)
        if is_shared and self._table.summands and self._table.summands[0] == reader.commit:
            return self._table.summands[1]
        if self._summands is None:
            self._summands = await self._read_summands(pacer)
            if is_shared:
                self._table.summands = (reader.commit, self._summands)
        return self._summands

    async def _read_summands(self, pacer: Pacer) -> Summands:
        reader, selection = self._reader, self.selection
        sources = list({collection.space: (collection, True) for collection, _ in selection.sources}.values())
        total, is_exact = 0.0, True
        async for stretch in Slices(range(await cache_warming.vertex_count(reader)), cache_warming.STRETCH, pacer):
            lists = await read_lists(reader, sources, list(stretch), selection.weight, pacer, dense=True)
            async for items in Slices(range(len(lists)), 5000, pacer):
                numbers = [each for each in lists.weights[items[0] : items[-1] + 1] if not isnan(each)]
                total += sum(numbers)
                if total > _LARGEST_SUM or min(numbers, default=0) < 0:
                    return "other"
                is_exact = is_exact and not any(each % _GRAIN for each in set(numbers))
                # In the index, NaN stands for null and for any other value alike.
                others = [lists.edges[item] for item in items if isnan(lists.weights[item])]
                async for _, documents in Reads(others, partial(read_edges, reader, sources), pacer):
                    if any(value_at(each, selection.weight) is not None for each in documents):
                        return "other"
        return "exact" if is_exact and total < _GRAIN * 2**53 else "rounded"

    def _take_missing(self) -> list[int]:
        neighbours = self.neighbours
        if self._frontier:
            self.refresh()
            neighbours.missing.extend([each for each in self._frontier if neighbours.degree(each) < 0])
        vertices = list(dict.fromkeys(neighbours.missing))
        neighbours.missing.clear()
        return vertices

    async def _read_ahead(self, pacer: Pacer) -> None:
        selection, cache = self.selection, self._cache
        while cache.warming_credit > 0 and self.neighbours.shared is not None:
            stretch = await cache_warming.next_stretch(self._reader, self._table, selection.sources, selection.weight)
            if not stretch:
                return
            edges = await self.load_stretch(stretch, pacer)
            cache.warming_credit -= cache_warming.LIST_COST * len(stretch) + cache_warming.EDGE_COST * edges
            await pacer.pause()


class EdgeFilter(Protocol):
    @property
    def identity(self) -> Hashable | None:
        """Filters with equal identities admit the same edges, so they share cached lists. None disables caching."""

    def list_source(self, unfiltered: Neighbours, weighted: bool) -> ListSource:
        """What filters lists without waiting, where all that it needs is cached."""

    def refresh(self) -> None:
        """As `Adjacency.refresh`."""

    async def admit(self, lists: EdgeLists, selection: EdgeSelection) -> list[bool]:
        """Whether a search may take each item."""


class FilteredAdjacency(Adjacency):
    """The lists of `unfiltered`, without the items that fail a filter."""

    def __init__(self, reader: Reader, unfiltered: Adjacency, edge_filter: EdgeFilter) -> None:
        identity = edge_filter.identity if unfiltered._use_cache else None
        super().__init__(reader, unfiltered.selection, identity is not None, identity)
        self._unfiltered = unfiltered
        self._filter = edge_filter
        self._source = edge_filter.list_source(unfiltered.neighbours, bool(unfiltered.selection.weight))
        self.neighbours.source = self._source

    def refresh(self) -> None:
        super().refresh()
        self._unfiltered.refresh()
        self._filter.refresh()
        self._source.renew()
        # The source may have stored lists.
        self._cache.rebalance()

    async def load(self, pacer: Pacer) -> None:
        self.refresh()
        vertices = self._take_missing()
        # The source may only have used up its turn.
        if not self._source.supply(self.neighbours, vertices[0]):
            self.store(await self.read(vertices, pacer))

    async def read(self, vertices: list[int], pacer: Pacer) -> EdgeLists:
        lists = await self._unfiltered.read(vertices, pacer)
        self._unfiltered.share(lists)
        lists.keep(await self._filter.admit(lists, self.selection))
        return lists


async def load_collection(reader: Reader, collection: CollectionInfo, pacer: Pacer) -> None:
    """Cache the ids of vertices and an edge collection's lists, as far as half of the cache holds them.

    Partitions that queries have used come first, then each direction without and with weights, then both together.
    """
    by_space = {each.space: each for each in reader.catalog.collections.values()}
    wanted = [(sides, weight) for sides, weight, identity in reader.cache.partition_keys() if identity == ()]
    out, in_ = (collection.space, True), (collection.space, False)
    for group in ([(out,), (in_,)], [(out, in_)]) if collection.is_edge else ():
        wanted += [(sides, weight) for weight in [(), *zip(collection.carried)] for sides in group]
    room, vertices = reader.cache.arena.capacity // 2, range(await cache_warming.vertex_count(reader))
    for sides, weight in dict.fromkeys(wanted):
        if {collection.space} <= {space for space, _ in sides} <= by_space.keys():
            sources = tuple([(by_space[space], outgoing) for space, outgoing in sides])
            words = await cache_warming.list_words(reader, sources)
            if words <= room and carries(sources, weight):
                room -= words
                adjacency = Adjacency(reader, EdgeSelection(sources, weight), use_cache=True)
                async for stretch in Slices(vertices, cache_warming.STRETCH, pacer):
                    await adjacency.load_stretch(stretch, pacer)
    await cache_warming.warm_vertices(reader, GraphColumns(reader, (), use_cache=True), ("_id",), pacer, paid=False)
