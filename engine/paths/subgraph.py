"""The part of the database that one graph step walks: its edges both ways, and the documents on them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, compress, islice

from aqlite.engine.paths.kept_documents import KeptDocuments
from aqlite.engine.paths.vertex_ids import ISOLATED_VERTEX, Vertices
from aqlite.engine.runtime.context import ExecutionContext
from aqlite.query.casts import to_bool
from aqlite.query.context import Row, rows_with
from aqlite.query.plan import GraphStep, PathCondition
from aqlite.storage.format.catalog import Catalog, CollectionInfo
from aqlite.storage.read.adjacency import Adjacency, EdgeFilter, EdgeSelection
from aqlite.storage.read.edge_index import EdgeSource, read_edges
from aqlite.storage.read.reader import READ_COUNT
from aqlite.storage.values.json_values import Value

_FORWARD: dict[str, tuple[bool, ...]] = {"OUTBOUND": (True,), "INBOUND": (False,), "ANY": (True, False)}
_BACKWARD: dict[str, tuple[bool, ...]] = {"OUTBOUND": (False,), "INBOUND": (True,), "ANY": (True, False)}
_CHECKED_AT_ONCE = 20_000


class Subgraph:
    def __init__(self, step: GraphStep, context: ExecutionContext) -> None:
        self._step = step
        self.context = context
        self.vertices = Vertices(context, step.use_cache)
        self._forward, self._backward = context.program.derived(step, _selections)
        # Made when they are needed, since most searches read no document.
        self._kept: dict[str, KeptDocuments] = {}
        self._may_warn_or_fail = context.settings.require_with

    def close(self) -> None:
        for kept in self._kept.values():
            kept.clear()

    def start_at(self, vertex_id: str) -> None:
        self.vertices.isolated_id = vertex_id
        if "vertices" in self._kept:
            self._kept["vertices"].documents.pop(ISOLATED_VERTEX, None)

    def adjacency(self, forward: bool, edge_filter: EdgeFilter | None = None) -> Adjacency:
        return Adjacency(
            self.context.reader, self._forward if forward else self._backward, self._step.use_cache, edge_filter
        )

    def edge_collections(self) -> list[CollectionInfo]:
        return [collection for collection, _ in self._forward.sources]

    async def documents(
        self, subject: str, groups: Sequence[Sequence[int]], used: bool = False
    ) -> tuple[int, dict[int, Value]]:
        """Load groups of "edges" or "vertices". Returns how many groups fit, and a map that has their documents.

        The map is valid until the next call. Only `used` vertices can warn or fail: others may be on no result path.
        """
        if (kept := self._kept.get(subject)) is None:
            kept = self._kept[subject] = KeptDocuments(self.context)
        if subject == "edges":
            return await kept.load(groups, self._read_edges), kept.documents
        count = await kept.load(groups, self._read_vertices)
        if used and self._may_warn_or_fail:
            numbers = chain.from_iterable(groups[:count])
            while part := set(islice(numbers, _CHECKED_AT_ONCE)):
                await self.vertices.note_use(part, kept.documents)
                await self.context.pause()
        return count, kept.documents

    async def passing(self, condition: PathCondition, row: Row, numbers: Sequence[int]) -> set[int]:
        """Those of some edges or vertices that pass a condition."""
        passed: set[int] = set()
        left = list(set(numbers))
        while left:
            await self.context.pause()
            count, documents = await self.documents(condition.subject, list(zip(left[:READ_COUNT])))
            rows = rows_with(row, condition.variable.slot, map(documents.__getitem__, left[:count]))
            passed.update(compress(left, map(to_bool, await self.context.evaluate_all(condition.test, rows))))
            del left[:count]
        return passed

    async def _read_vertices(self, vertices: list[int]) -> list[Value]:
        names = await self.vertices.names(set(vertices))
        documents = await self.context.documents(list(map(names.__getitem__, vertices)))
        self._may_warn_or_fail |= not all(documents)
        return documents

    async def _read_edges(self, edges: list[int]) -> list[Value]:
        documents = await read_edges(self.context.reader, self._forward.sources, edges)
        self.context.statistics.document_lookups += len(documents)
        return documents


def _selections(step: GraphStep, catalog: Catalog) -> list[EdgeSelection]:
    def sources(sides: dict[str, tuple[bool, ...]]) -> tuple[EdgeSource, ...]:
        named = catalog.collections
        return tuple((named[each.collection], side) for each in step.sources for side in sides[each.direction])

    return [EdgeSelection(sources(_FORWARD), step.weight), EdgeSelection(sources(_BACKWARD), step.weight)]
