# cython: wraparound=False
"""K_PATHS: every simple path whose length is in a range, in rounds of growing length.

A round builds a `DistanceIndex` for a length bound and yields the paths too long for earlier rounds. The first bound
is the least that admits a path, and the bounds then rise by 1, 2, 4... So a large maximum costs nothing until the paths
below it have been asked for, and the repeated work is small beside that of the last round.

For `shortest_first`, a round walks its index once for each length. Lengths without a path are passed in windows that
double, and a window that turns out to have a path is begun again from its first length.
"""

from aqlite.engine.paths.kernels.k_paths.bc_dfs import BarrierDFS
from aqlite.engine.paths.kernels.k_paths.distance_index import DistanceIndex
from aqlite.engine.paths.kernels.search import Search
from aqlite.storage.cache.neighbours import Neighbours


class KPaths(Search):
    def __init__(
        self,
        forward: Neighbours,
        backward: Neighbours,
        start: int,
        target: int,
        min_depth: int,
        max_depth: int,
        shortest_first: bool = False,
    ) -> None:
        Search.__init__(self, forward, backward, start, target)
        self.min_length = max(min_depth, 1)
        self.shortest_first = shortest_first
        self.window = 1
        self.rise = 1
        self.distances = DistanceIndex(forward, backward, start, target, min_depth, max_depth)
        self.walk: BarrierDFS | None = None
        if start == target:
            self.done = True
            if min_depth == 0:
                self.found.append(([start], [], 0.0))

    def step(self) -> bool:
        if not self.distances.ready:
            return self.distances.step(self.budget)
        if self.walk is None:
            if self.distances.bound < self.min_length:
                self.done = True
                return True
            self.max_length = self.distances.bound
            if self.shortest_first:
                self.max_length = min(self.max_length, self.min_length + self.window - 1)
                self.window = min(2 * self.window, self.distances.bound)
            self.walk = BarrierDFS(self.distances.around_target, self.start, self.min_length, self.max_length)
        before = len(self.found)
        self.walk.step(self.budget, self.found)
        if self.shortest_first and len(self.found) > before:
            self.window = 1
            if self.max_length > self.min_length:
                self.found.pop()
                self.walk = None
        elif self.walk.finished():
            if self.max_length < self.distances.bound:
                self.min_length = self.max_length + 1
                self.walk = None
            else:
                self.end_round()
        return True

    def end_round(self) -> None:
        bound = self.distances.bound
        highest = self.distances.highest
        if bound >= highest:
            self.done = True
            return
        lowest = min(bound + self.rise, highest)
        self.distances = DistanceIndex(self.forward, self.backward, self.start, self.target, lowest, highest)
        self.walk = None
        self.min_length = bound + 1
        self.rise *= 2

    def make_room(self, spare: int) -> bool:
        return self.distances.around_start.make_room(spare) or self.distances.around_target.make_room(spare)

    def size(self) -> int:
        return self.distances.size() + (0 if self.walk is None else self.walk.size())


class AllShortest(KPaths):
    """ALL_SHORTEST_PATHS is the first round alone, whose bound is the distance between the ends.

    Every link that the walk takes then leads one edge nearer to the target, so there are no dead ends.
    """

    def __init__(self, forward: Neighbours, backward: Neighbours, start: int, target: int) -> None:
        KPaths.__init__(self, forward, backward, start, target, 0, 2**63 - 1)

    def end_round(self) -> None:
        self.done = True
