"""One execution of a query: what it reads, what it may spend, and what it has to report."""

from __future__ import annotations

import math
import time
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any, TypeVar

import anyio

from aqlite.engine.runtime.access import Access
from aqlite.engine.runtime.batches import RowPool
from aqlite.engine.runtime.evictable import Evictables
from aqlite.engine.runtime.offload import Overdue, offload
from aqlite.engine.runtime.prepared import PreparedPlan
from aqlite.engine.runtime.profile import Profile
from aqlite.query.context import Row
from aqlite.query.expressions.operations import Operation
from aqlite.query.syntax import Expression
from aqlite.query.syntax.interruption import stop_if_abandoned
from aqlite.storage.errors import Code, Error
from aqlite.storage.pacing import Pacer, checkpoint
from aqlite.storage.read.reader import Reader
from aqlite.storage.tuning import TUNING
from aqlite.storage.values.json_values import Document, Value, sampled_size
from aqlite.storage.values.limits import CURRENT_LIMITS, NO_QUERY, ResourceLimits
from aqlite.storage.write.collection_writer import CollectionWriter
from aqlite.storage.write.writer import Writer

T = TypeVar("T")

_DEFAULT_MEMORY_LIMIT = 2 << 30
# Several operators hold a batch at once, so one read may take only 1/8 of the memory limit.
_READS_IN_LIMIT = 8
_MAX_WARNINGS = 10
# How far an expression may overrun a turn before it is moved to a thread.
_GRACE_SECONDS = 0.003
_LEAST_THREAD_SECONDS = 0.05
# Larger elements are usually shared with another value, or were charged when they were made.
_MOST_ELEMENT_BYTES = 64


@dataclass(slots=True)
class Settings:
    fail_on_warning: bool
    require_with: bool
    full_count: bool
    profile: bool
    access: Access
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
    routing_searches: int = 0
    peak_memory_usage: int = 0
    execution_time: float = 0.0
    # The rows that reached the last LIMIT, or else the end.
    full_count: int = 0


class ExecutionContext(Pacer, ResourceLimits):
    """The `Context` of the query's expressions. Only the time between `resume` and `suspend` counts as runtime."""

    # Set while a search tries a condition on what may be on no path.
    is_muted = False

    # Whether an expression is running on the event loop that `Overdue` may interrupt.
    _restartable = False
    # When the expression that is running in a thread began, if there is one.
    _thread_began: float | None = None
    # The large values that expressions have made: the sum of `_row_charges`, and the total for all rows.
    _row_bytes = made_bytes = 0

    def __init__(self, program: PreparedPlan, reader: Reader, binds: dict[str, Value], settings: Settings) -> None:
        program.check_access(settings.access)
        self.program = program
        self.reader = reader
        if settings.memory_limit < _READS_IN_LIMIT * reader.room:
            reader.room = int(settings.memory_limit) // _READS_IN_LIMIT
        self.binds = binds
        self.settings = settings
        self.memo: dict[object, Any] = {}
        self.statistics = Statistics()
        self.warnings: list[dict[str, Value]] = []
        # For `engine.paths.notices`: each subject's kind and message, or None once it is known to be sound.
        self.notices: dict[object, tuple[str, str] | None] = {}
        # The rows that each FILTER has dropped, by its id.
        self.rejected: dict[int, int] = {}
        self.stopped = False
        self.profile = Profile(program.listing) if settings.profile else None
        self.writer: Writer | None = None
        self._collection_writers: dict[str, CollectionWriter] = {}
        self.reserved_bytes = 0
        self.evictables = Evictables()
        self.rows = RowPool()
        self._row_charges: dict[int, int] = {}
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
            await self._end_turn()
            self._check_stopped()

    async def sleep(self, seconds: float) -> None:
        end = monotonic() + seconds
        while (left := end - monotonic()) > 0:
            await anyio.sleep(min(left, 0.02))
            await self.pause()

    def warn(self, code: Code, message: str) -> None:
        if self.is_muted:
            return
        if self.settings.fail_on_warning:
            raise code.error(message)
        # Past the first few, a warning is kept only if it is the first of its kind.
        if len(self.warnings) < _MAX_WARNINGS or all(each["code"] != code.number for each in self.warnings):
            self.warnings.append({"code": code.number, "message": message})

    def track(self, value: Value, site: int) -> None:
        # A site's next value replaces its last, so the charges add up to what one row can hold at once.
        size = sampled_size(value)
        if type(value) is not str:
            size = min(size, _MOST_ELEMENT_BYTES * len(value))
        self._row_bytes += size - self._row_charges.get(site, 0)
        # A new dict, so that work which restarts can go back to the old one.
        self._row_charges = self._row_charges | {site: size}
        self.made_bytes += size
        self.allocate(0)

    def allocate(self, size: int) -> None:
        # Operators often reserve the very values that expressions made, so a sum would count those twice.
        total = size + (self.reserved_bytes if self.reserved_bytes > self._row_bytes else self._row_bytes)
        while self.evictables.size and total + self.evictables.size > self.settings.memory_limit:
            self.evictables.evict_largest()
        total += self.evictables.size
        if total > self.statistics.peak_memory_usage:
            if total > self.settings.memory_limit:
                limit = f"{self.settings.memory_limit:.0f} bytes"
                raise Code.RESOURCE_LIMIT.error(f"the query needs more memory than its memory_limit of {limit}")
            self.statistics.peak_memory_usage = total
        if monotonic() >= self.turn_ends:
            self.seconds_left()

    def seconds_left(self) -> float | None:
        now = monotonic()
        if now >= self._deadline:
            raise self._out_of_time()
        if self._restartable:
            if now >= self.turn_ends + _GRACE_SECONDS:
                raise Overdue
            return self.turn_ends + _GRACE_SECONDS - now
        if self._thread_began is None:
            return None if self._deadline == math.inf else self._deadline - now
        stop_if_abandoned()
        if now >= self.turn_ends:
            # Release the GIL. Otherwise the event loop waits 5 ms for it after each of its system calls.
            time.sleep(0)
            self.turn_ends = now + TUNING.turn_seconds / 2
        # A regular expression that times out must start again. Doubling its time bounds the wasted work.
        return min(max(now - self._thread_began, _LEAST_THREAD_SECONDS), self._deadline - now)

    def expect_long_work(self) -> None:
        if self._restartable:
            raise Overdue

    async def documents(self, ids: Sequence[str]) -> list[Document | None]:
        documents = await self.reader.documents_by_id(ids)
        self.statistics.document_lookups += len(documents)
        return documents

    async def count(self, collection: str) -> int:
        return (await self.reader.summary(self.reader.collection(collection))).count

    def schema(self, collection: str) -> str:
        return self.reader.collection(collection).schema

    def collection_ids(self) -> dict[str, str]:
        named = self.reader.catalog.collections
        return {name: str(each.id) for name, each in named.items() if name not in self.reader.unreadable}

    def caller(self) -> tuple[str | None, str]:
        return self.settings.access.user, self.settings.access.database

    async def collection_writer(self, collection: str) -> CollectionWriter:
        assert self.writer is not None
        if collection not in self._collection_writers:
            self._collection_writers[collection] = await CollectionWriter.open(self.writer, collection)
        return self._collection_writers[collection]

    @contextmanager
    def reading_own_writes(self) -> Iterator[None]:
        assert self.writer is not None
        before, self.reader = self.reader, self.writer
        try:
            yield
        finally:
            self.reader = before

    async def finish_writes(self) -> None:
        for each in self._collection_writers.values():
            await each.flush()

    def forget_writes(self) -> None:
        self.writer = None
        self._collection_writers.clear()

    async def evaluate(self, expression: Expression, row: Row) -> Value:
        compiled = self.program.closures[id(expression)]
        if compiled.is_async:
            return await compiled.evaluate(row)
        return compiled.evaluate(row) if compiled.is_instant else await self.compute(compiled.evaluate, row)

    def evaluate_all(self, expression: Expression, rows: list[Row]) -> Awaitable[list[Value]]:
        compiled = self.program.closures[id(expression)]
        if compiled.is_async:
            return self.evaluate_until(expression, rows, math.inf)
        return self.compute_all(compiled.operation, rows)

    async def evaluate_until(self, expression: Expression, rows: Sequence[Row], batch_end: float) -> list[Value]:
        """An async expression's value for each row, stopping after the row whose reads pass `batch_end`."""
        evaluate, values = self.program.closures[id(expression)].evaluate, []
        for row in rows:
            values.append(await evaluate(row))
            if monotonic() >= self.turn_ends:
                self.allocate(sampled_size(values))
                await self.pause()
            if self.reader.read_bytes > batch_end:
                break
        return values

    async def compute(self, work: Callable[[Row], T], row: Row) -> T:
        warned, charges, self._restartable = len(self.warnings), self._row_charges, True
        try:
            return work(row)
        except Overdue:
            self._take_back(warned, charges)
        finally:
            self._restartable = False
        return await self._in_thread(partial(work, row))

    async def compute_all(self, work: Operation, items: list[Any]) -> list[Any]:
        """`work` for each item. It must have no side effects, because it may be restarted in a thread."""
        values: list[Any] = []
        while True:
            done, warned, charges, self._restartable = len(values), len(self.warnings), self._row_charges, True
            try:
                work.evaluate_many(items, values, self.turn_ends)
                if len(values) == len(items):
                    return values
            except Overdue:
                del values[done:]
                self._take_back(warned, charges)
                break
            finally:
                self._restartable = False
            self.allocate(sampled_size(values))
            await self.pause()
        return await self._in_thread(partial(self._compute_rest, work.evaluate, items, values))

    def _take_back(self, warned: int, charges: dict[int, int]) -> None:
        """Work that restarts must not warn twice, or be charged twice."""
        del self.warnings[warned:]
        self._row_charges, self._row_bytes = charges, sum(charges.values())

    def _compute_rest(self, work: Callable[[Any], T], items: Sequence[Any], values: list[T]) -> list[T]:
        for item in items[len(values) :]:
            values.append(work(item))
            self.allocate(sampled_size(values))
        return values

    async def _in_thread(self, work: Callable[[], T]) -> T:
        await checkpoint()
        # Stays set if the thread is abandoned, so that it goes on checking whether to stop.
        self._thread_began = monotonic()
        try:
            result = await offload(work, self._check_stopped)
        except Error:
            self._check_stopped()
            # The work itself has failed, and the query may go on without it.
            self._thread_began = None
            raise
        self._thread_began, self.turn_ends = None, monotonic() + TUNING.turn_seconds
        return result

    def _check_stopped(self) -> None:
        self.reader.view.check_open()
        if self.stopped:
            raise Code.CURSOR_CLOSED.error("the cursor was closed while its query ran")
        if monotonic() >= self._deadline:
            raise self._out_of_time()

    def _out_of_time(self) -> Error:
        return Code.QUERY_KILLED.error(f"the query ran for more than max_runtime, {self.settings.max_runtime:g} s")
