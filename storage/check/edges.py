"""Checking a collection's edge index and edge numbers against its documents.

The rows compared here are a page's direction and vertex, followed by one of its rows padded to the full width.
"""

import math
import struct
from collections.abc import Iterator

from aqlite.storage.check.multiset_diff import EXPECTED, STORED, MultisetDiff
from aqlite.storage.check.report import Kind, Report
from aqlite.storage.check.salvage import Salvage
from aqlite.storage.check.vertices import UNKNOWN, UNNUMBERED, EndpointLookup, quoted
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.edge_pages import MAX_CARRIED, PAGE_ROWS, page_header, page_rows
from aqlite.storage.format.records import NAMED_EDGES, serial_of
from aqlite.storage.pacing import Pacer
from aqlite.storage.values.json_values import Document

_OWNER = struct.Struct("<?I")
_ROW_START = struct.Struct("<?Iqq")
_SYSTEM = frozenset(["_key", "_id", "_from", "_to", "_rev"])


class EdgeCheck:
    """One pass over an edge collection. The diffs `rows` and `names` are shared by both passes."""

    def __init__(
        self, collection: CollectionInfo, report: Report, ends: EndpointLookup, rows: MultisetDiff, names: MultisetDiff
    ) -> None:
        # The lowest valid value of `Summary.named_edges`.
        self.named_edges = 0
        self._collection = collection
        self._report = report
        self._ends = ends
        self._rows = rows
        self._names = names
        self._pack_row = struct.Struct(_ROW_START.format + "d" * len(collection.carried)).pack
        self._carried = set(collection.carried)

    async def add_expected(self, edges: list[Document]) -> None:
        """Add the index rows and edge-number records that these edges should have to the diffs."""
        vertices, absent = await self._ends.look_up([edge[end] for edge in edges for end in ("_from", "_to")])
        carried, pack = self._collection.carried, self._pack_row
        rows: list[bytes] = []
        names = []
        for edge, source, target in zip(edges, vertices[::2], vertices[1::2], strict=True):
            if absent and (missing := [each for each in dict.fromkeys([edge["_from"], edge["_to"]]) if each in absent]):
                self._report.add_dangling(f"{self._collection.name}/{edge['_key']}", missing)
            number = self._number(edge)
            if number is None:
                continue
            if number >= NAMED_EDGES:
                names.append(number.to_bytes(6) + edge["_key"].encode())
                self.named_edges = max(self.named_edges, number - NAMED_EDGES + 1)
            if source >= 0 and target >= 0:
                weights = [value if type(value) in (int, float) else math.nan for value in map(edge.get, carried)]
                rows += pack(True, source, target, number, *weights), pack(False, target, source, number, *weights)
            elif UNNUMBERED in (source, target):
                vertex = edge["_from" if source == UNNUMBERED else "_to"]
                self._add(Kind.VERTEX_NUMBER, f"the edge '{edge['_key']}' names '{vertex}', which has no vertex number")
        if UNKNOWN in vertices:
            self._rows.expected_is_whole = False
        self._rows.add(rows, EXPECTED)
        self._names.add(names, EXPECTED)
        self._check_carried(edges)

    async def add_stored_names(self, scan: Salvage) -> None:
        start = len(self._collection.keys.edge_keys)
        async for records in scan:
            self._names.add([key[start:] + name for key, name in records], STORED)
        self._names.stored_is_whole &= scan.is_whole

    async def add_stored_pages(self, scan: Salvage, outgoing: bool, pacer: Pacer) -> None:
        """A vertex's head page comes first, and then its sealed pages by their bounds."""
        start = len(self._collection.keys.outgoing)
        width = len(self._collection.carried)
        # The current head page's vertex, floor and lowest edge, and the previous sealed page's bound.
        headed, floor, lowest, last_bound = -1, 0, math.inf, 0
        async for pages in scan:
            for key, page in pages:
                vertex, bound = int.from_bytes(key[start : start + 4]), int.from_bytes(key[start + 4 :])
                if len(key) - start not in (4, 10) or not _is_page(page, width):
                    self._add_page_fault(outgoing, vertex, "is malformed")
                    continue
                rows = page_rows(page, width)
                if len(rows) * (16 + 8 * page_header(page)[0]) != len(page) - 16:
                    self._add_page_fault(outgoing, vertex, "has an edge twice")
                if len(key) - start == 4:
                    headed, floor, lowest, last_bound = vertex, page_header(page)[1], min(rows, default=math.inf), 0
                elif vertex != headed:
                    if scan.is_whole:
                        self._add_page_fault(outgoing, vertex, "has no head page")
                else:
                    if bound > floor:
                        self._add_page_fault(outgoing, vertex, f"has the bound {bound}, above the floor {floor}")
                    if lowest < bound or not all(last_bound <= edge < bound for edge in rows):
                        self._add_page_fault(outgoing, vertex, f"has the bound {bound}, which misplaces an edge")
                    last_bound = bound
                owner = _OWNER.pack(outgoing, vertex)
                self._rows.add([owner + row for row in rows.values()], STORED)
                await pacer.pause()
        self._rows.stored_is_whole &= scan.is_whole

    def _number(self, edge: Document) -> int | None:
        """The number that an edge must have in the index, if that can be told."""
        stored, serial = edge["_id"], serial_of(edge["_key"])
        is_named = not 0 < serial < NAMED_EDGES
        if type(stored) is int and (NAMED_EDGES <= stored < 2 * NAMED_EDGES if is_named else stored == serial):
            return stored
        self._add(Kind.EDGE_NUMBER, f"the edge '{edge['_key']}' cannot have the number {stored!r:.40}")
        return None if is_named else serial

    def _check_carried(self, edges: list[Document]) -> None:
        """While `carried` is not full, searches assume that no other attribute is ever numeric. Verify that."""
        if len(self._collection.carried) >= MAX_CARRIED or not set().union(*edges) - _SYSTEM - self._carried:
            return
        numeric = {name for edge in edges for name, value in edge.items() if type(value) in (int, float)}
        for name in sorted(numeric - _SYSTEM - self._carried):
            self._add(Kind.EDGE_INDEX, f"the edge index does not carry the numeric attribute {name!r:.300}")
        self._carried |= numeric

    def _add_page_fault(self, outgoing: bool, vertex: int, fault: str) -> None:
        self._add(Kind.EDGE_INDEX, f"a page of the {_direction(outgoing)} edges of vertex number {vertex} {fault}")

    def _add(self, kind: Kind, message: str) -> None:
        self._report.add(kind, self._collection.name, message)


def row_faults(rows: MultisetDiff) -> Iterator[str]:
    """What a second pass found in the edge index."""
    missing, surplus = ({_place(row): None for row in each} for each in (rows.missing(), rows.surplus()))
    for place in missing | surplus:
        outgoing, vertex, edge = place
        fault = "lack" if place not in surplus else "have a wrong row for" if place in missing else "have a surplus"
        yield f"the {_direction(outgoing)} edges of vertex number {vertex} {fault} edge number {edge}"


def name_faults(names: MultisetDiff) -> Iterator[str]:
    """What a second pass found in the records that lead from edges' numbers to their keys."""
    for row in names.missing():
        yield f"edge number {int.from_bytes(row[:6])} does not lead to its edge {quoted(row[6:])}"
    for row in names.surplus():
        yield f"edge number {int.from_bytes(row[:6])} leads to {quoted(row[6:])}, which is no edge of that number"


def _place(row: bytes) -> tuple[bool, int, int]:
    outgoing, vertex, _, edge = _ROW_START.unpack_from(row)
    return outgoing, vertex, edge


def _direction(outgoing: bool) -> str:
    return "outgoing" if outgoing else "incoming"


def _is_page(page: bytes, full_width: int) -> bool:
    if len(page) < 16:
        return False
    width, floor = page_header(page)
    if floor < 0 or not 0 <= width <= full_width:
        return False
    rows, rest = divmod(len(page) - 16, 16 + 8 * width)
    return rows <= PAGE_ROWS and not rest
