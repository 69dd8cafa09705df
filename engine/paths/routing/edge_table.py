# cython: wraparound=False
"""The edges of one collection in memory. Building and customizing read them here, so that they never wait."""

from __future__ import annotations

from aqlite.engine.paths.kernels import arrays
from aqlite.storage.cache.edge_lists import EdgeLists


class EdgeTable:
    """Each edge is an item on two chains: that of the vertex it leaves, and that of the vertex it enters.

    Item 0 ends a chain. An item that was replaced stays on its second chain, with -1 as its edge.
    """

    def __init__(self, expected: int) -> None:
        # Growing means copying, so there is room for the expected edges and some changes.
        size = expected + expected // 8 + 64
        self.vertex_count = self.replaced = 0
        # The edges with a weight that is negative, or so large that sums could overflow.
        self.unusable = 0
        self.weighted = 0
        self.first_out = arrays.ints(64)
        self.first_in = arrays.ints(64)
        self.count = 1
        self.tails = arrays.ints(size)
        self.heads = arrays.ints(size)
        self.next_out = arrays.ints(size)
        self.next_in = arrays.ints(size)
        self.edges = arrays.longs(size)
        self.weights = arrays.doubles(size)

    def replace(self, lists: EdgeLists, joined: list[tuple[int, int]] | None) -> None:
        """Take the outgoing edges of some vertices. The ends of their old and new edges are appended to `joined`."""
        for owner in range(len(lists.owners)):
            tail = lists.owners[owner]
            item = self.first_out[tail] if tail < self.vertex_count else 0
            while item:
                self.edges[item] = -1
                self.replaced += 1
                self.unusable -= _is_unusable(self.weights[item])
                self.weighted -= self.weights[item] >= 0
                if joined is not None:
                    joined.append((tail, self.heads[item]))
                item = self.first_out[tail] = self.next_out[item]
            for position in range(lists.starts[owner], lists.starts[owner + 1]):
                weight = 1.0 if lists.weights is None else lists.weights[position]
                self._add(tail, lists.vertices[position], lists.edges[position], weight)
                if joined is not None:
                    joined.append((tail, lists.vertices[position]))

    def items(self, first: int, stop: int) -> list[int]:
        """The edges of some items."""
        return [self.edges[item] for item in range(first, min(stop, self.count))]

    def size(self) -> int:
        return 8 * len(self.first_out) + 32 * len(self.tails)

    def _add(self, tail: int, head: int, edge: int, weight: float) -> None:
        self.vertex_count = max(self.vertex_count, tail + 1, head + 1)
        if self.vertex_count > len(self.first_out):
            self.first_out = arrays.widen_ints(self.first_out, self.vertex_count * 3 // 2)
            self.first_in = arrays.widen_ints(self.first_in, self.vertex_count * 3 // 2)
        item = self.count
        if item == len(self.tails):
            self._widen(item * 3 // 2)
        self.count += 1
        self.tails[item], self.heads[item], self.edges[item], self.weights[item] = tail, head, edge, weight
        self.next_out[item], self.next_in[item] = self.first_out[tail], self.first_in[head]
        self.first_out[tail] = self.first_in[head] = item
        self.unusable += _is_unusable(weight)
        self.weighted += weight >= 0

    def _widen(self, size: int) -> None:
        self.tails = arrays.widen_ints(self.tails, size)
        self.heads = arrays.widen_ints(self.heads, size)
        self.next_out = arrays.widen_ints(self.next_out, size)
        self.next_in = arrays.widen_ints(self.next_in, size)
        self.edges = arrays.widen_longs(self.edges, size)
        self.weights = arrays.widen_doubles(self.weights, size)


def _is_unusable(weight: float) -> bool:
    return weight < 0 or weight > 1e290
