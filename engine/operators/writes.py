"""INSERT, UPDATE, REPLACE, REMOVE and UPSERT. They write to the query's draft, which its other steps do not read."""

from __future__ import annotations

from collections.abc import Sequence

from aqlite.engine.operators.base import Stage
from aqlite.engine.operators.nested_reads import evaluate_all, foresee
from aqlite.query import plan
from aqlite.query.casts import type_name
from aqlite.query.context import Row
from aqlite.storage.documents import Action, write_documents
from aqlite.storage.editor import ROUND
from aqlite.storage.errors import Code, Error
from aqlite.storage.values import MAX_NESTING, NotJson, Value, imported
from aqlite.storage.write_options import WriteOptions


class Write(Stage[plan.Write]):
    async def pull(self, wanted: int) -> list[Row]:
        step = self.step
        while rows := await self.source.pull(min(wanted, ROUND)):
            requests = await evaluate_all(self.run, step.document, rows)
            if step.selector is not None:
                requests = list(map(_addressed, await self.run.evaluate_all(step.selector, rows), requests))
            if written := await _write(self, step.action, requests, rows):
                return written
        return []


class Upsert(Stage[plan.Upsert]):
    async def pull(self, wanted: int) -> list[Row]:
        while rows := await self.source.pull(min(wanted, ROUND)):
            if self.run.reader.view.remote and len(rows) > 1:
                await foresee(self.run, self.step.lookup, rows)
            if written := [each for row in rows for each in await self._upsert(row)]:
                return written
        return []

    async def _upsert(self, row: Row) -> list[Row]:
        step, run = self.step, self.run
        if step.read_own_writes:
            await (await run.editor(step.collection)).flush()
            with run.reading_own_writes():
                matches = await run.evaluate(step.lookup, row)
        else:
            matches = await run.evaluate(step.lookup, row)
        row[step.old.slot] = old = matches[0] if matches else None
        if old is None:
            return await _write(self, "insert", [await run.evaluate(step.insert, row)], [row])
        return await _write(self, step.action, [_addressed(old["_key"], await run.evaluate(step.change, row))], [row])


async def _write(stage: Write | Upsert, action: Action, requests: Sequence[Value], rows: list[Row]) -> list[Row]:
    """Returns the rows whose write was not refused, with OLD and NEW set."""
    step, run = stage.step, stage.run
    editor = await run.editor(step.collection)
    if step.options.wait_for_sync:
        editor.writer.wants_sync = True
    outcomes = await write_documents(editor, action, list(map(_storable, requests)), step.options)
    written = []
    for row, outcome in zip(rows, outcomes, strict=True):
        if isinstance(outcome, Error):
            continue
        old, new = outcome
        if step.old is not None:
            row[step.old.slot] = old
        if step.new is not None:
            row[step.new.slot] = None if new is old and _ignores(action, step.options) else new
        written.append(row)
    run.statistics.writes_executed += len(written)
    run.statistics.writes_ignored += len(rows) - len(written)
    run.count_writes()
    await run.pause()
    return written


def _ignores(action: Action, options: WriteOptions) -> bool:
    return action == "insert" and options.overwrite_mode == "ignore"


def _addressed(selector: Value, body: Value) -> Value:
    """The request for `UPDATE selector WITH body`, or the reason that there is none."""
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
        return request if isinstance(request, Error) else imported(request)
    except NotJson:
        return Code.TOO_MUCH_NESTING.error(f"a document is nested more than {MAX_NESTING} levels deep")
