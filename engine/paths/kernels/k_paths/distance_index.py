# cython: wraparound=False
"""The part of a graph that paths of at most `bound` edges can use, indexed for enumerating them.

Two balls grow level by level, one from the start and one from the target, cheaper side first, until their radii add up
to the bound. Then the backward search alone goes on, but admits a vertex only if its distances from the two ends fit
the bound together. Such a vertex is beyond the target's ball, so it is within the start's and that distance is known.

Every edge that the backward search crosses becomes a link of the edge's source vertex. As the search is breadth-first,
each vertex's links come out sorted by how far from the target they lead.
"""

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.bfs_level import Level
from aqlite.engine.paths.kernels.search import MAX_PREFETCH, Budget
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import Neighbours


class Ball(VertexSet):
    """Vertices with their distance from the root, which has slot 0."""

    def __init__(self, root: int) -> None:
        VertexSet.__init__(self, 256)
        self.distances = arrays.ints(self.capacity)
        self.add(root)

    def widen(self, capacity: int) -> None:
        VertexSet.widen(self, capacity)
        self.distances = arrays.widen_ints(self.distances, capacity)

    def size(self) -> int:
        return 16 * self.capacity


class LinkedBall(Ball):
    """A ball whose slots each have a chain of links, from `first_links` through `next_links`. Link 0 ends a chain."""

    def __init__(self, root: int) -> None:
        Ball.__init__(self, root)
        self.first_links = arrays.ints(self.capacity)
        self.last_links = arrays.ints(self.capacity)
        self.links = 1
        self.heads = arrays.ints(256)
        self.edges = arrays.longs(256)
        self.next_links = arrays.ints(256)

    def link(self, tail: int, head: int, edge: int) -> None:
        link = self.links
        if link == len(self.heads):
            self._widen_links()
        self.links += 1
        self.heads[link] = head
        self.edges[link] = edge
        if self.first_links[tail]:
            self.next_links[self.last_links[tail]] = link
        else:
            self.first_links[tail] = link
        self.last_links[tail] = link

    def widen(self, capacity: int) -> None:
        Ball.widen(self, capacity)
        self.first_links = arrays.widen_ints(self.first_links, capacity)
        self.last_links = arrays.widen_ints(self.last_links, capacity)

    def size(self) -> int:
        return 24 * self.capacity + 16 * len(self.heads)

    def _widen_links(self) -> None:
        self.heads = arrays.widen_ints(self.heads, 2 * self.links)
        self.edges = arrays.widen_longs(self.edges, 2 * self.links)
        self.next_links = arrays.widen_ints(self.next_links, 2 * self.links)


class DistanceIndex:
    """Chooses its own bound, between `lowest` and `highest`: the least that admits a path. The ends must differ.

    If a ball is exhausted, no simple path has as many edges as it has vertices. `highest` is lowered to match, and
    becomes the bound, since nothing is left to explore. Once `ready`, the bound is 0 if there is no path to look for.
    """

    def __init__(
        self, forward: Neighbours, backward: Neighbours, start: int, target: int, lowest: int, highest: int
    ) -> None:
        self.start = start
        self.target = target
        self.lowest = lowest
        self.highest = highest
        self.around_start = Ball(start)
        self.around_target = LinkedBall(target)
        self.growing = self.from_start = Level(forward, self.around_start, 0)
        self.from_target = Level(backward, self.around_target, 0)
        self.met = self.ready = False
        self.bound = 0
        self._choose_side()

    def step(self, budget: Budget) -> bool:
        """Do a little work. False if a list has to be loaded first."""
        level = self.growing
        if not (self._expand_forward(budget) if level is self.from_start else self._expand_backward(budget)):
            return False
        if level.slot == level.stop:
            level.descend(level.stop, level.reached.count)
            if self.bound:
                self._go_on_backward()
            else:
                self._choose_side()
        return True

    def size(self) -> int:
        return self.around_start.size() + self.around_target.size()

    def _choose_side(self) -> None:
        span = self.from_start.depth + self.from_target.depth
        if self.met and span >= self.lowest:
            self.bound = span
        elif self.growing.first == self.growing.stop:
            self.highest = min(self.highest, self.growing.reached.count - 1)
            self.bound = self.highest if self.met else 0
        elif span < self.highest:
            self.growing = self.from_start if self.from_start.cost() <= self.from_target.cost() else self.from_target
            return
        self._go_on_backward()

    def _go_on_backward(self) -> None:
        self.growing = self.from_target
        self.ready = self.growing.depth >= self.bound or self.growing.first == self.growing.stop

    def _expand_forward(self, budget: Budget) -> bool:
        level = self.from_start
        ball = self.around_start
        if ball.vertices[level.slot] == self.target:
            level.move(0, 0)
            return True
        degree = level.open()
        if degree < 0:
            return False
        side = level.side
        stop = budget.claim(level.position, degree)
        for item in range(level.position, stop):
            vertex = side.arena.ints[side.vertices_at + item]
            fresh = ball.count
            if ball.add(vertex) == fresh:
                ball.distances[fresh] = level.depth + 1
                self.met = self.met or self.around_target.find(vertex) >= 0
        level.move(stop, degree)
        return True

    def _expand_backward(self, budget: Budget) -> bool:
        level = self.from_target
        ball = self.around_target
        side = level.side
        head = ball.vertices[level.slot]
        if head == self.start or not self._fits(head, level.depth):
            level.move(0, 0)
            return True
        degree = side.open(head)
        if degree < 0:
            self._request_backward()
            return False
        stop = budget.claim(level.position, degree)
        for item in range(level.position, stop):
            vertex = side.arena.ints[side.vertices_at + item]
            if vertex == head or not self._fits(vertex, level.depth + 1):
                continue
            fresh = ball.count
            slot = ball.add(vertex)
            if slot == fresh:
                ball.distances[slot] = level.depth + 1
                self.met = self.met or self.around_start.find(vertex) >= 0
            ball.link(slot, level.slot, side.arena.longs[side.edges_at + item])
        level.move(stop, degree)
        return True

    def _fits(self, vertex: int, remaining: int) -> bool:
        if not self.bound:
            return True
        slot = self.around_start.find(vertex)
        return slot >= 0 and self.around_start.distances[slot] + remaining <= self.bound

    def _request_backward(self) -> None:
        level = self.from_target
        for slot in range(level.slot, min(level.stop, level.slot + 16 * MAX_PREFETCH)):
            vertex = self.around_target.vertices[slot]
            if self._fits(vertex, level.depth) and level.side.degree(vertex) < 0:
                level.side.missing.append(vertex)
                if len(level.side.missing) >= MAX_PREFETCH:
                    return
