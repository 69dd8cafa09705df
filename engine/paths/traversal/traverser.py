"""Traversals: every walk from a start, depth first, breadth first or lightest first.

One loop serves all three. It takes a walk from the frontier and puts back its extensions; the orders differ in which
walk the frontier gives next. Extensions are tested in batches, so the documents that tests need are read in batches.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Sequence
from time import monotonic

from aqlite.engine.paths.driver import Batches, Demand
from aqlite.engine.paths.outputs import WHOLE_PATH, NumberedPath, fill_outputs
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.paths.traversal.prefetch import TraversalPrefetcher
from aqlite.engine.paths.traversal.walks import Frontier, Walk
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.query.plan import Output, Part, Traversal
from aqlite.storage.errors import Code
from aqlite.storage.read.adjacency import Adjacency

_SLICE = 1000
_PREFETCH = 300
# The most steps back along walks that are taken without a pause.
_STEPS = 20_000
# Marks are kept in a set for each range of numbers, since one large set stops everything while it doubles.
_RANGE_BITS = 14
_WALK_BYTES = 230
_HEAP_ENTRY_BYTES = 100
_SET_ITEM_BYTES = 70


async def fill_walk_outputs(subgraph: Subgraph, outputs: Sequence[Output], walks: list[Walk], rows: list[Row]) -> int:
    """As `fill_outputs`. Unless an output needs whole routes, this costs the same at any depth."""
    if _need_routes(outputs):
        return await fill_outputs(subgraph, outputs, [walk.route() for walk in walks], rows, Part.WEIGHTS)
    for output in outputs:
        if output.part is Part.LENGTH:
            for row, walk in zip(rows, walks, strict=False):
                row[output.variable.slot] = walk.depth
        else:
            ends: list[NumberedPath] = [([walk.vertex], [walk.edge] if walk.depth else [], None) for walk in walks]
            walks = walks[: await fill_outputs(subgraph, (output,), ends, rows, None)]
    return len(walks)


def _need_routes(outputs: Sequence[Output]) -> bool:
    return any(output.part in WHOLE_PATH for output in outputs)


class Traverser:
    """One traversal, for one row."""

    def __init__(
        self,
        step: Traversal,
        subgraph: Subgraph,
        adjacency: Adjacency,
        prefetcher: TraversalPrefetcher | None,
        row: Row,
    ) -> None:
        self._step = step
        self._subgraph = subgraph
        self._adjacency = adjacency
        self._row = row
        self._prefetcher = prefetcher
        self._context = context = subgraph.context
        self._frontier = Frontier(step.order)
        # Under "global", the vertices that are taken. Otherwise every mark so far: a new one needs no look back.
        self._seen: defaultdict[int, set[int]] = defaultdict(set)
        self._ready: deque[Walk] = deque()
        # The extensions of one walk, in slices.
        self._pending: deque[list[Walk]] = deque()
        self._extended_walks = 0
        self._reservation = MemoryReservation(context)
        # Lightest first, a vertex goes to the first walk that leaves the frontier, not the first that enters it.
        self._settles = step.order == "weighted" and step.unique_vertices == "global"

    async def walks(self, start: int, min_depth: int, max_depth: int, demand: Demand) -> Batches[Walk]:
        ready, pending = self._ready, self._pending
        whole = _need_routes(self._step.outputs + self._step.prune_outputs)
        first = Walk(None, start, -1, 0, -1 if self._step.unique_vertices == "none" else start)
        self._enter(await self._admitted([first]), ready, min_depth, max_depth)
        try:
            while self._frontier or ready:
                walk = self._take(ready, min_depth)
                overdue = monotonic() >= self._context.turn_ends
                while len(ready) >= demand.wanted or (ready and (overdue or walk is None)):
                    most = _STEPS // (1 + max(ready[0].depth, ready[-1].depth)) + 1 if whole else _SLICE
                    yield [ready.popleft() for _ in range(min(len(ready), demand.wanted, most))]
                if overdue:
                    await self._pause(walk)
                if walk is not None and walk.depth < max_depth and not to_bool(walk.pruning):
                    await self._extend(walk, max_depth)
                    while pending:
                        part = pending.pop() if self._step.order == "dfs" else pending.popleft()
                        self._enter(part, ready, min_depth, max_depth)
                        if pending and monotonic() >= self._context.turn_ends:
                            await self._pause(walk)
        finally:
            self._reservation.release(self._frontier.drained(), ready, pending, self._seen)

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
                seen = self._seen[walk.vertex >> _RANGE_BITS]
                if walk.vertex in seen:
                    if monotonic() >= self._context.turn_ends:
                        break
                    continue
                seen.add(walk.vertex)
            if self._step.order != "bfs" and walk.depth >= min_depth:
                ready.append(walk)
            return walk
        return None

    async def _pause(self, walk: Walk | None) -> None:
        """Count what the traversal holds, and let other tasks run."""
        order, waiting = self._step.order, len(self._frontier)
        depth = walk.depth if walk else 0
        # A waiting walk keeps alive those before it. Depth first, they are all on one way.
        before = depth if order == "dfs" else min(self._extended_walks, (waiting + 1) * depth)
        pending = len(self._pending) * len(self._pending[-1]) if self._pending else 0
        self._reservation.resize(
            (max(waiting, len(self._ready)) + before + pending) * _WALK_BYTES
            + (waiting * _HEAP_ENTRY_BYTES if order == "weighted" else 0)
            + sum(map(len, self._seen.values())) * _SET_ITEM_BYTES
        )
        await self._context.pause()

    async def _extend(self, walk: Walk, max_depth: int) -> None:
        """Make the walk's extensions pending."""
        neighbours = self._adjacency.neighbours
        share = min(_SLICE, _STEPS // (walk.depth + 1) + 1)
        if self._prefetcher is not None and self._prefetcher.is_behind(walk.vertex):
            await self._prefetcher.precede(walk, self._frontier, max_depth)
        done = 0
        while True:
            self._adjacency.refresh()
            degree = neighbours.open(walk.vertex)
            if degree < 0:
                upcoming = [each.vertex for each in self._frontier.upcoming(_PREFETCH) if each.depth < max_depth]
                neighbours.missing.extend([walk.vertex, *(each for each in upcoming if neighbours.degree(each) < 0)])
                await self._adjacency.load(self._context)
                continue
            items = neighbours.items(done, min(done + share, degree), bool(self._step.weight))
            self._context.statistics.edges_visited += len(items)
            if extensions := await self._admitted(self._extended(walk, items)):
                self._pending.append(extensions)
            done += len(items)
            if done == degree:
                self._extended_walks += bool(self._pending)
                return
            if monotonic() >= self._context.turn_ends:
                await self._pause(walk)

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
            if mark in seen[mark >> _RANGE_BITS] and (step.unique_vertices == "global" or walk.has(mark)):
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
            for walk in walks:
                self._seen[walk.mark >> _RANGE_BITS].add(walk.mark)
        left = walks
        while left and step.prune is not None:
            rows = [self._row.copy() for _ in left]
            count = await fill_walk_outputs(self._subgraph, step.prune_outputs, left, rows)
            for walk, value in zip(left, await self._context.evaluate_all(step.prune, rows[:count]), strict=False):
                walk.pruning = to_bool(value) if step.prune_variable is None else value
            left = left[count:]
        return walks
