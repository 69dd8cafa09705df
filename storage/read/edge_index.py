"""Reading the edge index: for each vertex and direction, a head page and any number of sealed ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, TypeAlias

from aqlite.storage.cache.edge_lists import EdgeLists, in_owner_order
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.edge_pages import EDGE_BITS, MAX_CARRIED, has_sealed_pages, page_header, page_rows
from aqlite.storage.format.keys import after, vertex_number
from aqlite.storage.format.records import is_id
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.indexes import value_at
from aqlite.storage.read.prefetch import HUBS_AT_ONCE, prefetch_edges, prefetch_sealed_pages
from aqlite.storage.read.reader import Reader, Reads
from aqlite.storage.values.json_values import Document

# An edge collection, and whether its outgoing edges are meant.
EdgeSource: TypeAlias = tuple[CollectionInfo, bool]

_NUMBER_MASK = (1 << EDGE_BITS) - 1
_PAGES_AT_ONCE = 500


async def read_lists(
    reader: Reader,
    sources: Sequence[EdgeSource],
    vertices: list[int],
    weight: tuple[str, ...],
    pacer: Pacer,
    dense: bool = False,
) -> EdgeLists:
    """The edges of `vertices` in all `sources`, with the numbers at the attribute path `weight` if there is one.

    `dense` says that the vertices are sorted and nearly consecutive, so one scan can read them.
    """
    per_source = [collection.keys.head_pages(outgoing, vertices) for collection, outgoing in sources]
    keys = [key for each in per_source for key in each]
    if dense:
        heads = [head for each in per_source for head in await reader.get_dense(each)]
    else:
        heads = await reader.source.get_many(keys)
    found: list[Any] = list(heads)
    hubs = has_sealed_pages(heads)
    for done, position in enumerate(hubs):
        if not done % HUBS_AT_ONCE:
            await prefetch_sealed_pages(reader, [keys[hub] for hub in hubs[done : done + HUBS_AT_ONCE]])
        found[position] = await _sealed_pages(reader, keys[position], pacer) + [heads[position]]
    # Tag by the collection's first position, so that an edge has the same number in both directions.
    spaces = [collection.space for collection, _ in sources]
    tags = list(map(spaces.index, spaces))
    columns = [_column(collection, weight) if weight else -1 for collection, _ in sources]
    carried = [-1 if column is None else column for column in columns]
    pages, places = in_owner_order(found, len(vertices))
    lists = EdgeLists(vertices, sum(map(len, pages)) // 16, bool(weight))
    for start in range(0, len(pages), _PAGES_AT_ONCE):
        if start:
            await pacer.pause()
        lists.decode(pages[start : start + _PAGES_AT_ONCE], places[start : start + _PAGES_AT_ONCE], tags, carried)
    if None in columns:
        items = [item for item in range(len(lists)) if columns[lists.edges[item] >> EDGE_BITS] is None]

        async def read(some: Sequence[int]) -> list[Document]:
            return await read_edges(reader, sources, [lists.edges[item] for item in some])

        async for part, documents in Reads(items, read, pacer):
            for item, document in zip(part, documents, strict=True):
                value = value_at(document, weight)
                lists.weights[item] = float(value) if type(value) in (int, float) else math.nan
    return lists


async def edges_to(reader: Reader, source: EdgeSource, vertices: list[int], other: int, pacer: Pacer) -> list[int]:
    """Those edges of `vertices` that have `other` at their far end. Of each pair, it reads the end with fewer edges."""
    collection, outgoing = source
    keys = collection.keys.head_pages(outgoing, vertices) + collection.keys.head_pages(not outgoing, [other])
    *heads, other_head = await reader.source.get_many(keys)
    edges: list[int] = []
    for vertex, key, head in zip(vertices, keys, heads, strict=False):
        if head and other_head:
            side, pages = await _shorter_list(reader, [key, keys[-1]], [head, other_head], pacer)
            far_end = (vertex if side else other).to_bytes(8, "little")
            for page in pages:
                await pacer.pause()
                if far_end in page:
                    edges += [edge for edge, row in page_rows(page, 0).items() if row.startswith(far_end)]
    return edges


async def _shorter_list(reader: Reader, keys: list[bytes], heads: list[bytes], pacer: Pacer) -> tuple[int, list[bytes]]:
    """Which of two lists ends first when they are read in turns, and its pages. No degree is stored."""
    if whole := [side for side in (0, 1) if not page_header(heads[side])[1]]:
        side = min(whole, key=lambda each: len(heads[each]))
        return side, [heads[side]]
    starts = list(keys)
    sealed: list[list[bytes]] = [[], []]
    while True:
        side = int(len(sealed[1]) < len(sealed[0]))
        limit = min(len(sealed[side]) + 4, _PAGES_AT_ONCE)
        entries = await reader.source.scan(starts[side] + b"\0", after(keys[side]), limit)
        if not entries:
            return side, [*sealed[side], heads[side]]
        sealed[side] += [page for _, page in entries]
        starts[side] = entries[-1][0]
        await pacer.pause()


async def read_edges(reader: Reader, sources: Sequence[EdgeSource], edges: Sequence[int]) -> list[Document]:
    """The documents of a prefix of `edges`, which `read_lists` returned for the same sources."""
    return await reader.edges([(sources[edge >> EDGE_BITS][0], edge & _NUMBER_MASK) for edge in edges])


async def prefetch_heads(reader: Reader, source: EdgeSource, ids: list[str]) -> list[bytes]:
    """Tell a remote view that the numbers and head pages of these vertices will be read. Returns the pages' keys."""
    collection, outgoing = source
    await reader.view.prefetch([vertex_number(each) for each in ids if is_id(each)])
    vertices = [each for each in await reader.vertex_numbers(ids) if each is not None]
    keys = collection.keys.head_pages(outgoing, vertices)
    await reader.view.prefetch(keys)
    return keys


async def prefetch_incident_edges(reader: Reader, source: EdgeSource, ids: list[str], pacer: Pacer) -> None:
    """Tell a remote view that the edges of these vertices will be read, a vertex at a time."""
    collection, keys = source[0], await prefetch_heads(reader, source, ids)
    heads = await reader.source.get_many(keys)
    await prefetch_sealed_pages(reader, [keys[hub] for hub in has_sealed_pages(heads)])
    # Skip vertices with sealed pages: they have enough edges to be worth their own round trips.
    pages = [head for head in heads if head and not page_header(head)[1]]
    await pacer.pause()
    await prefetch_edges(reader, [collection], [edge for page in pages for edge in page_rows(page, 0)])


async def incident_edges(
    reader: Reader, collection: CollectionInfo, vertex_id: str, directions: Sequence[bool], pacer: Pacer
) -> list[Document]:
    """A vertex's edges: outgoing for True in `directions`, incoming for False. A self-loop is returned once."""
    (vertex,) = await reader.vertex_numbers([vertex_id])
    if vertex is None:
        return []
    sources = [(collection, outgoing) for outgoing in directions]
    lists = await read_lists(reader, sources, [vertex], (), pacer)
    edges = list(dict.fromkeys(lists.edges[: len(lists)]))
    reads = Reads(edges, partial(read_edges, reader, sources), pacer)
    return [document async for _, documents in reads for document in documents]


def is_carried(sources: Sequence[EdgeSource], attribute: str) -> bool:
    return all(attribute in collection.carried for collection, _ in sources)


def carries(sources: Sequence[EdgeSource], weight: tuple[str, ...]) -> bool:
    """Whether lists with this weight can be read without reading edge documents."""
    return not weight or all(_column(collection, weight) is not None for collection, _ in sources)


def is_never_a_number(sources: Sequence[EdgeSource], weight: tuple[str, ...]) -> bool:
    """Whether the catalog alone shows that no edge has this weight."""
    return all(_column(collection, weight) == -1 for collection, _ in sources)


def _column(collection: CollectionInfo, weight: tuple[str, ...]) -> int | None:
    """The weight's column in the pages. -1 if no edge has a weight; None if it must be read from the documents."""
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
