# cython: wraparound=False
"""The walks of a traversal, as rows of arrays. A walk is its parent, which is one edge shorter, and that edge.

So the length and the weight of a walk cost nothing, and its path is built only if a query uses it.
"""

from __future__ import annotations

from aqlite.engine.paths.kernels import arrays
from aqlite.storage.values.json_values import Value, number


class Walks:
    """A walk's number is its row. `origins` says which start it came from. A start has -1 as its parent and edge."""

    def __init__(self) -> None:
        self.count = 0
        self.parents = arrays.ints(128)
        self.vertices = arrays.ints(128)
        self.depths = arrays.ints(128)
        self.origins = arrays.ints(128)
        # Only `DistinctEnds` sets these.
        self.anchors = arrays.longs(128)
        self.edges = arrays.longs(128)
        self.totals = arrays.doubles(128)
        # The value of PRUNE for the first walks.
        self.pruning: list[Value] = []

    def add(self, parent: int, origin: int, vertex: int, edge: int, total: float) -> int:
        walk = self.count
        if walk == len(self.parents):
            self._widen(walk * (4 if walk < 16384 else 2))
        self.parents[walk] = parent
        self.vertices[walk] = vertex
        self.depths[walk] = self.depths[parent] + 1 if parent >= 0 else 0
        self.origins[walk] = origin
        self.edges[walk] = edge
        self.totals[walk] = total
        self.count += 1
        return walk

    def has(self, walk: int, number: int, is_vertex: bool) -> bool:
        while walk >= 0 and (self.vertices[walk] if is_vertex else self.edges[walk]) != number:
            walk = self.parents[walk]
        return walk >= 0

    def keep(self, places: arrays.Ints) -> None:
        """Drop all but the walks whose place is not 0, and their ancestors. Each place becomes the new number + 1."""
        for walk in range(self.count - 1, -1, -1):
            if places[walk] and self.parents[walk] >= 0:
                places[self.parents[walk]] = 1
        self.pruning = [self.pruning[walk] for walk in range(len(self.pruning)) if places[walk]]
        kept = 0
        for walk in range(self.count):
            if places[walk]:
                self.parents[kept] = places[self.parents[walk]] - 1 if self.parents[walk] >= 0 else -1
                self.vertices[kept] = self.vertices[walk]
                self.depths[kept] = self.depths[walk]
                self.origins[kept] = self.origins[walk]
                self.anchors[kept] = self.anchors[walk]
                self.edges[kept] = self.edges[walk]
                self.totals[kept] = self.totals[walk]
                kept += 1
                places[walk] = kept
        self.count = kept

    def size(self) -> int:
        return 40 * len(self.parents) + 8 * len(self.pruning)

    def _widen(self, size: int) -> None:
        self.parents = arrays.widen_ints(self.parents, size)
        self.vertices = arrays.widen_ints(self.vertices, size)
        self.depths = arrays.widen_ints(self.depths, size)
        self.origins = arrays.widen_ints(self.origins, size)
        self.anchors = arrays.widen_longs(self.anchors, size)
        self.edges = arrays.widen_longs(self.edges, size)
        self.totals = arrays.widen_doubles(self.totals, size)


class WalkBatch:
    """Some walks, as a `PathBatch`. It is good until the traversal goes on."""

    def __init__(self, walks: Walks, numbers: list[int]) -> None:
        self.walks = walks
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    def skip(self, count: int) -> None:
        del self.numbers[:count]

    def within(self, count: int, steps: int) -> int:
        for position in range(count):
            steps -= self.walks.depths[self._walk(position)]
            if steps < 0:
                return position + 1
        return count

    def origins(self, count: int) -> list[int]:
        return [self.walks.origins[self._walk(position)] for position in range(count)]

    def pruning(self, count: int) -> list[Value]:
        return [self.walks.pruning[self._walk(position)] for position in range(count)]

    def vertex(self, count: int) -> list[int]:
        return [self.walks.vertices[self._walk(position)] for position in range(count)]

    def edge(self, count: int) -> list[int]:
        return [self.walks.edges[self._walk(position)] for position in range(count)]

    def length(self, count: int) -> list[int]:
        return [self.walks.depths[self._walk(position)] for position in range(count)]

    def total(self, count: int) -> list[Value]:
        return [number(self.walks.totals[self._walk(position)]) for position in range(count)]

    def vertices(self, count: int) -> list[list[int]]:
        return [self._along(self._walk(position), "vertices") for position in range(count)]

    def edges(self, count: int) -> list[list[int]]:
        return [self._along(self._walk(position), "edges")[1:] for position in range(count)]

    def weights(self, count: int) -> list[list[Value]]:
        return [self._along(self._walk(position), "totals") for position in range(count)]

    def _walk(self, position: int) -> int:
        return self.numbers[position]

    def _along(self, walk: int, column: str) -> list[Value]:
        walks, of_vertices, of_edges = self.walks, column == "vertices", column == "edges"
        values: list[Value] = []
        while walk >= 0:
            if of_vertices or of_edges:
                values.append(walks.vertices[walk] if of_vertices else walks.edges[walk])
            else:
                values.append(number(walks.totals[walk]))
            walk = walks.parents[walk]
        values.reverse()
        return values
