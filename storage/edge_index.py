"""Reading and changing the edge index: for each vertex and direction, a head page and any number of sealed ones.

An edge is in the first sealed page whose bound is above its number, or else in the head. Generated keys rise, so a
new edge nearly always joins the head, and any change rewrites a page or two however many edges the vertex has.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

from aqlite.storage.catalog import CollectionInfo
from aqlite.storage.draft import Draft
from aqlite.storage.edge_pages import (
    EDGE_BITS,
    EMPTY_PAGE,
    MAX_CARRIED,
    PAGE_ROWS,
    Lists,
    decode,
    has_sealed_pages,
    pack_page,
    page_header,
    page_rows,
)
from aqlite.storage.keys import after, sealed_page
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.reader import Reader
from aqlite.storage.values import Document

# An edge collection, and whether its outgoing edges are meant.
EdgeSource: TypeAlias = tuple[CollectionInfo, bool]
# An edge's new row, or None to remove it.
RowChanges: TypeAlias = dict[int, bytes | None]

_NUMBER_MASK = (1 << EDGE_BITS) - 1


async def read_lists(
    reader: Reader, sources: Sequence[EdgeSource], vertices: list[int], weight: tuple[str, ...], pacer: Pacer
) -> Lists:
    """The edges of `vertices` in all `sources`, with the numbers at the attribute path `weight` if there is one."""
    keys = [key for collection, outgoing in sources for key in collection.keys.head_pages(outgoing, vertices)]
    heads = await reader.source.get_many(keys)
    pages: list[Any] = list(heads)
    for position in has_sealed_pages(heads):
        pages[position] = await _sealed_pages(reader, keys[position], pacer) + [heads[position]]
    by_source = [pages[start : start + len(vertices)] for start in range(0, len(pages), len(vertices))]
    # An edge is the same number whichever way it is walked.
    spaces = [collection.space for collection, _ in sources]
    tags = list(map(spaces.index, spaces))
    if not weight:
        return decode(vertices, by_source, tags, None)
    columns = [_column(collection, weight) for collection, _ in sources]
    lists = decode(vertices, by_source, tags, [-1 if column is None else column for column in columns])
    if None in columns:
        items = [item for item in range(len(lists)) if columns[lists.edges[item] >> EDGE_BITS] is None]
        async for part in Slices(items, 500, pacer):
            documents = await read_edges(reader, sources, [lists.edges[item] for item in part])
            for item, document in zip(part, documents, strict=True):
                lists.weights[item] = number_at(document, weight)
    return lists


async def read_edges(reader: Reader, sources: Sequence[EdgeSource], edges: Sequence[int]) -> list[Document]:
    """The documents of edges that `read_lists` gave for the same sources."""
    return await reader.edges([(sources[edge >> EDGE_BITS][0], edge & _NUMBER_MASK) for edge in edges])


async def incident_edges(
    reader: Reader, collection: CollectionInfo, vertex_id: str, ways: Sequence[bool], pacer: Pacer
) -> list[Document]:
    """A vertex's outgoing edges for True in `ways`, and its incoming ones for False. A loop comes once."""
    (vertex,) = await reader.vertex_numbers([vertex_id])
    if vertex is None:
        return []
    lists = await read_lists(reader, [(collection, outgoing) for outgoing in ways], [vertex], (), pacer)
    edges = list(dict.fromkeys(lists.edges[: len(lists)]))
    documents: list[Document] = []
    async for part in Slices(edges, 500, pacer):
        documents += await reader.edges([(collection, edge) for edge in part])
    return documents


def number_at(document: Document, path: tuple[str, ...]) -> float:
    value: Any = document
    for name in path:
        value = value.get(name) if type(value) is dict else None
    return float(value) if type(value) is int or type(value) is float else math.nan


def _column(collection: CollectionInfo, weight: tuple[str, ...]) -> int | None:
    """Where pages have the weight: -1 if no edge has one, None if only the documents know."""
    if len(weight) > 1:
        return None
    if weight[0] in collection.carried:
        return collection.carried.index(weight[0])
    return -1 if len(collection.carried) < MAX_CARRIED else None


async def _sealed_pages(reader: Reader, head: bytes, pacer: Pacer) -> list[bytes | None]:
    pages: list[bytes | None] = []
    start = head
    while entries := await reader.source.scan(start + b"\0", after(head), 500):
        pages += [page for _, page in entries]
        start = entries[-1][0]
        await pacer.pause()
    return pages


class PageEditor:
    """Gathers changes to one direction of a collection's index, so that each page is rewritten once."""

    def __init__(self, outgoing: bool) -> None:
        self._outgoing = outgoing
        self.changes: defaultdict[int, RowChanges] = defaultdict(dict)
        # The vertices whose changes are not all new edges.
        self.revised: set[int] = set()

    def remove(self, vertex: int, edge: int) -> None:
        self.changes[vertex][edge] = None
        self.revised.add(vertex)

    async def flush(self, draft: Draft, collection: CollectionInfo, pacer: Pacer) -> None:
        self._draft = draft
        width = len(collection.carried)
        full_page = 16 + PAGE_ROWS * (16 + 8 * width)
        unsealed = pack_page(width, 0, [])
        written = self._draft.changes
        async for vertices in Slices(sorted(self.changes), 300, pacer):
            keys = collection.keys.head_pages(self._outgoing, list(vertices))
            for vertex, key, head in zip(vertices, keys, await self._draft.get_many(keys), strict=True):
                changes = self.changes.pop(vertex)
                if vertex not in self.revised and len(changes) <= PAGE_ROWS and (not head or head.startswith(unsealed)):
                    longer = (head or unsealed) + b"".join(changes.values())  # type: ignore[arg-type]
                    if len(longer) <= full_page:
                        written[key] = longer
                        continue
                await self._rewrite(key, head or EMPTY_PAGE, changes, width, pacer)
        self.revised.clear()

    async def _rewrite(self, head_key: bytes, head: bytes, changes: RowChanges, width: int, pacer: Pacer) -> None:
        floor = page_header(head)[1]
        edges = sorted(changes)
        done = 0
        while done < len(edges) and edges[done] < floor:
            found = await self._draft.scan(sealed_page(head_key, edges[done] + 1), after(head_key), 1)
            if not found:
                break
            key, page = found[0]
            end = bisect_left(edges, int.from_bytes(key[len(head_key) :]))
            rows, _ = await self._seal(head_key, page, edges[done:end], changes, width, pacer)
            self._draft.changes[key] = pack_page(width, 0, rows) if rows else None
            done = end
            await pacer.pause()
        rows, bound = await self._seal(head_key, head, edges[done:], changes, width, pacer)
        floor = max(floor, bound)
        needed = rows or (floor and await self._draft.scan(head_key + b"\0", after(head_key), 1))
        self._draft.changes[head_key] = pack_page(width, floor, rows) if needed else None

    async def _seal(
        self, head_key: bytes, page: bytes, changed: list[int], changes: RowChanges, width: int, pacer: Pacer
    ) -> tuple[list[bytes], int]:
        """Change a page, and seal its lowest edges until the rest fits. Returns that rest, and the last bound or 0."""
        rows = page_rows(page, width)
        async for part in Slices(changed, 5000, pacer):
            for edge in part:
                if (row := changes[edge]) is None:
                    rows.pop(edge, None)
                else:
                    rows[edge] = row
        edges = sorted(rows)
        start = bound = 0
        while len(edges) - start > PAGE_ROWS:
            # The last two pages share what is left, so that both have room.
            end = start + min(PAGE_ROWS, (len(edges) - start) // 2)
            bound = edges[end]
            self._draft.changes[sealed_page(head_key, bound)] = pack_page(width, 0, [rows[e] for e in edges[start:end]])
            start = end
            await pacer.pause()
        return [rows[edge] for edge in edges[start:]], bound
