"""The part of the database that one graph step walks: its edges both ways, and the documents on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import compress

from aqlite.engine.operators.base import rows_with
from aqlite.engine.paths.vertices import Vertices
from aqlite.engine.run import Run
from aqlite.query.casts import to_bool
from aqlite.query.context import Row
from aqlite.query.plan import GraphStep, PathCondition
from aqlite.storage.adjacency import Adjacency, Sieve, Way
from aqlite.storage.catalog import Catalog, CollectionInfo
from aqlite.storage.edge_index import EdgeSource, read_edges
from aqlite.storage.pacing import Slices
from aqlite.storage.values import Document

_FORWARD: dict[str, tuple[bool, ...]] = {"OUTBOUND": (True,), "INBOUND": (False,), "ANY": (True, False)}
_BACKWARD: dict[str, tuple[bool, ...]] = {"OUTBOUND": (False,), "INBOUND": (True,), "ANY": (True, False)}
# Paths share most of their documents, so the last few are kept.
_KEPT_DOCUMENTS = 5000


class Subgraph:
    def __init__(self, step: GraphStep, run: Run) -> None:
        self._step = step
        self.run = run
        self.vertices = Vertices(run, step.use_cache)
        self._forward, self._backward = run.program.derived(step, _ways)
        self._vertex_documents: dict[str, Document | None] = {}
        self._edge_documents: dict[int, Document] = {}

    def adjacency(self, forward: bool, sieve: Sieve | None = None) -> Adjacency:
        return Adjacency(self.run.reader, self._forward if forward else self._backward, self._step.use_cache, sieve)

    def edge_collections(self) -> list[CollectionInfo]:
        return [collection for collection, _ in self._forward.sources]

    async def vertex_documents(self, vertices: set[int], quietly: bool = False) -> dict[int, Document | None]:
        """`quietly` is for vertices that a search only tries: they may be on no path, so they cause no complaint."""
        names = await (self.vertices.names(vertices) if quietly else self.vertices.used(vertices))
        kept = self._vertex_documents
        if len(kept) > _KEPT_DOCUMENTS:
            kept.clear()
        async for part in Slices([name for name in names.values() if name not in kept], 500, self.run):
            kept.update(zip(part, await self.run.documents(part), strict=True))
        if not quietly:
            self.vertices.warn_absent([name for name in names.values() if kept[name] is None])
        return {vertex: kept[name] for vertex, name in names.items()}

    async def edge_documents(self, edges: set[int]) -> dict[int, Document]:
        """Has the document of each of `edges`, and maybe others. Good until the next call."""
        kept = self._edge_documents
        if len(kept) > _KEPT_DOCUMENTS:
            kept.clear()
        async for part in Slices(sorted(edges.difference(kept)), 500, self.run):
            self.run.statistics.document_lookups += len(part)
            kept.update(zip(part, await read_edges(self.run.reader, self._forward.sources, part), strict=True))
        return kept

    async def passing(self, condition: PathCondition, row: Row, numbers: Sequence[int]) -> set[int]:
        """Those of some edges or vertices that pass a condition."""
        passed: set[int] = set()
        async for part in Slices(list(set(numbers)), 500, self.run):
            documents: Mapping[int, Document | None]
            if condition.subject == "edges":
                documents = await self.edge_documents(set(part))
            else:
                documents = await self.vertex_documents(set(part), quietly=True)
            rows = rows_with(row, condition.variable.slot, map(documents.__getitem__, part))
            passed.update(compress(part, map(to_bool, await self.run.evaluate_all(condition.test, rows))))
        return passed


def _ways(step: GraphStep, catalog: Catalog) -> list[Way]:
    def sources(sides: dict[str, tuple[bool, ...]]) -> tuple[EdgeSource, ...]:
        named = catalog.collections
        return tuple((named[each.collection], side) for each in step.sources for side in sides[each.direction])

    return [Way(sources(_FORWARD), step.weight), Way(sources(_BACKWARD), step.weight)]
