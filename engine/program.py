"""A plan made ready to run: its expressions compiled, and an operator chosen for each step. Runs share it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any, TypeAlias, TypeVar

from aqlite.engine.disposal import discard, drained
from aqlite.engine.operators import collect, graph, indexed, loops, rows, sort, window, writes
from aqlite.engine.operators.base import BATCH, Operator, Stage, Start
from aqlite.engine.operators.relay import LEG, Relay
from aqlite.engine.profile import Measured, Profile
from aqlite.engine.run import Holding, Run
from aqlite.query import analysis, plan, syntax
from aqlite.query.context import AsyncEvaluator, Row
from aqlite.query.expressions import Compiled, Compiler
from aqlite.query.tree import Node
from aqlite.storage.catalog import Catalog
from aqlite.storage.values import Value

S = TypeVar("S", bound=plan.Step)
T = TypeVar("T")
Stages: TypeAlias = list[tuple[type[Stage[Any]], plan.Step]]

_OPERATORS: dict[type[plan.Step], type[Stage[Any]]] = {
    plan.Scan: loops.Scan,
    plan.KeyLookup: loops.KeyLookup,
    plan.EdgeLookup: indexed.EdgeLookup,
    plan.IndexScan: indexed.IndexScan,
    plan.Iterate: loops.Iterate,
    plan.PathSearch: graph.SearchPaths,
    plan.Traversal: graph.Traverse,
    rows.Calculation: rows.Calculate,
    plan.Sort: sort.Sort,
    plan.Limit: rows.Limit,
    plan.Collect: collect.Collect,
    plan.Window: window.Window,
    plan.Write: writes.Write,
    plan.Upsert: writes.Upsert,
    plan.Return: rows.Return,
}


class Program:
    def __init__(self, planned: plan.Plan, catalog: Catalog) -> None:
        self.plan = planned
        self._catalog = catalog
        self._derived: dict[tuple[int, object], Any] = {}
        # The closure for each expression of a step, by the expression's id.
        self.closures: dict[int, Compiled] = {}
        # Each operator's step with its depth of subqueries, a subquery's before the step that uses it.
        self.listing: list[tuple[plan.Step, int]] = []
        # The ids of the steps that have a write before them.
        self.after_writes: set[int] = set()
        self.last_limit = next((step for step in reversed(planned.steps) if isinstance(step, plan.Limit)), None)
        self.writes = analysis.writes(planned)
        self._depth = -1
        # How many operators lie between the cursor and the step being compiled, with its own.
        self._height = 0
        self._compiler = Compiler(planned.slots, self._subquery)
        self._stages = self._compile(planned.steps)

    def start(self, run: Run) -> Operator:
        """The last operator of a new pipeline."""
        row: Row = [None] * self._compiler.slots
        row[0] = run
        return _pipeline(self._stages, row)

    def new_profile(self) -> Profile:
        return Profile(self.listing)

    def derived(self, step: S, derive: Callable[[S, Catalog], T]) -> T:
        """What follows from a step and the catalog, worked out once for all runs."""
        key = id(step), derive
        if key not in self._derived:
            self._derived[key] = derive(step, self._catalog)
        result: T = self._derived[key]
        return result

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
            if height % LEG == 0:
                stages.append((Relay, plan.Step()))
            self.listing.append((step, self._depth))
        if not isinstance(steps[-1], plan.Return):
            stages.append((rows.Discard, plan.Step()))
        self._depth -= 1
        self._height = base
        return stages

    def _subquery(self, subplan: plan.Subplan) -> AsyncEvaluator:
        stages = self._compile(subplan.steps)

        async def evaluate(row: Row) -> list[Value]:
            pipeline = _pipeline(stages, row)
            try:
                return await drain(pipeline, row[0])
            finally:
                pipeline.close()

        return evaluate


async def drain(pipeline: Operator, run: Run) -> list[Value]:
    """All that is left in a pipeline, within the memory limit."""
    batch_end = run.reader.batch_end()
    values = await pipeline.pull(BATCH)
    holding = Holding(run)
    measured = 0
    try:
        while batch := await pipeline.pull(BATCH):
            values += batch
            if len(values) - measured >= 100 or run.reader.read_bytes > batch_end:
                holding.add(values[measured:])
                measured, batch_end = len(values), run.reader.batch_end()
        return values
    except BaseException:
        if len(values) > BATCH:
            discard(drained(values))
        raise
    finally:
        holding.release()


def _pipeline(stages: Stages, row: Row) -> Operator:
    operator: Operator = Start(row)
    run: Run = row[0]
    for stage, step in stages:
        operator = stage(step, operator, run)
        if run.profile is not None:
            operator = Measured(operator, step, run.profile)
    return operator


def _operator(step: plan.Step) -> type[Stage[Any]]:
    match step:
        case plan.PathSearch(kind="SHORTEST_PATH"):
            return graph.ShortestPath
        case plan.Return(distinct=True):
            return rows.ReturnDistinct
    return _OPERATORS[type(step)]


def _fused(steps: Sequence[plan.Step]) -> Iterator[plan.Step]:
    for calculates, group in groupby(steps, lambda step: isinstance(step, (plan.Let, plan.Filter))):
        if calculates:
            yield rows.Calculation(tuple(step for step in group if isinstance(step, (plan.Let, plan.Filter))))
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
