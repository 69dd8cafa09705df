# cython: wraparound=False
"""One direction of a graph, as a search kernel reads it."""

from __future__ import annotations

from collections.abc import Sequence

from aqlite.storage.cache.arena import Arena

# The size of a search's private arena, for lists that the shared cache may not or cannot hold.
OWN_BYTES = 16 << 20


class ListSource:
    """Makes a list that is missing out of what is cached, without waiting."""

    def supply(self, target: Neighbours, vertex: int) -> bool:
        """`put` the vertex's list in `target`. False if that is not possible now."""
        raise NotImplementedError

    def renew(self) -> None:
        """Other tasks have had a turn, so it may do a full share of work again."""


class Neighbours:
    """Finds a vertex's list in the `shared` arena, unless the vertex is `hidden` there, or else in the `own` one.

    After `open`, item i of the list is at `vertices_at + i` in `arena.ints`, `edges_at + i` in `arena.longs` and
    `weights_at + i` in `arena.doubles`. The next `put` in that arena invalidates these offsets.
    """

    arena: Arena

    def __init__(self, shared: Arena | None, table: int) -> None:
        self.shared = shared
        self.own: Arena | None = None
        self.table = table
        self.hidden: set[int] | None = None
        self.source: ListSource | None = None
        self.missing: list[int] = []
        self.vertices_at = self.edges_at = self.weights_at = 0

    def open(self, vertex: int) -> int:
        """Select a vertex's list and count a use of it. Returns its length, or -1 if it must be loaded first."""
        at = self._find(vertex)
        if at < 0 and self.source is not None and self.source.supply(self, vertex):
            at = self._find(vertex)
        holder = self.own if self._is_own else self.shared
        if at < 0 or holder is None:
            return -1
        self.arena = holder
        holder.use(at)
        degree: int = holder.ints[2 * at + 2]
        self.vertices_at = 2 * at + 4
        self.edges_at = at + 2 + (degree + 1) // 2
        self.weights_at = self.edges_at + degree
        return degree

    def degree(self, vertex: int) -> int:
        """The length of a list that is present, or -1. This neither selects it nor counts a use."""
        at = self._find(vertex)
        holder = self.own if self._is_own else self.shared
        return -1 if at < 0 or holder is None else holder.ints[2 * at + 2]

    def items(self, start: int, stop: int, weighted: bool) -> list[tuple[int, int, float]]:
        """A part of the open list as (vertex, edge, weight), for code that is not compiled."""
        holder = self.arena
        items = []
        for item in range(start, stop):
            weight = holder.doubles[self.weights_at + item] if weighted else 1.0
            items.append((holder.ints[self.vertices_at + item], holder.longs[self.edges_at + item], weight))
        return items

    def put(
        self, vertex: int, vertices: Sequence[int], edges: Sequence[int], weights: Sequence[float] | None, count: int
    ) -> bool:
        may_share = self.hidden is None or vertex not in self.hidden
        if (
            may_share
            and self.shared is not None
            and self.shared.put(self.table, vertex, vertices, edges, weights, 0, count)
        ):
            return True
        if self.own is None:
            self.own = Arena(OWN_BYTES)
        return self.own.put(self.table, vertex, vertices, edges, weights, 0, count)

    def _find(self, vertex: int) -> int:
        at = -1
        if self.shared is not None and (self.hidden is None or vertex not in self.hidden):
            at = self.shared.find(self.table, vertex)
        self._is_own = at < 0
        return self.own.find(self.table, vertex) if at < 0 and self.own is not None else at
