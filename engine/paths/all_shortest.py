"""ALL_SHORTEST_PATHS: the first round of K_PATHS without a range.

That round's bound is the distance between the ends. Every link that the walk takes then leads one edge nearer to the
target, so no branch fails and each path costs no more than its length.
"""

from aqlite.engine.paths.k_paths import KPaths
from aqlite.storage.neighbours import Neighbours


class AllShortest(KPaths):
    def __init__(self, forward: Neighbours, backward: Neighbours, start: int, target: int) -> None:
        KPaths.__init__(self, forward, backward, start, target, 0, 2**63 - 1)

    def end_round(self) -> None:
        self.done = True
