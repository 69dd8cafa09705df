"""The seam to an ordered key-value store. Keys and values are bytes, and keys sort bytewise."""

from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from itertools import takewhile
from typing import Protocol, TypeAlias

from aqlite.storage.changes import CommitNotice
from aqlite.storage.kv.owner import Owner

# About the most that one read brings into memory, unless a single value is larger.
READ_BYTES = 2 << 20

Entry: TypeAlias = tuple[bytes, bytes]


class Source(Protocol):
    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        """The value of each key, or None.

        Values that may be large are read with `room`. The result then covers only the first keys, at least one: it
        ends at the latest with the value that brings its bytes over `room`.
        """

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        """The first entries with `start` <= key < `stop`, or the last ones, backwards.

        There may be fewer than `limit` if they are large, but none only if the range is empty.
        """


class View(Source, Protocol):
    """The store as one commit left it. It stays so until each holder has released it.

    `commit` counts the states that this process has seen, and means nothing to another.
    """

    commit: int
    # Each read is a round trip, so it pays to read more than is needed.
    remote: bool

    async def prefetch(self, keys: Sequence[bytes], ranges: Sequence[tuple[bytes, bytes]] = (), limit: int = 0) -> None:
        """A hint: these keys, and the first `limit` entries of these ranges, will be read soon."""

    def check_open(self) -> None:
        """Raise if the store has closed."""

    def hold(self) -> None:
        """Add a holder."""

    def release(self) -> None:
        """Remove a holder. Safe in a finalizer, and after the store has closed."""


# Called with a view of a new state and the changes that led to it, or None if they are unknown. It may read the view.
# If it raises, it must have changed nothing, and it is called again later.
CommitListener: TypeAlias = Callable[[View, CommitNotice | None], Awaitable[None]]


class Batch(Protocol):
    """Changes that are applied all together or not at all."""

    # None if a commit was cut off, and its outcome is unknown.
    is_stored: bool | None

    def require_format(self, number: int) -> None:
        """Raise the store's format to `number`, if it is lower, durably before or with the commit."""

    def clear(self, start: bytes, stop: bytes) -> None:
        """Delete a range, as it is after the changes added so far."""

    def add(self, keys: Sequence[bytes], values: Mapping[bytes, bytes | None]) -> None:
        """Set each of `keys` to its value, or delete it for None."""


class Store(Protocol):
    read_only: bool
    owner: Owner

    @property
    def url(self) -> str | None:
        """Its URL without the password, if it has a URL."""

    def listen(self, listener: CommitListener) -> None:
        """Set the callback for states that `commit` and `spill` did not return. It runs before a view shows them."""

    async def view(self) -> View:
        """A view of the latest commit, held by the caller."""

    async def begin(self, holder: object, wait_seconds: float) -> View:
        """Wait up to `wait_seconds` for the write lock, and take a view. Call `end` even if this raises."""

    def batch(self) -> Batch:
        """An empty batch."""

    async def commit(self, batch: Batch, notice: CommitNotice) -> int:
        """Apply a write's final batch. The caller holds the write lock.

        Returns the new commit's number. If the listener will be told of this commit instead, returns the previous one.
        """

    async def spill(self, batch: Batch) -> View:
        """Apply a batch that changes nothing cached, keep the write lock, and take a view. Do not cancel this."""

    def end(self, holder: object) -> None:
        """Give up the write lock, if `holder` has it or waits for it. If this is interrupted, call it again."""

    async def make_durable(self, commit: int, always: bool = False) -> None:
        """Return once a commit is on disk, if the store was opened to sync or `always`. It may be visible before."""

    async def compact(self) -> None:
        """Free the space of deleted entries that no view needs."""

    async def close(self) -> None:
        """Close the store. Its views then raise."""


def within(values: Iterable[bytes | None], room: int) -> list[bytes | None]:
    """The first values, up to the one that brings their bytes over `room`."""
    taken = []
    for value in values:
        taken.append(value)
        if value is not None and (room := room - len(value)) < 0:
            break
    return taken


async def get_overlaid(
    known: dict[bytes, bytes | None], base: Source, keys: list[bytes], room: int | None
) -> list[bytes | None]:
    """`get_many`, where `base` is asked only for the keys that are not `known`. It adds those to `known`."""
    if not known:
        return await base.get_many(keys, room) if keys else []
    if unknown := [key for key in keys if key not in known]:
        known.update(zip(unknown, await base.get_many(unknown, room), strict=False))
    values = map(known.__getitem__, takewhile(known.__contains__, keys))
    return list(values) if room is None else within(values, room)
