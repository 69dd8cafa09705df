# cython: wraparound=False
"""The queue of a search that minimises weight under limits, and with stops to visit.

A label is one path to a vertex. It is dominated if another path there has the same stops pending, is as light, and has
used no more of any limit. Labels leave the queue lightest first, so it is enough to compare with those that have left
it. Without limits and stops, each vertex leaves once.
"""

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.k_shortest.deviation import WeightedPath
from aqlite.engine.paths.kernels.search import MAX_PREFETCH
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import Neighbours


class Labels(VertexSet):
    def __init__(self, width: int) -> None:
        """`width` is the number of limits."""
        VertexSet.__init__(self, 256)
        self.width = width
        self.heap = Heap()
        # For each slot: its lightest label, and the last to leave the queue.
        self.lightest = arrays.ints(self.capacity)
        self.latest = arrays.ints(self.capacity)
        # For each label. `earlier` is the one that left the queue before it, at the same vertex.
        self.labels = 0
        self.slots = arrays.ints(256)
        self.parents = arrays.ints(256)
        self.earlier = arrays.ints(256)
        self.pending = arrays.ints(256)
        self.edges = arrays.longs(256)
        self.steps = arrays.doubles(256)
        self.keys = arrays.doubles(256)
        self.used = arrays.doubles(256 * width + 1)

    def restart(self) -> None:
        """Forget everything. The next label is the root, and gets number 0."""
        self.clear()
        self.labels = self.heap.count = 0

    def use(self, limit: int, amount: float) -> None:
        """Say how much of a limit the path has used that is offered next."""
        self.used[self.labels * self.width + limit] = amount

    def offer(self, vertex: int, key: float, pending: int, parent: int, edge: int, step: float) -> None:
        label = self.labels
        fresh = self.count
        slot = self.add(vertex)
        self.pending[label] = pending
        if slot == fresh:
            self.latest[slot] = -1
            self.lightest[slot] = label
        elif key < self.keys[self.lightest[slot]]:
            self.lightest[slot] = label
        elif self._dominates(self.lightest[slot], label) or self._is_dominated(slot, label):
            return
        self.labels += 1
        self.slots[label] = slot
        self.parents[label] = parent
        self.edges[label] = edge
        self.steps[label] = step
        self.keys[label] = key
        self.heap.push(key, label)
        if self.labels == len(self.slots):
            self._widen_labels()

    def pop(self) -> int:
        """Remove the lightest label and return it, or -1 if it is dominated."""
        label = self.heap.pop()
        slot = self.slots[label]
        if self._is_dominated(slot, label):
            return -1
        self.earlier[label] = self.latest[slot]
        self.latest[slot] = label
        return label

    def vertex(self, label: int) -> int:
        return self.vertices[self.slots[label]]

    def route(self, label: int) -> WeightedPath:
        """The path from the root to a label."""
        route = WeightedPath([self.vertex(label)], [], [])
        while label:
            route.edges.append(self.edges[label])
            route.steps.append(self.steps[label])
            label = self.parents[label]
            route.vertices.append(self.vertex(label))
        route.vertices.reverse()
        route.edges.reverse()
        route.steps.reverse()
        return route

    def request_queued(self, side: Neighbours, wanted: int) -> None:
        """Ask for the missing lists among roughly the lightest labels."""
        for entry in range(min(self.heap.count, wanted, MAX_PREFETCH)):
            vertex = self.vertex(self.heap.items[entry])
            if side.degree(vertex) < 0:
                side.missing.append(vertex)

    def widen(self, capacity: int) -> None:
        VertexSet.widen(self, capacity)
        self.lightest = arrays.widen_ints(self.lightest, capacity)
        self.latest = arrays.widen_ints(self.latest, capacity)

    def size(self) -> int:
        return 20 * self.capacity + (40 + 8 * self.width) * len(self.slots) + self.heap.size()

    def _is_dominated(self, slot: int, label: int) -> bool:
        other = self.latest[slot]
        while other >= 0:
            if self._dominates(other, label):
                return True
            # Under one limit, each label to leave the queue has used less than those before it.
            if self.width == 1 and self.pending[other] == self.pending[label]:
                return False
            other = self.earlier[other]
        return False

    def _dominates(self, lighter: int, label: int) -> bool:
        for limit in range(self.width):
            if self.used[lighter * self.width + limit] > self.used[label * self.width + limit]:
                return False
        return self.pending[lighter] == self.pending[label]

    def _widen_labels(self) -> None:
        size = 2 * self.labels
        self.slots = arrays.widen_ints(self.slots, size)
        self.parents = arrays.widen_ints(self.parents, size)
        self.earlier = arrays.widen_ints(self.earlier, size)
        self.pending = arrays.widen_ints(self.pending, size)
        self.used = arrays.widen_doubles(self.used, size * self.width + 1)
        self.edges = arrays.widen_longs(self.edges, size)
        self.steps = arrays.widen_doubles(self.steps, size)
        self.keys = arrays.widen_doubles(self.keys, size)
