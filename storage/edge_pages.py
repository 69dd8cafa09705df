# cython: wraparound=False
"""The pages of the edge index. Each holds up to `PAGE_ROWS` edges of one vertex, in little-endian 8-byte words:

    width, floor, then for each edge: the vertex at its other end, its number, and `width` carried attributes

Attributes are doubles, NaN where an edge has no such number. Only a head page has a floor, which is 0 if it has no
sealed pages; no sealed page has an edge at or above it.
"""

from __future__ import annotations

import math
import struct
import sys
from array import array
from typing import Any

from aqlite.storage.arena import Arena
from aqlite.storage.errors import Code

PAGE_ROWS = 128
MAX_CARRIED = 4
# In a list that joins several collections, an edge is its number with its collection's position above these bits.
EDGE_BITS = 48

_HEADER = struct.Struct("<qq")
_ABSENT = struct.pack("<d", math.nan)
EMPTY_PAGE = _HEADER.pack(0, 0)


def pack_page(width: int, floor: int, rows: list[bytes]) -> bytes:
    return _HEADER.pack(width, floor) + b"".join(rows)


def page_header(page: bytes) -> tuple[int, int]:
    width, floor = _HEADER.unpack_from(page)
    return width, floor


def page_rows(page: bytes, width: int) -> dict[int, bytes]:
    """Each edge's row, padded to `width` attributes."""
    stored = page_header(page)[0]
    size = 16 + 8 * stored
    padding = _ABSENT * (width - stored)
    rows = {}
    for start in range(16, len(page), size):
        rows[int.from_bytes(page[start + 8 : start + 16], "little")] = page[start : start + size] + padding
    return rows


def has_sealed_pages(heads: list[bytes | None]) -> list[int]:
    """The positions of the head pages that have a floor."""
    positions = []
    for position in range(len(heads)):
        page = heads[position]
        if page is not None and page[8:16] != b"\0\0\0\0\0\0\0\0":
            positions.append(position)
    return positions


class Lists:
    """The edges of several vertices, back to back: those of `owners[i]` are items `starts[i]` to `starts[i + 1]`."""

    def __init__(self, owners: list[int], room: int, weighted: bool) -> None:
        self.owners = owners
        self.starts: Any = array("q", [0]) * (len(owners) + 1)
        self.vertices: Any = array("i", [0]) * (room + 1)
        self.edges: Any = array("q", [0]) * (room + 1)
        self.weights: Any = array("d", [0]) * (room + 1) if weighted else None

    def __len__(self) -> int:
        length: int = self.starts[len(self.owners)]
        return length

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
        """Store the lists of all but the `hidden` owners, the first one last. True if none was left out."""
        whole = True
        for owner in range(len(self.owners) - 1, -1, -1):
            vertex = self.owners[owner]
            start, stop = self.starts[owner], self.starts[owner + 1]
            if (hidden is not None and vertex in hidden) or not arena.put(
                table, vertex, self.vertices, self.edges, self.weights, start, stop
            ):
                whole = False
        return whole


def decode(owners: list[int], sources: list[list[Any]], tags: list[int], columns: list[int] | None) -> Lists:
    """Join the owners' pages from all sources. `sources[s][i]` is a page, a list of pages or None.

    `tags[s]` goes above the edge numbers of source s. `columns[s]` is its carried attribute that is the weight, or -1.
    """
    pages = []
    for owner in range(len(owners)):
        for source in range(len(sources)):
            found = sources[source][owner]
            if type(found) is list:
                pages.extend(found)
            elif found is not None:
                pages.append(found)
    words = array("q")
    words.frombytes(b"".join(pages) + EMPTY_PAGE)
    if sys.byteorder == "big":
        words.byteswap()
    longs = words
    doubles = memoryview(words).cast("B").cast("d")
    lists = Lists(owners, len(words) // 2, columns is not None)
    absent = math.nan
    at = item = 0
    for owner in range(len(owners)):
        for source in range(len(sources)):
            found = sources[source][owner]
            if found is None:
                continue
            tag = tags[source] << EDGE_BITS
            column = -1 if columns is None else columns[source]
            for page in found if type(found) is list else (found,):
                end = at + len(page) // 8
                width = longs[at]
                if not 0 <= width <= MAX_CARRIED or (len(page) - 16) % (16 + 8 * width) or len(page) < 16:
                    raise Code.CORRUPTED.error("a page of the edge index is damaged")
                at += 2
                while at < end:
                    lists.vertices[item] = longs[at]
                    lists.edges[item] = tag | longs[at + 1]
                    if columns is not None:
                        lists.weights[item] = doubles[at + 2 + column] if 0 <= column < width else absent
                    at += 2 + width
                    item += 1
        lists.starts[owner + 1] = item
    return lists
