"""Reading the edge index: for each vertex and direction, a head page and any number of sealed ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from aqlite.storage.catalog import CollectionInfo
from aqlite.storage.edge_pages import EDGE_BITS, MAX_CARRIED, Lists, has_sealed_pages, in_owner_order
from aqlite.storage.keys import after
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.reader import Reader
from aqlite.storage.values import Document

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
) -> Lists:
    """The edges of `vertices` in all `sources`, with the numbers at the attribute path `weight` if there is one.

    `dense` says that the vertices rise and leave few out.
    """
    per_source = [collection.keys.head_pages(outgoing, vertices) for collection, outgoing in sources]
    keys = [key for each in per_source for key in each]
    if dense:
        heads = [head for each in per_source for head in await reader.get_dense(each)]
    else:
        heads = await reader.source.get_many(keys)
    found: list[Any] = list(heads)
    for position in has_sealed_pages(heads):
        found[position] = await _sealed_pages(reader, keys[position], pacer) + [heads[position]]
    # An edge is the same number whichever way it is walked.
    spaces = [collection.space for collection, _ in sources]
    tags = list(map(spaces.index, spaces))
    columns = [_column(collection, weight) if weight else -1 for collection, _ in sources]
    carried = [-1 if column is None else column for column in columns]
    pages, places = in_owner_order(found, len(vertices))
    lists = Lists(vertices, sum(map(len, pages)) // 16, bool(weight))
    for start in range(0, len(pages), _PAGES_AT_ONCE):
        if start:
            await pacer.pause()
        lists.decode(pages[start : start + _PAGES_AT_ONCE], places[start : start + _PAGES_AT_ONCE], tags, carried)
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


def carries(sources: Sequence[EdgeSource], weight: tuple[str, ...]) -> bool:
    """Whether lists with this weight can be read without reading edge documents."""
    return not weight or all(_column(collection, weight) is not None for collection, _ in sources)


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
