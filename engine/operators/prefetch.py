"""Prefetching for a remote store, where each read is a round trip. Other operators do not know which store they read.

`REMOTE_LOOPS` replaces each loop by a subclass that fetches for many input rows at once. `prefetch` does the same for
the subqueries and DOCUMENT calls in an expression. A prefetch is a hint: it must not change results or warnings.
"""

from __future__ import annotations

from collections.abc import Awaitable, Iterator
from itertools import islice
from time import monotonic
from typing import Any, ClassVar, TypeVar

from aqlite.engine.operators import graph, hash_joins, index_scans, scans
from aqlite.engine.operators.base import BATCH, Loop, Stage, Start
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.paths.traversal.prefetch import TraversalPrefetcher
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.query import plan, syntax
from aqlite.query.context import Row
from aqlite.query.plan import analysis
from aqlite.query.syntax import Expression
from aqlite.storage.read.edge_index import prefetch_heads, prefetch_incident_edges
from aqlite.storage.read.indexes import Cursor, IndexCursor
from aqlite.storage.read.prefetch import prefetch_documents, prefetch_ends, prefetch_matches
from aqlite.storage.values.json_values import Value, sampled_size

S = TypeVar("S")

_PREFETCH_ROWS = 200
_GATHERING_SECONDS = 0.02


class _Prefetching(Loop[S]):
    """Also gathers the output of several input rows, so that the next operator has a batch to prefetch for."""

    _is_batched = _is_gathering = False

    def prepare(self) -> None:
        super().prepare()
        self._unfetched: list[Row] = []

    async def prefetch(self, rows: list[Row]) -> None:
        """Fetch what these input rows will read."""

    async def next_inputs(self, wanted: int) -> list[Row]:
        if self._is_gathering:
            return []
        inputs = self._unfetched or await self.source.pull(wanted)
        rows, self._unfetched = inputs[:_PREFETCH_ROWS], inputs[_PREFETCH_ROWS:]
        if len(rows) > 1:
            self._is_batched = True
            await self.prefetch(rows)
        self._batch_end = self.context.reader.batch_end()
        return rows

    async def pull(self, wanted: int) -> list[Row]:
        self._is_gathering, self._batch_end = False, self.context.reader.batch_end()
        rows = further = await super().pull(wanted)
        self._is_gathering, deadline = True, monotonic() + _GATHERING_SECONDS
        while self._is_batched and further and len(rows) < wanted:
            if self.context.reader.read_bytes > self._batch_end or monotonic() >= deadline:
                break
            rows += (further := await super().pull(wanted - len(rows)))
        return rows

    async def _evaluate_early(self, expression: Expression, rows: list[Row]) -> list[Value]:
        """An expression's value for each row, or [] if evaluating it twice could be observed."""
        is_harmless = analysis.is_pure(expression) and not analysis.may_warn_or_fail(expression)
        return await self.context.evaluate_all(expression, rows) if is_harmless else []

    async def _prefetch_ends(self, subgraph: Subgraph, end: Expression, rows: list[Row]) -> list[str]:
        ids = list(filter(None, map(graph.id_in, await self._evaluate_early(end, rows))))
        known = subgraph.columns.vertices().numbers
        await prefetch_ends(self.context.reader, [each for each in ids if each not in known])
        return ids


class _Scan(_Prefetching[plan.Scan], scans.Scan):
    """Only gathers."""


class _Iterate(_Prefetching[plan.Iterate], scans.Iterate):
    """Only gathers."""


class _JoinCollection(_Prefetching[plan.Scan], hash_joins.JoinCollection):
    """Only gathers."""


class _JoinArray(_Prefetching[plan.Iterate], hash_joins.JoinArray):
    """Only gathers."""


class _KeyLookup(_Prefetching[plan.KeyLookup], scans.KeyLookup):
    async def prefetch(self, rows: list[Row]) -> None:
        keys = (key for value in await self._evaluate_early(self.step.value, rows) for key in self.keys_in(value))
        ids = [f"{self.step.collection}/{key}" for key in islice(keys, 10 * BATCH)]
        await prefetch_documents(self.context.reader, ids)


class _EdgeLookup(_Prefetching[plan.EdgeLookup], index_scans.EdgeLookup):
    async def prefetch(self, rows: list[Row]) -> None:
        step, reader = self.step, self.context.reader
        operands = await self._evaluate_early(step.value, rows)
        values = (each for operand in operands for each in index_scans.alternatives(operand, step.many))
        ids = [each for each in islice(values, BATCH) if type(each) is str]
        source = (reader.catalog.collection(step.collection), step.attribute == "_from")
        await prefetch_incident_edges(reader, source, ids, self.context)
        if step.other_end is not None:
            others = [each for each in await self._evaluate_early(step.other_end, rows) if type(each) is str]
            await prefetch_heads(reader, (source[0], not source[1]), others)


class _IndexScan(_Prefetching[plan.IndexScan], index_scans.IndexScan):
    def prepare(self) -> None:
        super().prepare()
        self._fetched_ranges: list[Cursor] = []

    async def prefetch(self, rows: list[Row]) -> None:
        step = self.step
        parts = [part for part in (*step.prefix, step.low, step.high, step.text_prefix) if part is not None]
        if not all([await self._evaluate_early(part.value, rows[:1]) for part in parts]):
            return
        cursors: list[Cursor] = []
        for row in rows:
            choices = [await self._values(match, row) for match in step.prefix]
            cursors += islice(self._open(choices, await self._spans(row)), BATCH // len(rows))
            await self.context.pause()
        await self._prefetch_ranges(cursors)

    async def next_range(self) -> Cursor | None:
        if not self._fetched_ranges:
            self._fetched_ranges = list(islice(self._cursors, _PREFETCH_ROWS))
            await self._prefetch_ranges(self._fetched_ranges)
        return self._fetched_ranges.pop(0) if self._fetched_ranges else None

    async def _prefetch_ranges(self, cursors: list[Cursor]) -> None:
        reader = self.context.reader
        # A cursor of the primary index prefetches for itself.
        if ranges := [each for each in cursors if isinstance(each, IndexCursor)]:
            await prefetch_matches(reader, reader.catalog.collection(self.step.collection), ranges)


class _IndexUnion(_Prefetching[plan.IndexUnion], index_scans.IndexUnion):
    operators: ClassVar[dict[type[plan.Step], type[Any]]] = {
        plan.KeyLookup: _KeyLookup,
        plan.EdgeLookup: _EdgeLookup,
        plan.IndexScan: _IndexScan,
    }

    async def prefetch(self, rows: list[Row]) -> None:
        for lookup in self.lookups:
            await lookup.prefetch(rows)


class _SearchPaths(_Prefetching[plan.PathSearch], graph.SearchPaths):
    async def prefetch(self, rows: list[Row]) -> None:
        for end in (self.step.start, self.step.target):
            await self._prefetch_ends(self.subgraph, end, rows)


class _ShortestPath(_SearchPaths, graph.ShortestPath):
    """Prefetches as the other searches do."""


class _Traverse(_Prefetching[plan.Traversal], graph.Traverse):
    _prefetcher: TraversalPrefetcher

    def prepare(self) -> None:
        super().prepare()
        self._prefetcher = TraversalPrefetcher(self.step, self.subgraph, self.traverser.adjacency)
        self.traverser.prefetch = self._prefetcher.precede

    async def prefetch(self, rows: list[Row]) -> None:
        starts = await self.subgraph.numbers(await self._prefetch_ends(self.subgraph, self.step.start, rows))
        depths = await self._evaluate_early(self.step.max_depth, rows[:1]) if self.step.max_depth else []
        await self._prefetcher.prepare(starts, depths[0] if depths and type(depths[0]) is int else 1)


class _CountWalks(_Traverse, graph.CountWalks):
    """Prefetches as any traversal does."""


_LOOKUPS: dict[type[plan.Step], type[_Prefetching[Any]]] = {
    plan.KeyLookup: _KeyLookup,
    plan.EdgeLookup: _EdgeLookup,
    plan.IndexScan: _IndexScan,
    plan.IndexUnion: _IndexUnion,
    plan.PathSearch: _SearchPaths,
    plan.Traversal: _Traverse,
}
# The subclass for each local loop, which is its last base.
REMOTE_LOOPS: dict[type, type[Stage[Any]]] = {
    each.__bases__[-1]: each
    for each in (_Scan, _Iterate, _JoinCollection, _JoinArray, _ShortestPath, _CountWalks, *_LOOKUPS.values())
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
        for start in range(0, len(rows), _PREFETCH_ROWS):
            part = rows[start : start + _PREFETCH_ROWS]
            await prefetch(context, expression, part)
            values += await context.evaluate_until(expression, part, batch_end)
            reservation.grow(sampled_size(values[start:]))
            if context.reader.read_bytes > batch_end:
                break
    finally:
        reservation.release()
    return values


async def prefetch(context: ExecutionContext, expression: Expression, rows: list[Row]) -> None:
    """Prefetch for the reads in an expression whose keys depend only on the rows."""
    if len(rows) < 2 or not context.reader.view.remote:
        return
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
