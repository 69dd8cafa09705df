"""The edge cache: the adjacency of the latest commit, and the ids of vertices that exist in it.

A commit removes the lists of the vertices that it touched, and notes them in a bounded log. An older reader hides the
vertices touched since its own commit: it neither reads their lists nor stores them. All other lists are the same for it
as for the latest commit. A reader older than the log does without the cache. A very large commit empties the log, and
gives up whole tables instead of single lists.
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

# Which edges a list holds, as (space, outgoing) pairs, the path to its weight, and the condition that they passed.
TableKey: TypeAlias = tuple[tuple[tuple[int, bool], ...], tuple[str, ...], Hashable]

_MAX_TABLES = 64
# Counts vertices, and each commit as one more.
_MAX_LOGGED = 20_000
# Two dict entries, an int and a string without its characters.
_BYTES_PER_ID = 200


@dataclass
class CachePartition:
    """The lists of one kind. `number` finds them in the arena; the rest is the state of reading ahead."""

    number: int
    asked: int = 0
    review_at: float = 100
    ahead: range = range(0)


class KnownVertices:
    """The ids and numbers of vertices whose documents exist. When it is full it starts again."""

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
        self._tables: dict[TableKey, CachePartition] = {}
        self._last_table = 0
        # What each of the last commits touched, oldest first.
        self._log: deque[array[int]] = deque()
        self._logged = 0

    def table(self, key: TableKey) -> CachePartition:
        """The table for such lists. It is good for readers that exist now."""
        table = self._tables.pop(key, None)
        if table is None:
            if len(self._tables) == _MAX_TABLES:
                # The one unused for longest. No later reader can reach its lists, so they just age out.
                del self._tables[next(iter(self._tables))]
            self._last_table += 1
            table = CachePartition(self._last_table)
        self._tables[key] = table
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
        stale = [key for key in self._tables if spaces and any(space in spaces for space, _ in key[0])]
        too_many = (
            invalidations.many_vertices or len(invalidations.vertices) * max(len(stale), 1) > TUNING.max_invalidations
        )
        for key in stale:
            if too_many:
                del self._tables[key]
            elif self.arena.entries:
                self.arena.discard(self._tables[key].number, vertices)
        if too_many or len(vertices) >= _MAX_LOGGED:
            self._log.clear()
            self._logged = 0
            return
        self._log.append(array("i", vertices))
        self._logged += len(vertices) + 1
        while self._logged > _MAX_LOGGED:
            self._logged -= len(self._log.popleft()) + 1

    def start_again(self, commit: int) -> None:
        """Move on to a commit that may have changed anything."""
        self._tables.clear()
        self._log.clear()
        self._logged = 0
        self.known.clear()
        self.commit = commit

    def touched_since(self, commit: int) -> set[int] | None:
        """The vertices that later commits touched, or None if the log does not reach back so far."""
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
