"""Frees a large query state or write buffer without blocking the event loop.

Dropping a gigabyte of rows takes a second, and a query that is cancelled or finalized cannot wait. So a thread takes
the state apart, giving up the GIL every millisecond, and ends. It touches nothing that anyone else still uses.
"""

import _thread
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from time import monotonic, sleep
from typing import Any, TypeVar

T = TypeVar("T")

# Less than this is freed on the spot, in a millisecond or two.
LARGE_BYTES = 4 << 20


def drained(items: list[T] | deque[T] | set[T] | dict[Any, T]) -> Iterator[T]:
    """Empties a container from its end, letting go of each item as it is taken."""
    if isinstance(items, dict):
        while items:
            yield items.popitem()[1]
    else:
        while items:
            yield items.pop()


def free_in_background(*sources: Iterable[object]) -> None:
    """Run through some iterators, such as `drained` ones, in the background."""
    # Unlike `threading`, this takes no lock, so a finalizer may call it. With no thread to be had, all is freed here.
    with suppress(RuntimeError, MemoryError):
        _thread.start_new_thread(_exhaust, sources)


def _exhaust(*sources: Iterable[object]) -> None:
    rest_at = 0.0
    with suppress(MemoryError):
        for source in sources:
            for _ in source:
                if monotonic() >= rest_at:
                    sleep(0.0001)
                    rest_at = monotonic() + 0.001
