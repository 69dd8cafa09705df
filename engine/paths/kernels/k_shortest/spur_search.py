# cython: wraparound=False
"""Finds a deviation's lightest path: A* from the spur, guided by a shortest-path tree to the target.

The tree ignores the vertices and edges that the deviation forbids, so its distances are lower bounds; outside the tree,
its radius is the bound. The search ends at the first vertex whose tree path avoids the deviation's prefix, where the
bound is exact. That tree path cannot cross the search's own path, or the search would have ended at the crossing.
Each limit has a tree of its own, which prunes the vertices that are too far from the target. While stops are pending,
their trees guide the search, and what it finds is a walk: it may come to a vertex again after a stop.

All spur searches share the trees, which grow only between searches, to twice the work done outside them.
"""

from aqlite.engine.paths.kernels.k_shortest.deviation import Deviation, WeightedPath
from aqlite.engine.paths.kernels.k_shortest.labels import Labels
from aqlite.engine.paths.kernels.k_shortest.limit import Limit
from aqlite.engine.paths.kernels.k_shortest.stops import Stops
from aqlite.engine.paths.kernels.search import Budget
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import Neighbours

_INFINITY = float("inf")
# A bound through stops is a sum of distances, and may differ from that of the steps by this share.
_ROUNDING = 1e-14


class SpurSearch:
    """Searches one deviation at a time, from `begin` until it is no longer `running`.

    Then the deviation has its `ending` and `key` is the path's weight; or it is `empty`; or the search was postponed,
    and `key` is a lower bound on the weight. If the ending is not simple, `bound` may be a better one than `key`.
    """

    def __init__(
        self,
        forward: Neighbours,
        tree: ShortestPathTree,
        limits: list[Limit],
        stops: Stops | None,
        max_weight: float,
    ) -> None:
        self.forward = forward
        self.tree = tree
        self.limits = limits
        self.stops = stops
        self.max_weight = max_weight
        self.rounding = self.tree.rounding if stops is None else _ROUNDING
        self.trees = [tree] if self.stops is None else [tree, *self.stops.trees]
        self._add_limits()
        self.labels = Labels(len(limits))
        # Vertices whose tree path is known to cross the prefix.
        self.spoiled = VertexSet(64)
        self.unguided_work = self.tree_work = 0
        self.running = False

    def short_tree(self) -> ShortestPathTree | None:
        """A tree that has to grow before the next search begins."""
        for tree in self.trees:
            # The radius is not a valid bound while a vertex is half expanded.
            if tree.nearest >= 0 and (tree.work < self.tree_work or tree.position > 0):
                if self.stops is not None:
                    self.stops.is_stale = True
                return tree
        return None

    def begin(self, deviation: Deviation, key: float, rival_key: float, corridor: WeightedPath | None) -> None:
        """`key` is a lower bound for this deviation, and `rival_key` one for all the others.

        With a `corridor`, the search takes exactly its vertices, and is not postponed.
        """
        self.corridor = corridor
        self.may_grow = False
        if corridor is None:
            for tree in self.trees:
                self.may_grow |= tree.nearest >= 0
        deviation.route.index()
        self.deviation = deviation
        self.key = key
        self.rival_key = rival_key
        self.running = True
        self.empty = False
        self.work = self.expanded = self.position = 0
        self.spoiled.clear()
        spur = deviation.route.vertices[deviation.position]
        pending = 0
        if self.stops is not None:
            self.stops.refresh()
            pending = self.stops.pending_at_spur(deviation)
        self.floor = _INFINITY if pending else 0.0
        self.labels.restart()
        if self.limits:
            self._use_prefix(deviation.route, deviation.position)
        weight = deviation.route.totals[deviation.position] + self._lower_bound(spur, pending)
        self.labels.offer(spur, weight, pending, -1, 0, 0.0)
        self.label = self.labels.pop()

    def step(self, budget: Budget) -> bool:
        """Do a little work. False if a list has to be loaded first."""
        if self.label >= 0:
            return self._expand(budget)
        if not self.labels.heap.count or self.floor == _INFINITY:
            self.running = False
            self.empty = True
            return True
        self.key = max(self.key, self.floor, self.labels.heap.keys[0])
        if self.key > self.rival_key and self.work > self.deviation.allowance:
            self.deviation.allowance = 2 * self.work
            self.running = False
        elif self.may_grow and self.unguided_work > self.tree_work:
            self.tree_work = 2 * self.unguided_work
            self.running = False
        else:
            self.label = self.labels.pop()
            if self.label >= 0:
                self._try_tree(budget)
        return True

    def make_room(self, spare: int) -> bool:
        for tree in self.trees:
            if tree.make_room(spare):
                return True
        return self.labels.make_room(spare)

    def size(self) -> int:
        size = self.labels.size() + self.spoiled.size() + (0 if self.stops is None else self.stops.size())
        for tree in self.trees:
            size += tree.size()
        for limit in self.limits:
            size += limit.size()
        return size

    def _add_limits(self) -> None:
        # How many edges a path may have that ends along the tree, whose other costs are not known.
        self.most_climb = _INFINITY
        for limit in self.limits:
            self.trees.append(limit.tree)
            self.most_climb = min(self.most_climb, limit.most if limit.forward is None else 0.0)

    def _use_prefix(self, route: WeightedPath, position: int) -> None:
        if route.used is None:
            route.used = []
            for limit in self.limits:
                route.used.append(limit.totals(route))
        for place in range(len(self.limits)):
            self.labels.use(place, route.used[place][position])

    def _lower_bound(self, vertex: int, pending: int) -> float:
        if pending and self.stops is not None:
            return self.stops.lower_bound(vertex, pending)
        return self.tree.lower_bound(vertex)

    def _expand(self, budget: Budget) -> bool:
        side = self.forward
        tail = self.labels.vertex(self.label)
        for limit in self.limits:
            if limit.forward is not None and not limit.knows(tail):
                return limit.read(tail, budget) or self._request(limit.forward, tail)
        degree = side.open(tail)
        if degree < 0:
            return self._request(side, tail)
        key = self.labels.keys[self.label]
        pending = left = self.labels.pending[self.label]
        remaining = self._lower_bound(tail, pending)
        stop = budget.claim(self.position, degree)
        for item in range(self.position, stop):
            step = self.tree.weigh(side, item)
            head = side.arena.ints[side.vertices_at + item]
            edge = side.arena.longs[side.edges_at + item]
            if pending and self.stops is not None:
                if head == self.tree.vertices[0]:
                    continue
                left = self.stops.after(head, pending)
            ahead = self._lower_bound(head, left)
            if ahead < 0 or self.deviation.bars(head, left) or (self.limits and not self._within_limits(head, edge)):
                continue
            if self.corridor is not None and self.corridor.places.find(head) != self.corridor.places.find(tail) + 1:
                continue
            # In this order a tree edge's reduced cost is exactly 0, so rounding cannot lead the search off the tree.
            loss = (ahead + step) - remaining
            head_key = key + loss if loss > self.rounding * remaining else key
            if head_key <= self.max_weight and (self.label > 0 or edge not in self.deviation.taken):
                self.labels.offer(head, head_key, left, self.label, edge, step)
                if pending and self.label == 0 and self.stops is not None:
                    so_far = self.deviation.route.totals[self.deviation.position] + step
                    self.floor = min(self.floor, so_far + self.stops.simple_bound(head, left))
        self.work += 1 + stop - self.position
        if self.may_grow and (pending or self.limits or self.tree.settled(tail) < 0):
            self.unguided_work += 1 + stop - self.position
        self.position = stop
        if stop == degree:
            self.position = 0
            self.expanded += 1
            self.label = -1
        return True

    def _within_limits(self, head: int, edge: int) -> bool:
        for place in range(self.labels.width):
            limit = self.limits[place]
            used = self.labels.used[self.label * self.labels.width + place] + limit.cost(edge)
            if not limit.allows(head, used):
                return False
            self.labels.use(place, used)
        return True

    def _request(self, side: Neighbours, vertex: int) -> bool:
        if self.label == 0:
            places = self.deviation.route.places
            places.request(side, self.deviation.position, places.count)
        else:
            side.missing.append(vertex)
            self.labels.request_queued(side, 16 + 4 * self.expanded)
            if not self.labels.pending[self.label]:
                self.tree.request_way(side, vertex)
        return False

    def _try_tree(self, budget: Budget) -> None:
        """End the search if the tree path from the current label is allowed."""
        tree = self.tree
        first = slot = tree.settled(self.labels.vertex(self.label))
        if first < 0 or self.labels.pending[self.label] or (first > 0 and self.corridor is not None):
            return
        # A limit on hops is the first.
        hops = self.labels.used[self.label * self.labels.width] if self.limits else 0.0
        while tree.parents[slot] >= 0:
            slot = tree.parents[slot]
            hops += 1
            budget.left -= 1
            if hops > self.most_climb:
                return
            if self.deviation.bars(tree.vertices[slot], 0) or self.spoiled.find(tree.vertices[slot]) >= 0:
                while first != slot:
                    self.spoiled.add(tree.vertices[first])
                    first = tree.parents[first]
                return
        ending = self.labels.route(self.label)
        tree.climb(first, ending.vertices, ending.edges)
        tree.climb_steps(first, ending.steps)
        self.deviation.ending = ending
        self.bound = self.key
        self.key = ending.weight(self.deviation.route.totals[self.deviation.position])
        self.running = False
