"""The operators for path searches and traversals. Each pulls from an async generator, made anew for each row."""

from __future__ import annotations

import math
from typing import Any, TypeVar

from aqlite.engine.operators.base import Loop
from aqlite.engine.paths import conditions
from aqlite.engine.paths.driver import Batches, Demand, close_now, found_paths
from aqlite.engine.paths.kernels.bfs import BreadthFirst
from aqlite.engine.paths.kernels.dijkstra import Dijkstra
from aqlite.engine.paths.kernels.k_paths.rounds import AllShortest, KPaths
from aqlite.engine.paths.kernels.k_shortest.yen import KShortest
from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.outputs import NumberedPath, fill_outputs
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.paths.traversal.prefetch import TraversalPrefetcher
from aqlite.engine.paths.traversal.traverser import Traverser, fill_walk_outputs
from aqlite.engine.paths.vertex_ids import ISOLATED_VERTEX
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.query.plan import Part
from aqlite.query.syntax import Expression
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.format.records import MAX_VERTICES

G = TypeVar("G", bound=plan.GraphStep)

_MAX_DEPTH = 2**63


class GraphLoop(Loop[G]):
    def prepare(self) -> None:
        self.subgraph = Subgraph(self.step, self.context)
        self.forward = self.subgraph.adjacency(forward=True)
        self.demand = Demand()
        self.uses_vertices = self.context.program.derived(self.step, _filters_every_vertex)
        self.generator: Batches[Any] | None = None
        # Paths from the generator whose documents did not fit in the last batch.
        self.waiting: list[Any] = []

    async def next_batch(self, wanted: int) -> list[Any]:
        if self.generator is None:
            return []
        self.demand.wanted = wanted
        try:
            return await self.generator.__anext__()
        except StopAsyncIteration:
            self.generator = None
            return []

    def close(self) -> None:
        if self.generator is not None:
            close_now(self.generator)
            self.generator = None
        self.subgraph.close()
        super().close()

    async def vertex_id(self, end: Expression, row: Row, role: str) -> str | None:
        value = await self.context.evaluate(end, row)
        vertex_id = value.get("_id") if type(value) is dict else value
        if type(vertex_id) is str and "/" in vertex_id:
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
        self.backward = self.subgraph.adjacency(forward=False)

    async def begin(self, row: Row) -> None:
        step, context = self.step, self.context
        min_depth, max_depth = await self.depths(row)
        start = await self._end(step.start, row, "start")
        target = start and await self._end(step.target, row, "target")
        if not (start and target and (start == target or ISOLATED_VERTEX not in (start[0], target[0]))):
            return
        self.subgraph.start_at(start[1])
        max_weight = await conditions.most_weight(step.weight_bounds, row, context) if step.weight_bounds else math.inf
        if max_depth < min_depth or max_weight < 0:
            return
        if step.conditions:
            if not await conditions.admits_vertices(step, self.subgraph, row, [start[0], target[0]]):
                return
            edge_filter = conditions.edge_filter(step, self.subgraph, row, context)
            self.forward, self.backward = (
                self.subgraph.adjacency(True, edge_filter),
                self.subgraph.adjacency(False, edge_filter),
            )
        search = self._kernel(start[0], target[0], min_depth, max_depth, max_weight)
        self.generator = found_paths(search, self.forward, self.backward, self.demand, context)

    async def more(self, row: Row, wanted: int) -> list[Row]:
        if not self.waiting:
            self.waiting = await self.next_paths(wanted)
            if not self.waiting:
                return []
            if self.uses_vertices:
                await self.subgraph.vertices.existing({vertex for path in self.waiting for vertex in path[0]})
        paths = self.waiting[:wanted]
        rows = [row.copy() for _ in paths]
        weight_part = Part.WEIGHT if self.step.kind == "K_SHORTEST_PATHS" else None
        count = await fill_outputs(self.subgraph, self.step.outputs, paths, rows, weight_part)
        del self.waiting[:count], rows[count:]
        return rows

    async def next_paths(self, wanted: int) -> list[NumberedPath]:
        return await self.next_batch(wanted)

    async def _end(self, end: Expression, row: Row, role: str) -> tuple[int, str] | None:
        """The number and id of the start or target, if it exists."""
        vertex_id = await self.vertex_id(end, row, role)
        if vertex_id is None:
            return None
        number, exists = await self.subgraph.vertices.find(vertex_id)
        if not exists and self.step.kind == "K_PATHS":
            self.subgraph.vertices.warn_absent([vertex_id])
        return (number, vertex_id) if exists else None

    def _kernel(self, start: int, target: int, min_depth: int, max_depth: int, max_weight: float) -> Search:
        step = self.step
        ends = (self.forward.neighbours, self.backward.neighbours, start, target)
        if step.kind == "SHORTEST_PATH":
            return Dijkstra(*ends, step.default_weight) if step.weight else BreadthFirst(*ends)
        if step.kind == "K_SHORTEST_PATHS":
            return KShortest(*ends, bool(step.weight), step.default_weight, min(max_depth, MAX_VERTICES), max_weight)
        return KPaths(*ends, min_depth, max_depth) if step.kind == "K_PATHS" else AllShortest(*ends)


class ShortestPath(SearchPaths):
    """Gives a row for each vertex of the one path."""

    def prepare(self) -> None:
        super().prepare()
        self._vertices: list[int] = []
        self._edges: list[int] = []
        self._given = 0

    async def next_paths(self, wanted: int) -> list[NumberedPath]:
        if self._given == len(self._vertices):
            paths = await self.next_batch(1)
            if not paths:
                return []
            self._vertices, self._edges, _ = paths[0]
            self._given = 0
        vertices, edges, first = self._vertices, self._edges, self._given
        self._given = min(first + wanted, len(vertices))
        return [([vertices[at]], edges[at - 1 : at], None) for at in range(first, self._given)]


class Traverse(GraphLoop[plan.Traversal]):
    _prefetcher: TraversalPrefetcher | None = None

    async def begin(self, row: Row) -> None:
        min_depth, max_depth = await self.depths(row)
        start = await self.vertex_id(self.step.start, row, "start")
        if start is not None and min_depth <= max_depth:
            number, _ = await self.subgraph.vertices.find(start)
            self.subgraph.start_at(start)
            traverser = Traverser(self.step, self.subgraph, self.forward, self._prefetcher, row)
            self.generator = traverser.walks(number, min_depth, max_depth, self.demand)

    async def more(self, row: Row, wanted: int) -> list[Row]:
        step = self.step
        await self.context.pause()
        self.waiting = self.waiting or await self.next_batch(wanted)
        walks = self.waiting[:wanted]
        if not walks:
            return []
        rows = [row.copy() for _ in walks]
        if self.uses_vertices:
            await self.subgraph.vertices.existing({vertex for walk in walks for vertex in walk.unchecked()})
        count = await fill_walk_outputs(self.subgraph, step.outputs + step.prune_outputs, walks, rows)
        del self.waiting[:count], walks[count:], rows[count:]
        if step.prune_variable is not None:
            for each, walk in zip(rows, walks, strict=True):
                each[step.prune_variable.slot] = walk.pruning
        return rows


def _filters_every_vertex(step: plan.GraphStep, _: Catalog) -> bool:
    """Such a filter reads every vertex of a path, so it must warn of missing ones even when it is pushed down."""
    return any(each.subject == "vertices" and each.position is None for each in step.conditions)
