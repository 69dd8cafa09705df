"""A traversal to the vertices that a filter names.

In breadth-first and weighted order, the first walk is a best path, which a search from both ends finds. That is all
the work if the query takes one row. The other walks come from the traversal kernel, guided by distances to the targets.
Those searches know nothing of PRUNE and of tests on fixed positions, so the kernel has the last word on their path too.
"""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import aclosing
from dataclasses import replace
from typing import Any

from aqlite.engine.paths import notices
from aqlite.engine.paths.conditions import Conditions
from aqlite.engine.paths.driver import Batches, Demand, found_paths
from aqlite.engine.paths.kernels.bfs import BreadthFirst
from aqlite.engine.paths.kernels.dijkstra import Dijkstra
from aqlite.engine.paths.kernels.search import Search
from aqlite.engine.paths.kernels.target_distances import TargetDistances
from aqlite.engine.paths.kernels.targeted_traversal import TargetedTraversal
from aqlite.engine.paths.kernels.walks import WalkBatch
from aqlite.engine.paths.named_vertices import named_vertices
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.engine.paths.traversal.traverser import Traverser
from aqlite.query import plan
from aqlite.query.context import Row
from aqlite.query.plan import analysis
from aqlite.storage.errors import Code, Error
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.read.adjacency import Adjacency, FilteredAdjacency
from aqlite.storage.read.columns import ISOLATED_VERTEX


class _UncachedConditions(Conditions):
    """The key of cached lists does not cover `vertexCollections`."""

    @property
    def identity(self) -> Hashable | None:
        return None


class TargetSearch:
    def __init__(self, step: plan.Traversal, subgraph: Subgraph, traverser: Traverser[TargetedTraversal]) -> None:
        self._step = step
        self._subgraph = subgraph
        self._context = subgraph.context
        self._traverser = traverser
        self._unfiltered = traverser.adjacency, subgraph.adjacency(forward=False)

    async def walks(
        self, row: Row, start: int, start_id: str, depths: tuple[int, int], demand: Demand
    ) -> Batches[WalkBatch]:
        step, subgraph, kernel = self._step, self._subgraph, self._traverser.kernel
        is_global = step.unique_vertices == "global"
        targets = None if start in (-1, ISOLATED_VERTEX) else await self._targets(row)
        distances = given = None
        if targets is not None:
            everywhere, others = self._context.program.derived(step, _split_conditions)
            sides = await self._sides(everywhere, row, start_id, start, targets)
            if not targets:
                return
            if len(targets) == 1 and step.order != "dfs":
                route = await self._best_route(sides, start, targets[0], depths[1])
                if route == ():
                    return
                if route is not None and depths[0] <= len(route[1]) <= depths[1]:
                    kernel.follow(*route)
                    tests = Conditions(others, subgraph, row)
                    async with aclosing(self._traverser.walks([row], [start], depths, demand, tests)) as first:
                        async for batch in first:
                            given = route[1]
                            yield batch
                    if is_global and given is not None:
                        return
            if not is_global:
                distances = await self._distances(sides, start, targets, depths[1])
        kernel.aim(targets, distances, given, step.order == "bfs")
        async with aclosing(self._traverser.walks([row], [start], depths, demand)) as rest:
            async for batch in rest:
                yield batch

    async def _targets(self, row: Row) -> list[int] | None:
        """The vertices with edges that can pass the filter, or None if they cannot be listed."""
        target = self._step.target
        assert target is not None
        value = await self._context.evaluate(target.value, row)
        values = (value if type(value) is list else []) if target.many else [value]
        return await named_vertices(self._subgraph, target.attribute, values, "target")

    async def _sides(
        self, everywhere: plan.Traversal, row: Row, start_id: str, start: int, targets: list[int]
    ) -> tuple[Adjacency, ...]:
        """The lists, both ways, of what passes the conditions. Empties `targets` if no walk can pass."""
        step, subgraph = self._step, self._subgraph
        # The start is exempt from `vertexCollections`, which a search that comes to it backwards cannot know.
        if start_id.partition("/")[0] in step.vertex_collections:
            restricted = replace(everywhere, vertex_collections=step.vertex_collections)
            tests: Conditions = _UncachedConditions(restricted, subgraph, row)
        elif everywhere.conditions:
            tests = Conditions(everywhere, subgraph, row)
        else:
            return self._unfiltered
        if any(each.subject == "vertices" for each in everywhere.conditions):
            targets[:] = [each for each in targets if await tests.admits_vertices([start, each])]
        return tuple(FilteredAdjacency(self._context.reader, side, tests) for side in self._unfiltered)

    async def _best_route(self, sides: tuple[Adjacency, ...], start: int, target: int, max_depth: int) -> Any:
        """The vertices, edges and weights of a best path, () if no path is short enough, or None if that is unknown."""
        step, ends = self._step, (sides[0].neighbours, sides[1].neighbours, start, target)
        paths = await self._run(BreadthFirst(*ends, max_depth), sides, start, [target])
        if not paths:
            return ()
        if not step.weight or start == target:
            return *paths[0][:2], [step.default_weight] * len(paths[0][1])
        search = Dijkstra(*ends, step.default_weight)
        paths = await self._run(search, sides, start, [target])
        return (*paths[0][:2], search.steps) if paths else None

    async def _distances(
        self, sides: tuple[Adjacency, ...], start: int, targets: list[int], max_depth: int
    ) -> TargetDistances | None:
        step, ends = self._step, (sides[0].neighbours, sides[1].neighbours, start, targets)
        avoids_start = step.unique_vertices == "path"
        search = TargetDistances(*ends, max_depth, avoids_start, bool(step.weight), step.default_weight)
        return None if await self._run(search, sides, start, targets) is None else search

    async def _run(
        self, search: Search, sides: tuple[Adjacency, ...], start: int, targets: list[int]
    ) -> list[Any] | None:
        """Its paths, or None if it met a negative weight, which is an error only if the traversal meets it too."""
        batches = found_paths(search, sides, Demand(), self._context)
        if self._step.weight:
            batches = notices.watch_weight(batches, self._step, self._context, (sides[0], [start]), (sides[1], targets))
        try:
            return [path async for batch in batches for path in batch]
        except Error as error:
            if error.error_code != Code.NEGATIVE_WEIGHT.number:
                raise
            return None


def _split_conditions(step: plan.Traversal, _: Catalog) -> tuple[plan.Traversal, plan.Traversal]:
    """The step with only the conditions that may be tested anywhere and in any order, and with only the others."""
    everywhere = [
        each
        for each in step.conditions
        if each.position is None and (each.is_tentative or not analysis.may_warn_or_fail(each.test))
    ]
    others = [each for each in step.conditions if each not in everywhere]
    return replace(step, conditions=tuple(everywhere), vertex_collections=()), replace(step, conditions=tuple(others))
