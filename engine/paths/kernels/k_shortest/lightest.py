# cython: wraparound=False
"""`parallelEdges: "lightest"`: lists with one edge to each neighbour.

Of equally light edges the one with the least number is kept, so that both ends of a pair choose the same.
"""

from collections.abc import Sequence

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import ListSource, Neighbours

# The items that are compared between two pauses.
_ALLOWANCE = 30_000


class LightestLists(ListSource):
    """Makes a search's lists out of the `whole` ones."""

    def __init__(self, whole: Neighbours, weighted: bool, default_weight: float) -> None:
        self.whole = whole
        self.weighted = weighted
        self.default_weight = default_weight
        self.allowance = _ALLOWANCE
        self.heads = VertexSet(64)
        self.edges = arrays.longs(64)
        self.weights = arrays.doubles(64)

    def renew(self) -> None:
        self.allowance = _ALLOWANCE

    def supply(self, target: Neighbours, vertex: int) -> bool:
        side = self.whole
        degree = side.open(vertex)
        if degree < 0 or degree > self.allowance:
            return False
        self.allowance -= degree
        self.heads.clear()
        for item in range(degree):
            weight = side.arena.doubles[side.weights_at + item] if self.weighted else 1.0
            self._offer(side.arena.ints[side.vertices_at + item], side.arena.longs[side.edges_at + item], weight)
        if self.weighted:
            return target.put(vertex, self.heads.vertices, self.edges, self.weights, self.heads.count)
        return target.put(vertex, self.heads.vertices, self.edges, None, self.heads.count)

    def begin_list(self) -> None:
        """For a list that has just been read: `compare` all its items, and then ask which are `kept`."""
        self.heads.clear()

    def compare(self, items: range, heads: Sequence[int], edges: Sequence[int], weights: Sequence[float]) -> None:
        for item in items:
            self._offer(heads[item], edges[item], weights[item] if self.weighted else 1.0)

    def kept(self, items: range, heads: Sequence[int], edges: Sequence[int]) -> list[bool]:
        return [self.edges[self.heads.find(heads[item])] == edges[item] for item in items]

    def _offer(self, head: int, edge: int, weight: float) -> None:
        fresh = self.heads.count
        slot = self.heads.add(head)
        if slot == len(self.edges):
            self.edges = arrays.widen_longs(self.edges, 2 * slot)
            self.weights = arrays.widen_doubles(self.weights, 2 * slot)
        if slot != fresh:
            new, old = self._counted(weight), self._counted(self.weights[slot])
            if new > old or (new == old and edge > self.edges[slot]):
                return
        self.edges[slot] = edge
        self.weights[slot] = weight

    def _counted(self, stored: float) -> float:
        """NaN stands for any value that is not a number."""
        return stored if stored >= 0 or stored < 0 else self.default_weight
