"""Loads adjacency lists for a search: into the shared edge cache if its reader may use it, else into its own arena."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable, Sequence
from dataclasses import dataclass

from aqlite.storage.cache.arena import Arena, entry_words
from aqlite.storage.cache.edge_lists import EdgeLists
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.read.cache_warming import learn_vertices, next_stretch
from aqlite.storage.read.edge_index import EdgeSource, carries, read_lists
from aqlite.storage.read.prefetch import next_frontier
from aqlite.storage.read.reader import Reader

# The size of a search's private arena, for lists that the shared cache may not or cannot hold.
_OWN_BYTES = 16 << 20


class EdgeSelection:
    """Which edge collections and directions a search follows, and the attribute path of the weight."""

    def __init__(self, sources: tuple[EdgeSource, ...], weight: tuple[str, ...]) -> None:
        self.sources = sources
        self.weight = weight
        self.sides = tuple((collection.space, outgoing) for collection, outgoing in sources)


@dataclass(frozen=True)
class EdgeFilter:
    """`admit` says for each item of some lists whether a search may take it.

    Filters with equal `identity` admit the same edges, so they share cached lists. None disables caching.
    """

    admit: Callable[[EdgeLists], Awaitable[list[bool]]]
    identity: Hashable | None


class Adjacency:
    """Call `refresh` after every await, before `neighbours` is read: a commit may have changed the cache."""

    def __init__(
        self, reader: Reader, selection: EdgeSelection, use_cache: bool, edge_filter: EdgeFilter | None = None
    ) -> None:
        self._reader = reader
        self._sources = selection.sources
        self._weight = selection.weight
        self._edge_filter = edge_filter
        self._reads_ahead = edge_filter is None
        self._frontier: Sequence[int] = ()
        self._cache = cache = reader.cache
        self._seen_commit = reader.commit
        identity = () if edge_filter is None else edge_filter.identity
        self._use_cache = use_cache and identity is not None and not reader.catalog_changed
        if self._use_cache:
            self._table = cache.table((selection.sides, selection.weight, identity))
            self.neighbours = Neighbours(cache.arena, self._table.number)
            if reader.invalidations is not None:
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
        neighbours = self.neighbours
        vertices = list(dict.fromkeys(neighbours.missing))
        neighbours.missing.clear()
        if neighbours.shared is not None and neighbours.hidden is None and self._reads_ahead:
            await self._read_ahead(len(vertices), pacer)
        if self._frontier:
            self.refresh()
            absent = [each for each in self._frontier if neighbours.degree(each) < 0]
            vertices = list(dict.fromkeys(vertices + absent))
        lists = await read_lists(self._reader, self._sources, vertices, self._weight, pacer)
        if self._edge_filter is not None:
            lists.keep(await self._edge_filter.admit(lists))
        if self._weight:
            self._frontier = next_frontier(self._reader, lists)
        words = entry_words(len(lists), bool(self._weight)) + 4 * len(vertices)
        self.refresh()
        if self._use_cache:
            self._cache.misses += len(vertices)
        shared = neighbours.shared
        stored = shared is not None and lists.put_in(shared, neighbours.table, neighbours.hidden)
        # In a small cache, the lists of one batch would evict each other.
        if shared is None or not stored or 4 * words > shared.capacity:
            if neighbours.own is None or 2 * words > neighbours.own.capacity:
                neighbours.own = Arena(max(_OWN_BYTES, 30 * words))
            lists.put_in(neighbours.own, neighbours.table, None)

    async def _read_ahead(self, asked: int, pacer: Pacer) -> None:
        reader, neighbours = self._reader, self.neighbours
        stretch = await next_stretch(reader, self._table, self._sources, asked)
        if not stretch or not carries(self._sources, self._weight):
            return
        self._reads_ahead = False
        async for part in Slices(stretch, 1000, pacer):
            lists = await read_lists(reader, self._sources, list(part), self._weight, pacer, dense=True)
            self.refresh()
            if neighbours.shared is not None:
                lists.put_in(neighbours.shared, neighbours.table, neighbours.hidden)
        await learn_vertices(reader, stretch, pacer)
