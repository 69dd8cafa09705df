# cython: wraparound=False
"""Weights on the arcs of a hierarchy, and the customization that works them out.

An arc weighs as much as the lightest way between its ends through lower vertices only. That is an edge, or two arcs of
one lower vertex. So one pass in the order of ranks settles them all, and a change can only affect ancestors.
"""

from __future__ import annotations

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.routing.edge_table import EdgeTable
from aqlite.engine.paths.routing.hierarchy import Hierarchy

_INFINITY = float("inf")


class Metric:
    """`up` has each arc's weight from its lower end to its upper one, and `up_via` the rank between, or -1.

    It never changes once it is customized, so a search can go on with it after later commits. If it is `symmetric`,
    edges are walked both ways, and the arrays for `down` are the same ones. If it is `backward`, they are walked
    against their direction. With `admitted`, which has a flag for each item of the table, other edges weigh infinity.
    """

    def __init__(
        self, hierarchy: Hierarchy, symmetric: bool, default_weight: float, admitted: bytearray | None
    ) -> None:
        self.hierarchy = hierarchy
        self.symmetric = symmetric
        self.default_weight = default_weight
        self.admitted = admitted
        self.backward = False
        self.up = self.down = arrays.doubles(1)
        self.up_via = self.down_via = arrays.ints(1)

    def turned_round(self) -> Metric:
        twin = Metric(self.hierarchy, self.symmetric, self.default_weight, self.admitted)
        twin.up, twin.down, twin.up_via, twin.down_via = self.down, self.up, self.down_via, self.up_via
        twin.backward = True
        return twin

    def weigh(self, table: EdgeTable, item: int) -> float:
        if self.admitted is not None and not self.admitted[item]:
            return _INFINITY
        return table.weights[item] if table.weights[item] >= 0 else self.default_weight

    def edge(self, table: EdgeTable, tail: int, head: int, weight: float) -> int:
        """An edge of this weight by which `tail` leads to `head`, or -1."""
        for side in range(2):
            item = table.first_out[head if side else tail] if self.symmetric or side == self.backward else 0
            while item:
                if table.heads[item] == (tail if side else head) and self.weigh(table, item) == weight:
                    return table.edges[item]
                item = table.next_out[item]
        return -1

    def size(self) -> int:
        return (12 if self.symmetric else 24) * self.hierarchy.arcs


class Customization:
    """Makes a new metric like `former`. With `changed`, it works out only the arcs that those ranks can affect."""

    def __init__(self, table: EdgeTable, former: Metric, changed: list[int] | None) -> None:
        self.table = table
        self.former = former
        self.metric = Metric(former.hierarchy, former.symmetric, former.default_weight, former.admitted)
        self.is_partial = changed is not None
        self.copied = self.cursor = self.steps = 0
        self.is_stale = arrays.ints(former.hierarchy.count + 1)
        # For each upper neighbour of the current rank, the arc that leads there.
        self.arcs = arrays.ints(former.hierarchy.count + 1)
        for rank in changed or ():
            self.is_stale[rank] = 1

    def work(self, budget: int) -> bool:
        """True once `metric` is ready."""
        if self.copied < 4:
            self._copy_next()
            return False
        end, count = self.steps + budget, self.metric.hierarchy.count
        while self.steps < end and self.cursor < count:
            if not self.is_partial or self.is_stale[self.cursor]:
                self._customize(self.cursor)
            self.cursor += 1
            self.steps += 1
        return self.cursor == count

    def _copy_next(self) -> None:
        """One array at a time, since they can be large."""
        metric, former, size = self.metric, self.former, self.metric.hierarchy.arcs + 1
        if self.copied == 0:
            metric.up = metric.down = arrays.widen_doubles(former.up, size)
        elif self.copied == 1:
            metric.up_via = metric.down_via = arrays.widen_ints(former.up_via, size)
        elif self.copied == 2 and not metric.symmetric:
            metric.down = arrays.widen_doubles(former.down, size)
        elif not metric.symmetric:
            metric.down_via = arrays.widen_ints(former.down_via, size)
        self.copied += 1

    def _customize(self, rank: int) -> None:
        metric, shape = self.metric, self.metric.hierarchy
        first, stop = shape.first[rank], shape.first[rank + 1]
        for arc in range(first, stop):
            self.arcs[shape.heads[arc]] = arc
            metric.up[arc] = metric.down[arc] = _INFINITY
            metric.up_via[arc] = metric.down_via[arc] = -1
        self._take_edges(rank)
        for entry in range(shape.first_lower[rank], shape.first_lower[rank + 1]):
            lower, joint = shape.lowers[entry], shape.lower_arcs[entry]
            descent, ascent, end = metric.down[joint], metric.up[joint], shape.first[lower + 1]
            for other in range(joint + 1, end):
                arc = self.arcs[shape.heads[other]]
                if descent + metric.up[other] < metric.up[arc]:
                    metric.up[arc], metric.up_via[arc] = descent + metric.up[other], lower
                if not metric.symmetric and metric.down[other] + ascent < metric.down[arc]:
                    metric.down[arc], metric.down_via[arc] = metric.down[other] + ascent, lower
            self.steps += 4 + 2 * (end - joint)
        self.steps += 30
        if self.is_partial:
            # An arc counts towards the arcs of its head, and of the upper neighbours below that.
            while stop > first and self._is_unchanged(stop - 1):
                stop -= 1
            for arc in range(first, stop):
                self.is_stale[shape.heads[arc]] = 1

    def _is_unchanged(self, arc: int) -> bool:
        return self.metric.up[arc] == self.former.up[arc] and self.metric.down[arc] == self.former.down[arc]

    def _take_edges(self, rank: int) -> None:
        table, metric, shape = self.table, self.metric, self.metric.hierarchy
        vertex = shape.vertices[rank]
        item = table.first_out[vertex]
        while item:
            if shape.rank(table.heads[item]) > rank:
                arc = self.arcs[shape.rank(table.heads[item])]
                metric.up[arc] = min(metric.up[arc], metric.weigh(table, item))
            item = table.next_out[item]
        item = table.first_in[vertex]
        while item:
            if table.edges[item] >= 0 and shape.rank(table.tails[item]) > rank:
                arc = self.arcs[shape.rank(table.tails[item])]
                metric.down[arc] = min(metric.down[arc], metric.weigh(table, item))
            item = table.next_in[item]
