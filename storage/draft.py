"""Changes that are not committed yet, laid over the state that they change, so that a writer reads its own writes."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from aqlite.storage.keys import after
from aqlite.storage.pacing import Pacer, Slices
from aqlite.storage.store import Batch, Entry, Source

if TYPE_CHECKING:
    from sortedcontainers import SortedList


class Draft:
    """To write, set an item of `changes`; None deletes the key. Items are never removed."""

    def __init__(self, base: Source) -> None:
        self.base = base
        self.changes: dict[bytes, bytes | None] = {}
        # Prefixes under which the base counts as empty.
        self.cleared: tuple[bytes, ...] = ()
        # Few drafts are ever scanned, so keys are put in order only then.
        self._ordered: SortedList[bytes] | None = None

    def clear(self, prefix: bytes) -> None:
        """Delete a whole space. No scan reaches beyond one."""
        for key in list(self._order().irange(prefix, after(prefix), inclusive=(True, False))):
            self.changes[key] = None
        self.cleared += (prefix,)

    def absorb(self, later: Draft) -> None:
        """Take over the changes of a draft that lies over this one."""
        for prefix in later.cleared:
            self.clear(prefix)
        self.changes.update(later.changes)

    def copy(self) -> Draft:
        twin = Draft(self.base)
        twin.changes = self.changes.copy()
        twin.cleared = self.cleared
        return twin

    async def fill(self, batch: Batch, pacer: Pacer) -> None:
        for prefix in self.cleared:
            batch.clear(prefix, after(prefix))
        # The store takes a sorted batch in a quarter of the time.
        async for keys in Slices(sorted(self.changes), 2000, pacer):
            batch.add(keys, self.changes)

    async def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        changes, cleared = self.changes, self.cleared
        if not cleared and changes.keys().isdisjoint(keys):
            return await self.base.get_many(keys)
        unknown = [key for key in keys if key not in changes and not key.startswith(cleared)]
        stored = dict(zip(unknown, await self.base.get_many(unknown), strict=True))
        return [changes[key] if key in changes else stored.get(key) for key in keys]

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        while True:
            stored = [] if start.startswith(self.cleared) else await self.base.scan(start, stop, limit, reverse)
            if not self.changes:
                return stored
            changed = list(islice(self._order().irange(start, stop, (True, False), reverse), limit))
            if not stored and not changed:
                return []
            # Each side is known only as far as it was read.
            horizons = [stored[-1][0]] if stored else []
            if changed and (len(changed) == limit or not stored):
                horizons.append(changed[-1])
            horizon = max(horizons) if reverse else min(horizons)
            merged = {**dict(stored), **{key: self.changes[key] for key in changed}}
            entries = [
                (key, value)
                for key, value in sorted(merged.items(), reverse=reverse)
                if value is not None and (key >= horizon if reverse else key <= horizon)
            ]
            if entries:
                return entries[:limit]
            start, stop = (start, horizon) if reverse else (horizon + b"\0", stop)

    def _order(self) -> SortedList[bytes]:
        if self._ordered is None:
            from sortedcontainers import SortedList

            self._ordered = SortedList()
        # A dict keeps keys in the order of their coming, so the new ones are the last.
        self._ordered.update(islice(reversed(self.changes), len(self.changes) - len(self._ordered)))
        return self._ordered
