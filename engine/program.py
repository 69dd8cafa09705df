"""A plan made ready to run: its expressions compiled, and an operator chosen for each step. Runs share it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, TypeAlias

from aqlite.engine.operators import graph, loops, rows, sort
from aqlite.engine.operators.base import BATCH, Operator, Stage, Start
from aqlite.engine.run import Holding, Run
from aqlite.query import plan, syntax
from aqlite.query.context import AsyncEvaluator, Row
from aqlite.query.expressions import Compiled, Compiler
from aqlite.query.tree import Node
from aqlite.storage.values import Value

Stages: TypeAlias = list[tuple[type[Stage[Any]], plan.Step]]

_OPERATORS: dict[type[plan.Step], type[Stage[Any]]] = {
    plan.Scan: loops.Scan,
    plan.KeyLookup: loops.KeyLookup,
    plan.Iterate: loops.Iterate,
    plan.PathSearch: graph.SearchPaths,
    plan.Traversal: graph.Traverse,
    rows.Calculation: rows.Calculate,
    plan.Sort: sort.Sort,
    plan.Limit: rows.Limit,
    plan.Return: rows.Return,
}


class Program:
    def __init__(self, planned: plan.Plan) -> None:
        self.plan = planned
        # The closure for each expression of a step, by the expression's id.
        self.closures: dict[int, Compiled] = {}
        self._compiler = Compiler(planned.slots, self._subquery)
        self._stages = self._compile(planned.steps)

    def start(self, run: Run) -> Operator:
        """The last operator of a new pipeline."""
        row: Row = [None] * self._compiler.slots
        row[0] = run
        return _pipeline(self._stages, row)

    def _compile(self, steps: Sequence[plan.Step]) -> Stages:
        for step in steps:
            for expression in _expressions(step):
                self.closures[id(expression)] = self._compiler.compile(expression)
        return [(_operator(step), step) for step in _fused(steps)]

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
    values = await pipeline.pull(BATCH)
    holding = Holding(run)
    measured = 0
    try:
        while batch := await pipeline.pull(BATCH):
            values += batch
            if len(values) - measured >= 100:
                holding.add(values[measured:])
                measured = len(values)
        return values
    finally:
        holding.release()


def _pipeline(stages: Stages, row: Row) -> Operator:
    operator: Operator = Start(row)
    for stage, step in stages:
        operator = stage(step, operator, row[0])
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
