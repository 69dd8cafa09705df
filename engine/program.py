"""A plan with its expressions compiled and an operator chosen for each step. Executions share it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from time import perf_counter
from typing import Any, TypeAlias

from aqlite.engine.operators import collect, graph, hash_joins, index_scans, rows, scans, sort, window, writes
from aqlite.engine.operators.base import BATCH, Operator, Stage, Start
from aqlite.engine.operators.prefetch import REMOTE_LOOPS
from aqlite.engine.operators.stack_break import MAX_STACKED, StackBreak
from aqlite.engine.paths.routing.router import distance_shortcut
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.invariants import cached
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.engine.runtime.prepared import PreparedPlan
from aqlite.engine.runtime.profile import Profile
from aqlite.query import plan, syntax
from aqlite.query.context import AsyncEvaluator, Row
from aqlite.query.expressions import Compiler
from aqlite.query.plan import analysis
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.values.json_values import Value, sampled_size

Stages: TypeAlias = list[tuple[type[Stage[Any]], plan.Step]]

_OPERATORS: dict[type[plan.Step], type[Stage[Any]]] = {
    plan.Scan: scans.Scan,
    plan.Fetch: scans.Fetch,
    plan.KeyLookup: scans.KeyLookup,
    plan.EdgeLookup: index_scans.EdgeLookup,
    plan.IndexScan: index_scans.IndexScan,
    plan.IndexUnion: index_scans.IndexUnion,
    plan.Iterate: scans.Iterate,
    plan.PathSearch: graph.SearchPaths,
    plan.Traversal: graph.Traverse,
    plan.Calculation: rows.Calculate,
    plan.Sort: sort.Sort,
    plan.Limit: rows.Limit,
    plan.Collect: collect.Collect,
    plan.Window: window.Window,
    plan.Write: writes.Write,
    plan.Upsert: writes.Upsert,
    plan.Return: rows.Return,
}


class Program(PreparedPlan):
    def __init__(self, planned: plan.Plan, catalog: Catalog) -> None:
        super().__init__(planned, catalog)
        self._depth = -1
        # The call depth of the step being compiled, counted in operators from the cursor.
        self._height = 0
        self._compiler = Compiler(planned.slots, self._subquery, {plan.Cached: cached})
        self._stages = self._compile(planned.steps)

    def start(self, context: ExecutionContext) -> Operator:
        """The last operator of a new pipeline."""
        row: Row = [None] * self._compiler.slots
        row[0] = context
        return _pipeline(self._stages, row)

    def _compile(self, steps: Sequence[plan.Step]) -> Stages:
        self._depth += 1
        stages: Stages = []
        written = False
        fused, base = list(_fused(steps)), self._height
        for position, step in enumerate(fused):
            height = self._height = base + len(fused) - position
            for expression in _expressions(step):
                self.closures[id(expression)] = self._compiler.compile(expression)
            if written:
                self.after_writes.add(id(step))
            written = written or (self.writes and analysis.writes(step))
            stages.append((_operator(step), step))
            if height % MAX_STACKED == 0:
                stages.append((StackBreak, plan.Step()))
            self.listing.append((step, self._depth))
        if not isinstance(steps[-1], plan.Return):
            stages.append((rows.Discard, plan.Step()))
        self._depth -= 1
        self._height = base
        return stages

    def _subquery(self, subplan: plan.Subplan) -> AsyncEvaluator:
        stages, shortcut = self._compile(subplan.steps), distance_shortcut(subplan)

        async def evaluate(row: Row) -> list[Value]:
            if shortcut is not None and (values := await shortcut(row)) is not None:
                return values
            pipeline = _pipeline(stages, row)
            try:
                return await drain(pipeline, row[0])
            finally:
                pipeline.close()

        return evaluate


class Measured(Operator):
    """Records an operator's work in the profile."""

    def __init__(self, operator: Operator, step: plan.Step, profile: Profile) -> None:
        self.origin = operator.origin
        self._operator = operator
        self._profile = profile
        self._figures = profile.figures[id(step)]

    async def pull(self, wanted: int) -> list[Any]:
        profile, figures = self._profile, self._figures
        earlier, profile.inner_seconds = profile.inner_seconds, 0.0
        began = perf_counter()
        rows = await self._operator.pull(wanted)
        spent = perf_counter() - began
        figures.calls += 1
        figures.rows += len(rows)
        figures.seconds += spent - profile.inner_seconds
        profile.inner_seconds = earlier + spent
        return rows

    def close(self) -> None:
        self._operator.close()


async def drain(pipeline: Operator, context: ExecutionContext) -> list[Value]:
    """All remaining rows of a pipeline, counted against the memory limit."""
    batch_end = context.reader.batch_end()
    values = await pipeline.pull(BATCH)
    reservation = MemoryReservation(context)
    measured = 0
    try:
        while batch := await pipeline.pull(BATCH):
            values += batch
            if len(values) - measured >= 100 or context.reader.read_bytes > batch_end:
                reservation.grow(sampled_size(values[measured:]))
                measured, batch_end = len(values), context.reader.batch_end()
    except BaseException:
        reservation.release(values)
        raise
    reservation.release()
    return values


def _pipeline(stages: Stages, row: Row) -> Operator:
    operator: Operator = Start(row)
    context: ExecutionContext = row[0]
    is_remote = context.reader.view.remote
    for stage, step in stages:
        operator = (REMOTE_LOOPS.get(stage, stage) if is_remote else stage)(step, operator, context)
        if context.profile is not None:
            operator = Measured(operator, step, context.profile)
    return operator


def _operator(step: plan.Step) -> type[Stage[Any]]:
    match step:
        case plan.PathSearch(kind="SHORTEST_PATH"):
            return graph.ShortestPath
        case plan.Traversal(count=syntax.Variable()):
            return graph.CountWalks
        case plan.Scan(table=plan.HashTable(follows_writes=follows_writes)):
            return hash_joins.JoinWritten if follows_writes else hash_joins.JoinCollection
        case plan.Iterate(table=plan.HashTable()):
            return hash_joins.JoinArray
        case plan.Return(distinct=True):
            return rows.ReturnDistinct
    return _OPERATORS[type(step)]


def _fused(steps: Sequence[plan.Step]) -> Iterator[plan.Step]:
    for calculates, group in groupby(steps, lambda step: isinstance(step, (plan.Let, plan.Filter))):
        if calculates:
            yield plan.Calculation(tuple(step for step in group if isinstance(step, (plan.Let, plan.Filter))))
        else:
            yield from group


def _expressions(node: Node) -> Iterator[syntax.Expression]:
    """The expressions that a step's operator evaluates."""
    if isinstance(node, plan.Iterate) and isinstance(node.source, syntax.Range):
        node = node.source
    for child in node.children():
        if isinstance(child, syntax.Expression):
            yield child
        else:
            yield from _expressions(child)
