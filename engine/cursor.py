"""The result of a query, computed as it is read."""

from __future__ import annotations

import weakref
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

from aqlite.engine import arguments, extensions
from aqlite.engine.operators.base import BATCH, Operator
from aqlite.engine.paths import notices
from aqlite.engine.program import Program
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.query.plan.explain import explain
from aqlite.storage.errors import Code, Error
from aqlite.storage.kv.owner import Owner
from aqlite.storage.pacing import Slices, checkpoint
from aqlite.storage.values.json_values import Value, copy_out, sampled_size

if TYPE_CHECKING:
    import networkx
    import pandas
    import polars
    import pyarrow

# Larger results are copied in pieces of this size, down to this depth, so that other tasks can run in between.
_PIECE_BYTES = 2 << 20
_PIECE_LEVELS = 4


class Cursor:
    """The rows of a query, computed as they are read.

    It reads one state of the database, however long it stays open, and releases it at the last row or on `close`.
    After an error or a cancellation, every further read raises: a result is never silently truncated.
    """

    def __init__(
        self, program: Program, context: ExecutionContext, batch_size: int, owner: Owner, aql: object, query: str
    ) -> None:
        # For `picture`. The reference is weak, so that a cursor keeps no abandoned transaction open.
        self._aql, self._query = weakref.ref(aql), query
        self._context = context
        self._owner = owner
        self._reservation = MemoryReservation(context)
        self._batch_size = batch_size
        self._pipeline: Operator | None = None
        # The caller has read the rows before `_given`.
        self._rows: list[Any] = []
        self._given = 0
        self._count: int | None = None
        self._busy = False
        self._ended: str | None = None
        self._pipeline = program.start(context)

    @property
    def warnings(self) -> list[dict[str, Any]]:
        """The warnings so far, each with `code` and `message`."""
        return [warning.copy() for warning in self._context.warnings]

    @property
    def notices(self) -> list[dict[str, Any]]:
        """What is probably a mistake in the query, as far as it has run. Each has `kind` and `message`.

        The kinds are `weight_not_found`, `weight_ignored`, `missing_vertex`, `path_filter_not_moved` and
        `routing_index_unused`. Unlike a warning, a notice never fails a query.
        """
        return notices.report(self._context)

    @property
    def statistics(self) -> dict[str, Any]:
        """The work done so far.

        It has `writes_executed`, `writes_ignored`, `document_lookups`, `scanned_full`, `scanned_index`, `filtered`,
        `edges_visited`, `routing_searches` (those that used a routing index), `peak_memory_usage` in bytes and
        `execution_time` in seconds. With `full_count=True`, `full_count` is the number of rows that reached the last
        `LIMIT`.
        """
        figures = asdict(self._context.statistics)
        if not self._context.settings.full_count:
            del figures["full_count"]
        return figures

    @property
    def profile(self) -> list[dict[str, Any]] | None:
        """With `profile=True`: each operator's `type`, `text`, `depth`, `calls`, `rows` and `seconds` so far."""
        return None if self._context.profile is None else self._context.profile.report()

    @property
    def count(self) -> int | None:
        """The number of rows, if the query was run with `count=True`."""
        return self._count

    async def next(self) -> Any:
        """The next row. Raises StopAsyncIteration after the last."""
        if not self._has_row():
            await self._fill(1, self._batch_size)
            if not self._has_row():
                raise StopAsyncIteration
        return self._take_row()

    async def fetch(self) -> list[Any]:
        """The next `batch_size` rows, or fewer at the end."""
        await self._fill(self._batch_size, self._batch_size)
        rows = self._rows[self._given : self._given + self._batch_size]
        self._rows[self._given : self._given + len(rows)] = [None] * len(rows)
        self._given += len(rows)
        return rows

    async def to_list(self) -> list[Any]:
        """All rows that are left."""
        await self._fill(None, None)
        rows = self._rows
        if self._given:
            del rows[: self._given]
        self._rows, self._given = [], 0
        return rows

    async def to_pandas(self) -> pandas.DataFrame:
        """The rows that are left, with a column for each attribute. It needs the extra `pandas`.

        A row that is no object goes in the column `value`. Nested and mixed values stay Python objects.
        """
        return await extensions.find("to_pandas")(self)

    async def to_polars(self) -> polars.DataFrame:
        """As `to_arrow`, for Polars. It needs the extra `polars`."""
        return await extensions.find("to_polars")(self)

    async def to_arrow(self) -> pyarrow.Table:
        """The rows that are left, with a column for each attribute. It needs the extra `arrow`.

        A row that is no object goes in the column `value`. Arrays and objects become lists and structs, and values of
        mixed type become JSON text.
        """
        return await extensions.find("to_arrow")(self)

    async def to_networkx(self) -> networkx.MultiDiGraph:
        """The vertices, edges and paths anywhere in the rows that are left. It needs the extra `networkx`.

        A node is a vertex's `_id`, and an edge's key is its `_id`, so each comes once and parallel edges are kept.
        """
        return await extensions.find("to_networkx")(self)

    async def picture(self, label: str | None = None) -> Any:
        """Draw the paths, vertices and edges in the rows that are left, and close the cursor.

        A notebook shows the result inline, and its `save(path)` writes an `.html` or a `.dot` file. `label` is the
        attribute that names the vertices.
        """
        aql = self._aql()
        if aql is None:
            raise Code.CLOSED.error("the database, transaction or snapshot that ran the query is closed")
        if label is not None:
            arguments.text("label", label)
        return await extensions.find("picture")(aql, self, explain(self._context.program.plan), self._query, label)

    async def close(self) -> None:
        """Stop the query, even while another task reads, and drop the rows that are left."""
        self._end("the cursor is closed")

    def __aiter__(self) -> Self:
        return self

    __anext__ = next

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def __del__(self) -> None:
        if self._rows:
            self._drop_rows()
        if self._pipeline is not None or not self._context.reader.released:
            self._release()

    def _has_row(self) -> bool:
        return self._given < len(self._rows) and not self._busy

    def _take_row(self) -> Any:
        row, self._rows[self._given] = self._rows[self._given], None
        self._given += 1
        return row

    async def _compute_all(self, count: bool) -> None:
        await self._fill(None, None)
        self._count = len(self._rows) if count else None

    async def _fill(self, least: int | None, most: int | None) -> None:
        """Buffer at least `least` rows and at most `most`. None means all."""
        with self._owner:
            if self._ended is not None:
                raise Code.CURSOR_CLOSED.error(self._ended)
            if self._busy:
                raise Code.CURSOR_BUSY.error("another task is reading this cursor")
            self._busy = True
            try:
                await checkpoint()
                if self._pipeline is not None and self._ended is None:
                    await self._pull(self._pipeline, least, most)
                if self._ended is not None:
                    raise Code.CURSOR_CLOSED.error(self._ended)
            except BaseException as fault:
                self._end(f"the query failed: {fault}" if isinstance(fault, Error) else "the query was cancelled")
                raise
            finally:
                self._busy = False
                if self._ended is not None:
                    self._drop_rows()
                    self._release()

    async def _pull(self, pipeline: Operator, least: int | None, most: int | None) -> None:
        context, rows = self._context, self._rows
        if self._given:
            del rows[: self._given]
            self._given = 0
        self._reservation.release()
        context.resume()
        try:
            while least is None or len(rows) < least:
                batch = await pipeline.pull(BATCH if most is None else min(most - len(rows), BATCH))
                if not batch:
                    self._release()
                    break
                if context.program.last_limit is None:
                    context.statistics.full_count += len(batch)
                size = sampled_size(batch)
                self._reservation.grow(size)
                rows += copy_out(batch) if size <= _PIECE_BYTES else await _copy_out_in_pieces(batch, context)
        except RecursionError:
            raise Code.TOO_MUCH_NESTING.error("the query or one of its values is nested too deeply") from None
        except MemoryError:
            raise Code.RESOURCE_LIMIT.error("the query ran out of memory") from None
        finally:
            context.suspend()

    def _end(self, reason: str) -> None:
        self._ended = self._ended or reason
        self._context.stopped = True
        # A running pipeline and its rows are released by the task that runs it.
        if not self._busy:
            self._drop_rows()
            self._release()

    def _drop_rows(self) -> None:
        self._reservation.release(self._rows)
        self._rows, self._given = [], 0

    def _release(self) -> None:
        pipeline, self._pipeline = self._pipeline, None
        if pipeline is not None:
            pipeline.close()
        context = self._context
        context.evictables.clear()
        context.memo.clear()
        context.rows.clear()
        context.reader.release()


async def _copy_out_in_pieces(value: Value, context: ExecutionContext, levels: int = _PIECE_LEVELS) -> Value:
    await context.pause()
    size = sampled_size(value)
    if size <= _PIECE_BYTES or not levels or type(value) not in (list, dict):
        return copy_out([value])[0]
    if type(value) is dict:
        return {name: await _copy_out_in_pieces(item, context, levels - 1) for name, item in value.items()}
    step = len(value) * _PIECE_BYTES // size
    if not step:
        return [await _copy_out_in_pieces(item, context, levels - 1) for item in value]
    copies: list[Value] = []
    async for piece in Slices(value, step, context):
        copies += copy_out(list(piece))
    return copies
