"""Changes that are not committed yet, laid over the state that they change, so that a writer reads its own writes.

A dict of a million entries blocks the event loop when it is resized, copied or freed. So a large buffer is a stack of
layers, of which only the top one changes. Later layers override earlier ones; copies share all but the top.
"""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING, TypeAlias

from aqlite.storage.kv.store import Entry, Source, get_overlaid
from aqlite.storage.pacing import Pacer
from aqlite.storage.tuning import TUNING

if TYPE_CHECKING:
    from sortedcontainers import SortedList

# None deletes the key.
Changes: TypeAlias = dict[bytes, bytes | None]


class Layer:
    def __init__(self, changes: Changes, size: int = 0) -> None:
        self.changes = changes
        # Roughly the bytes that it holds.
        self.size = size
        # The sorted keys, and those still to be sorted. Built on the first scan, since few buffers are scanned.
        self._order: tuple[SortedList[bytes], list[bytes]] | None = None

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool, pacer: Pacer) -> list[bytes]:
        from sortedcontainers import SortedList

        while True:
            # Taken out while it changes, so that an interrupt cannot leave it half updated.
            (ordered, unordered), self._order = self._order or (SortedList(), []), None
            # A dict keeps insertion order, so the new keys are the last ones.
            unordered += islice(reversed(self.changes), len(self.changes) - len(ordered) - len(unordered))
            ordered.update(unordered[-TUNING.sorted_at_once :])
            del unordered[-TUNING.sorted_at_once :]
            self._order = ordered, unordered
            if not unordered:
                return list(islice(ordered.irange(start, stop, (True, False), reverse), limit))
            await pacer.pause()


class WriteBuffer:
    """To write, set an item of `changes`, which is the top layer's. Items are never removed."""

    def __init__(self, base: Source) -> None:
        self.base = base
        self.changes: Changes = {}
        self.layers = [Layer(self.changes)]

    def is_empty(self) -> bool:
        return not self.changes and len(self.layers) == 1

    def seal_if_full(self) -> None:
        """Start a new layer if the top one is full. That replaces `changes`."""
        if self.layers[-1].size > TUNING.layer_bytes:
            self.changes = {}
            self.layers.append(Layer(self.changes))

    def copy(self) -> WriteBuffer:
        clone = WriteBuffer(self.base)
        clone.changes = self.changes.copy()
        clone.layers = [*self.layers[:-1], Layer(clone.changes, self.layers[-1].size)]
        return clone

    def over(self, base: Source) -> WriteBuffer:
        """The same layers, all of them shared, on another base."""
        clone = WriteBuffer(base)
        clone.changes, clone.layers = self.changes, self.layers.copy()
        return clone

    def absorb(self, later: WriteBuffer) -> None:
        """Take over the changes of `later`, which must not be used again."""
        top = self.layers[-1]
        if len(later.layers) == 1 and top.size + later.layers[0].size <= TUNING.layer_bytes:
            top.changes.update(later.changes)
            top.size += later.layers[0].size
        else:
            self.layers += later.layers
            self.changes = later.changes

    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        found: Changes = {}
        for layer in self.layers:
            changes = layer.changes
            if not changes.keys().isdisjoint(keys):
                found.update({key: changes[key] for key in keys if key in changes})
        return await get_overlaid(found, self.base, keys, room)

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        pacer = Pacer()
        while True:
            stored = await self.base.scan(start, stop, limit, reverse)
            if self.is_empty():
                return stored
            merged: Changes = dict(stored)
            # Each source was read only up to its last key, so the merge is complete only up to the nearest of those.
            horizons = [stored[-1][0]] if stored else []
            for layer in self.layers:
                changed = await layer.scan(start, stop, limit, reverse, pacer)
                merged.update({key: layer.changes[key] for key in changed})
                if len(changed) == limit:
                    horizons.append(changed[-1])
            if horizons:
                horizon = max(horizons) if reverse else min(horizons)
                known = [key for key in merged if (key >= horizon if reverse else key <= horizon)]
            else:
                known = list(merged)
            entries = [(key, value) for key in sorted(known, reverse=reverse) if (value := merged[key]) is not None]
            if entries or not horizons:
                return entries[:limit]
            start, stop = (start, horizon) if reverse else (horizon + b"\0", stop)
            await pacer.pause()
