# cython: wraparound=False
"""The vertices that a search has touched, numbered 0, 1, 2... in order of arrival.

That number, the slot, indexes all that the search knows about a vertex, so its memory follows what it touches and not
the size of the graph. Subclasses add columns. The hash table probes linearly and is at most half full.
"""

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.search import MAX_PREFETCH
from aqlite.storage.cache.neighbours import Neighbours


class VertexSet:
    def __init__(self, capacity: int) -> None:
        """The capacity is a power of two."""
        self.count = 0
        self.capacity = capacity
        self.vertices = arrays.ints(capacity)
        self._new_cells()

    def find(self, vertex: int) -> int:
        """The vertex's slot, or -1."""
        return self.cells[self._cell(vertex)] - 1

    def add(self, vertex: int) -> int:
        """The vertex's slot, which is the former `count` if it is new."""
        cell = self._cell(vertex)
        if self.cells[cell]:
            return self.cells[cell] - 1
        if self.count == self.capacity:
            self.widen(self.capacity * (4 if self.capacity < 16384 else 2))
            self._hash_slots(self.count)
            cell = self._cell(vertex)
        self.vertices[self.count] = vertex
        self.count += 1
        self.cells[cell] = self.count
        return self.count - 1

    def make_room(self, spare: int) -> bool:
        """Do one step of growing and rehashing, so that `spare` more vertices fit. False when there is nothing to do.

        The set must not be used between steps.
        """
        if self.unhashed:
            self._hash_slots(spare)
        elif self.count + spare > self.capacity >= spare:
            self.widen(2 * self.capacity)
        else:
            return False
        return True

    def clear(self) -> None:
        # Newest first, so that no probe sequence is cut while it is still needed.
        while self.count:
            self.count -= 1
            self.cells[self._cell(self.vertices[self.count])] = 0

    def request(self, side: Neighbours, first: int, stop: int) -> None:
        """Ask for the list of slot `first`, and for those after it that are missing too."""
        for slot in range(first, min(stop, first + MAX_PREFETCH)):
            if side.degree(self.vertices[slot]) < 0:
                side.missing.append(self.vertices[slot])

    def warm(self, side: Neighbours, first: int, stop: int) -> None:
        if side.shared is not None:
            side.shared.touch(side.table, self.vertices, first, stop)

    def widen(self, capacity: int) -> None:
        self.vertices = arrays.widen_ints(self.vertices, capacity)
        self.capacity = capacity
        self._new_cells()

    def size(self) -> int:
        return 12 * self.capacity

    def _new_cells(self) -> None:
        self.cells = arrays.ints(2 * self.capacity)
        self.mask = 2 * self.capacity - 1
        self.unhashed = self.count

    def _hash_slots(self, most: int) -> None:
        first = self.count - self.unhashed
        stop = min(first + most, self.count)
        for slot in range(first, stop):
            self.cells[self._cell(self.vertices[slot])] = slot + 1
        self.unhashed = self.count - stop

    def _cell(self, vertex: int) -> int:
        # Fibonacci hashing, in 31 bits so that C and Python compute the same.
        cell = (vertex * 1327217885 & 0x7FFFFFFF) * (self.mask + 1) >> 31
        while self.cells[cell] and self.vertices[self.cells[cell] - 1] != vertex:
            cell = (cell + 1) & self.mask
        return cell


class Forest(VertexSet):
    """Vertices with the slot and the edge from which each was reached. A root's parent is -1."""

    def __init__(self, capacity: int) -> None:
        VertexSet.__init__(self, capacity)
        self.parents = arrays.ints(capacity)
        self.edges = arrays.longs(capacity)

    def add_root(self, vertex: int) -> None:
        slot = self.add(vertex)
        self.parents[slot] = -1

    def climb(self, slot: int, vertices: list[int], edges: list[int]) -> None:
        """Append the path from a slot to its root, without the slot's own vertex."""
        while self.parents[slot] >= 0:
            edges.append(self.edges[slot])
            slot = self.parents[slot]
            vertices.append(self.vertices[slot])

    def widen(self, capacity: int) -> None:
        VertexSet.widen(self, capacity)
        self.parents = arrays.widen_ints(self.parents, capacity)
        self.edges = arrays.widen_longs(self.edges, capacity)

    def size(self) -> int:
        return 24 * self.capacity
