# cython: wraparound=False
"""Traversals: every walk from each of some starts in turn, depth first, breadth first or lightest first.

A step takes a walk from the frontier, or extends the current one by a part of its vertex's list. The orders differ
only in the frontier. Breadth first, it is the walks from `head` on, since they are made in the order of their depth.
Depth first it is a stack, and lightest first a heap.
"""

from __future__ import annotations

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.element_test import ElementTest, verdict_of_all
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.search import MAX_PREFETCH, Search
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.engine.paths.kernels.walks import Walks
from aqlite.query.casts import to_bool
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.errors import Code

# Up to this depth, looking back along a walk is quicker than asking `seen` first.
_SHALLOW = 6
_MIN_GARBAGE = 4096
_TOUCHED = 16


class Seen(VertexSet):
    """Under global uniqueness, the vertices that are taken, with the weight of the walk that took each.

    Otherwise, hashes of the vertices or edges of all walks that were extended: any other needs no look back.
    """

    def __init__(self) -> None:
        VertexSet.__init__(self, 128)
        self.totals = arrays.doubles(self.capacity)
        # A bit for each vertex that no other walk can take any more. Unlike the table, these fit the CPU's cache.
        self.finals = arrays.ints(64)

    def is_final(self, vertex: int) -> bool:
        return vertex >> 4 < len(self.finals) and self.finals[vertex >> 4] >> (vertex & 15) & 1 == 1

    def make_final(self, vertex: int) -> None:
        """This is only a hint, which a traversal that is small beside the graph does without."""
        if len(self.finals) <= vertex >> 4 < 64 * self.count:
            self.finals = arrays.widen_ints(self.finals, 2 * (vertex >> 4))
        if vertex >> 4 < len(self.finals):
            self.finals[vertex >> 4] |= 1 << (vertex & 15)

    def forget(self) -> None:
        for slot in range(self.count):
            if self.vertices[slot] >> 4 < len(self.finals):
                self.finals[self.vertices[slot] >> 4] = 0
        self.clear()

    def widen(self, capacity: int) -> None:
        VertexSet.widen(self, capacity)
        self.totals = arrays.widen_doubles(self.totals, capacity)

    def size(self) -> int:
        return 20 * self.capacity + 4 * len(self.finals)


class Traversal(Search):
    """`found` gets the numbers of walks. If it `counts`, `tallies` gets their number for each start instead.

    It also stops when a test has `unknown` numbers and, if it `prunes`, at a walk that lacks its value of PRUNE.
    """

    def __init__(
        self,
        side: Neighbours,
        order: str,
        unique_vertices: str,
        unique_edges: str,
        weighted: bool,
        default_weight: float,
        prunes: bool,
        counts: bool,
    ) -> None:
        Search.__init__(self, side, side, 0, 0)
        self.is_bfs, self.is_dfs = order == "bfs", order == "dfs"
        self.is_global, self.by_vertex = unique_vertices == "global", unique_vertices != "none"
        self.is_unique = self.by_vertex or unique_edges != "none"
        self.weighted, self.default_weight = weighted, default_weight
        self.prunes, self.counts = prunes, counts
        self.screens = False
        self.walks = Walks()
        self.seen = Seen()
        self.heap = Heap()
        self.stack = arrays.ints(128)
        self.wanted = 1
        self.expanded = self.taken = 0
        self.touched = arrays.ints(_TOUCHED + 4)

    def restart(self, starts: list[int], min_depth: int, max_depth: int, tests: list[ElementTest]) -> None:
        """A negative start has no walks."""
        self.starts, self.tests = starts, tests
        self.min_depth, self.max_depth = min_depth, max_depth
        self.tallies = arrays.longs(len(starts))
        self.origin = self.current = -1
        self.walks.count = self.heap.count = self.head = self.height = self.position = self.kept = self.requested = 0
        self.walks.pruning.clear()
        self.done = False

    def step(self) -> bool:
        if self.current >= 0:
            return self._extend()
        walks = self.walks
        self.position = 0
        if self.height:
            self.height -= 2
            walk = self.stack[self.height]
            if self.stack[self.height + 1] < 0:
                self._emit(walk)
            else:
                self.position = self.stack[self.height + 1]
        elif self.heap.count:
            walk = self.heap.pop()
            self.budget.left -= 4
            if self.is_global:
                vertex = walks.vertices[walk]
                if self.seen.is_final(vertex) or self.seen.totals[self.seen.find(vertex)] < walks.totals[walk]:
                    return True
                self.seen.make_final(vertex)
            self._emit(walk)
            self._touch_lists()
        elif self.is_bfs and self.head < walks.count and walks.depths[self.head] < self.max_depth:
            walk = self.head
            self.head += 1
            self._touch_lists()
        else:
            return self._begin()
        if walks.depths[walk] < self.max_depth:
            self.current = walk
        return True

    def tally(self, origin: int) -> int:
        return self.tallies[origin]

    def upcoming(self, limit: int) -> list[tuple[int, int]]:
        """The vertices of roughly the next walks to be extended, each with the number of edges that may follow."""
        walks = self.walks
        numbers = [self.current] if self.current >= 0 else []
        for entry in range(min(limit, self.height // 2)):
            numbers.append(self.stack[self.height - 2 * entry - 2])
        for entry in range(min(limit, self.heap.count)):
            numbers.append(self.heap.items[entry])
        if self.is_bfs:
            numbers.extend(range(self.head, min(self.head + limit, walks.count)))
        upcoming = []
        for walk in numbers:
            if walks.depths[walk] < self.max_depth and not self._is_pruned(walk):
                upcoming.append((walks.vertices[walk], self.max_depth - walks.depths[walk]))
        for start in self.starts[self.origin + 1 : self.origin + 1 + max(limit - len(upcoming), 0)]:
            if start >= 0:
                upcoming.append((start, self.max_depth))
        return upcoming

    def collect_garbage(self) -> None:
        """Drop the walks that nothing needs any more, if they may be many. This renumbers the others."""
        walks = self.walks
        if walks.count < 2 * self.kept + _MIN_GARBAGE:
            return
        places = arrays.ints(walks.count)
        if self.current >= 0:
            places[self.current] = 1
        for walk in self.found:
            places[walk] = 1
        for entry in range(0, self.height, 2):
            places[self.stack[entry]] = 1
        for entry in range(self.heap.count):
            places[self.heap.items[entry]] = 1
        queued = 0
        for walk in range(self.head if self.is_bfs else walks.count, walks.count):
            places[walk] |= walks.depths[walk] < self.max_depth
            queued += places[walk]
        walks.keep(places)
        self.requested = 0
        self.kept = walks.count
        self.head = walks.count - queued
        if self.current >= 0:
            self.current = places[self.current] - 1
        for entry in range(len(self.found)):
            walk = self.found[entry]
            self.found[entry] = places[walk] - 1
        for entry in range(0, self.height, 2):
            self.stack[entry] = places[self.stack[entry]] - 1
        for entry in range(self.heap.count):
            self.heap.items[entry] = places[self.heap.items[entry]] - 1

    def make_room(self, spare: int) -> bool:
        return self.seen.make_room(spare)

    def size(self) -> int:
        return self.walks.size() + self.seen.size() + self.heap.size() + 4 * len(self.stack)

    def _begin(self) -> bool:
        if self.origin + 1 == len(self.starts):
            self.done = True
            return True
        start = self.starts[self.origin + 1]
        verdict = verdict_of_all(self.tests, 0, start, -1, True) if start >= 0 else 0
        if verdict < 0:
            return False
        self.origin += 1
        self.budget.left -= self.seen.count
        self.seen.forget()
        self.head = self.walks.count
        if verdict:
            self._enter(-1, 0, start, -1, 0.0)
            if self.is_dfs and self.max_depth:
                self._push(self.walks.count - 1, -1)
        return True

    def _extend(self) -> bool:
        walks, side, walk = self.walks, self.forward, self.current
        if self.prunes and walk >= len(walks.pruning):
            return False
        if self._is_pruned(walk):
            self.current = -1
            return True
        degree = side.open(walks.vertices[walk])
        if degree < 0:
            self._request_lists()
            return False
        if self.is_unique and not self.is_global and not self.position:
            self.seen.add(_hashed(walks.vertices[walk] if self.by_vertex else walks.edges[walk]))
        arena, depth, first = side.arena, walks.depths[walk] + 1, walks.count
        stop = self.budget.claim(self.position, min(degree, self.position + max(self.wanted, 64)))
        item, verdict = self.position, 1
        while item < stop:
            vertex, edge = arena.ints[side.vertices_at + item], arena.longs[side.edges_at + item]
            total = walks.totals[walk] + self._weight(item)
            if not (self.screens and self._is_useless(walk, vertex)) and not self._repeats(walk, vertex, edge, total):
                if self.tests:
                    self.budget.left -= 8
                    verdict = verdict_of_all(self.tests, depth, vertex, edge, False)
                if verdict < 0:
                    self._request_verdicts(depth, item, degree)
                    self.budget.edges_visited -= stop - item
                    break
                if verdict:
                    self._enter(walk, depth, vertex, edge, total)
            item += 1
        self.position = item
        if item == degree:
            self.current = -1
            self.expanded += 1
        if self.is_dfs and depth < self.max_depth and walks.count > first:
            if item < degree:
                self._push(walk, item)
            for child in range(walks.count - 1, first - 1, -1):
                self._push(child, -1)
            self.current = -1
        return verdict >= 0

    def _is_useless(self, walk: int, vertex: int) -> bool:
        """A subclass that `screens` says here that going on to `vertex` cannot lead to a row that is needed."""
        return False

    def _weight(self, item: int) -> float:
        if not self.weighted:
            return self.default_weight
        stored: float = self.forward.arena.doubles[self.forward.weights_at + item]
        if stored < 0:
            raise Code.NEGATIVE_WEIGHT.error(f"an edge has the negative weight {stored:g}")
        return stored if stored >= 0 else self.default_weight

    def _repeats(self, walk: int, vertex: int, edge: int, total: float) -> bool:
        if self.is_global:
            if self.seen.is_final(vertex):
                return True
            slot = self.seen.find(vertex)
            # Lightest first, a vertex goes to the first walk that leaves the frontier, not the first that enters it.
            return slot >= 0 and (self.is_bfs or self.seen.totals[slot] <= total)
        if not self.is_unique:
            return False
        number = vertex if self.by_vertex else edge
        if self.walks.depths[walk] > _SHALLOW:
            if self.seen.find(_hashed(number)) < 0:
                return False
            self.budget.left -= self.walks.depths[walk] >> 2
        return self.walks.has(walk, number, self.by_vertex)

    def _enter(self, parent: int, depth: int, vertex: int, edge: int, total: float) -> None:
        if self.is_global:
            slot = self.seen.add(vertex)
            self.seen.totals[slot] = total
            if self.is_bfs:
                self.seen.make_final(vertex)
        self._schedule(self.walks.add(parent, self.origin, vertex, edge, total))

    def _schedule(self, walk: int) -> None:
        if self.is_bfs or (self.is_dfs and self.walks.depths[walk] == self.max_depth):
            # Its place in the order is certain already.
            self._emit(walk)
        elif not self.is_dfs:
            self.heap.push(self.walks.totals[walk], walk)

    def _emit(self, walk: int) -> None:
        if self.walks.depths[walk] >= self.min_depth:
            if self.counts:
                self.tallies[self.origin] += 1
            else:
                self.found.append(walk)

    def _push(self, walk: int, position: int) -> None:
        """`position` is where to go on in the walk's list, or -1 if the walk itself has yet to be given."""
        if self.height == len(self.stack):
            self.stack = arrays.widen_ints(self.stack, 2 * self.height)
        self.stack[self.height] = walk
        self.stack[self.height + 1] = position
        self.height += 2

    def _is_pruned(self, walk: int) -> bool:
        return walk < len(self.walks.pruning) and to_bool(self.walks.pruning[walk])

    def _touch_lists(self) -> None:
        """Now and then, bring the lists of the next walks into the CPU's cache, all at once."""
        self.taken += 1
        arena = self.forward.shared
        if arena is not None and not self.taken % _TOUCHED:
            count = min(_TOUCHED + 4, self.walks.count - self.head if self.is_bfs else self.heap.count)
            for entry in range(count):
                self.touched[entry] = self.walks.vertices[self.head + entry if self.is_bfs else self.heap.items[entry]]
            arena.touch(self.forward.table, self.touched, 0, count)

    def _request_lists(self) -> None:
        # A traversal that has been short so far should load little.
        limit = min(16 + 4 * self.expanded + self.wanted // 4, MAX_PREFETCH)
        vertices = [vertex for vertex, _ in self.upcoming(min(limit, 32) if self.heap.count else limit)]
        # The front of a heap changes all the time, so its walks are taken in the order of their making.
        while self.heap.count and self.requested < self.walks.count and len(vertices) < 32 + limit:
            if self.walks.depths[self.requested] < self.max_depth:
                vertices.append(self.walks.vertices[self.requested])
            self.requested += 1
        self.forward.missing.extend([vertex for vertex in vertices if self.forward.degree(vertex) < 0])

    def _request_verdicts(self, depth: int, first: int, degree: int) -> None:
        side = self.forward
        for item in range(first, min(degree, first + min(32 + first + self.wanted, MAX_PREFETCH))):
            vertex, edge = side.arena.ints[side.vertices_at + item], side.arena.longs[side.edges_at + item]
            verdict_of_all(self.tests, depth, vertex, edge, True)


def _hashed(number: int) -> int:
    return (number ^ number >> 31) & 0x7FFFFFFF
