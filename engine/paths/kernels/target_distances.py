# cython: wraparound=False
"""How far the nearest of some targets is, from each vertex that a walk of at most `max_depth` edges to one can pass.

A ball grows around the start and one around the targets, cheaper side first, until their radii add up to `max_depth`.
Then the targets' ball alone goes on, into the vertices whose distances from both ends fit that depth together. If edges
are `weighted`, Dijkstra's algorithm then runs inside that ball.
"""

import math

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.bfs_level import Level
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.k_paths.distance_index import Ball
from aqlite.engine.paths.kernels.search import Search
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.errors import Code


class TargetDistances(Search):
    """It finds no paths: the result is `around_targets` and `weight_from`. With `avoids_start`, no walk returns."""

    def __init__(
        self,
        forward: Neighbours,
        backward: Neighbours,
        start: int,
        targets: list[int],
        max_depth: int,
        avoids_start: bool,
        weighted: bool,
        default_weight: float,
    ) -> None:
        Search.__init__(self, forward, backward, start, targets[0])
        self.max_depth, self.avoids_start = max_depth, avoids_start
        self.weighted, self.default_weight = weighted, default_weight
        self.around_start, self.around_targets = Ball(start), Ball(targets[0])
        for target in targets:
            self.around_targets.add(target)
        self.roots = self.around_targets.count
        self.growing = self.from_start = Level(forward, self.around_start, 0)
        self.from_targets = Level(backward, self.around_targets, 0)
        self.from_targets.stop = self.roots
        self.is_narrowed = self.is_weighing = False
        self.heap = Heap()
        self.position = 0
        self._choose_side()

    def weight_from(self, slot: int) -> float:
        return self.totals[slot] if self.weighted else self.around_targets.distances[slot] * self.default_weight

    def step(self) -> bool:
        if self.is_weighing:
            return self._relax()
        level = self.growing
        is_backward = level is self.from_targets
        ball = self.around_targets if is_backward else self.around_start
        degree = 0 if is_backward and not self._may_pass(level.slot) else level.open()
        if degree < 0:
            return False
        side = level.side
        stop = self.budget.claim(level.position, degree)
        for item in range(level.position, stop):
            vertex = side.arena.ints[side.vertices_at + item]
            fresh = ball.count
            if (not self.is_narrowed or self._fits(vertex, level.depth + 1)) and ball.add(vertex) == fresh:
                ball.distances[fresh] = level.depth + 1
        level.move(stop, degree)
        if level.slot == level.stop:
            level.descend(level.stop, ball.count)
            self._choose_side()
        return True

    def make_room(self, spare: int) -> bool:
        return self.around_start.make_room(spare) or self.around_targets.make_room(spare)

    def size(self) -> int:
        weights = 8 * self.around_targets.count if self.is_weighing else 0
        return self.around_start.size() + self.around_targets.size() + self.heap.size() + weights

    def _choose_side(self) -> None:
        ahead, back = self.from_start, self.from_targets
        self.is_narrowed = ahead.first == ahead.stop or ahead.depth + back.depth >= self.max_depth
        if back.first < back.stop and back.depth < self.max_depth:
            self.growing = back if self.is_narrowed or back.cost() < ahead.cost() else ahead
        elif self.weighted:
            self.is_weighing = True
            self.totals = arrays.doubles(self.around_targets.count)
            unreached = math.inf
            for slot in range(self.roots, self.around_targets.count):
                self.totals[slot] = unreached
            for slot in range(1, self.roots):
                self.heap.push(0.0, slot)
            self.nearest = 0
        else:
            self.done = True

    def _fits(self, vertex: int, remaining: int) -> bool:
        ahead, slot = self.from_start, self.around_start.find(vertex)
        if slot >= 0:
            return self.around_start.distances[slot] + remaining <= self.max_depth
        return ahead.first < ahead.stop and ahead.depth + remaining < self.max_depth

    def _may_pass(self, slot: int) -> bool:
        vertex = self.around_targets.vertices[slot]
        if self.avoids_start and vertex == self.start:
            return False
        return self._fits(vertex, self.around_targets.distances[slot])

    def _relax(self) -> bool:
        ball, side = self.around_targets, self.backward
        degree = side.open(ball.vertices[self.nearest]) if self._may_pass(self.nearest) else 0
        if degree < 0:
            ball.request(side, self.nearest, ball.count)
            return False
        stop = self.budget.claim(self.position, degree)
        for item in range(self.position, stop):
            slot = ball.find(side.arena.ints[side.vertices_at + item])
            if slot >= 0:
                stored = side.arena.doubles[side.weights_at + item]
                if stored < 0:
                    raise Code.NEGATIVE_WEIGHT.error(f"an edge has the negative weight {stored:g}")
                total = self.totals[self.nearest] + (stored if stored >= 0 else self.default_weight)
                if total < self.totals[slot]:
                    self.totals[slot] = total
                    self.heap.push(total, slot)
        self.position = stop if stop < degree else 0
        while stop == degree and self.heap.count:
            self.budget.left -= 4
            total = self.heap.keys[0]
            self.nearest = self.heap.pop()
            if total == self.totals[self.nearest]:
                return True
        self.done = stop == degree
        return True
