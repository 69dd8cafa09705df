# cython: wraparound=False
"""Conditions on single edges and vertices, tested inside a kernel on cached columns."""

from __future__ import annotations

from aqlite.engine.paths.kernels import arrays
from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.query.expressions.operations import Operation
from aqlite.storage.cache.columns import UNKNOWN, Lookup
from aqlite.storage.cache.neighbours import ListSource, Neighbours

# The items that a `ListFilter` tests between two pauses.
_ALLOWANCE = 10_000


class ElementTest:
    """Applies to the last edge or vertex of walks whose depth is from `least` to `most`.

    `operation` reads `row`, where each of `lookups` fills one of `slots`. If there is none, or a value is not cached,
    the kernel adds the number to `unknown` and stops, and its driver puts the outcome in `verdicts`.
    """

    def __init__(
        self, on_edges: bool, least: int, most: int, operation: Operation | None, row: Row, slots: list[int]
    ) -> None:
        self.on_edges = on_edges
        self.least = least
        self.most = most
        self.operation = operation
        self.row = row
        self.slots = slots
        self.lookups: list[Lookup] = []
        self.verdicts: dict[int, bool] = {}
        self.unknown: list[int] = []

    def verdict(self, number: int) -> int:
        """1 if the edge or vertex passes, 0 if it fails, and -1 if that is not known yet."""
        if self.verdicts:
            known = self.verdicts.get(number)
            if known is not None:
                return 1 if known is True else 0
        if self.operation is None:
            return -1
        for position in range(len(self.lookups)):
            lookup = self.lookups[position]
            value = lookup.get(number)
            if value is UNKNOWN:
                return -1
            self.row[self.slots[position]] = value
        return to_bool(self.operation.evaluate(self.row))


def verdict_of_all(tests: list[ElementTest], depth: int, vertex: int, edge: int, asks: bool) -> int:
    """The verdict of the first test that does not pass, or 1. With `asks`, one that does not know notes that."""
    for position in range(len(tests)):
        test = tests[position]
        if test.least <= depth <= test.most:
            number = edge if test.on_edges else vertex
            verdict = test.verdict(number)
            if verdict < 0 and asks:
                test.unknown.append(number)
            if verdict <= 0:
                return verdict
    return 1


class ListFilter(ListSource):
    """Makes a search's lists out of the `unfiltered` ones, by leaving out the items that fail a test."""

    def __init__(self, unfiltered: Neighbours, tests: list[ElementTest], weighted: bool) -> None:
        self.unfiltered = unfiltered
        self.tests = tests
        self.weighted = weighted
        self.allowance = _ALLOWANCE
        self._make_room(64)

    def renew(self) -> None:
        self.allowance = _ALLOWANCE

    def supply(self, target: Neighbours, vertex: int) -> bool:
        side = self.unfiltered
        degree = side.open(vertex)
        if degree < 0 or degree > self.allowance:
            return False
        self.allowance -= degree
        if degree > len(self.vertices):
            self._make_room(2 * degree)
        count = 0
        for item in range(degree):
            self.vertices[count] = side.arena.ints[side.vertices_at + item]
            self.edges[count] = side.arena.longs[side.edges_at + item]
            if self.weighted:
                self.weights[count] = side.arena.doubles[side.weights_at + item]
            verdict = verdict_of_all(self.tests, 1, self.vertices[count], self.edges[count], False)
            if verdict < 0:
                return False
            count += verdict
        if self.weighted:
            return target.put(vertex, self.vertices, self.edges, self.weights, count)
        return target.put(vertex, self.vertices, self.edges, None, count)

    def _make_room(self, size: int) -> None:
        self.vertices = arrays.ints(size)
        self.edges = arrays.longs(size)
        self.weights = arrays.doubles(size)
