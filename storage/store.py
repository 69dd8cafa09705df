"""The seam to an ordered key-value store. Keys and values are bytes, and keys sort bytewise."""

from collections.abc import Mapping, Sequence
from typing import Protocol, TypeAlias

# The version of all that is stored: see docs/storage-format.md. A store with a higher one is refused.
FORMAT = 1

Entry: TypeAlias = tuple[bytes, bytes]


class Source(Protocol):
    async def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        """The value of each key, or None."""

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        """The first entries with `start` <= key < `stop`, or the last ones, backwards.

        There may be fewer than `limit` if they are large, but none only if the range is empty.
        """


class View(Source, Protocol):
    """The store as one commit left it. It stays so until each holder has released it."""

    commit: int

    def check_open(self) -> None:
        """Raise if the store has closed."""

    def hold(self) -> None:
        """Add a holder."""

    def release(self) -> None:
        """Remove a holder. Safe in a finalizer, and after the store has closed."""


class Batch(Protocol):
    """Changes that are applied all together or not at all."""

    def clear(self, start: bytes, stop: bytes) -> None:
        """Delete a range, as it is after the changes added so far."""

    def add(self, keys: Sequence[bytes], values: Mapping[bytes, bytes | None]) -> None:
        """Set each of `keys` to its value, or delete it for None."""


class Store(Protocol):
    read_only: bool

    async def view(self) -> View:
        """A view of the latest commit, held by the caller."""

    async def begin(self, patience: float) -> View:
        """Wait up to `patience` seconds for the write lock, and take a view. No task owns the lock."""

    def batch(self) -> Batch:
        """An empty batch."""

    async def commit(self, batch: Batch) -> int:
        """Apply a batch, under the write lock. Returns its commit number, which is one more than the last."""

    def end(self) -> None:
        """Give up the write lock."""

    async def make_durable(self, commit: int, always: bool = False) -> None:
        """Return once a commit is on disk, if the store was opened to sync or `always`. It may be visible before."""

    async def close(self) -> None:
        """Close the store. Its views then raise."""
