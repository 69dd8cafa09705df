"""Answers one graph step's searches from the routing index, whenever that is up to date."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from functools import partial
from time import monotonic
from typing import TypeVar

from aqlite.engine.paths import notices
from aqlite.engine.paths.conditions import Conditions
from aqlite.engine.paths.driver import Batches, close_now
from aqlite.engine.paths.kernels.k_shortest.yen import KShortest
from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.routing.metric import Metric
from aqlite.engine.paths.routing.potentials import Potentials
from aqlite.engine.paths.routing.query import IndexedPath, path_weight
from aqlite.engine.paths.routing.state import Judge, MetricKey, RoutingState
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.query.plan import Limit, Output, Part, PathSearch, Return, analysis
from aqlite.query.syntax import Literal
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.read.columns import GraphColumns
from aqlite.storage.values.json_values import Value, number

T = TypeVar("T")


class Router:
    """`find` chooses a metric for the next search. Under a filter on edges that has no metric of its own yet, that of
    the whole graph still gives lower bounds.
    """

    def __init__(self, step: PathSearch, context: ExecutionContext) -> None:
        self._step = step
        self._context = context
        (source,) = step.sources
        self._collection = context.reader.catalog.collection(source.collection)
        self._key: MetricKey = source.direction == "ANY", step.default_weight, None
        self._is_backward = source.direction == "INBOUND"
        self._state: RoutingState | None = None
        # The metric that would have made the last search quicker.
        self._lacking: MetricKey | None = None

    def metric(self, key: MetricKey | None = None) -> Metric | None:
        """A metric for this step's direction, if it is up to date. Good until the next await."""
        state = self._state = RoutingState.of(self._context.reader, self._collection, self._step.weight)
        metric = None if state is None else state.metric(key or self._key)
        return metric.turned_round() if metric is not None and self._is_backward else metric

    async def find(self, tests: Conditions | None) -> Metric | None:
        """As `metric`, after some catching up."""
        self._lacking = None
        if tests is not None and (identity := tests.identity) is not None:
            key = self._key[0], self._key[1], identity
            if metric := self.metric(key) or await self._catch_up(key, tests.admits_edges):
                return metric
        return self.metric() or await self._catch_up(self._key, None)

    def shortest_path(self, metric: Metric, side: Neighbours, start: int, target: int) -> Search:
        assert self._state is not None
        self._context.statistics.routing_searches += 1
        step = self._step
        needs_edges = step.kind != "SHORTEST_PATH" or Part.EDGE in [each.part for each in step.outputs]
        return IndexedPath(side, self._state.table if needs_edges else None, metric, start, target)

    def guide(self, search: KShortest, metric: Metric, start: int, target: int) -> None:
        """If the index's own path may be forbidden, the first is searched for like the others."""
        first = None
        is_restricted = self._step.lightest_edges or (self._step.conditions and metric.admitted is None)
        if start != target and (is_restricted or not search.needs_plain_path()):
            self._context.statistics.routing_searches += 1
        else:
            first = self.shortest_path(metric, search.forward, start, target)
        search.follow(first, partial(Potentials, search.backward, weighted=bool(self._step.weight), metric=metric))

    def timed(self, batches: Batches[T]) -> Batches[T]:
        """The batches of the search. If it lacked a metric, its time is what catching up may spend."""
        return batches if self._lacking is None else self._timed(batches, self._lacking)

    async def check_weight(self) -> None:
        """Give the notice that a search would, if no edge has the weight."""
        assert self._state is not None
        table = self._state.table
        if table.count > table.replaced + 1 and not table.weighted and id(self._step) not in self._context.notices:
            await notices.weight_not_found(self._step, [self._collection], self._context)

    async def _catch_up(self, key: MetricKey, judge: Judge | None) -> Metric | None:
        if self._state is not None and (seconds := self._state.allowance(key)) is not None:
            reader = self._context.reader
            await self._state.catch_up(reader, self._collection, key, self._context, seconds, judge=judge)
        metric = self.metric(key)
        if metric is None:
            self._lacking = key
        if self._state is not None and self._state.refusal:
            message = f"the routing index '{self._step.index}' is not used: {self._state.refusal}"
            self._context.notices["routing", self._step.index] = "routing_index_unused", message
        return metric

    async def _timed(self, batches: Batches[T], key: MetricKey) -> Batches[T]:
        try:
            while True:
                began = monotonic()
                batch = await anext(batches, None)
                if self._state is not None:
                    self._state.note_search(key, monotonic() - began)
                if batch is None:
                    return
                yield batch
        finally:
            close_now(batches)


def distance_shortcut(subplan: plan.Subplan) -> Callable[[Row], Awaitable[list[Value] | None]] | None:
    """For a subquery that only asks how far two vertices are apart, what gives its result or else None.

    A table of distances runs it for each pair, and a pipeline would cost more than the index's query.
    """
    match subplan.steps:
        case (
            PathSearch(outputs=(Output(weight, Part.WEIGHT),), index=str(), conditions=()) as step,
            Limit(Literal(0, False), Literal(1, False)),
            Return(value, False),
        ) if all(analysis.is_pure(end) and not analysis.may_warn_or_fail(end) for end in (step.start, step.target)):
            pass
        case _:
            return None

    async def evaluate(row: Row) -> list[Value] | None:
        context: ExecutionContext = row[0]
        if context.profile is not None or context.settings.require_with or context.writer is not None:
            return None
        ends = await context.evaluate(step.start, row), await context.evaluate(step.target, row)
        if (kept := context.memo.get(evaluate)) is None:
            kept = context.memo[evaluate] = Router(step, context), GraphColumns(context.reader, (), use_cache=True)
        known = kept[1].vertices().numbers
        ids = [end.get("_id") if type(end) is dict else end for end in ends]
        start, target = [known.get(each) if type(each) is str else None for each in ids]
        if start is None or target is None or (metric := kept[0].metric()) is None:
            return None
        context.statistics.routing_searches += 1
        row[weight.slot] = number(path_weight(metric, start, target))
        return [] if row[weight.slot] is None else [await context.evaluate(value, row)]

    return evaluate
