"""Changing the edge index: for each vertex and direction, a head page and any number of sealed ones.

An edge is in the first sealed page whose bound is above its number, or else in the head. Generated keys rise, so a
new edge nearly always joins the head, and any change rewrites a page or two however many edges the vertex has.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from typing import TypeAlias

from aqlite.storage.catalog import CollectionInfo
from aqlite.storage.draft import Draft
from aqlite.storage.edge_pages import (
    EMPTY_PAGE,
    PAGE_ROWS,
    pack_page,
    page_header,
    page_rows,
)
from aqlite.storage.keys import after, sealed_page
from aqlite.storage.pacing import Pacer, Slices

# An edge's new row, or None to remove it.
RowChanges: TypeAlias = dict[int, bytes | None]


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
