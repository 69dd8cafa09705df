# cython: wraparound=False
"""Finds a deviation's lightest path: A* from the spur, guided by a shortest-path tree to the target.

The tree ignores the vertices and edges that the deviation forbids, so its distances are lower bounds; outside the tree,
its radius is the bound. The search ends at the first vertex whose tree path avoids the deviation's prefix, where the
bound is exact. That tree path cannot cross the search's own path, or the search would have ended at the crossing.
Under a hop limit, a second tree of hop counts prunes the vertices that are too far from the target.

All spur searches share the trees, which grow only between searches, to twice the work done outside them.
"""

from aqlite.engine.paths.kernels.k_shortest.deviation import Deviation
from aqlite.engine.paths.kernels.k_shortest.labels import Labels
from aqlite.engine.paths.kernels.search import Budget
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import Neighbours


class SpurSearch:
    """Searches one deviation at a time, from `begin` until it is no longer `running`.

    Then the deviation has its `ending` and `key` is the path's weight; or it is `empty`; or the search was postponed,
    and `key` is a lower bound on the weight.
    """

    def __init__(
        self,
        forward: Neighbours,
        tree: ShortestPathTree,
        hop_tree: ShortestPathTree | None,
        max_hops: int,
        max_weight: float,
    ) -> None:
        self.forward = forward
        self.tree = tree
        self.hop_tree = hop_tree
        self.hop_cost = 0 if hop_tree is None else 1
        self.max_hops = max_hops
        self.max_weight = max_weight
        self.labels = Labels()
        # Vertices whose tree path is known to cross the prefix.
        self.spoiled = VertexSet(64)
        self.unguided_work = self.tree_work = 0
        self.running = False

    def short_tree(self) -> ShortestPathTree | None:
        """A tree that has to grow before the next search begins."""
        if self._is_short(self.tree):
            return self.tree
        return self.hop_tree if self.hop_tree is not None and self._is_short(self.hop_tree) else None

    def begin(self, deviation: Deviation, key: float, rival_key: float) -> None:
        """`key` is a lower bound for this deviation, and `rival_key` one for all the others."""
        deviation.route.index()
        self.deviation = deviation
        self.key = key
        self.rival_key = rival_key
        self.running = True
        self.empty = False
        self.work = self.expanded = self.position = 0
        self.spoiled.clear()
        spur = deviation.route.vertices[deviation.position]
        weight = deviation.route.totals[deviation.position] + self.tree.lower_bound(spur)
        self.labels.restart(spur, weight, deviation.position * self.hop_cost)
        self.label = self.labels.pop()

    def step(self, budget: Budget) -> bool:
        """Do a little work. False if a list has to be loaded first."""
        if self.label >= 0:
            return self._expand(budget)
        if not self.labels.heap.count:
            self.running = False
            self.empty = True
            return True
        self.key = max(self.key, self.labels.heap.keys[0])
        if self.key > self.rival_key and self.work > self.deviation.allowance:
            self.deviation.allowance = 2 * self.work
            self.running = False
        elif self.unguided_work > self.tree_work:
            self.tree_work = 2 * self.unguided_work
            self.running = False
        else:
            self.label = self.labels.pop()
            if self.label >= 0:
                self._try_tree(budget)
        return True

    def make_room(self, spare: int) -> bool:
        if self.hop_tree is not None and self.hop_tree.make_room(spare):
            return True
        return self.tree.make_room(spare) or self.labels.make_room(spare)

    def size(self) -> int:
        hop_tree_size = 0 if self.hop_tree is None else self.hop_tree.size()
        return self.tree.size() + hop_tree_size + self.labels.size() + self.spoiled.size()

    def _is_short(self, tree: ShortestPathTree) -> bool:
        # The radius is not a valid bound while a vertex is half expanded.
        return tree.nearest >= 0 and (tree.work < self.tree_work or tree.position > 0)

    def _expand(self, budget: Budget) -> bool:
        side = self.forward
        tail = self.labels.vertex(self.label)
        degree = side.open(tail)
        if degree < 0:
            self._request(tail)
            return False
        key = self.labels.keys[self.label]
        hops = self.labels.hops[self.label] + self.hop_cost
        remaining = self.tree.lower_bound(tail)
        stop = budget.claim(self.position, degree)
        for item in range(self.position, stop):
            step = self.tree.weigh(side, item)
            head = side.arena.ints[side.vertices_at + item]
            edge = side.arena.longs[side.edges_at + item]
            ahead = self.tree.lower_bound(head)
            if ahead < 0 or self.deviation.blocks(head) or not self._within_hops(head, hops):
                continue
            # In this order a tree edge's reduced cost is exactly 0, so rounding cannot lead the search off the tree.
            loss = (ahead + step) - remaining
            head_key = key + loss if loss > self.tree.rounding * remaining else key
            if head_key <= self.max_weight and (self.label > 0 or edge not in self.deviation.taken):
                self.labels.offer(head, head_key, hops, self.label, edge, step)
        self.work += 1 + stop - self.position
        if self.hop_tree is not None or (self.tree.nearest >= 0 and self.tree.settled(tail) < 0):
            self.unguided_work += 1 + stop - self.position
        self.position = stop
        if stop == degree:
            self.position = 0
            self.expanded += 1
            self.label = -1
        return True

    def _within_hops(self, vertex: int, hops: int) -> bool:
        return self.hop_tree is None or hops + self.hop_tree.lower_bound(vertex) <= self.max_hops

    def _request(self, vertex: int) -> None:
        if self.label == 0:
            places = self.deviation.route.places
            places.request(self.forward, self.deviation.position, places.count)
        else:
            self.forward.missing.append(vertex)
            self.labels.request_queued(self.forward, 16 + 4 * self.expanded)
            self.tree.request_way(self.forward, vertex)

    def _try_tree(self, budget: Budget) -> None:
        """End the search if the tree path from the current label is allowed."""
        tree = self.tree
        first = slot = tree.settled(self.labels.vertex(self.label))
        if first < 0:
            return
        hops = self.labels.hops[self.label]
        while tree.parents[slot] >= 0:
            slot = tree.parents[slot]
            hops += self.hop_cost
            budget.left -= 1
            if hops > self.max_hops:
                return
            if self.deviation.blocks(tree.vertices[slot]) or self.spoiled.find(tree.vertices[slot]) >= 0:
                while first != slot:
                    self.spoiled.add(tree.vertices[first])
                    first = tree.parents[first]
                return
        ending = self.labels.route(self.label)
        tree.climb(first, ending.vertices, ending.edges)
        tree.climb_steps(first, ending.steps)
        self.deviation.ending = ending
        self.key = ending.weight(self.deviation.route.totals[self.deviation.position])
        self.running = False
