"""The edge cache: the adjacency of the latest commit, and the ids of vertices that exist in it.

A commit evicts the lists of the vertices whose edges it changed, and records those vertices in a bounded log. A reader
of an older commit hides the vertices changed since then: it neither reads nor stores their lists. Every other list is
the same in both commits. A reader older than the log bypasses the cache. A very large commit clears the log and drops
whole partitions instead of single lists.
"""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from aqlite.storage.cache.arena import Arena
from aqlite.storage.changes import Invalidations
from aqlite.storage.tuning import TUNING

# What a partition caches: its edges as (space, outgoing) pairs, the weight's attribute path, and the edge filter.
PartitionKey: TypeAlias = tuple[tuple[tuple[int, bool], ...], tuple[str, ...], Hashable]

_MAX_PARTITIONS = 64
# The bound on the log, in vertices. Each commit counts as one more.
_MAX_LOGGED = 20_000
# Two dict entries, an int and a string without its characters.
_BYTES_PER_ID = 200


@dataclass
class CachePartition:
    """The lists for one `PartitionKey`. `number` is their key in the arena; the other fields are for warming."""

    number: int
    asked: int = 0
    review_at: float = 100
    ahead: range = range(0)


class KnownVertices:
    """The ids and numbers of vertices whose documents exist. It is cleared when it is full."""

    def __init__(self, limit_bytes: int) -> None:
        self.numbers: dict[str, int] = {}
        self.ids: dict[int, str] = {}
        self.used_bytes = 0
        self._limit_bytes = limit_bytes

    def add(self, vertex: int, vertex_id: str) -> None:
        size = _BYTES_PER_ID + len(vertex_id)
        if vertex in self.ids or size > self._limit_bytes:
            return
        if self.used_bytes + size > self._limit_bytes:
            self.clear()
        self.numbers[vertex_id] = vertex
        self.ids[vertex] = vertex_id
        self.used_bytes += size

    def is_crowded(self) -> bool:
        return 4 * self.used_bytes > 3 * self._limit_bytes

    def discard(self, vertex_ids: Iterable[str]) -> None:
        for vertex_id in self.numbers.keys() & vertex_ids:
            del self.ids[self.numbers.pop(vertex_id)]
            self.used_bytes -= _BYTES_PER_ID + len(vertex_id)

    def clear(self) -> None:
        self.numbers.clear()
        self.ids.clear()
        self.used_bytes = 0


class EdgeCache:
    def __init__(self, limit_bytes: int, commit: int) -> None:
        self.limit_bytes = limit_bytes
        self.arena = Arena(limit_bytes - limit_bytes // 8)
        self.known = KnownVertices(limit_bytes // 8)
        self.commit = commit
        self.misses = 0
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

    def advance(self, invalidations: Invalidations, catalog_changed: bool) -> None:
        """Move on to the next commit."""
        self.commit += 1
        if catalog_changed or invalidations.removed_many:
            self.known.clear()
        elif invalidations.removed_documents:
            self.known.discard(invalidations.removed_documents)
        vertices = set(invalidations.vertices[: TUNING.max_invalidations + 1])
        spaces = invalidations.edge_spaces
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
        self._log.clear()
        self._logged = 0
        self.known.clear()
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
            "bytes": self.arena.used_bytes() + self.known.used_bytes,
            "limit_bytes": self.limit_bytes,
        }
