# cython: wraparound=False
"""The pages of the edge index. Each holds up to `PAGE_ROWS` edges of one vertex, in little-endian 8-byte words:

    width, floor, then for each edge: the vertex at its other end, its number, and `width` carried attributes

Attributes are doubles, NaN where an edge has no such number. A vertex's head page has its newest edges; older ones
overflow into sealed pages. The head's `floor` is above every edge number in its sealed pages, or 0 if there are none.
"""

from __future__ import annotations

import math
import struct

from aqlite.storage.format.records import damaged

PAGE_ROWS = 128
MAX_CARRIED = 4
# In a list that spans several collections, the bits from here up hold the position of the edge's collection.
EDGE_BITS = 48

_HEADER = struct.Struct("<qq")
_ABSENT = struct.pack("<d", math.nan)
EMPTY_PAGE = _HEADER.pack(0, 0)


def pack_page(width: int, floor: int, rows: list[bytes]) -> bytes:
    return _HEADER.pack(width, floor) + b"".join(rows)


def page_header(page: bytes) -> tuple[int, int]:
    if len(page) < _HEADER.size:
        raise damaged("a page of the edge index")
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
    """The positions of the head pages whose vertex also has sealed pages."""
    positions = []
    for position in range(len(heads)):
        page = heads[position]
        if page is not None and page[8:16] != b"\0\0\0\0\0\0\0\0":
            positions.append(position)
    return positions
