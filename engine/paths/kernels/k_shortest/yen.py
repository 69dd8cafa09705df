# cython: wraparound=False
"""K_SHORTEST_PATHS: Yen's algorithm in Lawler's form, with postponed spur searches (Al Zoobi, Coudert and Nisse).

The first path is SHORTEST_PATH's. Every other path belongs to exactly one deviation: it follows an earlier path up to
some vertex, the spur, and leaves it by a new edge. Deviations wait in a priority queue, keyed by the weight of their
lightest path if that is known and by a lower bound if not. So a known path at the front is the next to yield.

A deviation is searched only when it reaches the front, and only until its bound passes the next one's. Then it is
queued again, and may do twice the work next time. Most deviations thus cost one look at their spur, and one that has
no path is explored only up to the weight of the last path requested.

With stops to visit, a deviation's lightest walk may not be simple: see `repair`. Deviations can then overlap, so a path
that is found again is not yielded.
"""

import math
from collections.abc import Callable

from aqlite.engine.paths.kernels.bfs import BreadthFirst
from aqlite.engine.paths.kernels.dijkstra import Dijkstra
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.k_shortest.deviation import Deviation, WeightedPath
from aqlite.engine.paths.kernels.k_shortest.limit import Limit
from aqlite.engine.paths.kernels.k_shortest.repair import Repair
from aqlite.engine.paths.kernels.k_shortest.spur_search import SpurSearch
from aqlite.engine.paths.kernels.k_shortest.stops import Stops
from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.storage.cache.neighbours import Neighbours

_NO_HOP_LIMIT = 2**31 - 1
# Lower bounds are summed in another order than weights, so they may exceed them by a rounding error.
_ROUNDING = 1 + 1e-9
_DEVIATION_BYTES = 320
_BYTES_PER_BAN = 64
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
        self.make_tree: Callable[[int], ShortestPathTree] | None = None
        self.limits: list[Limit] = []
        self.stops: list[int] = []
        self.choices = [0]
        self.is_directed = True
        self.repair: Repair | None = None
        self.given: set[tuple[int, ...]] = set()
        self.last_route: WeightedPath | None = None
        self.deviations: list[Deviation] = []
        self.queue = Heap()
        self.current = self.route_edges = self.ban_count = 0
        self.last_weight = 0.0

    def visit(self, stops: list[int], choices: list[int], is_directed: bool) -> None:
        """Find only paths through all the stops of one of the `choices`, each of which has a bit for each stop.

        No stop is the start or the target, and those two differ.
        """
        self.first = None
        self.stops, self.choices, self.is_directed = stops, choices, is_directed

    def limit(self, forward: Neighbours, backward: Neighbours, most: float) -> None:
        """Find only paths on which the weights of these lists add up to `most` or less. The start is not the target."""
        self.first = None
        self.limits.append(Limit(forward, backward, self.target, most))

    def needs_plain_path(self) -> bool:
        """Whether the search begins with the path that SHORTEST_PATH finds."""
        return self.first is not None

    def follow(self, first: Search | None, make_tree: Callable[[int], ShortestPathTree]) -> None:
        """Take the first path, if it is given, and the distances to any vertex from an index."""
        self.first = first
        self.make_tree = make_tree

    def step(self) -> bool:
        if self.first is not None:
            return self._seek_first(self.first)
        if self.repair is not None:
            return self._repair(self.repair)
        if self.spur_search is None:
            self.spur_search = self._new_spur_search()
            if self.last_route is None:
                for choice in self.choices:
                    self._enqueue(Deviation(WeightedPath([self.start], [], []), 0, choice, None), 0.0)
        spur_search = self.spur_search
        if self.last_route is not None:
            spur_search.tree.learn(self.last_route.vertices, self.last_route.edges, self.last_route.steps)
            self.last_route = None
        if spur_search.running:
            if not spur_search.step(self.budget):
                return False
            if not spur_search.running and not spur_search.empty and spur_search.key <= self.max_key:
                self._requeue(spur_search)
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
        if self.repair is not None and self.repair.make_room(spare):
            return True
        return self.spur_search is not None and self.spur_search.make_room(spare)

    def leftovers(self) -> list[Deviation]:
        return self.deviations

    def size(self) -> int:
        size = self.queue.size() + _DEVIATION_BYTES * len(self.deviations) + _BYTES_PER_ROUTE_EDGE * self.route_edges
        size += _BYTES_PER_BAN * self.ban_count
        if self.first is not None:
            size += self.first.size()
        if self.repair is not None:
            size += self.repair.size()
        return size if self.spur_search is None else size + self.spur_search.size()

    def _seek_first(self, first: Search) -> bool:
        if not first.done:
            return first.step()
        self.first = None
        self.done = not first.found or self.start == self.target
        for vertices, edges, weight in first.found:
            if len(edges) <= self.max_hops:
                self._yield(WeightedPath(vertices, edges, first.steps or [1.0] * len(edges)), weight, 0, 0, None)
        return True

    def _new_spur_search(self) -> SpurSearch:
        tree = self._tree_to(self.target)
        if self.weighted and self.max_hops < _NO_HOP_LIMIT:
            self.limits.insert(0, Limit(None, self.backward, self.target, self.max_hops))
        stops = Stops(self.stops, [self._tree_to(stop) for stop in self.stops], tree) if self.stops else None
        return SpurSearch(self.forward, tree, self.limits, stops, self.max_key)

    def _tree_to(self, vertex: int) -> ShortestPathTree:
        if self.make_tree is None:
            return ShortestPathTree(self.backward, vertex, self.weighted, self.default_weight)
        return self.make_tree(vertex)

    def _requeue(self, spur_search: SpurSearch) -> None:
        ending = spur_search.deviation.ending
        if spur_search.stops is not None and ending is not None and ending.repeated():
            self.repair = Repair(spur_search, spur_search.stops, self.backward if self.is_directed else None, ending)
        else:
            self.queue.push(spur_search.key, self.current)

    def _repair(self, repair: Repair) -> bool:
        if repair.running:
            return repair.step(self.budget)
        self.repair = None
        self.budget.left -= len(repair.walk.edges)
        if repair.key <= self.max_key:
            for deviation in repair.outcome:
                self.ban_count += len(deviation.bans or ())
                self._enqueue(deviation, repair.key)
        return True

    def _serve_front(self, spur_search: SpurSearch) -> None:
        key = self.queue.keys[0]
        self.current = self.queue.pop()
        deviation = self.deviations[self.current]
        if deviation.ending is not None:
            self.queue.push(key, self.current)
            self._yield(deviation.take(deviation.ending), key, deviation.position + 1, deviation.stops, deviation.bans)
            return
        if deviation.next_spur_pending:
            deviation.next_spur_pending = False
            self._enqueue(Deviation(deviation.route, deviation.position + 1, deviation.stops, deviation.bans), key)
        spur_search.begin(deviation, key, self.queue.keys[0] if self.queue.count else math.inf, None)

    def _yield(
        self, route: WeightedPath, weight: float, first_spur: int, stops: int, bans: frozenset[int] | None
    ) -> None:
        self.last_weight = max(self.last_weight, weight)
        if self.last_weight > self.max_weight:
            self.done = True
            return
        if not self.stops or tuple(route.edges) not in self.given:
            self.found.append((route.vertices[:], route.edges[:], self.last_weight))
        if self.stops:
            self.given.add(tuple(route.edges))
        self.last_route = route
        self.budget.left -= len(route.edges)
        if first_spur < len(route.edges):
            self.route_edges += len(route.edges)
            self._enqueue(Deviation(route, first_spur, stops, bans), weight)

    def _enqueue(self, deviation: Deviation, key: float) -> None:
        self.queue.push(key, len(self.deviations))
        self.deviations.append(deviation)
