"""Changes that are not committed yet, laid over the state that they change, so that a writer reads its own writes."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from aqlite.storage.store import Entry, Source

if TYPE_CHECKING:
    from sortedcontainers import SortedList


class Draft:
    """To write, set an item of `changes`; None deletes the key. Items are never removed."""

    def __init__(self, base: Source) -> None:
        self.base = base
        self.changes: dict[bytes, bytes | None] = {}
        # Few drafts are ever scanned, so keys are put in order only then.
        self._ordered: SortedList[bytes] | None = None

    def copy(self) -> Draft:
        twin = Draft(self.base)
        twin.changes = self.changes.copy()
        return twin

    async def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        changes = self.changes
        if changes.keys().isdisjoint(keys):
            return await self.base.get_many(keys)
        unknown = [key for key in keys if key not in changes]
        stored = dict(zip(unknown, await self.base.get_many(unknown), strict=True))
        return [changes[key] if key in changes else stored[key] for key in keys]

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        while True:
            stored = await self.base.scan(start, stop, limit, reverse)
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
