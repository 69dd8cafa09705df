"""Subqueries and DOCUMENT run a row at a time. Where each read is a round trip, their first reads are made together."""

from __future__ import annotations

from collections.abc import Awaitable, Iterator
from itertools import islice
from typing import Any

from aqlite.engine.operators import graph, index_scans, scans
from aqlite.engine.operators.base import BATCH, PREFETCH_ROWS, Loop, Start
from aqlite.engine.runtime.context import ExecutionContext, MemoryReservation
from aqlite.query import plan, syntax
from aqlite.query.context import Row
from aqlite.query.plan import analysis
from aqlite.query.syntax import Expression
from aqlite.storage.read.prefetch import prefetch_documents
from aqlite.storage.values.json_values import Value

_LOOKUPS: dict[type[plan.Step], type[Loop[Any]]] = {
    plan.KeyLookup: scans.KeyLookup,
    plan.EdgeLookup: index_scans.EdgeLookup,
    plan.IndexScan: index_scans.IndexScan,
    plan.PathSearch: graph.SearchPaths,
    plan.Traversal: graph.Traverse,
}


def evaluate_first(context: ExecutionContext, expression: Expression, rows: list[Row]) -> Awaitable[list[Value]]:
    """As `ExecutionContext.evaluate_all`, but it stops once the rows have read a whole batch of documents."""
    if len(rows) < 2 or not context.program.closures[id(expression)].is_async:
        return context.evaluate_all(expression, rows)
    if context.reader.view.remote:
        return _evaluate_prefetching(context, expression, rows)
    return context.evaluate_until(expression, rows, context.reader.batch_end())


async def _evaluate_prefetching(context: ExecutionContext, expression: Expression, rows: list[Row]) -> list[Value]:
    values: list[Value] = []
    reservation, batch_end = MemoryReservation(context), context.reader.batch_end()
    try:
        for start in range(0, len(rows), PREFETCH_ROWS):
            part = rows[start : start + PREFETCH_ROWS]
            await prefetch(context, expression, part)
            values += await context.evaluate_until(expression, part, batch_end)
            reservation.add(values[start:])
            if context.reader.read_bytes > batch_end:
                break
    finally:
        reservation.release()
    return values


async def prefetch(context: ExecutionContext, expression: Expression, rows: list[Row]) -> None:
    """Prefetch for the reads in an expression that follow from the rows alone."""
    inner = analysis.variables_set(expression)
    for node in expression.walk():
        if isinstance(node, plan.Subplan):
            first = node.steps[0]
            if type(first) in _LOOKUPS and inner.isdisjoint(analysis.free_variables(first)):
                lookup = _LOOKUPS[type(first)](first, Start(rows[0]), context)
                try:
                    await lookup.prefetch(rows)
                finally:
                    lookup.close()
        elif isinstance(node, syntax.Call) and node.name == "DOCUMENT" and inner.isdisjoint(node.find(syntax.Variable)):
            await prefetch_documents(context.reader, islice(_ids(node, rows), 10 * BATCH))


def _ids(call: syntax.Call, rows: list[Row]) -> Iterator[str]:
    for row in rows:
        collection, wanted = _peek(call.arguments[0], row), _peek(call.arguments[-1], row)
        for each in wanted[:BATCH] if type(wanted) is list else [wanted]:
            if type(each) is str:
                yield each if "/" in each or type(collection) is not str else f"{collection}/{each}"


def _peek(node: Expression, row: Row) -> Value:
    """The value of a name or an attribute. None for what would have to be computed."""
    match node:
        case syntax.Variable():
            return row[node.slot]
        case syntax.Attribute(base, name):
            return owner.get(name) if type(owner := _peek(base, row)) is dict else None
        case syntax.Literal(value) | syntax.CollectionName(value):
            return value
    return None
