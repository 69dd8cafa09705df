# cython: wraparound=False
"""The frontier of a breadth-first search."""

from aqlite.engine.paths.kernels.vertex_set import VertexSet
from aqlite.storage.cache.neighbours import Neighbours

_SAMPLES = 8
_WARM_BATCH = 32
# The degree assumed for a vertex whose list is not cached.
_UNKNOWN_DEGREE = 32


class Level:
    """The slots from `first` up to `stop`, all `depth` edges from the root.

    While the level is being expanded, item `position` of the list of `slot` is the next to read.
    """

    def __init__(self, side: Neighbours, reached: VertexSet, root: int) -> None:
        self.side = side
        self.reached = reached
        self.depth = -1
        self.descend(root, root + 1)

    def descend(self, first: int, stop: int) -> None:
        self.first = self.slot = first
        self.stop = stop
        self.position = 0
        self.depth += 1
        self.estimate = -1

    def open(self) -> int:
        """Open the adjacency list of `slot` and return its length. If it is missing, ask for it and return -1."""
        if (self.slot - self.first) % _WARM_BATCH == 1:
            self.reached.warm(self.side, self.slot, min(self.slot + _WARM_BATCH, self.stop))
        degree = self.side.open(self.reached.vertices[self.slot])
        if degree < 0:
            self.reached.request(self.side, self.slot, self.stop)
        return degree

    def move(self, position: int, degree: int) -> None:
        """Note that the open list has been read up to `position`."""
        if position < degree:
            self.position = position
        else:
            self.position = 0
            self.slot += 1

    def cost(self) -> int:
        """The work of expanding the level, estimated from a sample of its vertices."""
        if self.estimate < 0:
            width = self.stop - self.first
            samples = min(width, _SAMPLES)
            total = 0
            for sample in range(samples):
                degree = self.side.degree(self.reached.vertices[self.first + sample * width // samples])
                total += 1 + (degree if degree >= 0 else _UNKNOWN_DEGREE)
            self.estimate = total * width // max(samples, 1)
        return self.estimate
