"""Traversals: every walk from a start, depth first, breadth first or lightest first.

One loop serves all three. It takes a walk from the frontier and puts back its extensions; the orders differ in which
walk the frontier gives next. Extensions are tested in batches, so the documents that tests need are read in batches.
"""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Sequence
from itertools import count, islice
from time import monotonic

from aqlite.engine.paths.generators import Batches, Demand
from aqlite.engine.paths.outputs import WHOLE_ROUTE, Route, fill_outputs
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.run import Holding, Run
from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.query.plan import Output, Part, Traversal
from aqlite.storage.adjacency import Adjacency
from aqlite.storage.errors import Code

_SLICE = 1000
_PREFETCH = 300
_WALK_BYTES = 180
_SET_ITEM_BYTES = 70


class Walk:
    """A vertex, and the way to it. `mark` is the vertex or edge that must not come twice on one walk."""

    __slots__ = ("before", "depth", "edge", "mark", "pruning", "vertex", "weight")

    def __init__(self, before: Walk | None, vertex: int, edge: int, weight: float, mark: int) -> None:
        self.before = before
        self.depth: int = 0 if before is None else before.depth + 1
        self.vertex = vertex
        self.edge = edge
        self.weight = weight
        self.mark = mark
        # The value of PRUNE.
        self.pruning: object = False

    def has(self, mark: int) -> bool:
        walk: Walk | None = self
        while walk is not None and walk.mark != mark:
            walk = walk.before
        return walk is not None

    def route(self) -> Route:
        vertices, edges, weights = [self.vertex], [], [self.weight]
        walk = self
        while walk.before is not None:
            edges.append(walk.edge)
            walk = walk.before
            vertices.append(walk.vertex)
            weights.append(walk.weight)
        return vertices[::-1], edges[::-1], weights[::-1]


def routes_for(outputs: Sequence[Output], walks: Sequence[Walk]) -> list[Route]:
    """The routes of walks, or just their last steps if `outputs` need no more."""
    if any(output.part in WHOLE_ROUTE for output in outputs):
        return [walk.route() for walk in walks]
    return [([walk.vertex], [walk.edge] if walk.depth else [], None) for walk in walks]


class Frontier:
    """The walks that wait their turn."""

    def __init__(self, order: str) -> None:
        self._order = order
        self._line: deque[Walk] = deque()
        self._heap: list[tuple[float, int, Walk]] = []
        self._ties = count()

    def __len__(self) -> int:
        return len(self._line) + len(self._heap)

    def add(self, walks: list[Walk]) -> None:
        if self._order == "bfs":
            self._line.extend(walks)
        elif self._order == "dfs":
            self._line.extendleft(reversed(walks))
        else:
            for walk in walks:
                heapq.heappush(self._heap, (walk.weight, next(self._ties), walk))

    def take(self) -> Walk:
        return self._line.popleft() if self._line else heapq.heappop(self._heap)[2]

    def upcoming(self, limit: int) -> list[Walk]:
        return list(islice(self._line, limit)) or [entry[2] for entry in self._heap[:limit]]


class Traverser:
    """One traversal, for one row."""

    def __init__(self, step: Traversal, subgraph: Subgraph, adjacency: Adjacency, row: Row, run: Run) -> None:
        self._step = step
        self._subgraph = subgraph
        self._adjacency = adjacency
        self._row = row
        self._run = run
        self._frontier = Frontier(step.order)
        # Under "global", the vertices that are taken. Otherwise every mark so far: a new one needs no look back.
        self._seen: set[int] = set()
        # Lightest first, a vertex goes to the first walk that leaves the frontier, not the first that enters it.
        self._settles = step.order == "weighted" and step.unique_vertices == "global"

    async def walks(self, start: int, min_depth: int, max_depth: int, demand: Demand) -> Batches[Walk]:
        ready: deque[Walk] = deque()
        holding = Holding(self._run)
        first = Walk(None, start, -1, 0, -1 if self._step.unique_vertices == "none" else start)
        self._enter(await self._admitted([first]), ready, min_depth, max_depth)
        try:
            while self._frontier or ready:
                walk = self._take(ready, min_depth)
                overdue = monotonic() >= self._run.turn_ends
                while len(ready) >= demand.wanted or (ready and (overdue or walk is None)):
                    yield [ready.popleft() for _ in range(min(len(ready), demand.wanted))]
                if overdue:
                    holding.resize(self._size(walk))
                    await self._run.pause()
                if walk is not None and walk.depth < max_depth and not to_bool(walk.pruning):
                    self._enter(await self._extensions(walk, max_depth), ready, min_depth, max_depth)
        finally:
            holding.release()

    def _enter(self, walks: list[Walk], ready: deque[Walk], min_depth: int, max_depth: int) -> None:
        """`walks` are of one depth. Breadth first, their place in the order is certain already."""
        if walks and self._step.order == "bfs":
            if walks[0].depth >= min_depth:
                ready.extend(walks)
            if walks[0].depth >= max_depth:
                return
        self._frontier.add(walks)

    def _take(self, ready: deque[Walk], min_depth: int) -> Walk | None:
        while self._frontier:
            walk = self._frontier.take()
            if self._settles:
                if walk.vertex in self._seen:
                    continue
                self._seen.add(walk.vertex)
            if self._step.order != "bfs" and walk.depth >= min_depth:
                ready.append(walk)
            return walk
        return None

    def _size(self, walk: Walk | None) -> int:
        return (len(self._frontier) + (walk.depth if walk else 0)) * _WALK_BYTES + len(self._seen) * _SET_ITEM_BYTES

    async def _extensions(self, walk: Walk, max_depth: int) -> list[Walk]:
        neighbours = self._adjacency.neighbours
        extensions: list[Walk] = []
        done = 0
        while True:
            self._adjacency.refresh()
            degree = neighbours.open(walk.vertex)
            if degree < 0:
                upcoming = [each.vertex for each in self._frontier.upcoming(_PREFETCH) if each.depth < max_depth]
                neighbours.missing.extend([walk.vertex, *(each for each in upcoming if neighbours.degree(each) < 0)])
                await self._adjacency.load(self._run)
                continue
            items = neighbours.items(done, min(done + _SLICE, degree), bool(self._step.weight))
            self._run.statistics.edges_visited += len(items)
            extensions += await self._admitted(self._extended(walk, items))
            done += len(items)
            if done == degree:
                return extensions
            await self._run.pause()

    def _extended(self, walk: Walk, items: list[tuple[int, int, float]]) -> list[Walk]:
        """The extensions that repeat nothing that they must not."""
        step, seen = self._step, self._seen
        by_vertex = step.unique_vertices != "none"
        extensions = []
        for vertex, edge, weight in items:
            if not step.weight or weight != weight:
                weight = step.default_weight
            elif weight < 0:
                raise Code.NEGATIVE_WEIGHT.error(f"an edge has the negative weight {weight:g}")
            mark = vertex if by_vertex else edge
            if mark in seen and (step.unique_vertices == "global" or walk.has(mark)):
                continue
            extensions.append(Walk(walk, vertex, edge, walk.weight + weight, mark))
        return extensions

    async def _admitted(self, walks: list[Walk]) -> list[Walk]:
        """Those of some walks of one depth that may be entered, marked as seen and with PRUNE worked out."""
        step = self._step
        if walks and walks[0].depth and step.vertex_collections:
            names = await self._subgraph.vertices.names({walk.vertex for walk in walks})
            walks = [walk for walk in walks if names[walk.vertex].partition("/")[0] in step.vertex_collections]
        for condition in step.conditions:
            on_edges = condition.subject == "edges"
            if walks and walks[0].depth >= on_edges and condition.position in (None, walks[0].depth - on_edges):
                numbers = [walk.edge if on_edges else walk.vertex for walk in walks]
                passed = await self._subgraph.passing(condition, self._row, numbers)
                walks = [walk for walk, number in zip(walks, numbers, strict=True) if number in passed]
        if step.unique_vertices == "global" and not self._settles:
            walks = list({walk.vertex: walk for walk in reversed(walks)}.values())[::-1]
        if not self._settles and (step.unique_vertices != "none" or step.unique_edges != "none"):
            self._seen.update([walk.mark for walk in walks])
        if walks and step.prune is not None:
            rows = [self._row.copy() for _ in walks]
            routes = routes_for(step.prune_outputs, walks)
            await fill_outputs(self._subgraph, step.prune_outputs, routes, rows, Part.WEIGHTS)
            for walk, value in zip(walks, await self._run.evaluate_all(step.prune, rows), strict=True):
                walk.pruning = value
        return walks
