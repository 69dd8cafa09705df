# cython: wraparound=False
"""A traversal of which only the distinct last vertices are needed. It gives one walk to each.

A walk is dropped if an earlier one, no longer than it, came to its vertex with the same anchor. The anchor stands for
the first `min_depth` edges, which is all that can bar a walk's way: where it would repeat a later edge or vertex, a
shortcut leads to the same end and is still long enough. Walks that may repeat anything need no anchors.

With a least depth of 1, the first edge bars only the way back to the start, and of two walks with different anchors
one is free to take it. So a vertex needs two at most.
"""

from __future__ import annotations

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.traversal import Traversal
from aqlite.engine.paths.kernels.vertex_set import VertexSet

_NEVER = 2**31 - 1
_MOST_REVISITS = 10_000


class Arrivals(VertexSet):
    """For each vertex, the least depth at which a walk came, that walk's anchor, and the least with another anchor."""

    def __init__(self) -> None:
        VertexSet.__init__(self, 128)
        self.depths = arrays.ints(self.capacity)
        self.anchors = arrays.longs(self.capacity)
        self.other_depths = arrays.ints(self.capacity)

    def note(self, vertex: int, anchor: int, depth: int) -> bool:
        """Whether the vertex is new."""
        fresh = self.count
        slot = self.add(vertex)
        if slot == fresh:
            self.depths[slot] = self.other_depths[slot] = _NEVER
        if anchor != self.anchors[slot]:
            self.other_depths[slot] = min(self.other_depths[slot], max(depth, self.depths[slot]))
        if depth < self.depths[slot]:
            self.depths[slot], self.anchors[slot] = depth, anchor
        return slot == fresh

    def widen(self, capacity: int) -> None:
        VertexSet.widen(self, capacity)
        self.depths = arrays.widen_ints(self.depths, capacity)
        self.anchors = arrays.widen_longs(self.anchors, capacity)
        self.other_depths = arrays.widen_ints(self.other_depths, capacity)

    def size(self) -> int:
        return 28 * self.capacity


class DistinctEnds(Traversal):
    """Call `prepare` once. Tests and PRUNE must not depend on how a walk came to an edge or vertex."""

    def prepare(self, is_two_way: bool) -> None:
        """`is_two_way` says whether some edges can be walked in both directions."""
        self.screens = True
        self.is_two_way = is_two_way
        self.arrivals = Arrivals()
        # The least depth for an anchor and a vertex, where two anchors for each vertex are not enough.
        self.anchored: dict[int, int] = {}
        self.last_anchor = self.revisits = 0

    def step(self) -> bool:
        if self.is_dfs and self.height and self.revisits > _MOST_REVISITS + self.arrivals.count:
            # Depth first, a vertex is extended anew for each shorter walk to it. Begin again, breadth first.
            self.is_dfs, self.is_bfs = False, True
            self.origin -= 1
            self.current = -1
            self.height = 0
            self.head = self.walks.count
        self.is_dropped = False
        is_extending = self.current >= 0
        moved = Traversal.step(self)
        if self.is_dropped and not is_extending:
            self.current = -1
        return moved

    def make_room(self, spare: int) -> bool:
        return Traversal.make_room(self, spare) or self.arrivals.make_room(spare)

    def size(self) -> int:
        return Traversal.size(self) + self.arrivals.size() + 100 * len(self.anchored)

    def _begin(self) -> bool:
        self.budget.left -= self.arrivals.count
        self.arrivals.clear()
        self.anchored.clear()
        self.revisits = 0
        if self.min_depth > 1:
            self.has_anchors = self.is_unique
        else:
            self.has_anchors = self.min_depth == 1 and self.is_two_way and self.is_unique and not self.by_vertex
        return Traversal._begin(self)

    def _is_useless(self, walk: int, vertex: int) -> bool:
        depth = self.walks.depths[walk] + 1
        return self._is_covered(vertex, self._anchor(walk, depth), depth)

    def _enter(self, parent: int, depth: int, vertex: int, edge: int, total: float) -> None:
        anchor = self._anchor(parent, depth)
        self.last_anchor = max(self.last_anchor, anchor)
        walk = self.walks.add(parent, self.origin, vertex, edge, total)
        self.walks.anchors[walk] = anchor
        self._schedule(walk)

    def _emit(self, walk: int) -> None:
        vertex, anchor, depth = self.walks.vertices[walk], self.walks.anchors[walk], self.walks.depths[walk]
        self.is_dropped = self._is_covered(vertex, anchor, depth)
        if not self.is_dropped:
            self._keep(walk, vertex, anchor, depth)

    def _keep(self, walk: int, vertex: int, anchor: int, depth: int) -> None:
        if self._needs_pairs(depth) and depth < self.max_depth:
            if self.is_dfs and self.has_anchors and depth == self.min_depth:
                # The walks with earlier anchors are done.
                self.anchored.clear()
            self.anchored[anchor << 31 | vertex] = depth
        if depth >= self.min_depth and self.arrivals.note(vertex, anchor, depth):
            self.found.append(walk)
        elif depth >= self.min_depth and not self._needs_pairs(depth):
            self.revisits += 1

    def _anchor(self, parent: int, depth: int) -> int:
        if not self.has_anchors:
            return min(depth, self.min_depth)
        return self.walks.anchors[parent] if depth > self.min_depth else self.last_anchor + 1

    def _needs_pairs(self, depth: int) -> bool:
        if depth < self.min_depth:
            return not self.is_unique
        return self.has_anchors and self.min_depth > 1

    def _is_covered(self, vertex: int, anchor: int, depth: int) -> bool:
        if self._needs_pairs(depth) and depth < self.max_depth:
            self.budget.left -= 4
            least = self.anchored.get(anchor << 31 | vertex, _NEVER)
            return least <= depth
        arrivals = self.arrivals
        slot = arrivals.find(vertex) if depth >= self.min_depth else -1
        if slot < 0:
            return False
        if depth == self.max_depth or arrivals.other_depths[slot] <= depth:
            return True
        return arrivals.anchors[slot] == anchor and arrivals.depths[slot] <= depth
