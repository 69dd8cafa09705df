"""What a handle may do, and on whose behalf. Only the server restricts handles: see `engine/restricted.py`."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from aqlite.storage.errors import Code, forbidden
from aqlite.storage.format.catalog import Catalog, CollectionInfo

# By its old name, the new name of each renamed collection, or None for a dropped one.
Moves: TypeAlias = Mapping[str, str | None]


@dataclass(frozen=True)
class Access:
    """`may_define` allows changes to the catalog. `is_writable` is None if every collection may be written.

    `follow` is awaited after each commit that drops or renames collections.
    """

    user: str | None = None
    database: str = "_system"
    may_define: bool = True
    unreadable: frozenset[str] = field(default_factory=frozenset)
    is_writable: Callable[[str], bool] | None = None
    follow: Callable[[Moves], Awaitable[None]] | None = None

    def check_read(self, collection: str) -> None:
        if collection in self.unreadable:
            raise forbidden("read", collection)

    def check_write(self, collection: str) -> None:
        if self.is_writable is not None and not self.is_writable(collection):
            raise forbidden("write to", collection)

    def check_change(self, old: Catalog, new: Catalog) -> None:
        """Whatever call made the change, so that a new kind of change needs no check of its own."""
        defines = old.graphs != new.graphs
        for name in old.collections.keys() | new.collections.keys():
            before, after = old.collections.get(name), new.collections.get(name)
            if before is not after:
                self.check_write(name)
                defines = defines or before is None or after is None or _definition(before) != _definition(after)
        if defines and not self.may_define:
            raise Code.FORBIDDEN.error("changing collections, indexes or graphs needs rw on the database")


UNRESTRICTED = Access()


def moves(old: Catalog, new: Catalog) -> Moves:
    names = {each.id: name for name, each in new.collections.items()}
    return {name: names.get(each.id) for name, each in old.collections.items() if names.get(each.id) != name}


def _definition(collection: CollectionInfo) -> CollectionInfo:
    """Without what a truncate or a write of documents may change."""
    indexes = tuple(replace(index, space=0) for index in collection.indexes)
    return replace(collection, space=0, carried=(), indexes=indexes)
