"""INSERT, UPDATE, REPLACE, REMOVE and UPSERT. They fill the query's write buffer, which its other steps do not see."""

from __future__ import annotations

from collections.abc import Sequence

from aqlite.engine.operators.base import Stage
from aqlite.engine.operators.hash_joins import follow_write
from aqlite.engine.operators.prefetch import evaluate_first, prefetch
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.query import plan
from aqlite.query.casts import type_name
from aqlite.query.context import Row
from aqlite.storage.errors import Code, Error
from aqlite.storage.values.json_values import MAX_NESTING, NotJson, Value, copy_in
from aqlite.storage.write.actions import Action
from aqlite.storage.write.collection_writer import ROUND
from aqlite.storage.write.operations import write_round
from aqlite.storage.write.options import WriteOptions


class Write(Stage[plan.Write]):
    def prepare(self) -> None:
        # Input rows not yet written, and the requests already evaluated for the first of them.
        self._rows: list[Row] = []
        self._requests: list[Value] = []

    async def pull(self, wanted: int) -> list[Row]:
        while rows := self._rows or await self.source.pull(min(wanted, ROUND)):
            requests = self._requests or await self._evaluate(rows)
            done, written = await _write(self, self.step.action, requests[:wanted], rows)
            self._rows, self._requests = rows[done:], requests[done:]
            if written:
                return written
        return []

    async def _evaluate(self, rows: list[Row]) -> list[Value]:
        step = self.step
        requests = await evaluate_first(self.context, step.document, rows)
        if step.selector is not None:
            selectors = await self.context.evaluate_all(step.selector, rows[: len(requests)])
            requests = list(map(_addressed, selectors, requests))
        return list(map(_storable, requests))


class Upsert(Stage[plan.Upsert]):
    def prepare(self) -> None:
        # Input rows not yet written, in reverse order.
        self._rows: list[Row] = []

    async def pull(self, wanted: int) -> list[Row]:
        context, writer = self.context, self.context.writer
        assert writer is not None
        written: list[Row] = []
        while not written:
            if not self._rows:
                rows = await self.source.pull(min(wanted, ROUND))
                if not rows:
                    break
                await prefetch(context, self.step.lookup, rows)
                self._rows = rows[::-1]
            batch_end = writer.batch_end()
            while self._rows and len(written) < wanted and writer.read_bytes <= batch_end:
                written += await self._upsert(self._rows.pop())
        return written

    async def _upsert(self, row: Row) -> list[Row]:
        step, context = self.step, self.context
        if step.read_own_writes:
            await (await context.collection_writer(step.collection)).flush()
            with context.reading_own_writes():
                matches = await context.evaluate(step.lookup, row)
        else:
            matches = await context.evaluate(step.lookup, row)
        row[step.old.slot] = old = matches[0] if matches else None
        request = await context.evaluate(step.insert if old is None else step.change, row)
        if old is not None:
            request = _addressed(old["_key"], request)
        _, written = await _write(self, "insert" if old is None else step.action, [_storable(request)], [row])
        if written:
            await follow_write(context, step, row)
        return written


async def _write(
    stage: Write | Upsert, action: Action, requests: Sequence[Value], rows: list[Row]
) -> tuple[int, list[Row]]:
    """Write one round. Returns how many rows it consumed, and the successful ones with OLD and NEW set."""
    step, context = stage.step, stage.context
    collection_writer = await context.collection_writer(step.collection)
    if step.options.wait_for_sync:
        collection_writer.writer.wants_sync = True
    outcomes = await write_round(collection_writer, action, requests, step.options)
    written = []
    for row, outcome in zip(rows, outcomes, strict=False):
        if isinstance(outcome, Error):
            continue
        old, new = outcome
        if step.old is not None:
            row[step.old.slot] = old
        if step.new is not None:
            row[step.new.slot] = None if new is old and _ignores(action, step.options) else new
        written.append(row)
    context.statistics.writes_executed += len(written)
    context.statistics.writes_ignored += len(outcomes) - len(written)
    # All of a query's writes share one buffer, which is held until the query ends.
    context.memo.setdefault(Write, MemoryReservation(context)).resize(collection_writer.writer.size)
    await context.pause()
    return len(outcomes), written


def _ignores(action: Action, options: WriteOptions) -> bool:
    return action == "insert" and options.overwrite_mode == "ignore"


def _addressed(selector: Value, body: Value) -> Value:
    """The request for `UPDATE selector WITH body`, or an `Error` if the selector is invalid."""
    if type(selector) is str:
        selector = {"_key": selector}
    if type(selector) is not dict:
        return Code.DOCUMENT_TYPE_INVALID.error(f"expected a key or a document, but got {type_name(selector)}")
    if "_key" not in selector:
        return Code.DOCUMENT_KEY_MISSING.error("the document to change has no `_key`")
    if type(body) is not dict:
        return body
    return {**body, "_key": selector["_key"], "_rev": selector.get("_rev") or body.get("_rev")}


def _storable(request: Value) -> Value:
    """A query can build values that are nested deeper than a document may be."""
    try:
        return request if isinstance(request, Error) else copy_in(request)
    except NotJson:
        return Code.TOO_MUCH_NESTING.error(f"a document is nested more than {MAX_NESTING} levels deep")
