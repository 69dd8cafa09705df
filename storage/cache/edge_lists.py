# cython: wraparound=False
"""Pages of the edge index, decoded into the arrays that the edge cache stores."""

from __future__ import annotations

import math
import sys
from array import array
from typing import Any

from aqlite.storage.cache.arena import Arena, zeros
from aqlite.storage.format.edge_pages import EDGE_BITS, EMPTY_PAGE, MAX_CARRIED
from aqlite.storage.format.records import damaged


class EdgeLists:
    """The edges of several vertices, back to back: those of `owners[i]` are items `starts[i]` to `starts[i + 1]`."""

    def __init__(self, owners: list[int], capacity: int, weighted: bool) -> None:
        self.owners = owners
        self.starts: Any = array("q", [0]) * (len(owners) + 1)
        self.vertices: Any = zeros(array("i", [0]), capacity + 1, 4)
        self.edges: Any = zeros(array("q", [0]), capacity + 1, 8)
        self.weights: Any = zeros(array("d", [0]), capacity + 1, 8) if weighted else None
        self._filled = 0

    def __len__(self) -> int:
        length: int = self.starts[len(self.owners)]
        return length

    def decode(self, pages: list[bytes], places: list[int], tags: list[int], columns: list[int]) -> None:
        """Append the edges of the next pages from `in_owner_order`.

        For source s, `tags[s]` is stored in the high bits of each edge number, and `columns[s]` is the position of the
        weight among the carried attributes, or -1.
        """
        words = array("q")
        joined = b"".join(pages) + EMPTY_PAGE
        if len(joined) % 8:
            raise damaged("a page of the edge index")
        words.frombytes(joined)
        if sys.byteorder == "big":
            words.byteswap()
        longs = words
        doubles = memoryview(words).cast("B").cast("d")
        absent = math.nan
        weighted = self.weights is not None
        at, item = 0, self._filled
        for position in range(len(pages)):
            size, place = len(pages[position]), places[position]
            tag, column = tags[place % len(tags)] << EDGE_BITS, columns[place % len(tags)]
            end, width = at + size // 8, longs[at]
            if size < 16 or not 0 <= width <= MAX_CARRIED or (size - 16) % (16 + 8 * width):
                raise damaged("a page of the edge index")
            at += 2
            while at < end:
                self.vertices[item] = longs[at]
                self.edges[item] = tag | longs[at + 1]
                if weighted:
                    self.weights[item] = doubles[at + 2 + column] if 0 <= column < width else absent
                at += 2 + width
                item += 1
            self.starts[place // len(tags) + 1] = item
        self._filled = item

    def keep(self, admitted: list[bool]) -> None:
        """Drop the items that are not admitted."""
        item = kept = 0
        for owner in range(len(self.owners)):
            while item < self.starts[owner + 1]:
                if admitted[item]:
                    self.vertices[kept] = self.vertices[item]
                    self.edges[kept] = self.edges[item]
                    if self.weights is not None:
                        self.weights[kept] = self.weights[item]
                    kept += 1
                item += 1
            self.starts[owner + 1] = kept

    def put_in(self, arena: Arena, table: int, hidden: set[int] | None) -> bool:
        """Store the lists of owners that are not `hidden`; the first goes last, to avoid eviction. True if all were."""
        whole = True
        for owner in range(len(self.owners) - 1, -1, -1):
            vertex = self.owners[owner]
            start, stop = self.starts[owner], self.starts[owner + 1]
            if (hidden is not None and vertex in hidden) or not arena.put(
                table, vertex, self.vertices, self.edges, self.weights, start, stop
            ):
                whole = False
        return whole


def in_owner_order(found: list[Any], owners: int) -> tuple[list[bytes], list[int]]:
    """The pages sorted by owner, and `owner * sources + source` for each. Every owner gets at least an empty page.

    `found` has a page, a list of pages or None for each owner in the first source, then in the second, and so on.
    """
    pages, places = [], []
    sources = len(found) // owners
    for owner in range(owners):
        for source in range(sources):
            each = found[source * owners + owner]
            if type(each) is list:
                pages.extend(each)
                places.extend([owner * sources + source] * len(each))
            else:
                pages.append(EMPTY_PAGE if each is None else each)
                places.append(owner * sources + source)
    return pages, places
