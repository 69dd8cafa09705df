"""Keeps a search's `Neighbours` supplied: from the edge cache where its reader may use it, else from the store."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable, Sequence
from dataclasses import dataclass

from aqlite.storage.cache.arena import Arena, entry_words
from aqlite.storage.cache.edge_lists import EdgeLists
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.read.cache_warming import learn_vertices, next_stretch
from aqlite.storage.read.edge_index import EdgeSource, carries, read_lists
from aqlite.storage.read.reader import Reader

# What a search keeps for itself of the lists that the cache may not or cannot hold.
_OWN_BYTES = 16 << 20
_WORDS_AT_ONCE = 1 << 18
# Where reads are round trips, and vertices have fewer edges than this, a load brings so many vertices unasked.
_ROAD_DEGREE, _FRINGE = 6, 1000


class EdgeSelection:
    """The edges that lead on from a vertex, and the path to their weight."""

    def __init__(self, sources: tuple[EdgeSource, ...], weight: tuple[str, ...]) -> None:
        self.sources = sources
        self.weight = weight
        self.sides = tuple((collection.space, outgoing) for collection, outgoing in sources)


@dataclass(frozen=True)
class EdgeFilter:
    """`admit` says for each item of some lists whether a search may take it.

    Sieves with the same `identity` admit the same edges, so their lists can be cached. None is like no other.
    """

    admit: Callable[[EdgeLists], Awaitable[list[bool]]]
    identity: Hashable | None


class Adjacency:
    """Call `refresh` after every await, before `neighbours` is read: a commit may have changed the cache."""

    def __init__(
        self, reader: Reader, way: EdgeSelection, use_cache: bool, edge_filter: EdgeFilter | None = None
    ) -> None:
        self._reader = reader
        self._sources = way.sources
        self._weight = way.weight
        self._edge_filter = edge_filter
        self._reads_ahead = edge_filter is None
        self._fringe: Sequence[int] = ()
        self._cache = cache = reader.cache
        self._seen_commit = reader.commit
        identity = () if edge_filter is None else edge_filter.identity
        self._use_cache = use_cache and identity is not None and not reader.catalog_changed
        if self._use_cache:
            self._table = cache.table((way.sides, way.weight, identity))
            self.neighbours = Neighbours(cache.arena, self._table.number)
            if reader.invalidations is not None:
                self.neighbours.hidden = set(reader.invalidations.vertices)
        else:
            self.neighbours = Neighbours(None, 0)

    def refresh(self) -> None:
        if self._seen_commit == self._cache.commit or self.neighbours.shared is None:
            return
        invalidations = self._cache.touched_since(self._seen_commit)
        self._seen_commit = self._cache.commit
        if invalidations is None:
            self.neighbours.shared = None
        elif self.neighbours.hidden is None:
            self.neighbours.hidden = invalidations
        else:
            self.neighbours.hidden.update(invalidations)

    async def load(self, pacer: Pacer) -> None:
        """Load the missing vertices. The first is at hand until the next await; the others are likely to be."""
        neighbours = self.neighbours
        vertices = list(dict.fromkeys(neighbours.missing))
        neighbours.missing.clear()
        if neighbours.shared is not None and neighbours.hidden is None and self._reads_ahead:
            await self._read_ahead(len(vertices), pacer)
        if self._fringe:
            self.refresh()
            vertices = list(dict.fromkeys([*vertices, *(each for each in self._fringe if neighbours.degree(each) < 0)]))
        lists = await read_lists(self._reader, self._sources, vertices, self._weight, pacer)
        if self._edge_filter is not None:
            lists.keep(await self._edge_filter.admit(lists))
        if self._weight and self._reader.view.remote:
            # A weighted search stops again for a light edge's end, before most of this level has had its turn.
            # Loading these ends next time makes each trip gain a whole level.
            is_sparse = len(lists) < _ROAD_DEGREE * len(vertices)
            self._fringe = list(lists.vertices[: min(len(lists), _FRINGE)]) if is_sparse else ()
        words = entry_words(len(lists), bool(self._weight)) + 4 * len(vertices)
        if words > _WORDS_AT_ONCE and (arena := neighbours.shared) is not None:
            for start in range(0, words, _WORDS_AT_ONCE):
                arena.fault_in(start, min(start + _WORDS_AT_ONCE, words))
                await pacer.pause()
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
