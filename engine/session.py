"""What handles read from and write to."""

from collections.abc import Awaitable, Callable
from typing import Protocol, TypeVar

from aqlite.storage.reader import Reader
from aqlite.storage.writer import Writer

T = TypeVar("T")


class Session(Protocol):
    async def read(self) -> Reader:
        """The current state, which stays as it is until the caller releases it."""

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        """Make a change, whole or not at all."""
