# cython: wraparound=False
"""Enumerates the simple paths in a `DistanceIndex` by depth-first search with barriers (BC-DFS, Peng et al.).

The index's distances ignore that a path may not repeat a vertex, so a subtree can turn out to have no path. Its root
then gets a barrier: the search enters that vertex again only with more hops left. A barrier is valid for the stack
that it was raised on. It stays valid when a failed vertex is popped, since a path through that vertex would have saved
it too. When a vertex that did reach the target is popped, all barriers raised since its push are undone. So between
two results barriers mostly rise, and the delay is polynomial.

Depth-first search raises barriers slowly, because it reaches a vertex by the longest path first. So after as many
fruitless steps as the index has links, it bisects the stack with breadth-first probes for the first vertex that cannot
reach the target. A failed probe sets the highest possible barriers in one pass.
"""

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.k_paths.distance_index import LinkedBall
from aqlite.engine.paths.kernels.search import Budget, Path

_TARGET = 0


class Barriers:
    """A lower bound on each slot's distance to the target, and an undo log of the changes."""

    def __init__(self, slots: int) -> None:
        self.heights = arrays.ints(slots)
        self.changes = 0
        self.changed_slots = arrays.ints(64)
        self.former_heights = arrays.ints(64)

    def lift(self, slot: int, height: int) -> None:
        if self.changes == len(self.changed_slots):
            self.changed_slots = arrays.widen_ints(self.changed_slots, 2 * self.changes)
            self.former_heights = arrays.widen_ints(self.former_heights, 2 * self.changes)
        self.changed_slots[self.changes] = slot
        self.former_heights[self.changes] = self.heights[slot]
        self.changes += 1
        self.heights[slot] = max(height, self.heights[slot])

    def undo(self, changes: int) -> None:
        while self.changes > changes:
            self.changes -= 1
            self.heights[self.changed_slots[self.changes]] = self.former_heights[self.changes]


class BarrierDFS:
    """Finds the paths with at least `min_length` edges, and at most `bound`."""

    def __init__(self, ball: LinkedBall, start: int, min_length: int, bound: int) -> None:
        self.ball = ball
        self.bound = bound
        self.min_length = min_length
        self.barriers = Barriers(self.ball.count)
        # For each slot, its depth on the stack plus one, or 0.
        self.places = arrays.ints(self.ball.count)
        # For each depth, the slot, its next link, and the number of barrier changes at its entry.
        self.slots = arrays.ints(self.bound)
        self.links = arrays.ints(self.bound)
        self.marks = arrays.ints(self.bound)
        self.vertices: list[int] = []
        self.edges: list[int] = []
        self.depth = -1
        self._enter(self.ball.find(start), 0)
        # The stack is known to reach the target down to this depth.
        self.proven = 0
        self.wasted = 0
        self.suspect = self.probe_mark = self.probe_at = self.probe_link = 0

    def finished(self) -> bool:
        return self.depth < 0

    def step(self, budget: Budget, found: list[Path]) -> None:
        """Go on to the next path, if the budget lasts."""
        ball = self.ball
        while budget.left > 0 and self.depth >= 0:
            budget.left -= 1
            if self.suspect:
                self._probe()
                continue
            link = self.links[self.depth]
            slot = ball.heads[link]
            spare = self.bound - self.depth - 1
            if not link or ball.distances[slot] > spare:
                self._leave()
                continue
            self.links[self.depth] = ball.next_links[link]
            budget.edges_visited += 1
            self.wasted += 1
            if slot == _TARGET:
                self.proven = self.depth
                self.wasted = 0
                if self.depth + 1 >= self.min_length:
                    found.append(self._path(ball.edges[link]))
                    budget.left -= self.depth
                    return
            elif not self.places[slot] and self.barriers.heights[slot] <= spare:
                self._enter(slot, ball.edges[link])
                if self.wasted > ball.links:
                    self.wasted = 0
                    self._bisect()

    def size(self) -> int:
        return 8 * (self.ball.count + len(self.barriers.changed_slots)) + 12 * self.bound + 80 * len(self.vertices)

    def _enter(self, slot: int, edge: int) -> None:
        self.depth += 1
        self.places[slot] = self.depth + 1
        self.slots[self.depth] = slot
        self.links[self.depth] = self.ball.first_links[slot]
        self.marks[self.depth] = self.barriers.changes
        self.vertices.append(self.ball.vertices[slot])
        self.edges.append(edge)

    def _leave(self) -> None:
        slot = self.slots[self.depth]
        if self.depth <= self.proven:
            self.barriers.undo(self.marks[self.depth])
            self.proven = self.depth - 1
        else:
            self.barriers.lift(slot, self.bound - self.depth + 1)
        self.places[slot] = 0
        self.depth -= 1
        self.vertices.pop()
        self.edges.pop()

    def _path(self, last_edge: int) -> Path:
        self.vertices.append(self.ball.vertices[_TARGET])
        self.edges.append(last_edge)
        # No edge leads to the start: its entry is a placeholder.
        path = self.vertices[:], self.edges[1:], float(self.depth + 1)
        self.vertices.pop()
        self.edges.pop()
        return path

    def _bisect(self) -> None:
        """Start a probe from the middle of the stack's unproven part, if there is any."""
        self.suspect = (self.proven + self.depth + 1) // 2 if self.depth > self.proven else 0
        if self.suspect:
            slot = self.slots[self.suspect]
            self.probe_mark = self.probe_at = self.barriers.changes
            self.probe_link = self.ball.first_links[slot]
            self.barriers.lift(slot, self.bound - self.suspect + 1)

    def _probe(self) -> None:
        """Follow one link. The probe raises barriers on the assumption that it fails; the undo log is its queue."""
        barriers = self.barriers
        link = self.probe_link
        slot = self.ball.heads[link]
        spare = barriers.heights[barriers.changed_slots[self.probe_at]] - 2
        if not link or self.ball.distances[slot] > spare:
            self.probe_at += 1
            if self.probe_at < barriers.changes:
                self.probe_link = self.ball.first_links[barriers.changed_slots[self.probe_at]]
                return
            while self.depth >= self.suspect:
                self._leave()
            self._bisect()
        elif slot == _TARGET:
            barriers.undo(self.probe_mark)
            self.proven = self.suspect
            self._bisect()
        else:
            self.probe_link = self.ball.next_links[link]
            if barriers.heights[slot] <= spare and not 0 < self.places[slot] <= self.suspect:
                barriers.lift(slot, spare + 1)
