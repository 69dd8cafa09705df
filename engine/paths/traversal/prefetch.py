"""Prefetches for a traversal on a remote store, where each read is a round trip.

A traversal extends one walk at a time, and depth first it cannot say which vertices come later. The prefetcher goes
breadth first from the frontier, and fetches each level's lists and documents together. It tests nothing, so some of
that is wasted. To bound the waste, it goes only a few times as far as the traversal has got since the last call.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

from aqlite.engine.paths.kernels import traversal
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.query.plan import Output, Part, Traversal
from aqlite.storage.cache.column_cache import Attribute
from aqlite.storage.read.adjacency import Adjacency
from aqlite.storage.read.prefetch import prefetch_edges, prefetch_vertices

_WIDEST = 1000
_NARROWEST = 32
# The edges that one call may follow. The documents of the fewest take about as long as a trip.
_FEWEST_EDGES, _MOST_EDGES = 64, 12_000
_SUBJECTS = {
    "edges": (Part.EDGE, Part.EDGES, Part.PATH),
    "vertices": (Part.VERTEX, Part.VERTICES, Part.PATH),
}


class TraversalPrefetcher:
    def __init__(self, step: Traversal, subgraph: Subgraph, adjacency: Adjacency) -> None:
        self._step = step
        self._subgraph = subgraph
        self._adjacency = adjacency
        self._tests = bool(step.conditions or step.prune_outputs or step.vertex_collections)
        self._covered: set[int] = set()
        # The walks that the traversal had extended, and the edges that the query had visited, by the last call.
        self._extended = self._visited = 0

    async def precede(self, kernel: traversal.Traversal) -> None:
        """Go out from the walk that is being extended, and from those that are next, unless that was done."""
        order, upcoming = self._step.order, kernel.upcoming(1)
        if not kernel.forward.missing and (not upcoming or upcoming[0][0] in self._covered):
            return
        kernel.forward.missing.clear()
        extended, self._extended = 1 + kernel.expanded - self._extended, kernel.expanded
        # Depth first, the traversal may never come back to its frontier.
        width = min(1 + 2 * extended if order == "dfs" else _NARROWEST + 4 * extended, _WIDEST)
        levels = 1 if order == "bfs" else 2 + extended
        before, self._visited = self._visited, self._subgraph.context.statistics.edges_visited
        edges = min(_FEWEST_EDGES + 2 * (self._visited - before), _MOST_EDGES) if order == "dfs" else _MOST_EDGES
        await self._go_out(kernel.upcoming(4 * width), width, levels, edges, self._step.prune_outputs)
        # In a small cache, the later levels may have evicted the list that the kernel waits for.
        kernel.forward.missing.extend([vertex for vertex, _ in upcoming[:1] if kernel.forward.degree(vertex) < 0])

    async def prepare(self, starts: list[int], depth: int) -> None:
        """Go out from the starts of several traversals. Each may have few results, so fetch for those too."""
        outputs = self._step.prune_outputs + self._step.outputs
        await self._go_out(((start, depth) for start in starts), _WIDEST, 3, _MOST_EDGES, outputs)

    async def _go_out(
        self, upcoming: Iterable[tuple[int, int]], width: int, levels: int, most: int, outputs: tuple[Output, ...]
    ) -> None:
        """Each of the `upcoming` is a vertex and the number of edges that may follow it."""
        covered = self._covered = set()
        items: list[tuple[int, int, float]] = []
        for _ in range(levels):
            level: dict[int, int] = {}
            for vertex, left in islice((each for each in upcoming if each[1] > 0 and each[0] not in covered), width):
                level[vertex] = max(left, level.get(vertex, 0))
            if not level or len(covered) > 2 * width or len(items) >= most:
                break
            await self._load(list(level))
            upcoming = self._follow(level, items, most, whole=bool(outputs) or self._tests)
            await self._subgraph.context.pause()
        await self._fetch(items, outputs)

    async def _load(self, vertices: list[int]) -> None:
        adjacency = self._adjacency
        adjacency.refresh()
        if missing := [vertex for vertex in vertices if adjacency.neighbours.degree(vertex) < 0]:
            adjacency.neighbours.missing.extend(missing)
            await adjacency.load(self._subgraph.context)

    def _follow(
        self, level: dict[int, int], items: list[tuple[int, int, float]], most: int, whole: bool
    ) -> list[tuple[int, int]]:
        """Add the level's edges to `items`, and give the next level. Last edges matter only for the `whole`."""
        neighbours = self._adjacency.neighbours
        following: list[tuple[int, int]] = []
        for vertex, left in level.items():
            if len(items) >= most:
                break
            self._covered.add(vertex)
            if (whole or left > 1) and (degree := neighbours.open(vertex)) > 0:
                edges = neighbours.items(0, min(degree, _WIDEST), False)
                items += edges
                following += [(head, left - 1) for head, _, _ in edges]
        return following

    async def _fetch(self, items: list[tuple[int, int, float]], outputs: tuple[Output, ...]) -> None:
        subgraph, reader = self._subgraph, self._subgraph.context.reader
        if edges := self._uncached("edges", [edge for _, edge, _ in items], outputs):
            await prefetch_edges(reader, subgraph.edge_collections, edges)
            await subgraph.context.pause()
        if vertices := self._uncached("vertices", [vertex for vertex, _, _ in items], outputs):
            await prefetch_vertices(reader, vertices)

    def _uncached(self, subject: str, numbers: list[int], outputs: tuple[Output, ...]) -> list[int]:
        step = self._step
        attributes: set[Attribute] = {each.attribute for each in outputs if each.part in _SUBJECTS[subject]}
        attributes |= {each.attribute for test in step.conditions if test.subject == subject for each in test.inputs()}
        if subject == "vertices" and step.vertex_collections:
            attributes.add("_id")
        unknown: dict[int, None] = {}
        for attribute in attributes:
            self._subgraph.lookup(subject, attribute).gather(numbers, unknown)
        return list(unknown)
