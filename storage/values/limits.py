"""Lets work on a large value find the current query's memory and time limits.

Comparing, sorting and casting are called from too many places to be handed the query, and for a small value they have
no use for it. They look it up here when they meet a large one.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from itertools import chain, islice
from typing import Any, TypeAlias, TypeVar

from aqlite.storage.errors import Code

T = TypeVar("T")
# Long work calls this often. It raises if the work must stop.
Check: TypeAlias = Callable[[], object]

# So many bytes, or simple items, take well under a millisecond.
SMALL_BYTES = 16_000
FEW_ITEMS = 500
_MAX_BYTES = 1 << 30


class ResourceLimits:
    """The limits outside a query. A running query overrides these methods."""

    def allocate(self, size: int) -> None:
        """Raise unless `size` further bytes fit the memory limit."""
        if size > _MAX_BYTES:
            raise Code.RESOURCE_LIMIT.error(f"a value would take more than {_MAX_BYTES >> 20} MiB")

    def seconds_left(self) -> float | None:
        """How long work may go on before it asks again, if there is a limit. Raises if it must stop."""
        return None

    def track(self, value: Any, site: int) -> None:
        """Charge a large new value to the current row. `site` identifies the expression that made it."""

    def expect_long_work(self) -> None:
        """Announce work that cannot call `seconds_left` as it goes."""


NO_QUERY = ResourceLimits()
CURRENT_LIMITS = ContextVar("resource_limits", default=NO_QUERY)


def reserve(size: int) -> Check | None:
    """Raise unless `size` bytes fit the memory limit. For large sizes, returns a check to call during the work."""
    if size <= SMALL_BYTES:
        return None
    limits = CURRENT_LIMITS.get()
    limits.allocate(size)
    return limits.seconds_left


def paced(items: Sequence[T], bytes_each: int = 0) -> Iterable[T]:
    """Iterate once, checking the time limit as it goes. Reserves `bytes_each` bytes for each item."""
    if len(items) <= FEW_ITEMS:
        return items
    return chain.from_iterable(_slices(iter(items), len(items) * bytes_each))


def paced_stream(items: Iterable[T]) -> Iterator[T]:
    """As `paced`, for items whose number is not known."""
    return chain.from_iterable(_slices(iter(items), 0))


def _slices(items: Iterator[T], size: int) -> Iterator[list[T]]:
    # Coming back to Python code also lets go of the GIL, which a loop in C never does.
    limits = CURRENT_LIMITS.get()
    limits.allocate(size)
    while part := list(islice(items, FEW_ITEMS)):
        yield part
        limits.seconds_left()
