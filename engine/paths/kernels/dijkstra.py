# cython: wraparound=False
"""SHORTEST_PATH with weights: Dijkstra's algorithm from both ends, growing the side whose frontier is narrower.

Just before a tree expands a vertex, it looks the vertex up in the other tree, and the lightest such meeting is kept.
A path lighter than the sum of the two radii has all its vertices expanded, so somewhere it steps from one tree to the
other, and was found when the later end of that edge was expanded. Hence the search ends once the radii add up to the
best meeting. That happens before any vertex is expanded by both trees, so the path is simple even with zero weights.
"""

import math

from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.storage.cache.neighbours import Neighbours


class Dijkstra(Search):
    def __init__(
        self,
        forward: Neighbours,
        backward: Neighbours,
        start: int,
        target: int,
        default_weight: float,
        max_weight: float = math.inf,
    ) -> None:
        Search.__init__(self, forward, backward, start, target)
        self.growing = self.from_start = ShortestPathTree(forward, start, True, default_weight)
        self.resting = self.from_target = ShortestPathTree(backward, target, True, default_weight)
        self.meeting = -1
        self.best = max_weight
        self._choose_vertex()

    def step(self) -> bool:
        if not self.growing.grow(self.budget):
            return False
        if self.growing.position == 0:
            self._choose_vertex()
        return True

    def make_room(self, spare: int) -> bool:
        return self.from_start.make_room(spare) or self.from_target.make_room(spare)

    def size(self) -> int:
        return self.from_start.size() + self.from_target.size()

    def _choose_vertex(self) -> None:
        if self.growing.nearest < 0:
            self._finish()
            return
        if self._should_switch():
            self.growing, self.resting = self.resting, self.growing
        vertex = self.growing.vertices[self.growing.nearest]
        slot = self.resting.find(vertex)
        if slot >= 0 and self._improves(self.growing.radius + self.resting.distances[slot]):
            self.best = self.growing.radius + self.resting.distances[slot]
            self.meeting = vertex
        if not self._improves(self.growing.radius + self.resting.radius):
            self._finish()

    def _should_switch(self) -> bool:
        # A narrow frontier can be arbitrarily deep, so neither side may do more than 8 times the other's work.
        if self.growing.work > 8 * self.resting.work:
            return True
        # The margin keeps one tree in the processor's cache for a while.
        return self.resting.work <= 8 * self.growing.work and 9 * self.resting.heap.count < 8 * self.growing.heap.count

    def _improves(self, weight: float) -> bool:
        return weight < self.best or (weight == self.best and self.meeting < 0)

    def _finish(self) -> None:
        self.done = True
        if self.meeting < 0:
            return
        vertices = [self.meeting]
        edges: list[int] = []
        self._climb(self.from_start, vertices, edges)
        vertices.reverse()
        edges.reverse()
        self.steps.reverse()
        self._climb(self.from_target, vertices, edges)
        weight = 0.0
        for step in self.steps:
            weight += step
        self.found.append((vertices, edges, weight))

    def _climb(self, tree: ShortestPathTree, vertices: list[int], edges: list[int]) -> None:
        slot = tree.find(self.meeting)
        tree.climb(slot, vertices, edges)
        tree.climb_steps(slot, self.steps)
