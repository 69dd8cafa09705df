# cython: wraparound=False
"""K_SHORTEST_PATHS: Yen's algorithm in Lawler's form, with postponed spur searches (Al Zoobi, Coudert and Nisse).

The first path is SHORTEST_PATH's. Every other path belongs to exactly one deviation: it follows an earlier path up to
some vertex, the spur, and leaves it by a new edge. Deviations wait in a priority queue, keyed by the weight of their
lightest path if that is known and by a lower bound if not. So a known path at the front is the next to yield.

A deviation is searched only when it reaches the front, and only until its bound passes the next one's. Then it is
queued again, and may do twice the work next time. Most deviations thus cost one look at their spur, and one that has
no path is explored only up to the weight of the last path requested.
"""

import math
from collections.abc import Callable

from aqlite.engine.paths.kernels.bfs import BreadthFirst
from aqlite.engine.paths.kernels.dijkstra import Dijkstra
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.k_shortest.deviation import Deviation, WeightedPath
from aqlite.engine.paths.kernels.k_shortest.spur_search import SpurSearch
from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.storage.cache.neighbours import Neighbours

_NO_HOP_LIMIT = 2**31 - 1
# Lower bounds are summed in another order than weights, so they may exceed them by a rounding error.
_ROUNDING = 1 + 1e-9
_DEVIATION_BYTES = 320
_BYTES_PER_ROUTE_EDGE = 128


class KShortest(Search):
    def __init__(
        self,
        forward: Neighbours,
        backward: Neighbours,
        start: int,
        target: int,
        weighted: bool,
        default_weight: float,
        max_hops: int,
        max_weight: float,
    ) -> None:
        Search.__init__(self, forward, backward, start, target)
        self.weighted = weighted
        self.default_weight = default_weight
        self.max_hops = max_hops
        self.max_weight = max_weight if weighted else min(max_weight, float(max_hops))
        self.max_key = self.max_weight * _ROUNDING
        self.first: Search | None
        if weighted:
            self.first = Dijkstra(forward, backward, start, target, default_weight, self.max_key)
        else:
            self.first = BreadthFirst(forward, backward, start, target, self.max_weight)
        self.first.budget = self.budget
        self.spur_search: SpurSearch | None = None
        self.make_tree: Callable[[], ShortestPathTree] | None = None
        self.last_route: WeightedPath | None = None
        self.deviations: list[Deviation] = []
        self.queue = Heap()
        self.current = self.route_edges = 0
        self.last_weight = 0.0

    def follow(self, first: Search | None, make_tree: Callable[[], ShortestPathTree]) -> None:
        """Take the first path, if it is given, and the distances to the target from an index."""
        self.first = first
        self.make_tree = make_tree
        if first is None:
            self._enqueue(Deviation(WeightedPath([self.start], [], []), 0), 0.0)

    def step(self) -> bool:
        if self.first is not None:
            return self._seek_first(self.first)
        if self.spur_search is None:
            self.spur_search = self._new_spur_search()
        spur_search = self.spur_search
        if self.last_route is not None:
            spur_search.tree.learn(self.last_route.vertices, self.last_route.edges, self.last_route.steps)
            self.last_route = None
        if spur_search.running:
            if not spur_search.step(self.budget):
                return False
            if not spur_search.running and not spur_search.empty and spur_search.key <= self.max_key:
                self.queue.push(spur_search.key, self.current)
            return True
        if not self.queue.count:
            self.done = True
            return True
        tree = spur_search.short_tree()
        if tree is not None:
            return tree.grow(self.budget)
        self._serve_front(spur_search)
        return True

    def make_room(self, spare: int) -> bool:
        if self.first is not None:
            return self.first.make_room(spare)
        return self.spur_search is not None and self.spur_search.make_room(spare)

    def leftovers(self) -> list[Deviation]:
        return self.deviations

    def size(self) -> int:
        size = self.queue.size() + _DEVIATION_BYTES * len(self.deviations) + _BYTES_PER_ROUTE_EDGE * self.route_edges
        if self.first is not None:
            size += self.first.size()
        return size if self.spur_search is None else size + self.spur_search.size()

    def _seek_first(self, first: Search) -> bool:
        if not first.done:
            return first.step()
        self.first = None
        self.done = not first.found or self.start == self.target
        for vertices, edges, weight in first.found:
            if len(edges) <= self.max_hops:
                self._yield(WeightedPath(vertices, edges, first.steps or [1.0] * len(edges)), weight, 0)
            else:
                self._enqueue(Deviation(WeightedPath([self.start], [], []), 0), weight)
        return True

    def _new_spur_search(self) -> SpurSearch:
        if self.make_tree is None:
            tree = ShortestPathTree(self.backward, self.target, self.weighted, self.default_weight)
        else:
            tree = self.make_tree()
        counts_hops = self.weighted and self.max_hops < _NO_HOP_LIMIT
        hop_tree = ShortestPathTree(self.backward, self.target, False, 1.0) if counts_hops else None
        return SpurSearch(self.forward, tree, hop_tree, self.max_hops, self.max_key)

    def _serve_front(self, spur_search: SpurSearch) -> None:
        key = self.queue.keys[0]
        self.current = self.queue.pop()
        deviation = self.deviations[self.current]
        if deviation.ending is not None:
            self.queue.push(key, self.current)
            self._yield(deviation.take(deviation.ending), key, deviation.position + 1)
            return
        if deviation.next_spur_pending:
            deviation.next_spur_pending = False
            self._enqueue(Deviation(deviation.route, deviation.position + 1), key)
        spur_search.begin(deviation, key, self.queue.keys[0] if self.queue.count else math.inf)

    def _yield(self, route: WeightedPath, weight: float, first_spur: int) -> None:
        self.last_weight = max(self.last_weight, weight)
        if self.last_weight > self.max_weight:
            self.done = True
            return
        self.found.append((route.vertices[:], route.edges[:], self.last_weight))
        self.last_route = route
        self.budget.left -= len(route.edges)
        if first_spur < len(route.edges):
            self.route_edges += len(route.edges)
            self._enqueue(Deviation(route, first_spur), weight)

    def _enqueue(self, deviation: Deviation, key: float) -> None:
        self.queue.push(key, len(self.deviations))
        self.deviations.append(deviation)
