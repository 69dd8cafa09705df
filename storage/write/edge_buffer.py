# cython: wraparound=False
"""Edge changes not yet merged into the edge index, packed tightly so that a bulk load can buffer millions.

Each vertex has a slot, which heads two linked lists of its changes, oldest first: one for the edges that leave it (side
0) and one for those that enter it (side 1). In 4-byte and 8-byte numbers:

    a slot      vertex number (4), and for each side its first and last change (4, 4)
    a change    for each side the slot at the other end (4) and the next change (4), then edge and width (8),
                then `width` carried attributes (8)

A change is addressed by the position of its first 8-byte word, and 0 ends a list.
"""

from __future__ import annotations

import math
import sys
from array import array
from collections.abc import Iterator
from typing import Any

from aqlite.storage.format.edge_pages import MAX_CARRIED, PAGE_ROWS, pack_page
from aqlite.storage.values.json_values import Document

_SLOT_INTS = 5
_WIDTH_BITS = 3
# Stored as a change's width to mark a removal.
_REMOVED = 7
# One dict of a million ids would block the event loop for 50 ms or more when it is resized or freed.
_SHARDS = 32
# A dict entry, a short string, an int and a slot.
_VERTEX_BYTES = 150
_GROWTH_BYTES = 1 << 20
_ABSENT = array("q", array("d", [math.nan]).tobytes())[0]
_UNSEALED = [pack_page(width, 0, []) for width in range(MAX_CARRIED + 1)]


class EdgeBuffer:
    def __init__(self) -> None:
        self.slot_count = 0
        # The ids of the last slots, which wait for `set_numbers`.
        self.unnumbered: list[str] = []
        self._shards: list[dict[str, int]] = [{} for _ in range(_SHARDS)]
        self._slot_array = array("i", bytes(64))
        self._word_array = array("q", bytes(128))
        self._row_array = array("q", bytes(8 * PAGE_ROWS * (2 + MAX_CARRIED)))
        self._rows: Any = self._row_array
        self._slots: Any = self._slot_array
        self._ints: Any = None
        self._longs: Any = None
        self._doubles: Any = None
        self._end = 1
        self._view_words()

    def size(self) -> int:
        """Roughly the bytes that it takes."""
        return 8 * self._end + _VERTEX_BYTES * self.slot_count

    def knows(self, vertex_id: str) -> bool:
        return vertex_id in self._shard(vertex_id)

    def add(self, edge: int, document: Document, carried: tuple[str, ...]) -> None:
        """Record an insert. The edge must be absent from the index, or its removal must have been recorded."""
        at = self._append(edge, document, len(carried)) + 3
        for name in carried:
            value = document.get(name)
            if type(value) is int or type(value) is float:
                self._doubles[at] = value
            else:
                self._longs[at] = _ABSENT
            at += 1
        self._end = at

    def remove(self, edge: int, document: Document) -> None:
        self._end = self._append(edge, document, _REMOVED) + 3

    def set_numbers(self, vertices: list[int]) -> None:
        """Give the vertex numbers of the first ids in `unnumbered`."""
        slot = self.slot_count - len(self.unnumbered)
        for vertex in vertices:
            self._slots[_SLOT_INTS * slot] = vertex
            slot += 1
        del self.unnumbered[: len(vertices)]

    def changed(self, start: int, stop: int, side: int) -> dict[int, int]:
        """Vertex number to slot, for the slots in a range that have changes on `side`."""
        slots = {}
        for slot in range(start, stop):
            if self._slots[_SLOT_INTS * slot + 1 + 2 * side]:
                slots[self._slots[_SLOT_INTS * slot]] = slot
        return slots

    def extended(self, head: bytes | None, slot: int, side: int, width: int) -> bytes | None:
        """Fast path: `head` with the new rows appended. None if there are sealed pages, removals or too many rows."""
        if head is None:
            head = _UNSEALED[width]
        elif not head.startswith(_UNSEALED[width]):
            return None
        room = PAGE_ROWS * (2 + width) - (len(head) - 16) // 8
        at = 0
        change = self._slots[_SLOT_INTS * slot + 1 + 2 * side]
        while change:
            if at >= room or not self._write_row(change, side, width, at):
                return None
            at += 2 + width
            change = self._ints[2 * change + 2 * side + 1]
        return head + self._packed_rows(at)

    def take(self, slot: int, side: int, width: int, limit: int) -> dict[int, bytes | None]:
        """Pop up to `limit` of a vertex's oldest changes. Returns each edge's new row, or None to remove it."""
        rows = {}
        first = _SLOT_INTS * slot + 1 + 2 * side
        change = self._slots[first]
        while change and limit:
            row = self._packed_rows(2 + width) if self._write_row(change, side, width, 0) else None
            rows[self._longs[change + 2] >> _WIDTH_BITS] = row
            change = self._ints[2 * change + 2 * side + 1]
            limit -= 1
        self._slots[first] = change
        return rows

    def drained(self) -> Iterator[object]:
        """Empty the buffer a piece at a time, for `free_in_background`."""
        self._ints = self._longs = self._doubles = None
        while self._shards:
            del self._word_array[len(self._word_array) - len(self._word_array) // len(self._shards) :]
            yield self._shards.pop()

    def _append(self, edge: int, document: Document, width: int) -> int:
        source, target = self._slot(document["_from"]), self._slot(document["_to"])
        change = self._end
        if change + 3 + _REMOVED > len(self._longs):
            # An array cannot grow while there are views of it.
            self._ints = self._longs = self._doubles = None
            self._word_array.frombytes(bytes(min(8 * len(self._word_array), _GROWTH_BYTES)))
            self._view_words()
        self._link(change, source, target, 0)
        self._link(change, target, source, 1)
        self._longs[change + 2] = edge << _WIDTH_BITS | width
        return change

    def _link(self, change: int, slot: int, other: int, side: int) -> None:
        self._ints[2 * change + 2 * side] = other
        first = _SLOT_INTS * slot + 1 + 2 * side
        if self._slots[first]:
            last = self._slots[first + 1]
            self._ints[2 * last + 2 * side + 1] = change
        else:
            self._slots[first] = change
        self._slots[first + 1] = change

    def _shard(self, vertex_id: str) -> dict[str, int]:
        # Use high bits: the dict picks its buckets by the low ones.
        return self._shards[hash(vertex_id) >> 24 & (_SHARDS - 1)]

    def _slot(self, vertex_id: str) -> int:
        shard = self._shard(vertex_id)
        known = shard.get(vertex_id)
        if known is not None:
            return known
        if _SLOT_INTS * (self.slot_count + 1) > len(self._slots):
            self._slots = None
            self._slot_array.frombytes(bytes(min(4 * len(self._slot_array), _GROWTH_BYTES)))
            self._slots = self._slot_array
        shard[vertex_id] = self.slot_count
        self.unnumbered.append(vertex_id)
        self.slot_count += 1
        return self.slot_count - 1

    def _write_row(self, change: int, side: int, width: int, at: int) -> bool:
        """False for a removal, which has no row."""
        noted = self._longs[change + 2] & ((1 << _WIDTH_BITS) - 1)
        if noted == _REMOVED:
            return False
        self._rows[at] = self._slots[_SLOT_INTS * self._ints[2 * change + 2 * side]]
        self._rows[at + 1] = self._longs[change + 2] >> _WIDTH_BITS
        for column in range(width):
            self._rows[at + 2 + column] = self._longs[change + 3 + column] if column < noted else _ABSENT
        return True

    def _packed_rows(self, words: int) -> bytes:
        rows = self._row_array[:words]
        if sys.byteorder == "big":
            rows.byteswap()
        return rows.tobytes()

    def _view_words(self) -> None:
        raw = memoryview(self._word_array).cast("B")
        self._ints = raw.cast("i")
        self._longs = raw.cast("q")
        self._doubles = raw.cast("d")
