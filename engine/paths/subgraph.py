"""The part of the database that one graph step walks: its edges both ways, and the attributes of what it meets.

Kernels know vertices and edges by number. This is where ids and documents become numbers, and numbers values.
"""

from __future__ import annotations

from collections.abc import Sequence

from aqlite.engine.runtime.context import ExecutionContext
from aqlite.engine.runtime.memory import MemoryReservation
from aqlite.query.plan import GraphStep
from aqlite.storage.cache.column_cache import Attribute
from aqlite.storage.cache.columns import Lookup
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import Catalog, CollectionInfo
from aqlite.storage.read import cache_warming
from aqlite.storage.read.adjacency import Adjacency, EdgeSelection
from aqlite.storage.read.columns import ISOLATED_VERTEX, GraphColumns
from aqlite.storage.read.edge_index import EdgeSource
from aqlite.storage.read.prefetch import prefetch_ends
from aqlite.storage.read.reader import READ_COUNT
from aqlite.storage.values.json_values import Value, sampled_size

_FORWARD: dict[str, tuple[bool, ...]] = {"OUTBOUND": (True,), "INBOUND": (False,), "ANY": (True, False)}
_BACKWARD: dict[str, tuple[bool, ...]] = {"OUTBOUND": (False,), "INBOUND": (True,), "ANY": (True, False)}
_ID: tuple[Attribute, ...] = ("_id",)
# The most numbers that are looked up without a pause.
_AT_ONCE = 4000


class Subgraph:
    # The id that `ISOLATED_VERTEX` stands for.
    isolated_id = ""
    _stops = 0
    _summed: dict[tuple[str, ...], tuple[Adjacency, ...]] | None = None
    # What was read for the last batch of vertices and of edges, and the private cache.
    _reservations: dict[str, MemoryReservation] | None = None

    def __init__(self, step: GraphStep, context: ExecutionContext) -> None:
        self._step = step
        self.context = context
        self._reader = context.reader
        self._forward, self._backward, self.edge_collections = context.program.derived(step, _selections)
        self.columns = GraphColumns(context.reader, self.edge_collections, step.use_cache)
        # Whether using a vertex could warn or fail. Cached vertices exist, so this begins with the first absent one.
        self.may_warn = context.settings.require_with

    def close(self) -> None:
        if self._reservations:
            for reservation in self._reservations.values():
                reservation.release()
        self.columns.private = None

    def adjacency(self, forward: bool) -> Adjacency:
        return Adjacency(self._reader, self._forward if forward else self._backward, self._step.use_cache)

    def summed(self, attribute: tuple[str, ...]) -> tuple[Adjacency, ...]:
        """The lists forwards and backwards, with an attribute in place of the weight."""
        self._summed = self._summed or {}
        if attribute not in self._summed:
            selections = [EdgeSelection(each.sources, attribute) for each in (self._forward, self._backward)]
            self._summed[attribute] = tuple(Adjacency(self._reader, each, self._step.use_cache) for each in selections)
        return self._summed[attribute]

    def lookup(self, subject: str, attribute: Attribute) -> Lookup:
        return self.columns.edge_lookup(attribute) if subject == "edges" else self.columns.vertex_lookup(attribute)

    def known_numbers(self) -> dict[str, int]:
        """For some vertices that exist and that may be used, the number by id. Good until the next await."""
        return {} if self.context.settings.require_with else self.columns.vertices().numbers

    async def find(self, vertex_id: str) -> tuple[int, bool]:
        """A vertex's number, and whether its document exists."""
        self.check_declared(vertex_id)
        number = self.columns.vertices().numbers.get(vertex_id)
        if number is not None:
            return number, True
        await prefetch_ends(self._reader, [vertex_id])
        (number,) = await self._reader.vertex_numbers([vertex_id])
        number = ISOLATED_VERTEX if number is None else number
        (exists,), _ = await self.columns.read_vertices([number], [vertex_id], ())
        return number, exists

    async def numbers(self, ids: list[str]) -> list[int]:
        """The numbers of vertices, whether or not their documents exist."""
        numbers = list(map(self.columns.vertices().numbers.get, ids))
        if None in numbers:
            unknown = list({each: None for each, number in zip(ids, numbers, strict=True) if number is None})
            found = dict(zip(unknown, await self._reader.vertex_numbers(unknown), strict=True))
            numbers = list(map(found.get, ids, numbers))
            if (
                known := {each: number for each, number in found.items() if number is not None}
            ) and self._step.use_cache:
                await self._warm(_ID, len(known))
        return [ISOLATED_VERTEX if number is None else number for number in numbers]

    async def names(self, vertices: list[int]) -> list[str]:
        """The ids of vertices, whether or not their documents exist."""
        unknown: dict[int, None] = {}
        ids = self.columns.vertex_lookup("_id").gather(vertices, unknown)
        if not unknown:
            return ids
        stored = sorted(unknown.keys() - {ISOLATED_VERTEX})
        found = dict(zip(stored, await self._reader.vertex_ids(stored), strict=True))
        return list(map((found | {ISOLATED_VERTEX: self.isolated_id}).get, vertices, ids))

    async def values(
        self, subject: str, attributes: tuple[Attribute, ...], numbers: list[int], least: int = 1, used: bool = True
    ) -> list[list[Value]]:
        """A column for each attribute of the first "edges" or "vertices": at least `least`, and then up to a batch.

        Only vertices that are `used` warn or fail. Those that a search merely tests may be on no path.
        """
        if self._reservations and subject in self._reservations:
            self._reservations[subject].release()
        if len(attributes) == 1 and len(numbers) <= _AT_ONCE and not self.may_warn:
            lacking: dict[int, None] = {}
            cached = self.lookup(subject, attributes[0]).gather(numbers, lacking)
            if not lacking:
                return [cached]
        batch_end = self._reader.batch_end()
        columns: list[list[Value]] = [[] for _ in attributes]
        for first in range(0, len(numbers), _AT_ONCE):
            if first:
                await self.context.pause()
            part = numbers[first : first + _AT_ONCE]
            unknown: dict[int, None] = {}
            found = [self.lookup(subject, attribute).gather(part, unknown) for attribute in attributes]
            absent: set[int] = set()
            if unknown:
                read = await self._read(subject, attributes, part, list(unknown), least - first, batch_end, absent)
                found = [list(map(values.get, part, column)) for values, column in zip(read, found, strict=True)]
            if used and self.may_warn and subject == "vertices":
                await self._note_use(part, absent)
            for column, values in zip(columns, found, strict=True):
                column += values
            if len(columns[0]) < min(first + _AT_ONCE, len(numbers)):
                break
        return columns

    def warn_absent(self, vertex_id: str) -> None:
        self.context.warn(Code.DOCUMENT_NOT_FOUND, f"the vertex '{vertex_id:.600}' does not exist")

    def check_declared(self, vertex_id: str) -> None:
        if not self.context.settings.require_with:
            return
        collection = vertex_id.partition("/")[0]
        if collection not in self.context.program.plan.declared:
            raise Code.COLLECTION_NOT_DECLARED.error(
                f"the collection '{collection:.300}' is not declared; begin the query with WITH {collection:.300}"
            )

    async def _read(
        self,
        subject: str,
        attributes: tuple[Attribute, ...],
        part: list[int],
        unknown: list[int],
        least: int,
        batch_end: int,
        absent: set[int],
    ) -> list[dict[int, Value]]:
        """For each attribute, the values of the `unknown` numbers. If the batch fills up first, `part` is cut there."""
        if subject == "vertices":
            await self._warm(attributes, len(unknown))
        read: list[dict[int, Value]] = [{} for _ in attributes]
        while unknown:
            if self._reader.read_bytes > batch_end and (cut := part.index(unknown[0])) >= least:
                del part[cut:]
                break
            await self.context.pause()
            some = unknown[:READ_COUNT]
            if subject == "edges":
                columns = await self.columns.read_edges(some, attributes)
                count = len(columns[0])
            else:
                exist, columns = await self.columns.read_vertices(some, await self.names(some), attributes)
                count = len(exist)
                if not all(exist):
                    self.may_warn = True
                    absent.update([number for number, exists in zip(some, exist, strict=False) if not exists])
                    some = [number for number in some[:count] if number not in absent] + list(absent)
                    columns = [column + [None] * len(absent) for column in columns]
            if subject == "edges" or not {*attributes} <= {"_id", "_key"}:
                self.context.statistics.document_lookups += count
            for values, column in zip(read, columns, strict=True):
                values.update(zip(some, column, strict=False))
            del unknown[:count]
            self._reservation(subject).grow(sum(map(sampled_size, columns)))
        if self.columns.private is not None:
            self._reservation("private").resize(self.columns.private.used_bytes)
        return read

    async def _warm(self, attributes: tuple[Attribute, ...], misses: int) -> None:
        self._stops += 1
        if self.columns.shared_vertices() and cache_warming.earn(self._reader.cache, misses, self._stops):
            await cache_warming.warm_vertices(self._reader, self.columns, attributes, self.context)

    async def _note_use(self, vertices: Sequence[int], absent: set[int]) -> None:
        everything = self.context.settings.require_with
        noted = [vertex for vertex in dict.fromkeys(vertices) if everything or vertex in absent]
        for vertex, vertex_id in zip(noted, await self.names(noted), strict=True):
            self.check_declared(vertex_id)
            if vertex in absent:
                self.warn_absent(vertex_id)

    def _reservation(self, name: str) -> MemoryReservation:
        self._reservations = self._reservations or {}
        return self._reservations.get(name) or self._reservations.setdefault(name, MemoryReservation(self.context))


def _selections(step: GraphStep, catalog: Catalog) -> tuple[EdgeSelection, EdgeSelection, list[CollectionInfo]]:
    def sources(sides: dict[str, tuple[bool, ...]]) -> tuple[EdgeSource, ...]:
        named = catalog.collections
        return tuple((named[each.collection], side) for each in step.sources for side in sides[each.direction])

    forward, backward = sources(_FORWARD), sources(_BACKWARD)
    return EdgeSelection(forward, step.weight), EdgeSelection(backward, step.weight), [each for each, _ in forward]
