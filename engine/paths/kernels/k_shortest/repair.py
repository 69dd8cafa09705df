# cython: wraparound=False
"""What to do when a deviation's lightest walk through its stops comes to a vertex twice.

First `Legs` are sought for each pending stop. If there are none, the deviation has no path. If the spur search can
follow their vertices at their weight, that is its lightest path: on an undirected graph with one stop, it always can.
Otherwise the deviation is split: a simple path comes to the repeated vertex before a stop or after it, but not both.
"""

from aqlite.engine.paths.kernels.k_shortest.deviation import Deviation, WeightedPath
from aqlite.engine.paths.kernels.k_shortest.legs import Legs
from aqlite.engine.paths.kernels.k_shortest.spur_search import SpurSearch
from aqlite.engine.paths.kernels.k_shortest.stops import Stops
from aqlite.engine.paths.kernels.search import Budget
from aqlite.storage.cache.neighbours import Neighbours

_ROUNDING = 1 + 1e-12


class Repair:
    """Step until it is not `running`. Then `outcome` has the deviations that replace this one, and `key` is theirs."""

    def __init__(self, search: SpurSearch, stops: Stops, backward: Neighbours | None, walk: WeightedPath) -> None:
        """`search` has just found the `walk`. Without `backward`, the graph is undirected."""
        self.search = search
        self.stops = stops
        self.backward = backward
        self.walk = walk
        self.deviation = self.search.deviation
        self.deviation.ending = None
        self.key = max(self.search.key, self.search.bound)
        # Legs know nothing of bans, and have failed before the first was made.
        self.untried = 0 if self.deviation.bans else self.stops.pending_at_spur(self.deviation)
        self.stop = self.enough_work = 0
        self.legs: Legs | None = None
        self.is_following = False
        self.running = True
        self.outcome: list[Deviation] = []

    def step(self, budget: Budget) -> bool:
        """Do a little work. False if a list has to be loaded first."""
        if self.is_following:
            return self._follow(budget)
        legs = self.legs
        if legs is None:
            self._try_next_stop()
        elif self.enough_work:
            if legs.nearest >= 0 and (legs.work < self.enough_work or not legs.is_between_vertices()):
                return legs.grow(budget)
            self.stops.legs[self.stop] = legs
            self.is_following = True
        elif legs.nearest < 0:
            self.running = False
        elif not legs.has_arrived():
            return legs.grow(budget)
        elif legs.first is None:
            self.legs = legs.second()
        else:
            self._arrive(legs)
        return True

    def make_room(self, spare: int) -> bool:
        return self.legs is not None and self.legs.make_room(spare)

    def size(self) -> int:
        return 0 if self.legs is None else self.legs.size()

    def _try_next_stop(self) -> None:
        if not self.untried:
            self._split()
            return
        while not self.untried >> self.stop & 1:
            self.stop += 1
        self.untried ^= 1 << self.stop
        tree, stop = self.search.tree, self.stops.vertices[self.stop]
        ends = self.search.forward, self.backward, stop, tree.vertices[0]
        self.legs = Legs(*ends, tree.weighted, tree.default_weight, self.deviation)

    def _arrive(self, legs: Legs) -> None:
        deviation = self.deviation
        self.key = max(self.key, deviation.route.totals[deviation.position] + legs.weight_from(legs.spur))
        corridor = legs.route()
        corridor.index()
        self.search.begin(deviation, self.key, float("inf"), corridor)
        if deviation.position == 0 and not deviation.taken:
            # These legs bound all later deviations, for which they must reach a little to the sides of this path.
            self.enough_work = 2 * legs.work
        else:
            self.is_following = True

    def _follow(self, budget: Budget) -> bool:
        search = self.search
        if search.running:
            return search.step(budget)
        if not search.empty and search.key <= self.key * _ROUNDING:
            self.key = search.key
            self.outcome = [self.deviation]
            self.running = False
        else:
            self.deviation.ending = None
            self.legs = None
            self.is_following = False
            self.enough_work = 0
        return True

    def _split(self) -> None:
        vertices, repeated = self.walk.vertices, self.walk.repeated()
        again = repeated[len(repeated) // 2]
        vertex, pending = vertices[again], self.stops.pending_at_spur(self.deviation)
        for position in range(again + 1):
            pending = self.stops.after(vertices[position], pending)
            if vertices[position] == vertex and (position == again or not self.outcome):
                self.outcome.append(self.deviation.without(vertex, pending))
        self.running = False
