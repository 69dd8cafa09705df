"""One execution of a query: what it reads, what it may spend, and what it has to report."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic
from typing import Any

import anyio
from anyio.lowlevel import checkpoint

from aqlite.engine.runtime.live_values import LiveValues
from aqlite.engine.runtime.offload import ThreadOffload
from aqlite.engine.runtime.prepared import PreparedPlan
from aqlite.engine.runtime.profile import Profile
from aqlite.query.context import Row
from aqlite.query.syntax import Expression
from aqlite.storage.errors import Code, Error
from aqlite.storage.read.reader import Reader
from aqlite.storage.tuning import TUNING
from aqlite.storage.values.json_values import Document, Value, sampled_size
from aqlite.storage.values.limits import CURRENT_LIMITS, NO_QUERY
from aqlite.storage.write.collection_writer import CollectionWriter
from aqlite.storage.write.writer import Writer

_DEFAULT_MEMORY_LIMIT = 2 << 30
# Several operators hold a batch at once, so one read takes only this part of the limit.
_READS_IN_LIMIT = 8
_MAX_WARNINGS = 10


@dataclass(slots=True)
class Settings:
    fail_on_warning: bool
    require_with: bool
    full_count: bool
    profile: bool
    max_runtime: float = math.inf
    # What parsing and planning have used of `max_runtime`.
    planning_time: float = 0.0
    memory_limit: float = _DEFAULT_MEMORY_LIMIT


@dataclass(slots=True)
class Statistics:
    writes_executed: int = 0
    writes_ignored: int = 0
    document_lookups: int = 0
    scanned_full: int = 0
    scanned_index: int = 0
    filtered: int = 0
    edges_visited: int = 0
    peak_memory_usage: int = 0
    execution_time: float = 0.0
    # The rows that reached the last LIMIT, or else the end.
    full_count: int = 0


class ExecutionContext(ThreadOffload):
    """The `Context` of the query's expressions. Its clock runs only between `resume` and `suspend`."""

    def __init__(self, program: PreparedPlan, reader: Reader, binds: dict[str, Value], settings: Settings) -> None:
        self.program = program
        self.reader = reader
        if settings.memory_limit < _READS_IN_LIMIT * reader.room:
            reader.room = int(settings.memory_limit) // _READS_IN_LIMIT
        self.binds = binds
        self.settings = settings
        self.memo: dict[object, Any] = {}
        self.statistics = Statistics()
        self.warnings: list[dict[str, Value]] = []
        self.stopped = False
        self.profile = Profile(program.listing) if settings.profile else None
        self.writer: Writer | None = None
        self._editors: dict[str, CollectionWriter] = {}
        self._written_bytes = 0
        self.held_bytes = 0
        self.turn_ends = self._resumed = self._deadline = math.inf
        for number, message in program.plan.warnings:
            self.warn(Code.numbered(number), message)

    def resume(self) -> None:
        self.reader.view.check_open()
        CURRENT_LIMITS.set(self)
        self._resumed = now = monotonic()
        self._deadline = now + self.settings.max_runtime - self.settings.planning_time - self.statistics.execution_time
        self.turn_ends = min(now + TUNING.turn_seconds, self._deadline)

    def suspend(self) -> None:
        CURRENT_LIMITS.set(NO_QUERY)
        self.statistics.execution_time += monotonic() - self._resumed

    async def pause(self) -> None:
        if monotonic() >= self.turn_ends:
            await checkpoint()
            self._check_wanted()
            self.turn_ends = monotonic() + TUNING.turn_seconds

    async def sleep(self, seconds: float) -> None:
        end = monotonic() + seconds
        while (left := end - monotonic()) > 0:
            await anyio.sleep(min(left, 0.02))
            await self.pause()

    def warn(self, code: Code, message: str) -> None:
        if self.settings.fail_on_warning:
            raise code.error(message)
        # Past the first few, a warning is kept only if it is the first of its kind.
        if len(self.warnings) < _MAX_WARNINGS or all(each["code"] != code.number for each in self.warnings):
            self.warnings.append({"code": code.number, "message": message})

    def track(self, value: Value) -> None:
        # The memo is emptied when the query ends.
        if LiveValues not in self.memo:
            self.memo[LiveValues] = LiveValues()
        self.memo[LiveValues].add(value)
        self.allocate(0)

    def allocate(self, size: int) -> None:
        total = self.held_bytes + size
        if live := self.memo.get(LiveValues):
            # What operators hold is often the very values that expressions made, so the two are not added up.
            total = max(total, live.size(self.settings.memory_limit - size) + size)
        if total > self.statistics.peak_memory_usage:
            if total > self.settings.memory_limit:
                limit = f"{self.settings.memory_limit:.0f} bytes"
                raise Code.RESOURCE_LIMIT.error(f"the query needs more memory than its memory_limit of {limit}")
            self.statistics.peak_memory_usage = total
        if self._abandoned or monotonic() >= self.turn_ends:
            self.seconds_left()

    async def documents(self, ids: Sequence[str]) -> list[Document | None]:
        documents = await self.reader.documents_by_id(ids)
        self.statistics.document_lookups += len(documents)
        return documents

    async def count(self, collection: str) -> int:
        return (await self.reader.summary(self.reader.catalog.collection(collection))).count

    def collection_ids(self) -> dict[str, str]:
        return {name: str(each.id) for name, each in self.reader.catalog.collections.items()}

    async def editor(self, collection: str) -> CollectionWriter:
        assert self.writer is not None
        if collection not in self._editors:
            self._editors[collection] = await CollectionWriter.open(self.writer, collection)
        return self._editors[collection]

    def count_writes(self) -> None:
        """Count the draft against the memory limit."""
        assert self.writer is not None
        self.allocate(self.writer.size - self._written_bytes)
        self.held_bytes += self.writer.size - self._written_bytes
        self._written_bytes = self.writer.size

    @contextmanager
    def reading_own_writes(self) -> Iterator[None]:
        assert self.writer is not None
        before, self.reader = self.reader, self.writer
        try:
            yield
        finally:
            self.reader = before

    async def finish_writes(self) -> None:
        for editor in self._editors.values():
            await editor.flush()

    def forget_writes(self) -> None:
        self.writer = None
        self._editors.clear()

    async def evaluate(self, expression: Expression, row: Row) -> Value:
        compiled = self.program.closures[id(expression)]
        if compiled.is_async:
            return await compiled.evaluate(row)
        return compiled.evaluate(row) if compiled.is_instant else await self.compute(compiled.evaluate, row)

    async def evaluate_all(self, expression: Expression, rows: Sequence[Row]) -> list[Value]:
        compiled = self.program.closures[id(expression)]
        evaluate = compiled.evaluate
        if compiled.slot is not None:
            return list(map(evaluate, rows))
        if not compiled.is_async:
            return await self.compute_all(evaluate, rows)
        return await self.evaluate_until(expression, rows, math.inf)

    async def evaluate_until(self, expression: Expression, rows: Sequence[Row], batch_end: float) -> list[Value]:
        """An async expression's values in the first rows, up to the one that reads past `batch_end`."""
        evaluate, values = self.program.closures[id(expression)].evaluate, []
        for row in rows:
            values.append(await evaluate(row))
            if monotonic() >= self.turn_ends:
                self.allocate(sampled_size(values))
                await self.pause()
            if self.reader.read_bytes > batch_end:
                break
        return values

    def _check_wanted(self) -> None:
        self.reader.view.check_open()
        if self.stopped:
            raise Code.CURSOR_CLOSED.error("the cursor was closed while its query ran")
        if monotonic() >= self._deadline:
            raise self._out_of_time()

    def _out_of_time(self) -> Error:
        return Code.QUERY_KILLED.error(f"the query ran for more than max_runtime, {self.settings.max_runtime:g} s")


class MemoryReservation:
    """Memory that a part of the query keeps for a while, counted against its limit."""

    def __init__(self, context: ExecutionContext) -> None:
        self._context = context
        self._size = 0

    def add(self, values: Value) -> None:
        self.resize(self._size + sampled_size(values))

    def resize(self, size: int) -> None:
        self._context.allocate(size - self._size)
        self._context.held_bytes += size - self._size
        self._size = size

    def release(self) -> None:
        self._context.held_bytes -= self._size
        self._size = 0
