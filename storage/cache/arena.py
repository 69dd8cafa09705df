# cython: wraparound=False
"""Adjacency lists in one block of memory, bounded in bytes, in the form that the search kernels read.

The block is a ring of 8-byte words, filled at `head` and emptied at `tail`. An entry is

    table and vertex | degree, state | neighbours (4 bytes each) | edges | weights, if the table has them

and a hash index finds it. Eviction is CLOCK: a read raises the entry's use count, and when the tail reaches an entry
with a count above zero, the count is lowered and the entry moves to the head.

The index is rehashed incrementally: each lookup that misses searches the old index and migrates some of its slots.
Rehashing two million entries at once would block the event loop for over 100 ms. `table` is a cache partition's number.
"""

from __future__ import annotations

import mmap
import sys
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

# An entry's state: bits 0 and 1 count its uses.
_USES = 3
_UNREAD = 4
_WEIGHTED = 8
_DEAD = -1
# Past this many moves, a `put` evicts even entries that are in use, so that it stays quick.
_MOVES_PER_PUT = 64
_SMALL_WORDS = 1 << 15
_MAPPED_BYTES = 2 << 20
# How many slots of the old index one lookup migrates.
_MOVE_SLOTS = 256


def _map_zeroed(size: int) -> mmap.mmap:
    """A block that costs no time and no memory until it is written."""
    try:
        block = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError:
        raise MemoryError from None
    if sys.platform == "linux":
        # Searches access memory at random, and huge pages save them most TLB misses.
        with suppress(OSError):
            block.madvise(mmap.MADV_HUGEPAGE)
    return block


def zeros(zero: Any, size: int, width: int) -> Any:
    """`zero * size`, for an array of one `width`-byte item. A large one is mapped: filling it would block the loop."""
    return zero * size if size * width < _MAPPED_BYTES else memoryview(_map_zeroed(size * width)).cast(zero.typecode)


def entry_words(degree: int, weighted: bool) -> int:
    # The minimum size bounds the number of entries, so the index is never more than half full.
    return max(4, 2 + (degree + 1) // 2 + degree * (2 if weighted else 1))


def _hash(key: int) -> int:
    return ((key & 0x7FFFFFFF) * 1327217885 + (key >> 32) * 625341585) & 0x7FFFFFFF


class Arena:
    ints: Any
    longs: Any
    doubles: Any
    index: Any
    old_index: Any

    def __init__(self, limit_bytes: int) -> None:
        # Each word of the ring comes with two bytes of index.
        self.capacity = min(limit_bytes // 10, 2_000_000_000)
        self.hits = self.evictions = self.entries = self.live_words = 0
        # The ring holds words [0, head), and once it has wrapped also [tail, end).
        self.head = self.tail = self.end = 0
        self.wrapped = False
        # The slots of the old index below this one have not been migrated.
        self.unmoved = 0
        self.words: Any = bytearray(8)
        self._view_words()
        self._new_index(max(1, min(64, self.capacity // 2)))

    def used_bytes(self) -> int:
        return 8 * (self.live_words + self.entries)

    def touched_bytes(self) -> int:
        """The memory that the ring and its index have taken, which evictions do not give back."""
        return 10 * (self.capacity if self.end else self.head)

    def find(self, table: int, vertex: int) -> int:
        """The word at which the entry starts, or -1."""
        at: int = self.index[self._slot(table << 32 | vertex)] - 1
        return self._find_in_old_index(table << 32 | vertex) if at < 0 and self.unmoved else at

    def use(self, at: int) -> None:
        state = self.ints[2 * at + 3]
        if state & _UNREAD:
            # The first read follows the miss that loaded the entry, so it does not count as a hit.
            self.ints[2 * at + 3] = state - _UNREAD
        else:
            self.hits += 1
            if state & _USES != _USES:
                self.ints[2 * at + 3] = state + 1

    def touch(self, table: int, vertices: Sequence[int], first: int, stop: int) -> int:
        """Prefetch some vertices' lists into the CPU cache. The loops have no branches, so their cache misses overlap.

        The result means nothing, but without it a C compiler would drop the reads.
        """
        last = len(self.longs) - 1
        sink = 0
        for item in range(first, stop):
            sink ^= self.index[self._home(table << 32 | vertices[item])]
        for item in range(first, stop):
            at = self.index[self._home(table << 32 | vertices[item])]
            sink ^= self.ints[2 * at] ^ self.ints[2 * min(at + 6, last)]
        return sink

    def put(
        self,
        table: int,
        vertex: int,
        vertices: Sequence[int],
        edges: Sequence[int],
        weights: Sequence[float] | None,
        start: int = 0,
        stop: int = -1,
    ) -> bool:
        """Store items `start` to `stop` as a vertex's list, unless it has one. False if they can never fit."""
        degree = (len(vertices) if stop < 0 else stop) - start
        size = entry_words(degree, weights is not None)
        if size > self.capacity:
            return False
        if self.find(table, vertex) >= 0:
            return True
        at = self._reserve(size)
        self.longs[at] = table << 32 | vertex
        self.ints[2 * at + 2] = degree
        self.ints[2 * at + 3] = _UNREAD if weights is None else _UNREAD | _WEIGHTED
        edges_at = at + 2 + (degree + 1) // 2
        for item in range(degree):
            self.ints[2 * at + 4 + item] = vertices[start + item]
            self.longs[edges_at + item] = edges[start + item]
        if weights is not None:
            for item in range(degree):
                self.doubles[edges_at + degree + item] = weights[start + item]
        self.entries += 1
        self.live_words += size
        if 2 * self.entries > self.slots:
            self._grow_index()
        self.index[self._slot(self.longs[at])] = at + 1
        return True

    def discard(self, table: int, vertices: Iterable[int]) -> None:
        for vertex in vertices:
            at = self.find(table, vertex)
            if at >= 0:
                self._remove(at)

    def _size(self, at: int) -> int:
        return entry_words(self.ints[2 * at + 2], self.ints[2 * at + 3] & _WEIGHTED != 0)

    def _reserve(self, size: int) -> int:
        moves = 0
        while self.head + size > (self.tail if self.wrapped else self.capacity):
            # Finish rehashing first: the old index would point at words that are moved or reused.
            self._move_slots(self.unmoved)
            if not self.wrapped:
                self.end = self.head
                self.head = self.tail = 0
                self.wrapped = True
            elif self.tail == self.end:
                self.wrapped = False
            else:
                moves += self._pass_tail(moves < _MOVES_PER_PUT)
        if self.head + size > len(self.longs):
            self._grow_ring(self.head + size)
        self.head += size
        return self.head - size

    def _pass_tail(self, may_move: bool) -> int:
        """Evict the oldest entry or move it to the head. Returns the number of entries moved."""
        at = self.tail
        size = self._size(at)
        self.tail += size
        if self.longs[at] == _DEAD:
            return 0
        if not may_move or self.ints[2 * at + 3] & _USES == 0:
            self.evictions += 1
            self._remove(at)
            return 0
        self.ints[2 * at + 3] -= 1
        self.index[self._slot(self.longs[at])] = self.head + 1
        for word in range(size):
            self.longs[self.head + word] = self.longs[at + word]
        self.head += size
        return 1

    def _remove(self, at: int) -> None:
        hole = slot = self._slot(self.longs[at])
        self.longs[at] = _DEAD
        self.entries -= 1
        self.live_words -= self._size(at)
        # Backward-shift deletion: fill the hole, or linear probing would not reach the entries after it.
        while True:
            slot = slot + 1 if slot + 1 < self.slots else 0
            if self.index[slot] == 0:
                break
            home = self._home(self.longs[self.index[slot] - 1])
            if (slot - home + self.slots) % self.slots >= (slot - hole + self.slots) % self.slots:
                self.index[hole] = self.index[slot]
                hole = slot
        self.index[hole] = 0

    def _home(self, key: int) -> int:
        return _hash(key) * self.slots >> 31

    def _slot(self, key: int) -> int:
        """The slot of the index that has the key, or the empty one where it belongs."""
        slot = self._home(key)
        while self.index[slot] != 0 and self.longs[self.index[slot] - 1] != key:
            slot = slot + 1 if slot + 1 < self.slots else 0
        return slot

    def _new_index(self, slots: int) -> None:
        self.index = zeros(array("i", [0]), slots, 4)
        self.slots = slots

    def _grow_index(self) -> None:
        self._move_slots(self.unmoved)
        self.old_index = self.index
        self._new_index(min(2 * self.slots, self.capacity // 2))
        self.unmoved = len(self.old_index)
        if self.wrapped:
            self._move_slots(self.unmoved)

    def _move_slots(self, count: int) -> None:
        for _ in range(min(count, self.unmoved)):
            self.unmoved -= 1
            at = self.old_index[self.unmoved] - 1
            if at >= 0 and self.longs[at] != _DEAD:
                self.index[self._slot(self.longs[at])] = at + 1
        if not self.unmoved:
            self.old_index = None

    def _find_in_old_index(self, key: int) -> int:
        slot = _hash(key) * len(self.old_index) >> 31
        while self.old_index[slot] != 0 and self.longs[self.old_index[slot] - 1] != key:
            slot = slot + 1 if slot + 1 < len(self.old_index) else 0
        at: int = self.old_index[slot] - 1
        self._move_slots(_MOVE_SLOTS)
        return at

    def _grow_ring(self, least: int) -> None:
        used = self.words
        if least <= _SMALL_WORDS:
            self.words = bytearray(8 * min(self.capacity, 4 * least + 512))
        else:
            self._map_ring(least)
        self.words[: len(used)] = used
        self._view_words()

    def _map_ring(self, least: int) -> None:
        """Reserve the whole ring, so that it never moves again. It takes memory only as it fills."""
        while True:
            try:
                self.words = _map_zeroed(8 * self.capacity)
                return
            except MemoryError:
                if self.capacity // 2 < max(least, 2 * self.slots):
                    raise
                self.capacity //= 2

    def _view_words(self) -> None:
        raw = memoryview(self.words)
        self.ints = raw.cast("i")
        self.longs = raw.cast("q")
        self.doubles = raw.cast("d")
