# cython: wraparound=False
"""SHORTEST_PATH without weights: breadth-first search from both ends, a whole level at a time, cheaper side first.

While the two trees are apart, every path is longer than the sum of their depths. So the first edge that joins them
completes a shortest path, and if either is exhausted there is none. Both trees live in one set, so there is one lookup
for each edge: an edge can only enter the other tree at its frontier, and that is a range of slots.
"""

import math

from aqlite.engine.paths.kernels.bfs_level import Level
from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.kernels.vertex_set import Forest
from aqlite.storage.cache.neighbours import Neighbours


class BreadthFirst(Search):
    def __init__(
        self, forward: Neighbours, backward: Neighbours, start: int, target: int, max_length: float = math.inf
    ) -> None:
        Search.__init__(self, forward, backward, start, target)
        self.max_length = max_length
        self.reached = Forest(1024)
        self.reached.add_root(start)
        self.reached.add_root(target)
        self.growing = self.from_start = Level(forward, self.reached, 0)
        self.resting = Level(backward, self.reached, 1)
        if start == target:
            self.done = True
            if max_length >= 0:
                self.found.append(([start], [], 0.0))
        else:
            self._choose_side()

    def step(self) -> bool:
        level = self.growing
        degree = level.open()
        if degree < 0:
            return False
        reached = self.reached
        side = level.side
        arena = side.arena
        stop = self.budget.claim(level.position, degree)
        for item in range(level.position, stop):
            fresh = reached.count
            slot = reached.add(arena.ints[side.vertices_at + item])
            if slot == fresh:
                reached.parents[slot] = level.slot
                reached.edges[slot] = arena.longs[side.edges_at + item]
            elif self.resting.first <= slot < self.resting.stop:
                self._join(level.slot, arena.longs[side.edges_at + item], slot)
                return True
        level.move(stop, degree)
        if level.slot == level.stop:
            level.descend(self.next_level, reached.count)
            self._choose_side()
        return True

    def make_room(self, spare: int) -> bool:
        return self.reached.make_room(spare)

    def size(self) -> int:
        return self.reached.size()

    def _choose_side(self) -> None:
        length = self.growing.depth + 1 + self.resting.depth
        self.done = self.growing.first == self.growing.stop or length > self.max_length
        self.next_level = self.reached.count
        if self.resting.cost() < self.growing.cost():
            self.growing, self.resting = self.resting, self.growing

    def _join(self, inner: int, edge: int, outer: int) -> None:
        if self.growing is not self.from_start:
            inner, outer = outer, inner
        vertices = [self.reached.vertices[inner]]
        edges: list[int] = []
        self.reached.climb(inner, vertices, edges)
        vertices.reverse()
        edges.reverse()
        vertices.append(self.reached.vertices[outer])
        edges.append(edge)
        self.reached.climb(outer, vertices, edges)
        self.found.append((vertices, edges, float(len(edges))))
        self.done = True
