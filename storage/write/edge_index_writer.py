"""Changing the edge index: for each vertex and direction, a head page and any number of sealed ones.

An edge is in the first sealed page whose bound is above its number, or else in the head. Generated keys rise, so a
new edge nearly always joins the head, and any change rewrites a page or two however many edges the vertex has.
"""

from __future__ import annotations

from bisect import bisect_left
from typing import TypeAlias

from aqlite.storage.format.catalog import CollectionInfo
from aqlite.storage.format.edge_pages import EMPTY_PAGE, PAGE_ROWS, has_sealed_pages, pack_page, page_header, page_rows
from aqlite.storage.format.keys import after, sealed_page
from aqlite.storage.read.prefetch import HUBS_AT_ONCE, prefetch_sealed_pages
from aqlite.storage.write.edge_buffer import EdgeBuffer
from aqlite.storage.write.writer import Writer

# An edge's new row, or None to remove it.
RowChanges: TypeAlias = dict[int, bytes | None]

# Few enough keys to read between two pauses, and without a worker thread.
KEYS_AT_ONCE = 250
_CHANGES_AT_ONCE = 16 * PAGE_ROWS


class EdgeIndexWriter:
    """Merges an `EdgeBuffer` into a collection's pages, a vertex at a time, so that few pages are rewritten twice."""

    def __init__(self, writer: Writer, collection: CollectionInfo) -> None:
        self._writer = writer
        self._collection = collection
        self._width = len(collection.carried)
        # The head keys of the vertices whose sealed pages have not been prefetched yet.
        self._hubs: list[bytes] = []

    async def apply(self, slots: dict[int, int], edges: EdgeBuffer, side: int, was_empty: bool) -> None:
        """Apply one direction of some slots. `was_empty` says that the collection has no pages to read yet."""
        writer, width = self._writer, self._width
        if not writer.is_fresh(self._collection.space):
            writer.invalidations.vertices.extend(slots)
            writer.invalidations.edge_spaces.add(self._collection.space)
        keys = self._collection.keys.head_pages(side == 0, list(slots))
        heads: list[bytes | None] = [None] * len(keys) if was_empty else await writer.buffer.get_many(keys)
        self._hubs = [keys[position] for position in has_sealed_pages(heads)]
        extended: dict[bytes, bytes] = {}
        others = []
        for slot, key, head in zip(slots.values(), keys, heads, strict=True):
            if longer := edges.extended(head, slot, side, width):
                extended[key] = longer
            else:
                others.append((slot, key, head))
        writer.put_all(extended)
        for slot, key, head in others:
            while changes := edges.take(slot, side, width, _CHANGES_AT_ONCE):
                head = await self._rewrite(key, head or EMPTY_PAGE, changes)
                self._writer.put(key, head)
                await writer.spill_and_yield()

    async def _rewrite(self, head_key: bytes, head: bytes, changes: RowChanges) -> bytes | None:
        """Change a vertex's sealed pages, and return its new head."""
        buffer = self._writer.buffer
        floor = page_header(head)[1]
        edges = sorted(changes)
        done = 0
        while done < len(edges) and edges[done] < floor:
            await self._prefetch_hubs(head_key)
            found = await buffer.scan(sealed_page(head_key, edges[done] + 1), after(head_key), 1)
            if not found:
                break
            key, page = found[0]
            end = bisect_left(edges, int.from_bytes(key[len(head_key) :]))
            rows, _ = self._seal(head_key, page, edges[done:end], changes)
            self._writer.put(key, pack_page(self._width, 0, rows) if rows else None)
            done = end
            await self._writer.pacer.pause()
        rows, bound = self._seal(head_key, head, edges[done:], changes)
        floor = max(floor, bound)
        needed = rows or (floor and await buffer.scan(head_key + b"\0", after(head_key), 1))
        return pack_page(self._width, floor, rows) if needed else None

    async def _prefetch_hubs(self, head_key: bytes) -> None:
        """A write that changes the sealed pages of one vertex probably changes those of the next ones too."""
        if head_key in self._hubs[:-1]:
            first = self._hubs.index(head_key)
            await prefetch_sealed_pages(self._writer, self._hubs[first : first + HUBS_AT_ONCE])
            del self._hubs[: first + HUBS_AT_ONCE]

    def _seal(self, head_key: bytes, page: bytes, changed: list[int], changes: RowChanges) -> tuple[list[bytes], int]:
        """Change a page, and move overflow into sealed pages. Returns the remaining rows, and the last bound or 0."""
        rows = page_rows(page, self._width)
        for edge in changed:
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
            self._writer.put(
                sealed_page(head_key, bound), pack_page(self._width, 0, [rows[e] for e in edges[start:end]])
            )
            start = end
        return [rows[edge] for edge in edges[start:]], bound
