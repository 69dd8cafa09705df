# cython: wraparound=False
"""Dijkstra's algorithm from one root, a vertex at a time."""

import math

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.search import MAX_PREFETCH, Budget
from aqlite.engine.paths.kernels.vertex_set import Forest
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.errors import Code

_WARM_BATCH = 32


class ShortestPathTree(Forest):
    """The best known paths from a root: `distances` has their weights, and `steps` those of their last edges.

    `nearest` is the slot to expand next and `radius` its distance. Distances up to the radius are final, and no other
    vertex is nearer than that. Once the tree is exhausted, `nearest` is -1 and the radius infinite.
    """

    def __init__(self, side: Neighbours, root: int, weighted: bool, default_weight: float) -> None:
        Forest.__init__(self, 256)
        self.side = side
        self.weighted = weighted
        self.default_weight = default_weight
        self.distances = arrays.doubles(self.capacity)
        self.steps = arrays.doubles(self.capacity)
        self.heap = Heap()
        self.add_root(root)
        self.nearest = self.position = self.expanded = self.warmed = self.work = 0
        self.radius = 0.0
        # By what share of a distance `lower_bound` may differ from the sum of the steps.
        self.rounding = 0.0

    def grow(self, budget: Budget) -> bool:
        """Relax more edges of `nearest`; `position` returns to 0 after the last. False if its list is missing."""
        side = self.side
        degree = side.open(self.vertices[self.nearest])
        if degree < 0:
            self._request_frontier()
            return False
        arena = side.arena
        stop = budget.claim(self.position, degree)
        for item in range(self.position, stop):
            step = self.weigh(side, item)
            distance = self.radius + step
            fresh = self.count
            slot = self.add(arena.ints[side.vertices_at + item])
            if slot == fresh or distance < self.distances[slot]:
                self.distances[slot] = distance
                self.steps[slot] = step
                self.parents[slot] = self.nearest
                self.edges[slot] = arena.longs[side.edges_at + item]
                self.heap.push(distance, slot)
        self.work += 1 + stop - self.position
        self.position = stop
        if stop == degree:
            self._take_nearest(budget)
            if self.count - self.warmed >= _WARM_BATCH:
                # CPU prefetching pays only where most of the vertices found are soon expanded, as on roads.
                if self.count < 2 * self.expanded:
                    self.warm(side, self.warmed, self.warmed + _WARM_BATCH)
                self.warmed = self.count
        return True

    def weigh(self, side: Neighbours, item: int) -> float:
        """The weight of an item in the open list of either side."""
        if not self.weighted:
            return 1.0
        stored: float = side.arena.doubles[side.weights_at + item]
        if stored >= 0:
            return stored
        if stored < 0:
            raise Code.NEGATIVE_WEIGHT.error(f"negative edge weight found: {stored:g}")
        return self.default_weight

    def settled(self, vertex: int) -> int:
        """The vertex's slot if its distance is final, or else -1."""
        slot = self.find(vertex)
        return slot if slot >= 0 and self.distances[slot] <= self.radius else -1

    def lower_bound(self, vertex: int) -> float:
        """The least that the vertex's distance can be, or -1 if the tree is exhausted and never reached it."""
        slot = self.find(vertex)
        if slot >= 0:
            return min(self.distances[slot], self.radius)
        return self.radius if self.nearest >= 0 else -1.0

    def learn(self, vertices: list[int], edges: list[int], steps: list[float]) -> None:
        """Take note of a path to the root. A tree that grows by itself has no use for that."""

    def request_way(self, side: Neighbours, vertex: int) -> None:
        """Ask for the missing lists on the way from a vertex to the root, if it is known without them."""

    def climb_steps(self, slot: int, steps: list[float]) -> None:
        """Append the weights of the edges that `climb` gives."""
        while self.parents[slot] >= 0:
            steps.append(self.steps[slot])
            slot = self.parents[slot]

    def widen(self, capacity: int) -> None:
        Forest.widen(self, capacity)
        self.distances = arrays.widen_doubles(self.distances, capacity)
        self.steps = arrays.widen_doubles(self.steps, capacity)

    def size(self) -> int:
        return 40 * self.capacity + self.heap.size()

    def _take_nearest(self, budget: Budget) -> None:
        self.position = 0
        self.expanded += 1
        while self.heap.count:
            budget.left -= 1
            self.radius = self.heap.keys[0]
            self.nearest = self.heap.pop()
            if self.distances[self.nearest] == self.radius:
                return
        self.nearest = -1
        self.radius = math.inf

    def _request_frontier(self) -> None:
        self.side.missing.append(self.vertices[self.nearest])
        # The heap's first entries are roughly its least. A search that has been short so far should load little.
        for entry in range(min(self.heap.count, 16 + 4 * self.expanded, MAX_PREFETCH)):
            slot = self.heap.items[entry]
            if self.distances[slot] == self.heap.keys[entry] and self.side.degree(self.vertices[slot]) < 0:
                self.side.missing.append(self.vertices[slot])
