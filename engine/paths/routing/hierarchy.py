# cython: wraparound=False
"""The shape of the index, which depends only on which vertices are joined.

Vertices are eliminated one by one, and the order is their rank. Eliminating one joins all its remaining neighbours to
one another, so that no distance between them is lost. An arc is an edge of the graph or such a shortcut, without its
direction, and belongs to its lower end. A vertex's lowest upper neighbour is its parent, and all others are ancestors.
"""

from __future__ import annotations

import math

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.heap import Heap
from aqlite.engine.paths.routing.edge_table import EdgeTable

# Building costs the square of this for each such vertex, and so does a query.
MAX_WIDTH = 1000
# With one metric for both directions.
BYTES_PER_ARC = 36
_BYTES_PER_VERTEX = 44
# Roads take about 200 steps for each edge, and a grid of a million vertices about 2,000.
_STEPS_PER_EDGE, _LEAST_STEPS = 2500, 200_000_000
_FOR_ROADS = "for a large road network, raise edge_cache_bytes"


class Hierarchy:
    """Vertices are known here by rank. The arcs of rank r are `first[r]` up to `first[r + 1]`, sorted by their `heads`.

    Those that come from below are listed from `first_lower[r]` on, in `lowers` and `lower_arcs`.
    """

    def __init__(self, ranks: arrays.Ints, vertices: arrays.Ints, count: int, arcs: int) -> None:
        # For each vertex number, its rank + 1, or 0 if it has no edges.
        self.ranks = ranks
        self.vertices = vertices
        self.count = count
        self.arcs = arcs
        self.first = arrays.ints(count + 1)
        self.first_lower = arrays.ints(count + 1)
        self.heads = arrays.ints(arcs + 1)
        self.lowers = arrays.ints(arcs + 1)
        self.lower_arcs = arrays.ints(arcs + 1)
        # Room for one query at a time. Between queries every distance is infinite, and nothing is on the path.
        self.is_clean = False
        self.from_start = arrays.doubles(count + 1)
        self.to_target = arrays.doubles(count + 1)
        self.before = arrays.ints(count + 1)
        self.after = arrays.ints(count + 1)
        self.on_path = arrays.ints(count + 1)
        # Only the beginning of these is ever written to. The stack holds two chains of ancestors, and one of vias.
        self.pending = arrays.ints(3 * count + 1)
        self.path = arrays.ints(count + 1)
        self.steps = arrays.doubles(count + 1)

    def rank(self, vertex: int) -> int:
        return self.ranks[vertex] - 1 if vertex < len(self.ranks) else -1

    def parent(self, rank: int) -> int:
        """`count` for a root."""
        return self.heads[self.first[rank]] if self.first[rank] < self.first[rank + 1] else self.count

    def arc(self, lower: int, upper: int) -> int:
        """-1 if there is none."""
        low, high = self.first[lower], self.first[lower + 1]
        while low < high:
            middle = (low + high) >> 1
            if self.heads[middle] < upper:
                low = middle + 1
            else:
                high = middle
        return low if low < self.first[lower + 1] and self.heads[low] == upper else -1

    def owner(self, vertex: int, other: int) -> int:
        """The rank that has the arc between two different vertices, or -1 if there is none."""
        lower, upper = min(self.rank(vertex), self.rank(other)), max(self.rank(vertex), self.rank(other))
        return lower if lower >= 0 and self.arc(lower, upper) >= 0 else -1

    def clean(self) -> None:
        infinity = math.inf
        for rank in range(self.count):
            self.from_start[rank] = self.to_target[rank] = infinity
            self.on_path[rank] = 0
        self.is_clean = True

    def size(self) -> int:
        return 12 * self.arcs + _BYTES_PER_VERTEX * len(self.ranks)


class Elimination:
    """Builds a hierarchy. It always takes the vertex with the least 4 * degree + depth, which needs no coordinates.

    The neighbours of a vertex are a slice of `pool`, which may still name eliminated ones.
    """

    def __init__(self, table: EdgeTable, max_bytes: int) -> None:
        self.table = table
        self.max_bytes = max_bytes
        self.hierarchy: Hierarchy | None = None
        self.refusal = ""
        self.phase = self.cursor = self.stamp = self.used = self.count = self.arcs = self.steps = 0
        size = table.vertex_count + 1
        # It takes memory only as it fills. Copying it to a larger one would block the event loop.
        self.pool = arrays.ints(min(4 * size * size, max_bytes // 2, 2**30) + 64)
        self.starts, self.lengths, self.capacities = arrays.ints(size), arrays.ints(size), arrays.ints(size)
        self.degrees, self.depths, self.queued = arrays.ints(size), arrays.ints(size), arrays.ints(size)
        self.marks, self.ranks, self.order = arrays.ints(size), arrays.ints(size), arrays.ints(size)
        self.lower_counts = arrays.ints(size)
        self.heap = Heap()

    def work(self, budget: int) -> bool:
        """True once there is a `hierarchy` or a `refusal`."""
        end = self.steps + budget
        while self.steps < end and self.phase < 4 and not self.refusal:
            self.steps += 8
            if self.phase == 1 and self.heap.count:
                self._take_next()
            elif self.phase == 1:
                self._lay_out()
            elif self.cursor == (self.count if self.phase else self.table.vertex_count):
                self.phase, self.cursor = self.phase + 1, 0
            else:
                if self.phase == 0:
                    self._gather(self.cursor)
                elif self.hierarchy is not None:
                    self._link(self.hierarchy, self.cursor)
                self.cursor += 1
        if self.steps > _LEAST_STEPS + _STEPS_PER_EDGE * self.table.count and self.phase == 1:
            self.refusal = "too many of its vertices share the same neighbours"
        if BYTES_PER_ARC * self.arcs + _BYTES_PER_VERTEX * len(self.ranks) + self.table.size() > self.max_bytes:
            self.refusal = f"the index would take more than {self.max_bytes >> 20} MiB; {_FOR_ROADS}"
        return self.phase == 4 or bool(self.refusal)

    def _gather(self, vertex: int) -> None:
        table = self.table
        self.stamp += 1
        self.marks[vertex] = self.stamp
        for side in range(2):
            item = table.first_in[vertex] if side else table.first_out[vertex]
            while item:
                other = table.tails[item] if side else table.heads[item]
                if table.edges[item] >= 0 and self.marks[other] != self.stamp:
                    self.marks[other] = self.stamp
                    self._append(vertex, other)
                item = table.next_in[item] if side else table.next_out[item]
                self.steps += 4
        if self.degrees[vertex]:
            self._enqueue(vertex)

    def _enqueue(self, vertex: int) -> None:
        self.queued[vertex] = 4 * self.degrees[vertex] + self.depths[vertex]
        self.heap.push(self.queued[vertex], vertex)

    def _take_next(self) -> None:
        key = self.heap.keys[0]
        vertex = self.heap.pop()
        self.steps += 30
        if self.ranks[vertex] or key != self.queued[vertex]:
            return
        if 4 * self.degrees[vertex] + self.depths[vertex] > key:
            self._enqueue(vertex)
        elif self.degrees[vertex] > MAX_WIDTH:
            self.refusal = f"shortcuts would join a vertex to more than {MAX_WIDTH} others"
        else:
            self._eliminate(vertex)

    def _eliminate(self, vertex: int) -> None:
        self._mark_neighbours(vertex)
        self.order[self.count] = vertex
        self.count += 1
        self.ranks[vertex] = self.count
        first, stop = self.starts[vertex], self.starts[vertex] + self.lengths[vertex]
        # The longest list is never read: the others tell what it lacks. So a hub costs nothing for each of its leaves.
        hub = self.pool[first]
        for at in range(first, stop):
            hub = self.pool[at] if self.lengths[self.pool[at]] > self.lengths[hub] else hub
        for at in range(first, stop):
            neighbour = self.pool[at]
            if neighbour != hub:
                self._mark_neighbours(neighbour)
                self.steps += stop - first
                for other in range(first, stop):
                    if self.marks[self.pool[other]] != self.stamp:
                        self._append(neighbour, self.pool[other])
                        if self.pool[other] == hub:
                            self._append(hub, neighbour)
        for at in range(first, stop):
            neighbour = self.pool[at]
            self.degrees[neighbour] -= 1
            self.lower_counts[neighbour] += 1
            self.depths[neighbour] = max(self.depths[neighbour], self.depths[vertex] + 1)
            # A priority that has risen is put right when its turn comes.
            if 4 * self.degrees[neighbour] + self.depths[neighbour] < self.queued[neighbour]:
                self._enqueue(neighbour)

    def _mark_neighbours(self, vertex: int) -> None:
        """Stamp a vertex and its remaining neighbours, and drop the others from its list."""
        stamp = self.stamp = self.stamp + 1
        self.marks[vertex] = stamp
        first = kept = self.starts[vertex]
        for at in range(first, first + self.lengths[vertex]):
            other = self.pool[at]
            if not self.ranks[other]:
                self.marks[other] = stamp
                self.pool[kept] = other
                kept += 1
        self.steps += self.lengths[vertex]
        self.lengths[vertex] = kept - first

    def _append(self, vertex: int, other: int) -> None:
        length = self.lengths[vertex]
        if length == self.capacities[vertex]:
            capacity = max(2 * length, 4)
            if self.used + capacity > len(self.pool):
                self.refusal = f"building would take more than {len(self.pool) >> 18} MiB; {_FOR_ROADS}"
                return
            for at in range(length):
                self.pool[self.used + at] = self.pool[self.starts[vertex] + at]
            self.starts[vertex], self.capacities[vertex] = self.used, capacity
            self.used += capacity
        self.pool[self.starts[vertex] + length] = other
        self.lengths[vertex] += 1
        self.degrees[vertex] += 1
        # Every pair that is joined ends as an arc. Counting it now shows early that there will be too many.
        self.arcs += vertex < other

    def _lay_out(self) -> None:
        """From now on, `degrees` and `depths` say by rank where the next arc and the next lower one go."""
        self.hierarchy = hierarchy = Hierarchy(self.ranks, self.order, self.count, self.arcs)
        for rank in range(self.count):
            self.degrees[rank], self.depths[rank] = hierarchy.first[rank], hierarchy.first_lower[rank]
            hierarchy.first[rank + 1] = hierarchy.first[rank] + self.lengths[self.order[rank]]
            hierarchy.first_lower[rank + 1] = hierarchy.first_lower[rank] + self.lower_counts[self.order[rank]]
        self.phase, self.cursor = 2, 0

    def _link(self, hierarchy: Hierarchy, rank: int) -> None:
        """Turning the lists round twice, in the order of ranks, sorts them."""
        if self.phase == 2:
            vertex = self.order[rank]
            for at in range(self.starts[vertex], self.starts[vertex] + self.lengths[vertex]):
                upper = self.ranks[self.pool[at]] - 1
                hierarchy.lowers[self.depths[upper]] = rank
                self.depths[upper] += 1
                self.steps += 4
        else:
            for at in range(hierarchy.first_lower[rank], hierarchy.first_lower[rank + 1]):
                lower = hierarchy.lowers[at]
                hierarchy.heads[self.degrees[lower]] = rank
                hierarchy.lower_arcs[at] = self.degrees[lower]
                self.degrees[lower] += 1
                self.steps += 4
