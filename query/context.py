"""What a running expression may ask of the engine.

A synchronous closure cannot wait for its next turn. If `allocate` or `seconds_left` finds that it has overrun this one,
it is given up and run again in a thread. So it must have no effect but its result and its warnings, and must not read
the store.
"""

from collections.abc import Awaitable, Callable, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Document, Value

T = TypeVar("T")

# A row has a slot for each variable of the query. Slot 0 holds the `Context`, so a closure needs only the row.
Row: TypeAlias = list[Any]
Evaluator: TypeAlias = Callable[[Row], Value]
AsyncEvaluator: TypeAlias = Callable[[Row], Awaitable[Value]]


class Context(Protocol):
    binds: dict[str, Value]
    # Empty at first. Closures are shared between runs, so what one remembers during a run goes here.
    memo: dict[object, Any]

    def warn(self, code: Code, message: str) -> None:
        """Record a warning, or raise it under `fail_on_warning`."""

    def allocate(self, size: int) -> None:
        """Raise unless a value of `size` bytes fits the memory limit. Call it before building a large one."""

    def seconds_left(self) -> float | None:
        """How long work may go on before it asks again, if there is a limit. Raises if it must stop."""

    async def compute(self, work: Callable[[Row], T], row: Row) -> T:
        """The result of synchronous work. An async closure runs its synchronous parts through this."""

    async def pause(self) -> None:
        """Let other tasks run if their turn has come, and notice cancellation and the deadline."""

    async def sleep(self, seconds: float) -> None:
        """Wait, and notice cancellation and the deadline meanwhile."""

    async def documents(self, ids: Sequence[str]) -> list[Document | None]:
        """The first documents with these ids, at least one; None for an id that is malformed or names nothing."""

    async def count(self, collection: str) -> int:
        """The number of documents in a collection. Raises if there is no such collection."""

    def schema(self, collection: str) -> str:
        """A collection's schema as JSON text, or "". Raises if there is no such collection."""

    def collection_ids(self) -> dict[str, str]:
        """The id of each collection, by name."""

    def caller(self) -> tuple[str | None, str]:
        """The names of the user, if there is one, and of the database. Plans are shared, so they hold neither."""
