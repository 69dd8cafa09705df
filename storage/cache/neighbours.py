# cython: wraparound=False
"""One direction of a graph, as a search kernel reads it."""

from __future__ import annotations

from aqlite.storage.cache.arena import Arena


class Neighbours:
    """Finds a vertex's list in the `shared` arena, unless the vertex is `hidden` there, or else in the `own` one.

    After `open`, item i of the list is at `vertices_at + i` in `arena.ints`, `edges_at + i` in `arena.longs` and
    `weights_at + i` in `arena.doubles`. That holds until something is put in the arena.
    """

    arena: Arena

    def __init__(self, shared: Arena | None, table: int) -> None:
        self.shared = shared
        self.own: Arena | None = None
        self.table = table
        self.hidden: set[int] | None = None
        self.missing: list[int] = []
        self.vertices_at = self.edges_at = self.weights_at = 0

    def open(self, vertex: int) -> int:
        """Turn to a vertex's list. Returns its length, or -1 if it has to be loaded first."""
        at = self._find_shared(vertex)
        holder = self.shared
        if at < 0 and self.own is not None:
            holder = self.own
            at = holder.find(self.table, vertex)
        if at < 0 or holder is None:
            return -1
        holder.use(at)
        self.arena = holder
        degree: int = holder.ints[2 * at + 2]
        self.vertices_at = 2 * at + 4
        self.edges_at = at + 2 + (degree + 1) // 2
        self.weights_at = self.edges_at + degree
        return degree

    def degree(self, vertex: int) -> int:
        """What `open` would return. This is no use of the list."""
        at = self._find_shared(vertex)
        holder = self.shared
        if at < 0 and self.own is not None:
            holder = self.own
            at = holder.find(self.table, vertex)
        if at < 0 or holder is None:
            return -1
        degree: int = holder.ints[2 * at + 2]
        return degree

    def items(self, start: int, stop: int, weighted: bool) -> list[tuple[int, int, float]]:
        """A part of the open list as (vertex, edge, weight), for code that is not compiled."""
        holder = self.arena
        items = []
        for item in range(start, stop):
            weight = holder.doubles[self.weights_at + item] if weighted else 1.0
            items.append((holder.ints[self.vertices_at + item], holder.longs[self.edges_at + item], weight))
        return items

    def _find_shared(self, vertex: int) -> int:
        if self.shared is None or (self.hidden is not None and vertex in self.hidden):
            return -1
        return self.shared.find(self.table, vertex)
