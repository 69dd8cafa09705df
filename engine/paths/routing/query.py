# cython: wraparound=False
"""Lightest paths in a customized hierarchy.

Some lightest path only climbs arcs and then only descends. All that can be reached by climbing are a vertex's
ancestors, so a query needs no queue: it goes up from both ends, and takes the best common ancestor.
"""

from __future__ import annotations

from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.routing.edge_table import EdgeTable
from aqlite.engine.paths.routing.hierarchy import Hierarchy
from aqlite.engine.paths.routing.metric import Metric
from aqlite.storage.cache.neighbours import Neighbours

_INFINITY = float("inf")


class Query:
    """Runs at once, and leaves its path in the hierarchy until the next query.

    The path has `length` edges, or -1 if there is none. Its ranks are in `path`, and `steps[i]` leads to `path[i]`.
    """

    def __init__(self, metric: Metric, start: int, target: int) -> None:
        self.metric = metric
        shape = self.metric.hierarchy
        self.start, self.target = shape.rank(start), shape.rank(target)
        self.length = 0 if start == target else -1
        if start != target and self.start >= 0 and self.target >= 0:
            if not shape.is_clean:
                shape.clean()
            shape.is_clean = False
            top = self._meet(shape)
            if top >= 0:
                self._unpack(shape, top)
            shape.is_clean = True

    def weight(self) -> float:
        """Summed from the start, as every search does, so that it is rounded alike."""
        total = 0.0 if self.length >= 0 else _INFINITY
        for position in range(1, self.length + 1):
            total += self.metric.hierarchy.steps[position]
        return total

    def _meet(self, shape: Hierarchy) -> int:
        """The highest rank of a lightest path, or -1."""
        left, right, top, best = self.start, self.target, -1, _INFINITY
        shape.from_start[left] = shape.to_target[right] = 0.0
        while left < shape.count or right < shape.count:
            rank = min(left, right)
            if left == right and shape.from_start[rank] + shape.to_target[rank] < best:
                best, top = shape.from_start[rank] + shape.to_target[rank], rank
            if left == rank:
                self._climb_from_start(shape, self.metric, rank, best)
                left = shape.parent(rank)
            if right == rank:
                self._climb_from_target(shape, self.metric, rank, best)
                right = shape.parent(rank)
        return top

    def _climb_from_start(self, shape: Hierarchy, metric: Metric, rank: int, best: float) -> None:
        """The loop has no branch, since no processor could predict it."""
        distance, shape.from_start[rank] = shape.from_start[rank], _INFINITY
        if distance < best:
            for arc in range(shape.first[rank], shape.first[rank + 1]):
                head = shape.heads[arc]
                known, further, previous = shape.from_start[head], distance + metric.up[arc], shape.before[head]
                shape.before[head] = previous + (rank - previous) * (further < known)
                shape.from_start[head] = min(further, known)

    def _climb_from_target(self, shape: Hierarchy, metric: Metric, rank: int, best: float) -> None:
        distance, shape.to_target[rank] = shape.to_target[rank], _INFINITY
        if distance < best:
            for arc in range(shape.first[rank], shape.first[rank + 1]):
                head = shape.heads[arc]
                known, further, previous = shape.to_target[head], distance + metric.down[arc], shape.after[head]
                shape.after[head] = previous + (rank - previous) * (further < known)
                shape.to_target[head] = min(further, known)

    def _unpack(self, shape: Hierarchy, top: int) -> None:
        """Replace shortcuts by the edges that they stand for. `pending` is a stack of the ranks yet to reach."""
        metric, rank, count = self.metric, top, 1
        while rank != self.target:
            rank, count = shape.after[rank], count + 1
        rank = top
        for position in range(count - 1, -1, -1):
            shape.pending[position], rank = rank, shape.after[rank]
        rank = top
        while shape.before[rank] != self.start and rank != self.start:
            rank = shape.pending[count] = shape.before[rank]
            count += 1
        # If the start is the top, it is on the stack.
        count -= top == self.start
        rank = shape.path[0] = self.start
        shape.on_path[rank], length = 1, 0
        while count:
            following = shape.pending[count - 1]
            arc = shape.arc(min(rank, following), max(rank, following))
            via = metric.up_via[arc] if rank < following else metric.down_via[arc]
            if via >= 0:
                shape.pending[count] = via
                count += 1
                continue
            if shape.on_path[following]:
                # With zero weights, a lightest way can come back to a vertex. The loop is cut out.
                while shape.path[length] != following:
                    shape.on_path[shape.path[length]] = 0
                    length -= 1
            else:
                length += 1
                shape.path[length], shape.on_path[following] = following, 1
                shape.steps[length] = metric.up[arc] if rank < following else metric.down[arc]
            rank, count = following, count - 1
        for position in range(length + 1):
            shape.on_path[shape.path[position]] = 0
        self.length = length


def path_weight(metric: Metric, start: int, target: int) -> float:
    """Infinite if there is no path."""
    return Query(metric, start, target).weight()


class IndexedPath(Search):
    """A search that is done from the beginning.

    `table` must be as it was when `metric` was customized. Without one, the path's edges are all given as -1.
    """

    def __init__(self, side: Neighbours, table: EdgeTable | None, metric: Metric, start: int, target: int) -> None:
        Search.__init__(self, side, side, start, target)
        self.done = True
        self._find(table, metric)

    def size(self) -> int:
        return 0

    def _find(self, table: EdgeTable | None, metric: Metric) -> None:
        query, shape = Query(metric, self.start, self.target), metric.hierarchy
        if query.length < 0:
            return
        tail = self.start
        vertices, edges = [tail], []
        for position in range(1, query.length + 1):
            head = shape.vertices[shape.path[position]]
            vertices.append(head)
            if table is not None:
                edges.append(metric.edge(table, tail, head, shape.steps[position]))
                self.steps.append(shape.steps[position])
            tail = head
        self.found.append((vertices, edges or [-1] * query.length, query.weight()))
