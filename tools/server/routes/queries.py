"""`/_api/cursor`, `/_api/explain` and `/_api/query`."""

from __future__ import annotations

import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

import anyio
from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.options import amount, capped, option
from aqlite.tools.server.state import reports
from aqlite.tools.server.state.cursors import Delivery, OpenCursor
from aqlite.tools.server.state.queries import RunningQuery

_BATCH_SIZE = 1000
_IDLE_SECONDS = 30
_MOST_IDLE_SECONDS = 3600
_WARNINGS = 10

routes = Routes(Needs.ACCESS)


@dataclass(frozen=True)
class Query:
    text: str
    bind_vars: Any
    # Some drivers put an option beside `query`, and others in `options`.
    options: dict[str, Any]
    rules: list[str] | None = None

    @classmethod
    async def of(cls, call: Call) -> Query:
        fields = await call.fields() if call.content else {}
        options = fields | option(fields, "options", {})
        optimizer: dict[str, Any] = option(options, "optimizer", {})
        return cls(option(fields, "query", ""), fields.get("bindVars"), options, option(optimizer, "rules", []) or None)

    async def explain(self, aql: core.AQL) -> dict[str, Any]:
        return await aql.explain(self.text, bind_vars=self.bind_vars, optimizer_rules=self.rules)


@routes.post("/_api/cursor")
async def create_cursor(call: Call) -> Response:
    started = time.perf_counter()
    query = await Query.of(call)
    async with _blaming_text(call, query):
        return success(201, **await first_batch(call, query, started))


async def first_batch(call: Call, query: Query, started: float | None = None) -> dict[str, Any]:
    """Run a query. A cursor is kept if it has more rows than one batch takes."""
    started = started or time.perf_counter()
    options, delivery = query.options, _delivery(query.options)
    profile = options["profile"] if isinstance(options.get("profile"), bool) else amount(options, "profile")
    running = RunningQuery(call.served, call.user, query.text, query.bind_vars, delivery.streams)
    with call.service.queries.running(running):
        async with _session(call, query) as aql:
            profiling = await _profiling(aql, query, started, with_plan=profile >= 2) if profile else None
            cursor = await aql.execute(
                query.text,
                bind_vars=query.bind_vars,
                batch_size=delivery.batch_size,
                count=not delivery.streams,
                full_count=option(options, "fullCount", False) and not delivery.streams,
                max_runtime=amount(options, "maxRuntime"),
                memory_limit=max(1, int(capped(options, "memoryLimit", call.service.limits.max_query_bytes))),
                fail_on_warning=option(options, "failOnWarning", False),
                profile=profile >= 2,
                optimizer_rules=query.rules,
            )
            has_written = bool(cursor.statistics["writes_executed"])
            if (transaction := call.transaction()) is not None and has_written:
                transaction.written_bytes += cursor.statistics["peak_memory_usage"]
            opened = OpenCursor(call.served, call.user, cursor, delivery, profiling)
            call.service.queries.attach(running, opened)
            # A query whose writes are done must not be reported as killed.
            with anyio.CancelScope(shield=has_written):
                batch = await call.service.cursors.first_batch(opened)
    return batch


@routes.post("/_api/cursor/{id}/{batch}")
@routes.post("/_api/cursor/{id}")
@routes.put("/_api/cursor/{id}")
async def read_batch(call: Call) -> Response:
    cursors = call.service.cursors
    return success(
        200, **await cursors.next_batch(cursors.named(call.served, call.user, call.path["id"]), call.path.get("batch"))
    )


@routes.delete("/_api/cursor/{id}")
async def delete_cursor(call: Call) -> Response:
    await call.service.cursors.end(call.service.cursors.named(call.served, call.user, call.path["id"]))
    return success(202, id=call.path["id"])


@routes.post("/_api/explain")
async def explain_query(call: Call) -> Response:
    query = await Query.of(call)
    started = time.perf_counter()
    async with _blaming_text(call, query), call.reading() as source:
        explained = await query.explain(source.aql)
    if option(query.options, "failOnWarning", False) and explained["warnings"]:
        raise Refusal(400, explained["warnings"][0]["code"], explained["warnings"][0]["message"])
    warnings = explained["warnings"][: int(amount(query.options, "maxWarningCount", _WARNINGS))]
    plan = reports.plan(explained)
    plans = {"plans": [plan]} if option(query.options, "allPlans", False) else {"plan": plan, "cacheable": False}
    return success(
        200, **plans, warnings=warnings, stats={"plansCreated": 1, "executionTime": time.perf_counter() - started}
    )


@routes.post("/_api/query")
async def parse_query(call: Call) -> Response:
    """aqlite's syntax tree is not ArangoDB's, so `ast` is empty."""
    query = await Query.of(call)
    async with _blaming_text(call, query):
        named = await call.database.aql.validate(query.text)
    return success(200, parsed=True, collections=named["collections"], bindVars=named["bind_vars"], ast=[], warnings=[])


def _delivery(options: dict[str, Any]) -> Delivery:
    streams = option(options, "stream", False)
    return Delivery(
        batch_size=int(amount(options, "batchSize", _BATCH_SIZE, least=1)),
        idle_seconds=min(amount(options, "ttl") or _IDLE_SECONDS, _MOST_IDLE_SECONDS),
        streams=streams,
        counts=option(options, "count", False) and not streams,
        allows_retry=option(options, "allowRetry", False),
        max_warnings=int(amount(options, "maxWarningCount", _WARNINGS)),
    )


@asynccontextmanager
async def _blaming_text(call: Call, query: Query) -> AsyncIterator[None]:
    """Too long a text has the same error number as too large a run, but it is the client's fault."""
    try:
        yield
    except core.LimitError as error:
        if error.error_code == Code.RESOURCE_LIMIT.number:
            try:
                await call.database.aql.validate(query.text)
            except core.LimitError:
                raise Refusal(413, error.error_code, str(error)) from None
        raise


@asynccontextmanager
async def _session(call: Call, query: Query) -> AsyncIterator[core.AQL]:
    """Where the query runs. In a transaction, its plan tells whether it keeps to the declared collections."""
    if (transaction := call.transaction()) is None:
        yield call.database.aql
        return
    with transaction.in_use():
        explained = await query.explain(transaction.handle.aql)
        if explained["writes"]:
            transaction.for_writing(explained["written_collections"], len(call.content))
        yield transaction.for_reading(explained["collections"]).aql


async def _profiling(aql: core.AQL, query: Query, started: float, with_plan: bool) -> reports.Profiling:
    """Each stage's result is cached, so to run them one by one times them and repeats no work."""
    initialized = time.perf_counter()
    await aql.validate(query.text)
    parsed = time.perf_counter()
    explained = await query.explain(aql)
    phases = {
        "initializing": initialized - started,
        "parsing": parsed - initialized,
        "optimizing plan": time.perf_counter() - parsed,
    }
    return reports.Profiling(phases, reports.plan(explained) if with_plan else None)
