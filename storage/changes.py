"""What a commit changed, as far as caches need to know."""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

from aqlite.storage.tuning import TUNING


@dataclass
class Invalidations:
    """What a write changed that a cache may hold."""

    # May have duplicates. An array, because resizing a set of millions would block the event loop.
    vertices: array[int] = field(default_factory=lambda: array("i"))
    edge_spaces: set[int] = field(default_factory=set)
    removed_documents: set[str] = field(default_factory=set)
    # Set if there were too many to list; the cache must then assume that all changed.
    removed_many: bool = False
    many_vertices: bool = False

    def absorb(self, later: Invalidations) -> None:
        self.vertices += later.vertices
        self.edge_spaces |= later.edge_spaces
        self.removed_documents |= later.removed_documents
        self.removed_many |= later.removed_many
        self.many_vertices |= later.many_vertices
        self.trim()

    def trim(self) -> None:
        if len(self.removed_documents) > TUNING.max_invalidations:
            self.removed_documents.clear()
            self.removed_many = True


class CommitNotice(NamedTuple):
    """What commits have changed that a process may have cached."""

    invalidations: Invalidations
    catalog_changed: bool
