"""Subqueries and DOCUMENT run a row at a time. Where each read is a round trip, their first reads are made together."""

from __future__ import annotations

from collections.abc import Awaitable, Iterator
from itertools import islice
from typing import Any

from aqlite.engine.operators import graph, indexed, loops
from aqlite.engine.operators.base import BATCH, FORESEEN_ROWS, Loop, Start
from aqlite.engine.run import Holding, Run
from aqlite.query import analysis, plan, syntax
from aqlite.query.context import Row
from aqlite.query.syntax import Expression
from aqlite.storage.foresight import expect_documents
from aqlite.storage.values import Value

_LOOKUPS: dict[type[plan.Step], type[Loop[Any]]] = {
    plan.KeyLookup: loops.KeyLookup,
    plan.EdgeLookup: indexed.EdgeLookup,
    plan.IndexScan: indexed.IndexScan,
    plan.PathSearch: graph.SearchPaths,
    plan.Traversal: graph.Traverse,
}


def evaluate_all(run: Run, expression: Expression, rows: list[Row]) -> Awaitable[list[Value]]:
    """As `Run.evaluate_all`."""
    if run.reader.view.remote and len(rows) > 1 and run.program.closures[id(expression)].is_async:
        return _evaluate_foreseeing(run, expression, rows)
    return run.evaluate_all(expression, rows)


async def _evaluate_foreseeing(run: Run, expression: Expression, rows: list[Row]) -> list[Value]:
    values: list[Value] = []
    holding = Holding(run)
    try:
        for start in range(0, len(rows), FORESEEN_ROWS):
            part = rows[start : start + FORESEEN_ROWS]
            await foresee(run, expression, part)
            values += await run.evaluate_all(expression, part)
            holding.add(values[start:])
    finally:
        holding.release()
    return values


async def foresee(run: Run, expression: Expression, rows: list[Row]) -> None:
    """Prefetch for the reads in an expression that follow from the rows alone."""
    inner = analysis.variables_set(expression)
    for node in expression.walk():
        if isinstance(node, plan.Subplan):
            first = node.steps[0]
            if type(first) in _LOOKUPS and inner.isdisjoint(analysis.free_variables(first)):
                lookup = _LOOKUPS[type(first)](first, Start(rows[0]), run)
                try:
                    await lookup.foresee(rows)
                finally:
                    lookup.close()
        elif isinstance(node, syntax.Call) and node.name == "DOCUMENT" and inner.isdisjoint(node.find(syntax.Variable)):
            await expect_documents(run.reader, islice(_ids(node, rows), 10 * BATCH))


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
