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
    # The collections that it wrote to, and the ids of the documents that it changed or removed there.
    written_spaces: set[int] = field(default_factory=set)
    changed_documents: set[str] = field(default_factory=set)
    # Set if there were too many to list; the cache must then assume that all changed.
    many_documents: bool = False
    many_vertices: bool = False
    # Set for a commit of an older release, which does not say which collections it wrote to.
    unknown_spaces: bool = False

    def absorb(self, later: Invalidations) -> None:
        self.vertices += later.vertices
        self.edge_spaces |= later.edge_spaces
        self.written_spaces |= later.written_spaces
        self.changed_documents |= later.changed_documents
        self.many_documents |= later.many_documents
        self.many_vertices |= later.many_vertices
        self.trim()

    def trim(self) -> None:
        if len(self.changed_documents) > TUNING.max_invalidations:
            self.changed_documents.clear()
            self.many_documents = True


class CommitNotice(NamedTuple):
    """What commits have changed that a process may have cached."""

    invalidations: Invalidations
    catalog_changed: bool
