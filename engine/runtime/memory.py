"""Reservations against a query's memory limit, and estimates of what operators keep."""

from collections import deque
from collections.abc import Iterable
from itertools import chain, compress
from operator import is_not

from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query.context import Row
from aqlite.storage.deferred_free import LARGE_BYTES, drained, free_in_background
from aqlite.storage.values.json_values import Value, sampled_size

_HASH_ENTRY_BYTES = 50


class MemoryReservation:
    """The bytes that one part of a query keeps. Growing past `memory_limit` raises."""

    def __init__(self, context: ExecutionContext) -> None:
        self._context = context
        self.size = 0

    def grow(self, size: int) -> None:
        self._context.allocate(size)
        self._context.reserved_bytes += size
        self.size += size

    def resize(self, size: int) -> None:
        self.grow(size - self.size)

    def release(self, *containers: Iterable[object]) -> None:
        """Give the bytes back. If they are many, a thread empties `containers`, so the caller must not use them again.

        Each is a list, deque, set or dict, or an iterator that frees items as it goes.
        """
        if self.size > LARGE_BYTES and any(containers):
            free_in_background(*(drained(c) if isinstance(c, (list, deque, set, dict)) else c for c in containers))
        self._context.reserved_bytes -= self.size
        self.size = 0


def hashed_size(values: list[Value]) -> int:
    """Roughly the bytes of values in a hash table. The key for an array or an object is a copy of it."""
    copies = 2 if type(values[0]) in (list, dict) else 1
    return copies * sampled_size(values) + _HASH_ENTRY_BYTES * len(values)


def rows_size(rows: list[Row], before: Row) -> int:
    """Roughly the bytes of rows that come after the row `before`.

    A value that consecutive rows share, such as the variable of an outer loop, counts once.
    """
    size = len(rows) * (64 + 8 * len(rows[0]))
    for slot, column in enumerate(zip(*rows, strict=True)):
        changes = map(is_not, column, chain([before[slot]], column))
        if values := list(compress(column, changes)):
            size += sampled_size(values) - 8 * len(values)
    return size
