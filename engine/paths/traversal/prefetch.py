"""Goes ahead of a traversal where each read is a round trip.

A traversal extends one walk at a time, and depth first it cannot say which vertices come later. The scout goes breadth
first from the frontier, and fetches each level's lists and documents together. It tests nothing, so some of that is
wasted. To bound the waste, it goes only a few times as far as the traversal has got since the last outing.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.paths.traversal.walks import Frontier, Walk
from aqlite.query.casts import to_bool
from aqlite.query.plan import Part, Traversal
from aqlite.storage.read.adjacency import Adjacency
from aqlite.storage.read.prefetch import prefetch_edges, prefetch_vertices

_WIDEST = 1000
_NARROWEST = 32
# The edges that one outing may follow. The documents of the fewest take about as long as a trip.
_FEWEST_EDGES, _MOST_EDGES = 64, 12_000
_OF_EDGES = frozenset({Part.EDGE, Part.EDGES, Part.PATH})
_OF_VERTICES = frozenset({Part.VERTEX, Part.VERTICES, Part.PATH})
_OF_IDS = frozenset({Part.VERTEX_ID, Part.VERTEX_KEY, Part.VERTEX_IDS, Part.VERTEX_KEYS})


class TraversalPrefetcher:
    def __init__(self, step: Traversal, subgraph: Subgraph, adjacency: Adjacency) -> None:
        self._step = step
        self._subgraph = subgraph
        self._adjacency = adjacency
        self._tests = bool(step.conditions or step.prune_outputs or step.vertex_collections)
        self._covered: set[int] = set()
        self._extended = 0
        # The edges that the query had visited by the last outing.
        self._visited = 0

    def is_behind(self, vertex: int) -> bool:
        """Whether extending a walk at this vertex would cost trips of its own. Call it once for each walk."""
        self._extended += 1
        if self._tests and vertex not in self._covered:
            return True
        return self._adjacency.neighbours.degree(vertex) < 0

    async def precede(self, walk: Walk, frontier: Frontier, max_depth: int) -> None:
        """Go out from the walk that is being extended, and from those that are next."""
        order = self._step.order
        # Depth first, the traversal may never come back to its frontier.
        width = min(1 + 2 * self._extended if order == "dfs" else _NARROWEST + 4 * self._extended, _WIDEST)
        levels = 1 if order == "bfs" else 2 + self._extended
        waiting = [walk, *frontier.upcoming(4 * width)]
        upcoming = ((each.vertex, max_depth - each.depth) for each in waiting if not to_bool(each.pruning))
        self._extended = 0
        before, self._visited = self._visited, self._subgraph.context.statistics.edges_visited
        edges = min(_FEWEST_EDGES + 2 * (self._visited - before), _MOST_EDGES) if order == "dfs" else _MOST_EDGES
        parts = {each.part for each in self._step.prune_outputs}
        await self._go_out(upcoming, width, levels, edges, parts)

    async def prepare(self, starts: list[int], depth: int) -> None:
        """Go out from the starts of several traversals. Each may have few results, so fetch for those too."""
        parts = {each.part for each in self._step.prune_outputs + self._step.outputs}
        await self._go_out(((start, depth) for start in starts), _WIDEST, 3, _MOST_EDGES, parts)

    async def _go_out(
        self, upcoming: Iterable[tuple[int, int]], width: int, levels: int, most: int, parts: set[Part]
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
            upcoming = self._follow(level, items, most, whole=bool(parts) or self._tests)
            await self._subgraph.context.pause()
        await self._fetch(items, parts)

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

    async def _fetch(self, items: list[tuple[int, int, float]], parts: set[Part]) -> None:
        step, subgraph = self._step, self._subgraph
        reader, subjects = subgraph.context.reader, {each.subject for each in step.conditions}
        if "edges" in subjects or parts & _OF_EDGES:
            await prefetch_edges(reader, subgraph.edge_collections(), {edge for _, edge, _ in items})
            await subgraph.context.pause()
        vertices = {vertex for vertex, _, _ in items}
        if "vertices" in subjects or parts & _OF_VERTICES:
            await prefetch_vertices(reader, vertices, documents=True)
        elif parts & _OF_IDS or step.vertex_collections:
            await prefetch_vertices(reader, subgraph.vertices.unknown(vertices), documents=bool(parts & _OF_IDS))
