# cython: wraparound=False
"""A limit on a sum over a path's edges: of an attribute, or of 1 for each edge."""

from aqlite.engine.paths.kernels.k_shortest.deviation import WeightedPath
from aqlite.engine.paths.kernels.search import Budget
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import Neighbours


class Limit:
    """The lists have the attribute as their weight. Without `forward`, this limits the number of edges.

    `tree` gives the least that the sum still grows from a vertex to the target.
    """

    def __init__(self, forward: Neighbours | None, backward: Neighbours, target: int, most: float) -> None:
        self.forward = forward
        self.tree = ShortestPathTree(backward, target, forward is not None, 0.0)
        self.most = most
        # The vertices whose edges are in `costs`, unless they cost nothing.
        self.known = VertexSet(64)
        self.costs: dict[int, float] = {}
        self.position = 0

    def knows(self, vertex: int) -> bool:
        return self.forward is None or self.known.find(vertex) >= 0

    def read(self, vertex: int, budget: Budget) -> bool:
        """Note more costs of a vertex's edges. False if its list is missing.

        They are copied because a small cache may never hold this list and the search's own at once.
        """
        side = self.forward
        assert side is not None
        degree = side.open(vertex)
        if degree < 0:
            return False
        stop = budget.claim(self.position, degree)
        for item in range(self.position, stop):
            cost = self.tree.weigh(side, item)
            if cost:
                self.costs[side.arena.longs[side.edges_at + item]] = cost
        self.position = stop
        if stop == degree:
            self.position = 0
            self.known.add(vertex)
        return True

    def cost(self, edge: int) -> float:
        return 1.0 if self.forward is None else self.costs.get(edge, 0.0)

    def totals(self, route: WeightedPath) -> list[float]:
        """The sum up to each position."""
        total, totals = 0.0, [0.0]
        for edge in route.edges:
            total += self.cost(edge)
            totals.append(total)
        return totals

    def allows(self, vertex: int, used: float) -> bool:
        ahead = self.tree.lower_bound(vertex)
        return ahead >= 0 and used + ahead <= self.most

    def size(self) -> int:
        return self.known.size() + 100 * len(self.costs)
