"""Tells a remote view what a reader will probably ask for, so that many small reads cost a few round trips.

These are hints. They do not report a missing or damaged record: the real read will.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from aqlite.storage.cache.edge_lists import EdgeLists
from aqlite.storage.format import keys
from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.edge_pages import EDGE_BITS
from aqlite.storage.format.records import NAMED_EDGES, is_id
from aqlite.storage.read.indexes import IndexCursor
from aqlite.storage.read.reader import Reader

# How many hubs (vertices with sealed pages) share a round trip, and how many pages of each it brings.
HUBS_AT_ONCE, _PAGES_OF_A_HUB = 100, 16
_ENTRIES_OF_A_CURSOR = 50
_SPARSE_DEGREE, _MAX_FRONTIER = 6, 1000


async def prefetch_documents(reader: Reader, ids: Iterable[str]) -> None:
    await reader.view.prefetch(list(map(reader.locate, reader.readable(ids))))


async def prefetch_ends(reader: Reader, ids: Sequence[str]) -> None:
    """The numbers and documents of the vertices where searches begin or end."""
    if reader.view.remote:
        numbers = [keys.vertex_number(each) for each in ids if is_id(each)]
        await reader.view.prefetch([*numbers, *map(reader.locate, reader.readable(ids))])


async def prefetch_vertices(reader: Reader, vertices: Iterable[int]) -> None:
    """The vertices' ids and documents."""
    ids = await _fetched(reader, list(map(keys.vertex_id, vertices)))
    await prefetch_documents(reader, [each.decode("latin-1") for each in ids if each])


async def prefetch_edges(reader: Reader, collections: Sequence[CollectionInfo], edges: Iterable[int]) -> None:
    """The documents of edges that are tagged with their collection's position, as in `EdgeLists`."""
    located = [(collections[edge >> EDGE_BITS].keys, edge & ((1 << EDGE_BITS) - 1)) for edge in edges]
    named = [(space, edge) for space, edge in located if edge >= NAMED_EDGES]
    names = await _fetched(reader, [space.edge_key(edge) for space, edge in named])
    places = [space.document(str(edge)) for space, edge in located if edge < NAMED_EDGES]
    for (space, _), name in zip(named, names, strict=True):
        places.append(space.document((name or b"").decode("latin-1")[:254]))
    await reader.view.prefetch(places)


async def prefetch_sealed_pages(reader: Reader, heads: Sequence[bytes]) -> None:
    if reader.view.remote:
        await reader.view.prefetch((), [(head + b"\0", keys.after(head)) for head in heads], _PAGES_OF_A_HUB)


async def prefetch_matches(reader: Reader, collection: CollectionInfo, cursors: Sequence[IndexCursor]) -> None:
    """The first entries of each cursor, and their documents."""
    ranges = [(start, stop) for start, stop in map(IndexCursor.unread_range, cursors) if start < stop]
    await reader.view.prefetch((), ranges, _ENTRIES_OF_A_CURSOR)
    owners = [owner for each in ranges for _, owner in await reader.view.scan(*each, _ENTRIES_OF_A_CURSOR)]
    await reader.view.prefetch([collection.keys.document(owner.decode("latin-1")[:254]) for owner in owners])


def next_frontier(reader: Reader, lists: EdgeLists) -> list[int]:
    """The neighbours that a weighted search should load with its next miss, if the graph is sparse like a road map.

    Otherwise it misses on the end of each light edge before it finishes a level, and pays a round trip for each.
    """
    pays = reader.view.remote and len(lists) < _SPARSE_DEGREE * len(lists.owners)
    return list(lists.vertices[: min(len(lists), _MAX_FRONTIER)]) if pays else []


async def _fetched(reader: Reader, wanted: list[bytes]) -> list[bytes | None]:
    await reader.view.prefetch(wanted)
    return await reader.source.get_many(wanted) if wanted else []
