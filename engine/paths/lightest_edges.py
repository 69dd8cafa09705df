"""The filter on lists for `parallelEdges: "lightest"`."""

from __future__ import annotations

from collections.abc import Hashable

from aqlite.engine.paths.kernels.k_shortest.lightest import LightestLists
from aqlite.storage.cache.edge_lists import EdgeLists
from aqlite.storage.cache.neighbours import Neighbours
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.adjacency import EdgeFilter, EdgeSelection

_AT_ONCE = 2000


class LightestEdges:
    """An `EdgeFilter` for one side of a search, whose lists have passed the `earlier` one."""

    _source: LightestLists

    def __init__(self, earlier: EdgeFilter | None, default_weight: float, pacer: Pacer) -> None:
        self._default_weight = default_weight
        self._pacer = pacer
        before = () if earlier is None else earlier.identity
        self.identity: Hashable | None = None if before is None else ("lightest", default_weight, before)

    def list_source(self, unfiltered: Neighbours, weighted: bool) -> LightestLists:
        self._source = LightestLists(unfiltered, weighted, self._default_weight)
        return self._source

    def refresh(self) -> None:
        pass

    async def admit(self, lists: EdgeLists, selection: EdgeSelection) -> list[bool]:
        source = self._source
        admitted: list[bool] = []
        for owner in range(len(lists.owners)):
            items = range(lists.starts[owner], lists.starts[owner + 1])
            parts = [items[first : first + _AT_ONCE] for first in range(0, len(items), _AT_ONCE)]
            source.begin_list()
            for part in parts:
                await self._pacer.pause()
                source.compare(part, lists.vertices, lists.edges, lists.weights)
            for part in parts:
                await self._pacer.pause()
                admitted += source.kept(part, lists.vertices, lists.edges)
        return admitted
