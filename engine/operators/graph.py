"""The operators for path searches and traversals. Each pulls from an async generator, made anew for each row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from typing import Any, TypeVar

from aqlite.engine.operators.base import BATCH, Loop
from aqlite.engine.paths import conditions, notices
from aqlite.engine.paths.driver import Batches, Demand, close_now, found_paths
from aqlite.engine.paths.kernels.bfs import BreadthFirst
from aqlite.engine.paths.kernels.dijkstra import Dijkstra
from aqlite.engine.paths.kernels.distinct_ends import DistinctEnds
from aqlite.engine.paths.kernels.k_paths.rounds import AllShortest, KPaths
from aqlite.engine.paths.kernels.k_shortest.yen import KShortest
from aqlite.engine.paths.kernels.search import Path, Search
from aqlite.engine.paths.kernels.targeted_traversal import TargetedTraversal
from aqlite.engine.paths.kernels.traversal import Traversal
from aqlite.engine.paths.lightest_edges import LightestEdges
from aqlite.engine.paths.named_vertices import required_stops
from aqlite.engine.paths.outputs import FoundPaths, Outputs, PathSteps
from aqlite.engine.paths.routing.router import Router
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.paths.sum_limits import SumLimit, sum_limits, within_sums
from aqlite.engine.paths.traversal.targets import TargetSearch
from aqlite.engine.paths.traversal.traverser import Traverser
from aqlite.engine.runtime.batches import assign
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.query.plan import Part, analysis
from aqlite.query.syntax import Expression
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.format.records import MAX_VERTICES
from aqlite.storage.read.adjacency import Adjacency, FilteredAdjacency
from aqlite.storage.read.columns import ISOLATED_VERTEX
from aqlite.storage.values.json_values import Value

G = TypeVar("G", bound=plan.GraphStep)

_MAX_DEPTH = 2**63


class GraphLoop(Loop[G]):
    def prepare(self) -> None:
        self.subgraph = Subgraph(self.step, self.context)
        self.outputs = self.context.program.derived(self.step, _outputs)
        self.demand = Demand()
        self.generator: Batches[Any] | None = None
        # The `PathBatch` whose paths are becoming rows.
        self.batch: Any = None

    async def more(self, row: Row, wanted: int) -> list[Row]:
        if not self.batch:
            if self.generator is None:
                return []
            self.demand.wanted = wanted
            try:
                self.batch = self.as_batch(await self.generator.__anext__())
            except StopAsyncIteration:
                self.generator = None
                return []
        count, columns = await self.outputs.columns(self.subgraph, self.batch, min(wanted, len(self.batch)))
        rows = self.new_rows(row, count)
        for position, slot in enumerate(self.outputs.slots):
            assign(rows, slot, columns[position])
        self.batch.skip(count)
        return rows

    def as_batch(self, found: Any) -> Any:
        return found

    def new_rows(self, row: Row, count: int) -> list[Row]:
        """The rows for the first paths of the batch."""
        return self.context.rows.copies(row, count)

    def close(self) -> None:
        if self.generator is not None:
            close_now(self.generator)
            self.generator = None
        self.subgraph.close()
        super().close()

    async def vertex_id(self, end: Expression, row: Row, role: str) -> str | None:
        value = await self.context.evaluate(end, row)
        if vertex_id := id_in(value):
            return vertex_id
        self.context.warn(Code.BAD_PARAMETER, f"the {role} must be an id or a document with one, not {value!r:.100}")
        return None

    async def depths(self, row: Row) -> tuple[int, int]:
        """The least and the greatest length of a path. A pushed-down filter may put the greatest below the least."""
        low, high = self.step.min_depth, self.step.max_depth
        least, most = (0, _MAX_DEPTH - 1) if low is None or high is None else await self._written_depths(low, high, row)
        if self.step.length_bounds:
            most = await conditions.most_edges(self.step.length_bounds, row, self.context, most)
        return least, most

    async def _written_depths(self, low: Expression, high: Expression, row: Row) -> tuple[int, int]:
        least = await self.context.evaluate(low, row)
        most = least if high is low else await self.context.evaluate(high, row)
        for depth in (least, most):
            if type(depth) not in (int, float) or not 0 <= depth <= _MAX_DEPTH or depth % 1:
                raise Code.QUERY_PARSE.error(f"a depth must be a whole number from 0 to 2^63, not {depth!r:.100}")
        if least > most:
            raise Code.QUERY_PARSE.error(f"the least depth, {least}, is above the greatest, {most}")
        return min(int(least), _MAX_DEPTH - 1), min(int(most), _MAX_DEPTH - 1)


class SearchPaths(GraphLoop[plan.PathSearch]):
    def prepare(self) -> None:
        super().prepare()
        self._sides = self.subgraph.adjacency(forward=True), self.subgraph.adjacency(forward=False)
        self._router = Router(self.step, self.context) if self.step.index else None

    async def begin(self, row: Row) -> None:
        step, context = self.step, self.context
        has_depths = step.min_depth is not None or step.length_bounds
        min_depth, max_depth = await self.depths(row) if has_depths else (0, _MAX_DEPTH - 1)
        known = self.subgraph.known_numbers()
        start = self._known_end(step.start, row, known)
        target = start and self._known_end(step.target, row, known)
        if not target:
            start = await self._end(step.start, row, "start")
            target = start and await self._end(step.target, row, "target")
        if not (start and target and (start == target or ISOLATED_VERTEX not in (start[0], target[0]))):
            return
        self.subgraph.isolated_id = start[1]
        max_weight = await conditions.most_weight(step.weight_bounds, row, context) if step.weight_bounds else math.inf
        if max_depth < min_depth or max_weight < 0:
            return
        tests = conditions.Conditions(step, self.subgraph, row) if step.conditions else None
        if tests:
            if not await tests.admits_vertices([start[0], target[0]]):
                return
            if not await tests.restrict_ends(*self._sides, start[0], target[0]):
                return
        ends, stops = (start[0], target[0]), None
        if step.stops and start != target:
            stops = await required_stops(step.stops, self.subgraph, row, ends)
            if not stops[1]:
                return
        paths = partial(self._paths, ends, (min_depth, max_depth, max_weight), tests, stops)
        self.generator = await paths(())
        if step.sum_bounds and start != target:
            sums = await sum_limits(step.sum_bounds, row, context)
            self.generator = within_sums(self.generator, sums, self.subgraph, paths)

    async def _paths(
        self,
        ends: tuple[int, int],
        bounds: tuple[int, int, float],
        tests: conditions.Conditions | None,
        stops: tuple[list[int], list[int]] | None,
        sums: Sequence[SumLimit],
    ) -> Batches[list[Path]]:
        step, context, router = self.step, self.context, self._router
        forward, backward = self._sides
        if tests or step.lightest_edges:
            forward, backward = self._filtered(forward, tests), self._filtered(backward, tests)
        sides = [forward, backward]
        metric = router and await router.find(tests)
        if router and metric and step.kind == "SHORTEST_PATH":
            search = router.shortest_path(metric, forward.neighbours, *ends)
        else:
            search = self._kernel(forward, backward, ends[0], ends[1], *bounds)
        if isinstance(search, KShortest):
            if stops and stops[0]:
                search.visit(*stops, any(each.direction != "ANY" for each in step.sources))
            for limit in sums:
                costs, to_target = self.subgraph.summed(limit.attribute)
                to_target = FilteredAdjacency(context.reader, to_target, tests) if tests else to_target
                search.limit(costs.neighbours, to_target.neighbours, limit.most)
                sides += costs, to_target
            if router and metric:
                router.guide(search, metric, *ends)
        paths = found_paths(search, sides, self.demand, context)
        if router:
            paths = router.timed(paths)
        if router and metric:
            await router.check_weight()
        elif step.weight:
            paths = notices.watch_weight(paths, step, context, (forward, [ends[0]]), (backward, [ends[1]]))
        return paths

    def _filtered(self, side: Adjacency, tests: conditions.Conditions | None) -> Adjacency:
        step, context = self.step, self.context
        if tests:
            side = FilteredAdjacency(context.reader, side, tests)
        if step.lightest_edges:
            side = FilteredAdjacency(context.reader, side, LightestEdges(tests, step.default_weight, context))
        return side

    def as_batch(self, found: Any) -> Any:
        return FoundPaths(found)

    def _known_end(self, end: Expression, row: Row, known: dict[str, int]) -> tuple[int, str] | None:
        """As `_end`, if that takes no more than a look-up. A warm search is so short that each await counts."""
        compiled = self.context.program.closures[id(end)]
        value = compiled.evaluate(row) if compiled.is_instant else None
        return (known[value], value) if type(value) is str and value in known else None

    async def _end(self, end: Expression, row: Row, role: str) -> tuple[int, str] | None:
        """The number and id of the start or target, if it exists."""
        vertex_id = await self.vertex_id(end, row, role)
        if vertex_id is None:
            return None
        number, exists = await self.subgraph.find(vertex_id)
        if not exists:
            notices.missing_vertex(self.context, role, vertex_id)
        if not exists and self.step.kind == "K_PATHS":
            self.subgraph.warn_absent(vertex_id)
        return (number, vertex_id) if exists else None

    def _kernel(
        self,
        forward: Adjacency,
        backward: Adjacency,
        start: int,
        target: int,
        min_depth: int,
        max_depth: int,
        max_weight: float,
    ) -> Search:
        step = self.step
        ends = (forward.neighbours, backward.neighbours, start, target)
        if step.kind == "SHORTEST_PATH":
            return Dijkstra(*ends, step.default_weight) if step.weight else BreadthFirst(*ends)
        if step.kind == "K_SHORTEST_PATHS":
            return KShortest(*ends, bool(step.weight), step.default_weight, min(max_depth, MAX_VERTICES), max_weight)
        if step.kind == "K_PATHS":
            return KPaths(*ends, min_depth, max_depth, step.shortest_first)
        return AllShortest(*ends)


class ShortestPath(SearchPaths):
    """Gives a row for each vertex of the one path."""

    def as_batch(self, found: Any) -> Any:
        return PathSteps(found[0])


class Traverse(GraphLoop[plan.Traversal]):
    """Where only the start differs between input rows, the kernel takes a batch of them at once."""

    def prepare(self) -> None:
        super().prepare()
        step = self.step
        kernel = TargetedTraversal if step.target else DistinctEnds if step.distinct_ends else Traversal
        self.traverser: Traverser[Any] = Traverser(step, self.subgraph, kernel)
        if step.distinct_ends:
            self.traverser.kernel.prepare(any(each.direction == "ANY" for each in step.sources))
        self._target_search = step.target and TargetSearch(step, self.subgraph, self.traverser)
        self._inputs: list[Row] = []

    async def begin(self, row: Row) -> None:
        step, subgraph = self.step, self.subgraph
        min_depth, max_depth = await self.depths(row)
        start = await self.vertex_id(step.start, row, "start")
        self._inputs = [row]
        if start is None or min_depth > max_depth:
            self.traverser.kernel.restart([-1], 0, 0, [])
            return
        subgraph.check_declared(start)
        ids = [start]
        takes_batches = self.context.program.derived(step, _takes_batches)
        if takes_batches and self._waiting and not self.context.settings.require_with:
            # The batch ends before a bad start, which warns in its turn.
            ids += takewhile(bool, map(id_in, await self.context.evaluate_all(step.start, self._waiting[::-1])))
        starts = await notices.start_numbers(step, subgraph, ids)
        if min_depth and step.prune is None:
            starts = [-1 if start == ISOLATED_VERTEX else start for start in starts]
        elif ISOLATED_VERTEX in starts:
            # It has no number of its own, so a batch can have only one.
            del starts[starts.index(ISOLATED_VERTEX) + 1 :]
            subgraph.isolated_id = ids[len(starts) - 1]
        self._inputs += [self._waiting.pop() for _ in starts[1:]]
        if self._target_search:
            self.generator = self._target_search.walks(row, starts[0], start, (min_depth, max_depth), self.demand)
        else:
            self.generator = self.traverser.walks(self._inputs, starts, (min_depth, max_depth), self.demand)
        if step.weight:
            side = self.traverser.adjacency, starts
            self.generator = notices.watch_weight(self.generator, step, self.context, side)

    def new_rows(self, row: Row, count: int) -> list[Row]:
        rows = self.context.rows.copies_of(self._inputs, self.batch.origins(count))
        variable = self.step.prune_variable
        return rows if variable is None else assign(rows, variable.slot, self.batch.pruning(count))


class CountWalks(Traverse):
    async def begin(self, row: Row) -> None:
        await super().begin(row)
        # It gives no walks, so this runs it to its end.
        await super().more(row, BATCH)
        assert self.step.count is not None
        assign(self._inputs, self.step.count.slot, list(map(self.traverser.kernel.tally, range(len(self._inputs)))))

    async def more(self, row: Row, wanted: int) -> list[Row]:
        rows, self._inputs = self._inputs[:wanted], self._inputs[wanted:]
        return rows


def id_in(value: Value) -> str:
    """The id that a start or target gives, or "" if it is none."""
    vertex_id = value.get("_id") if type(value) is dict else value
    return vertex_id if type(vertex_id) is str and "/" in vertex_id else ""


def _outputs(step: plan.GraphStep, _: Catalog) -> Outputs:
    # A filter on every vertex must warn of missing ones, even when it is pushed down.
    uses_vertices = any(each.subject == "vertices" and each.position is None for each in step.conditions)
    if isinstance(step, plan.Traversal):
        return Outputs(step.outputs + step.prune_outputs, Part.WEIGHTS, uses_vertices)
    has_weight = isinstance(step, plan.PathSearch) and step.kind == "K_SHORTEST_PATHS"
    return Outputs(step.outputs, Part.WEIGHT if has_weight else None, uses_vertices)


def _takes_batches(step: plan.Traversal, _: Catalog) -> bool:
    shared = [*filter(None, (step.min_depth, step.max_depth)), *step.conditions, *step.length_bounds]
    is_shared = all(analysis.is_pure(each) and not analysis.free_variables(each) for each in shared)
    return is_shared and not step.target and analysis.is_pure(step.start) and not analysis.may_warn_or_fail(step.start)
