"""Translates between vertex numbers, which searches use, and the ids that queries see."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from aqlite.engine.runtime.context import ExecutionContext
from aqlite.storage.cache.edge_cache import KnownVertices
from aqlite.storage.errors import Code
from aqlite.storage.format.records import MAX_VERTICES
from aqlite.storage.pacing import Slices
from aqlite.storage.read.prefetch import prefetch_ends

# Stands for the start of a search if no edge has ever named it. No real vertex has this number, so it has no edges.
ISOLATED_VERTEX = MAX_VERTICES

_OWN_BYTES = 8 << 20


class Vertices:
    def __init__(self, context: ExecutionContext, use_cache: bool) -> None:
        self._context = context
        self._reader = context.reader
        self._shares = use_cache and context.reader.invalidations is None
        self._own: KnownVertices | None = None
        self.isolated_id = ""

    async def find(self, vertex_id: str) -> tuple[int, bool]:
        """A vertex's number, and whether its document exists."""
        if self._context.settings.require_with:
            self._check_declared(vertex_id)
        number = self._known().numbers.get(vertex_id)
        if number is not None:
            return number, True
        if self._reader.view.remote:
            await prefetch_ends(self._reader, [vertex_id])
        (number,) = await self._reader.vertex_numbers([vertex_id])
        (exists,) = await self._reader.exist([vertex_id], self._context)
        if number is None:
            return ISOLATED_VERTEX, exists
        if exists:
            self._known().add(number, vertex_id)
        return number, exists

    async def prefetch(self, ids: list[str]) -> list[int]:
        """Prefetch what `find` reads for these ids. Returns the numbers of those that have one."""
        known = self._known().numbers
        numbers = {each: known.get(each) for each in ids}
        if unknown := [each for each, number in numbers.items() if number is None]:
            await prefetch_ends(self._reader, unknown)
            numbers.update(zip(unknown, await self._reader.vertex_numbers(unknown), strict=True))
        return [number for number in numbers.values() if number is not None]

    def unknown(self, vertices: set[int]) -> set[int]:
        """Those whose ids would have to be read."""
        return vertices.difference(self._known().ids)

    async def names(self, vertices: set[int]) -> dict[int, str]:
        """The ids of vertices, whether or not their documents exist."""
        known = self._known().ids
        names = {vertex: known[vertex] for vertex in vertices if vertex in known}
        if ISOLATED_VERTEX in vertices:
            names[ISOLATED_VERTEX] = self.isolated_id
        if len(names) < len(vertices):
            async for part in Slices(sorted(vertices.difference(names)), 1000, self._context):
                names.update(zip(part, await self._reader.vertex_ids(part), strict=True))
        return names

    async def used(self, vertices: set[int]) -> dict[int, str]:
        """The `names` of vertices that the query is going to look at."""
        names = await self.names(vertices)
        if self._context.settings.require_with:
            for name in names.values():
                self._check_declared(name)
        return names

    async def existing(self, vertices: set[int]) -> Mapping[int, str]:
        """A map with the id of each of `vertices` that exists; warns of the rest. Valid until the next await."""
        known = self._known().ids
        if not vertices.difference(known) and not self._context.settings.require_with:
            return known
        names = await self.used(vertices)
        async for part in Slices(list(vertices.difference(self._known().ids)), 1000, self._context):
            found = await self._reader.exist([names[vertex] for vertex in part], self._context)
            learner = self._known()
            for vertex, exists in zip(part, found, strict=True):
                if not exists:
                    self.warn_absent([names.pop(vertex)])
                elif vertex != ISOLATED_VERTEX:
                    learner.add(vertex, names[vertex])
        return names

    async def note_use(self, vertices: set[int], documents: Mapping[int, object]) -> None:
        """Warn or fail as `existing` does, for vertices whose documents are already loaded."""
        if self._context.settings.require_with:
            await self.used(vertices)
        if absent := {vertex for vertex in vertices if documents[vertex] is None}:
            self.warn_absent((await self.names(absent)).values())

    def warn_absent(self, ids: Collection[str]) -> None:
        for vertex_id in ids:
            self._context.warn(Code.DOCUMENT_NOT_FOUND, f"the vertex '{vertex_id:.600}' does not exist")

    def _known(self) -> KnownVertices:
        """The shared id cache while it is at this reader's commit, otherwise a private one."""
        if self._shares and self._reader.commit == self._reader.cache.commit:
            return self._reader.cache.known
        if self._own is None:
            self._own = KnownVertices(_OWN_BYTES)
        return self._own

    def _check_declared(self, vertex_id: str) -> None:
        collection = vertex_id.partition("/")[0]
        if collection not in self._context.program.plan.declared:
            raise Code.COLLECTION_NOT_DECLARED.error(
                f"the collection '{collection:.300}' is not declared; begin the query with WITH {collection:.300}"
            )
