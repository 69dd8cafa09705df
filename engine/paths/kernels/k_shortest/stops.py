# cython: wraparound=False
"""Vertices that a path has to visit, in any order, and how much weight that leaves to the target at least."""

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.k_shortest.deviation import Deviation
from aqlite.engine.paths.kernels.k_shortest.legs import Legs
from aqlite.engine.paths.kernels.shortest_path_tree import ShortestPathTree


class Stops:
    """Each stop is the root of one of `trees`. A set of stops has a bit for each."""

    def __init__(self, vertices: list[int], trees: list[ShortestPathTree], to_target: ShortestPathTree) -> None:
        self.trees = trees
        self.to_target = to_target
        self.count = len(trees)
        self.vertices = arrays.ints(self.count)
        for stop in range(self.count):
            self.vertices[stop] = vertices[stop]
        # For each set of pending stops, and each stop that is not in it, the `lower_bound` from that stop.
        self.onwards = arrays.doubles(self.count << self.count)
        self.is_stale = True
        # For a stop, the legs from the start, if they have been needed. They bound every deviation.
        self.legs: list[Legs | None] = [None] * self.count

    def refresh(self) -> None:
        """Catch up with trees that have grown."""
        if self.is_stale:
            self.is_stale = False
            for pending in range(1 << self.count):
                for stop in range(self.count):
                    if not pending >> stop & 1:
                        self.onwards[pending * self.count + stop] = self.lower_bound(self.vertices[stop], pending)

    def lower_bound(self, vertex: int, pending: int) -> float:
        """For a walk from the vertex through the pending stops to the target. -1 if there is none."""
        if not pending:
            return self.to_target.lower_bound(vertex)
        least = -1.0
        for stop in range(self.count):
            if pending >> stop & 1:
                tree = self.trees[stop]
                there, onwards = tree.lower_bound(vertex), self.onwards[(pending ^ 1 << stop) * self.count + stop]
                if there >= 0 and onwards >= 0 and (least < 0 or there + onwards < least):
                    least = there + onwards
        return least

    def simple_bound(self, vertex: int, pending: int) -> float:
        """What the `legs` know of a simple path. It is too uneven to guide a search."""
        most = 0.0
        for stop in range(self.count):
            legs = self.legs[stop]
            if pending >> stop & 1 and legs is not None:
                most = max(most, legs.weight_from(vertex))
        return most

    def size(self) -> int:
        size = 0
        for legs in self.legs:
            size += 0 if legs is None else legs.size()
        return size

    def after(self, vertex: int, pending: int) -> int:
        """The stops that are still pending after a visit to the vertex."""
        for stop in range(self.count):
            if self.vertices[stop] == vertex:
                return pending & ~(1 << stop)
        return pending

    def pending_at_spur(self, deviation: Deviation) -> int:
        pending = deviation.stops
        for stop in range(self.count):
            if deviation.blocks(self.vertices[stop]):
                pending &= ~(1 << stop)
        return pending
