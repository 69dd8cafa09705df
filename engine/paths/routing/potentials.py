# cython: wraparound=False
"""Exact distances to one target, worked out on demand, to guide A* (CH-Potentials, Strasser and Zeitz).

They are distances in the whole graph, so they stay lower bounds whatever a search forbids.
"""

from __future__ import annotations

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.engine.paths.routing.metric import Metric
from aqlite.engine.paths.routing.query import Query
from aqlite.storage.cache.neighbours import Neighbours

_INFINITY = float("inf")
_DESCENT, _FINAL = 1, 2


class Potentials(ShortestPathTree):
    """Stands in for a tree that has grown whole. Its slots hold only the ways that `learn` has been shown."""

    def __init__(self, side: Neighbours, target: int, weighted: bool, metric: Metric) -> None:
        ShortestPathTree.__init__(self, side, target, weighted, metric.default_weight)
        self.nearest, self.radius, self.rounding = -1, _INFINITY, 1e-14
        self.metric = metric
        # By rank: 0 if nothing is known, then the distance by descending alone, and last the true one.
        self.states = arrays.ints(self.metric.hierarchy.count + 1)
        self.bounds = arrays.doubles(self.metric.hierarchy.count + 1)
        self.chain = arrays.ints(256)
        self._descend_to(self.metric.hierarchy.rank(target))

    def lower_bound(self, vertex: int) -> float:
        rank = self.metric.hierarchy.rank(vertex)
        if rank < 0:
            return -1.0
        if self.states[rank] != _FINAL:
            self._settle(rank)
        return self.bounds[rank] if self.bounds[rank] < _INFINITY else -1.0

    def learn(self, vertices: list[int], edges: list[int], steps: list[float]) -> None:
        slot = 0
        for position in range(len(edges) - 1, -1, -1):
            vertex, step = vertices[position], steps[position]
            parent, slot = slot, self.find(vertex)
            if slot < 0:
                distance = self.distances[parent] + step
                if distance > self.lower_bound(vertex) * (1 + 1e-13):
                    break
                slot = self.add(vertex)
                self.parents[slot], self.edges[slot] = parent, edges[position]
                self.distances[slot], self.steps[slot] = distance, step

    def request_way(self, side: Neighbours, vertex: int) -> None:
        shape = self.metric.hierarchy
        for position in range(1, Query(self.metric, vertex, self.vertices[0]).length):
            if side.degree(shape.vertices[shape.path[position]]) < 0:
                side.missing.append(shape.vertices[shape.path[position]])

    def size(self) -> int:
        return ShortestPathTree.size(self) + 12 * len(self.states)

    def _descend_to(self, rank: int) -> None:
        shape = self.metric.hierarchy
        if rank >= 0:
            self.states[rank] = _DESCENT
        while 0 <= rank < shape.count:
            for arc in range(shape.first[rank], shape.first[rank + 1]):
                head, distance = shape.heads[arc], self.bounds[rank] + self.metric.down[arc]
                if not self.states[head] or distance < self.bounds[head]:
                    self.states[head], self.bounds[head] = _DESCENT, distance
            rank = shape.parent(rank)

    def _settle(self, rank: int) -> None:
        """A distance follows from those of the upper neighbours, which are all ancestors. So go from the top down."""
        metric, shape, count = self.metric, self.metric.hierarchy, 0
        while rank < shape.count and self.states[rank] != _FINAL:
            if count == len(self.chain):
                self.chain = arrays.widen_ints(self.chain, 2 * count)
            self.chain[count] = rank
            count += 1
            rank = shape.parent(rank)
        while count:
            count -= 1
            rank = self.chain[count]
            distance = self.bounds[rank] if self.states[rank] else _INFINITY
            for arc in range(shape.first[rank], shape.first[rank + 1]):
                distance = min(distance, metric.up[arc] + self.bounds[shape.heads[arc]])
            self.states[rank], self.bounds[rank] = _FINAL, distance
