# cython: wraparound=False
"""The lightest simple path through one stop, if edges could be taken both ways (Suurballe's algorithm).

It is two legs from the stop that share no other vertex: a flow of two units, to the target and to the spur. One search
finds the way to the target. A second goes to the spur, and may take over the rest of that way by undoing a part of it.
In a directed graph the problem is NP-hard, and this gives a lower bound, or shows that the stop is on a dead end.
"""

import math

from aqlite.engine.paths.kernels.k_shortest.deviation import Deviation, WeightedPath
from aqlite.engine.paths.kernels.search import Budget
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.storage.cache.neighbours import Neighbours


class Legs(ShortestPathTree):
    """The first search, or the `second`, whose distances are reduced by those of the first.

    A slot stands for leaving its vertex. `edges` has the vertex that was entered to get there, which is another one if
    it is on the first `way`, or -1 for a step back along that way. Without `backward`, the graph is undirected.
    """

    def __init__(
        self,
        forward: Neighbours,
        backward: Neighbours | None,
        stop: int,
        target: int,
        weighted: bool,
        default_weight: float,
        deviation: Deviation,
    ) -> None:
        ShortestPathTree.__init__(self, forward, stop, weighted, default_weight)
        self.forward = forward
        self.backward = backward
        self.target = target
        self.deviation = deviation
        self.spur = self.deviation.route.vertices[self.deviation.position]
        # A copy, as the deviation changes while this lives on as a bound.
        self.taken = self.deviation.taken.copy()
        self.first: Legs | None = None
        self.way = WeightedPath([], [], [])

    def second(self) -> "Legs":
        """Call this once the first search has arrived."""
        vertices, slot = [], self.nearest
        while slot >= 0:
            vertices.append(self.vertices[slot])
            slot = self.parents[slot]
        stop = self.vertices[0]
        other = Legs(self.forward, self.backward, stop, self.target, self.weighted, self.default_weight, self.deviation)
        other.first = self
        other.way = WeightedPath(vertices[::-1], [], [])
        other.way.index()
        return other

    def has_arrived(self) -> bool:
        return self.nearest >= 0 and self.vertices[self.nearest] == (self.target if self.first is None else self.spur)

    def grow(self, budget: Budget) -> bool:
        tail = self.vertices[self.nearest]
        if tail == self.spur:
            self._take_nearest(budget)
            return True
        side = self.side
        degree = side.open(tail)
        if degree < 0:
            self._request_frontier()
            return False
        # Only an edge that leaves the spur can be the first, and only one that enters the target the last.
        closed = -1 if self.backward is None else self.spur if side is self.forward else self.target
        stop = budget.claim(self.position, degree)
        before = 0.0 if self.first is None else self.first.lower_bound(tail)
        for item in range(self.position, stop):
            head = side.arena.ints[side.vertices_at + item]
            if head == self.spur:
                is_open = side.arena.longs[side.edges_at + item] not in self.taken
            else:
                is_open = not self.deviation.blocks(head)
            if is_open and head != closed:
                self._enter(head, before + self.weigh(side, item))
        self.work += 1 + stop - self.position
        self.position = stop
        if stop < degree:
            return True
        if self.backward is not None and side is self.forward:
            self.side, self.position = self.backward, 0
            return True
        place = -1 if self.first is None else self.way.places.find(tail)
        if place > 0:
            self._reach(self.way.vertices[place - 1], self.radius, -1)
        self.side = self.forward
        self._take_nearest(budget)
        return True

    def is_between_vertices(self) -> bool:
        return self.position == 0 and self.side is self.forward

    def weight_from(self, vertex: int) -> float:
        """Of the second search: the least that a simple path from a vertex through the stop to the target weighs."""
        assert self.first is not None
        reduced = self.lower_bound(vertex)
        return math.inf if reduced < 0 else self.first.radius + self.first.lower_bound(vertex) + reduced

    def route(self) -> WeightedPath:
        """Once the second search has arrived: the vertices from the spur to the target."""
        way = self.way.vertices
        successors = {way[place]: way[place + 1] for place in range(len(way) - 1)}
        slot = self.nearest
        while slot > 0:
            if self.edges[slot] >= 0:
                successors[self.vertices[self.parents[slot]]] = self.edges[slot]
            slot = self.parents[slot]
        legs = [[way[1]], [successors[way[0]]]]
        for leg in legs:
            vertex = leg[0]
            while vertex not in (self.spur, self.target):
                vertex = successors[vertex]
                leg.append(vertex)
        if self.target in legs[0]:
            legs.reverse()
        return WeightedPath([*reversed(legs[0]), way[0], *legs[1]], [], [])

    def size(self) -> int:
        return ShortestPathTree.size(self) + (0 if self.first is None else self.first.size())

    def _enter(self, head: int, weight: float) -> None:
        if self.first is None:
            self._reach(head, self.radius + weight, head)
            return
        distance = self.radius + max(weight - self.first.lower_bound(head), 0.0)
        place = self.way.places.find(head)
        if place:
            self._reach(head if place < 0 else self.way.vertices[place - 1], distance, head)

    def _reach(self, vertex: int, distance: float, entered: int) -> None:
        fresh = self.count
        slot = self.add(vertex)
        if slot == fresh or distance < self.distances[slot]:
            self.distances[slot] = distance
            self.parents[slot] = self.nearest
            self.edges[slot] = entered
            self.heap.push(distance, slot)
