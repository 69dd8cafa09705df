"""Keeps a search's `Neighbours` supplied: from the edge cache where its reader may use it, else from the store."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import TypeAlias

from aqlite.storage.arena import Arena, entry_words
from aqlite.storage.edge_index import EdgeSource, read_lists
from aqlite.storage.edge_pages import Lists
from aqlite.storage.neighbours import Neighbours
from aqlite.storage.pacing import Pacer
from aqlite.storage.reader import Reader

# Says for each item of the lists whether a search may take it.
Admit: TypeAlias = Callable[[Lists], Awaitable[list[bool]]]

# What a search keeps for itself of the lists that the cache may not or cannot hold.
_OWN_BYTES = 16 << 20


class Adjacency:
    """Call `refresh` after every await, before `neighbours` is read: a commit may have changed the cache."""

    def __init__(
        self,
        reader: Reader,
        sources: tuple[EdgeSource, ...],
        weight: tuple[str, ...],
        use_cache: bool,
        admit: Admit | None = None,
    ) -> None:
        self._reader = reader
        self._sources = sources
        self._weight = weight
        self._admit = admit
        self._cache = cache = reader.cache
        self._seen_commit = reader.commit
        self._use_cache = use_cache and admit is None and not reader.catalog_changed
        if self._use_cache:
            table = cache.table((tuple([(each.space, outgoing) for each, outgoing in sources]), weight))
            self.neighbours = Neighbours(cache.arena, table)
            if reader.touched is not None:
                self.neighbours.hidden = set(reader.touched.vertices)
        else:
            self.neighbours = Neighbours(None, 0)

    def refresh(self) -> None:
        if self._seen_commit == self._cache.commit or self.neighbours.shared is None:
            return
        touched = self._cache.touched_since(self._seen_commit)
        self._seen_commit = self._cache.commit
        if touched is None:
            self.neighbours.shared = None
        elif self.neighbours.hidden is None:
            self.neighbours.hidden = touched
        else:
            self.neighbours.hidden.update(touched)

    async def load(self, pacer: Pacer) -> None:
        """Load the missing vertices. The first is at hand until the next await; the others are likely to be."""
        neighbours = self.neighbours
        vertices = list(dict.fromkeys(neighbours.missing))
        neighbours.missing.clear()
        lists = await read_lists(self._reader, self._sources, vertices, self._weight, pacer)
        if self._admit is not None:
            lists.keep(await self._admit(lists))
        self.refresh()
        if self._use_cache:
            self._cache.misses += len(vertices)
        words = entry_words(len(lists), bool(self._weight)) + 4 * len(vertices)
        shared = neighbours.shared
        stored = shared is not None and lists.put_in(shared, neighbours.table, neighbours.hidden)
        # In a small cache, the lists of one batch would evict each other.
        if shared is None or not stored or 4 * words > shared.capacity:
            if neighbours.own is None or 2 * words > neighbours.own.capacity:
                neighbours.own = Arena(max(_OWN_BYTES, 30 * words))
            lists.put_in(neighbours.own, neighbours.table, None)
