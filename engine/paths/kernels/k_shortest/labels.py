# cython: wraparound=False
"""The queue of a search that minimises weight under a limit on hops.

A label is one path to a vertex. It is dominated if another path there is as light and as short. Labels leave the queue
lightest first, so it is enough to remember the fewest hops with which each vertex has left it. A search without a limit
gives every label 0 hops, and each vertex then leaves once.
"""

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.kernels.k_shortest.deviation import WeightedPath
from aqlite.engine.paths.kernels.search import MAX_PREFETCH
from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import Neighbours


class Labels(VertexSet):
    def __init__(self) -> None:
        VertexSet.__init__(self, 256)
        self.heap = Heap()
        # For each slot.
        self.lightest = arrays.ints(self.capacity)
        self.fewest_hops = arrays.ints(self.capacity)
        # For each label.
        self.labels = 0
        self.slots = arrays.ints(256)
        self.parents = arrays.ints(256)
        self.hops = arrays.ints(256)
        self.edges = arrays.longs(256)
        self.steps = arrays.doubles(256)
        self.keys = arrays.doubles(256)

    def restart(self, root: int, key: float, hops: int) -> None:
        """Forget everything. The root gets label 0."""
        self.clear()
        self.labels = self.heap.count = 0
        self.offer(root, key, hops, -1, 0, 0.0)

    def offer(self, vertex: int, key: float, hops: int, parent: int, edge: int, step: float) -> None:
        label = self.labels
        fresh = self.count
        slot = self.add(vertex)
        if slot == fresh:
            self.fewest_hops[slot] = 0x7FFFFFFF
            self.lightest[slot] = label
        elif key < self.keys[self.lightest[slot]]:
            self.lightest[slot] = label
        elif hops >= min(self.hops[self.lightest[slot]], self.fewest_hops[slot]):
            return
        if label == len(self.slots):
            self._widen_labels()
        self.labels += 1
        self.slots[label] = slot
        self.parents[label] = parent
        self.hops[label] = hops
        self.edges[label] = edge
        self.steps[label] = step
        self.keys[label] = key
        self.heap.push(key, label)

    def pop(self) -> int:
        """Remove the lightest label and return it, or -1 if it is dominated."""
        label = self.heap.pop()
        if self.hops[label] >= self.fewest_hops[self.slots[label]]:
            return -1
        self.fewest_hops[self.slots[label]] = self.hops[label]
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
        self.fewest_hops = arrays.widen_ints(self.fewest_hops, capacity)

    def size(self) -> int:
        return 20 * self.capacity + 36 * len(self.slots) + self.heap.size()

    def _widen_labels(self) -> None:
        size = 2 * self.labels
        self.slots = arrays.widen_ints(self.slots, size)
        self.parents = arrays.widen_ints(self.parents, size)
        self.hops = arrays.widen_ints(self.hops, size)
        self.edges = arrays.widen_longs(self.edges, size)
        self.steps = arrays.widen_doubles(self.steps, size)
        self.keys = arrays.widen_doubles(self.keys, size)
