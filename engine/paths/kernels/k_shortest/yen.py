# cython: wraparound=False
"""K_SHORTEST_PATHS: Yen's algorithm in Lawler's form, with postponed detours (Al Zoobi, Coudert and Nisse).

The first path is SHORTEST_PATH's. Every other path lies in exactly one branch: it follows a path already found up to
some vertex, and leaves it by an edge that none has taken from there. Branches wait in a queue, under the weight of
their lightest path if that is known and under a lower bound if not. So a known path at the front is the next to yield.

A branch is searched only when it comes to the front, and only until its bound passes the next one's. Then it goes back
in the queue, and may do twice the work next time. Most branches thus cost one look at their spur, and one that has no
path is explored only as far as the weights that have been asked for.
"""

import math

from aqlite.engine.paths.kernels.bfs import BreadthFirst
from aqlite.engine.paths.kernels.dijkstra import Dijkstra
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.k_shortest.deviation import Branch, Route
from aqlite.engine.paths.kernels.k_shortest.spur_search import Detour
from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.kernels.shortest_path_tree import LightestTree
from aqlite.storage.cache.neighbours import Neighbours

_NO_HOP_LIMIT = 2**31 - 1
# Lower bounds are summed in another order than weights, so they may exceed them by a rounding error.
_ROUNDING = 1 + 1e-9
_BRANCH_BYTES = 320
_BYTES_PER_ROUTE_EDGE = 128


def _steps(search: object, length: int) -> list[float]:
    return search.steps if isinstance(search, Dijkstra) else [1.0] * length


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
        self.detour: Detour | None = None
        self.branches: list[Branch] = []
        self.queue = Heap()
        self.current = self.route_edges = 0
        self.last_weight = 0.0

    def step(self) -> bool:
        if self.first is not None:
            return self._seek_first(self.first)
        if self.detour is None:
            self.detour = self._new_detour()
        detour = self.detour
        if detour.running:
            if not detour.step(self.budget):
                return False
            if not detour.running and not detour.empty and detour.key <= self.max_key:
                self.queue.push(detour.key, self.current)
            return True
        if not self.queue.count:
            self.done = True
            return True
        tree = detour.short_tree()
        if tree is not None:
            return tree.grow(self.budget)
        self._serve_front(detour)
        return True

    def make_room(self, spare: int) -> bool:
        if self.first is not None:
            return self.first.make_room(spare)
        return self.detour is not None and self.detour.make_room(spare)

    def leftovers(self) -> list[Branch]:
        return self.branches

    def size(self) -> int:
        size = self.queue.size() + _BRANCH_BYTES * len(self.branches) + _BYTES_PER_ROUTE_EDGE * self.route_edges
        if self.first is not None:
            size += self.first.size()
        return size if self.detour is None else size + self.detour.size()

    def _seek_first(self, first: Search) -> bool:
        if not first.done:
            return first.step()
        self.first = None
        self.done = not first.found or self.start == self.target
        for vertices, edges, weight in first.found:
            if len(edges) <= self.max_hops:
                self._yield(Route(vertices, edges, _steps(first, len(edges))), weight, 0)
            else:
                self._enqueue(Branch(Route([self.start], [], []), 0), weight)
        return True

    def _new_detour(self) -> Detour:
        tree = LightestTree(self.backward, self.target, self.weighted, self.default_weight)
        counts_hops = self.weighted and self.max_hops < _NO_HOP_LIMIT
        hop_tree = LightestTree(self.backward, self.target, False, 1.0) if counts_hops else None
        return Detour(self.forward, tree, hop_tree, self.max_hops, self.max_key)

    def _serve_front(self, detour: Detour) -> None:
        key = self.queue.keys[0]
        self.current = self.queue.pop()
        branch = self.branches[self.current]
        if branch.ending is not None:
            self.queue.push(key, self.current)
            self._yield(branch.take(branch.ending), key, branch.position + 1)
            return
        if branch.heralds:
            branch.heralds = False
            self._enqueue(Branch(branch.route, branch.position + 1), key)
        detour.begin(branch, key, self.queue.keys[0] if self.queue.count else math.inf)

    def _yield(self, route: Route, weight: float, first_spur: int) -> None:
        self.last_weight = max(self.last_weight, weight)
        if self.last_weight > self.max_weight:
            self.done = True
            return
        self.found.append((route.vertices[:], route.edges[:], self.last_weight))
        self.budget.left -= len(route.edges)
        if first_spur < len(route.edges):
            self.route_edges += len(route.edges)
            self._enqueue(Branch(route, first_spur), weight)

    def _enqueue(self, branch: Branch, key: float) -> None:
        self.queue.push(key, len(self.branches))
        self.branches.append(branch)
