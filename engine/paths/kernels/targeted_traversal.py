# cython: wraparound=False
"""A traversal of which only the walks that end at some targets are needed.

With distances, it enters no vertex from which the targets are too far. Breadth first and lightest first it then is A*:
walks are taken by the least total at which they can arrive, so they still arrive in order. Those that tie with the
last one taken go on the stack, or all equally good walks would be begun before one is finished.
"""

from __future__ import annotations

from aqlite.engine.paths.kernels.element_test import verdict_of_all
from aqlite.engine.paths.kernels.target_distances import TargetDistances
from aqlite.engine.paths.kernels.traversal import Traversal
from aqlite.engine.paths.kernels.vertex_set import VertexSet

# Equal totals differ by rounding, since a distance is summed from the other end.
_TIE = 1 + 1e-14


class TargetedTraversal(Traversal):
    """Call `follow` or `aim` before each `restart`, which takes one start."""

    def follow(self, vertices: list[int], edges: list[int], weights: list[float]) -> None:
        """Take only this route, as far as the tests, the depths and PRUNE allow, and give only its end."""
        self.aim(vertices[len(edges) :], None, None, False)
        self.route_vertices, self.route_edges, self.route_weights = vertices, edges, weights
        self.follows = True

    def aim(
        self, targets: list[int] | None, distances: TargetDistances | None, given: list[int] | None, is_bfs: bool
    ) -> None:
        """Without `targets`, all walks are given. The walk along the edges `given` is left out."""
        self.takes_all = targets is None
        self.targets = VertexSet(16)
        for target in targets or ():
            self.targets.add(target)
        self.unreached = self.targets.count
        self.distances, self.given = distances, given
        self.screens = distances is not None
        self.is_bfs = is_bfs and not self.screens
        self.follows = False
        self.level = 0.0

    def step(self) -> bool:
        if self.current < 0 and not self.height and self.heap.count:
            self.level = self.heap.keys[0] * _TIE
        if self.is_global and not self.takes_all and not self.unreached:
            self.done = True
            return True
        return Traversal.step(self)

    def size(self) -> int:
        return Traversal.size(self) + (0 if self.distances is None else self.distances.size())

    def _extend(self) -> bool:
        walks, walk = self.walks, self.current
        if self.by_vertex and self.targets.count == 1 and self.targets.vertices[0] == walks.vertices[walk]:
            self.current = -1
            return True
        if not self.follows:
            return Traversal._extend(self)
        if self.prunes and walk >= len(walks.pruning):
            return False
        depth = walks.depths[walk]
        if depth < len(self.route_edges) and not self._is_pruned(walk):
            vertex, edge = self.route_vertices[depth + 1], self.route_edges[depth]
            verdict = verdict_of_all(self.tests, depth + 1, vertex, edge, True)
            if verdict < 0:
                return False
            if verdict:
                self._enter(walk, depth + 1, vertex, edge, walks.totals[walk] + self.route_weights[depth])
        self.current = -1
        return True

    def _is_useless(self, walk: int, vertex: int) -> bool:
        assert self.distances is not None
        ball = self.distances.around_targets
        slot = ball.find(vertex)
        return slot < 0 or self.walks.depths[walk] + ball.distances[slot] >= self.max_depth

    def _enter(self, parent: int, depth: int, vertex: int, edge: int, total: float) -> None:
        if self.distances is None or self.is_dfs or parent < 0:
            Traversal._enter(self, parent, depth, vertex, edge, total)
        else:
            remaining = self.distances.weight_from(self.distances.around_targets.find(vertex))
            self._rank(self.walks.add(parent, self.origin, vertex, edge, total), total + remaining)

    def _rank(self, walk: int, least: float) -> None:
        if not self.weighted:
            least = max(least, self.min_depth * self.default_weight)
        if least <= self.level:
            self._push(walk, -1)
        else:
            self.heap.push(least, walk)

    def _emit(self, walk: int) -> None:
        if self.takes_all or self.targets.find(self.walks.vertices[walk]) >= 0:
            self.unreached -= 1
            if not self._was_given(walk):
                Traversal._emit(self, walk)

    def _was_given(self, walk: int) -> bool:
        walks = self.walks
        if self.given is None or len(self.given) != walks.depths[walk]:
            return False
        while walks.depths[walk] and walks.edges[walk] == self.given[walks.depths[walk] - 1]:
            walk = walks.parents[walk]
        return walks.depths[walk] == 0
