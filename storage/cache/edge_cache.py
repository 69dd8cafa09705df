"""The edge cache: the adjacency lists and the columns of the latest commit, under one bound in bytes.

A commit evicts the lists of the vertices whose edges it changed, and records those vertices in a bounded log. A reader
of an older commit hides the vertices changed since then: it neither reads nor stores their lists. Every other list is
the same in both commits. A reader older than the log bypasses the cache. A very large commit clears the log and drops
whole partitions instead of single lists.

Routing indexes come first, and lists may take 7/8 of the other bytes. Columns get what is left; `column_cache` has
their rules.
"""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias

from aqlite.storage.cache.arena import Arena
from aqlite.storage.cache.column_cache import ColumnCache
from aqlite.storage.changes import Invalidations
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.tuning import TUNING

# What a partition caches: its edges as (space, outgoing) pairs, the weight's attribute path, and the edge filter.
PartitionKey: TypeAlias = tuple[tuple[tuple[int, bool], ...], tuple[str, ...], Hashable]
# An attribute is "exact" or "rounded" if on every edge it is null, missing, or a number of 0 or more. It is "exact" if
# sums of those numbers do not depend on their order.
Summands: TypeAlias = Literal["exact", "rounded", "other"]

_MAX_PARTITIONS = 64
# The bound on the log, in vertices. Each commit counts as one more.
_MAX_LOGGED = 20_000
_ROUTING_SHARE = 0.75


@dataclass
class CachePartition:
    """The lists for one `PartitionKey`. `number` is their key in the arena."""

    number: int
    # The vertices that reading ahead has yet to load, once that is decided.
    ahead: range | None = None
    # A commit, and what the weights were in it.
    summands: tuple[int, Summands] | None = None


class RoutingEntry(Protocol):
    """A routing index in memory. The engine builds it."""

    def invalidate(self, commit: int, vertices: Iterable[int]) -> None:
        """Note that a commit has changed the edges of these vertices."""

    def fit(self, max_bytes: int) -> bool:
        """Take a new bound on the size. False if the index must be built anew for it."""

    def size(self) -> int: ...


class EdgeCache:
    def __init__(self, limit_bytes: int, commit: int) -> None:
        self.limit_bytes = limit_bytes
        self.arena = Arena(limit_bytes - limit_bytes // 8)
        self.columns = ColumnCache(limit_bytes, commit)
        self.commit = commit
        self.misses = 0
        # By the edge collection's space and the weight's attribute path.
        self.routing: dict[tuple[int, tuple[str, ...]], RoutingEntry] = {}
        self._routing_bytes = 0
        # The microseconds that reading ahead may spend, and the hits that have been counted towards them.
        self.warming_credit = 0.0
        self.credited_hits = 0
        self._partitions: dict[PartitionKey, CachePartition] = {}
        self._last_table = 0
        # The vertices that each recent commit changed, oldest first.
        self._log: deque[array[int]] = deque()
        self._logged = 0

    def table(self, key: PartitionKey) -> CachePartition:
        """The partition for `key`. Only current readers may use it: a later commit can drop it."""
        table = self._partitions.pop(key, None)
        if table is None:
            if len(self._partitions) == _MAX_PARTITIONS:
                # Drop the least recently used. No later reader can reach its lists, so the arena evicts them in time.
                del self._partitions[next(iter(self._partitions))]
            self._last_table += 1
            table = CachePartition(self._last_table)
        self._partitions[key] = table
        return table

    def partition_keys(self) -> list[PartitionKey]:
        return list(self._partitions)

    def rebalance(self) -> None:
        """Call this after storing lists: the columns give way to them."""
        room = max(self.limit_bytes - self._routing_bytes, 0)
        if self._routing_bytes and self.arena.touched_bytes() > room:
            self._replace_arena(room)
        self.columns.limit_bytes = max(room - self.arena.touched_bytes(), 0)
        self.columns.trim()

    def measure_routing(self) -> None:
        """Call this after a routing index has changed in size."""
        before, self._routing_bytes = self._routing_bytes, sum([each.size() for each in self.routing.values()])
        room = self.limit_bytes - self._routing_bytes
        if self._routing_bytes < before and 20 * self.arena.capacity < room:
            self._replace_arena(room)
        self.rebalance()

    def routing_room(self, catalog: Catalog) -> int:
        """The bytes for one routing index: all those of the database share a part of the cache."""
        count = sum(len(collection.routing_indexes) for collection in catalog.collections.values())
        return int(self.limit_bytes * _ROUTING_SHARE) // max(count, 1)

    def follow_catalog(self, catalog: Catalog) -> None:
        """Drop the routing indexes that the catalog no longer has, or leaves no room for."""
        kept = {(each.space, index.weight) for each in catalog.collections.values() for index in each.routing_indexes}
        room = self.routing_room(catalog)
        self._drop_routing([key for key, entry in self.routing.items() if key not in kept or not entry.fit(room)])

    def advance(self, invalidations: Invalidations, catalog_changed: bool) -> None:
        """Move on to the next commit."""
        self.commit += 1
        if catalog_changed or invalidations.unknown_spaces:
            self.columns.reset(self.commit)
        else:
            self.columns.advance(self.commit, invalidations)
        vertices = set(invalidations.vertices[: TUNING.max_invalidations + 1])
        spaces = invalidations.edge_spaces
        if routed := [key for key in self.routing if key[0] in spaces]:
            if invalidations.many_vertices or len(invalidations.vertices) > TUNING.max_invalidations:
                self._drop_routing(routed)
            else:
                for route in routed:
                    self.routing[route].invalidate(self.commit, vertices)
        stale = [key for key in self._partitions if spaces and any(space in spaces for space, _ in key[0])]
        too_many = (
            invalidations.many_vertices or len(invalidations.vertices) * max(len(stale), 1) > TUNING.max_invalidations
        )
        for key in stale:
            if too_many:
                del self._partitions[key]
            elif self.arena.entries:
                self.arena.discard(self._partitions[key].number, vertices)
        if too_many or len(vertices) >= _MAX_LOGGED:
            self._log.clear()
            self._logged = 0
            return
        self._log.append(array("i", vertices))
        self._logged += len(vertices) + 1
        while self._logged > _MAX_LOGGED:
            self._logged -= len(self._log.popleft()) + 1

    def reset(self, commit: int) -> None:
        """Move on to a commit that may have changed anything."""
        self._partitions.clear()
        self._drop_routing(list(self.routing))
        self._log.clear()
        self._logged = 0
        self.columns.reset(commit)
        self.commit = commit

    def changed_since(self, commit: int) -> set[int] | None:
        """The vertices whose edges changed after `commit`, or None if the log does not reach back that far."""
        behind = self.commit - commit
        if behind > len(self._log):
            return None
        return {vertex for _, vertices in zip(range(behind), reversed(self._log), strict=False) for vertex in vertices}

    def statistics(self) -> dict[str, int]:
        return {
            "hits": self.arena.hits,
            "misses": self.misses,
            "evictions": self.arena.evictions,
            "bytes": self.arena.used_bytes() + self.columns.used_bytes + self._routing_bytes,
            "limit_bytes": self.limit_bytes,
        }

    def _drop_routing(self, keys: Iterable[tuple[int, tuple[str, ...]]]) -> None:
        for key in keys:
            del self.routing[key]
            self.measure_routing()

    def _replace_arena(self, room: int) -> None:
        """An arena cannot change its size. Searches that are under way keep the old one."""
        old, self.arena = self.arena, Arena(room - room // 8)
        self.arena.hits, self.arena.evictions = old.hits, old.evictions + old.entries
        for partition in self._partitions.values():
            partition.ahead = None
