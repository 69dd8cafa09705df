"""What a check finds."""

from enum import StrEnum, auto
from typing import Any

# A report counts every problem and dangling edge, but lists at most this many of each.
_MAX_LISTED = 100


class Kind(StrEnum):
    """What is damaged. The values are public."""

    UNREADABLE = auto()
    DOCUMENT = auto()
    DUPLICATE = auto()
    LOST_COLLECTION = auto()
    COUNTERS = auto()
    VERTEX_NUMBER = auto()
    EDGE_NUMBER = auto()
    EDGE_INDEX = auto()
    INDEX = auto()
    SUMMARY = auto()
    SETTINGS = auto()


# Damage to what is not derived, which a rebuild cannot repair.
_NOT_DERIVED = {Kind.DOCUMENT, Kind.DUPLICATE, Kind.LOST_COLLECTION, Kind.SETTINGS}
_LISTED_OF_A_KIND = _MAX_LISTED // 4


class Report:
    def __init__(self) -> None:
        self.problems: list[dict[str, Any]] = []
        self.counts = dict.fromkeys(Kind, 0)
        self.dangling_edges: list[dict[str, Any]] = []
        self.dangling_edge_count = 0
        self.document_count = 0
        # What a repair needs to know: the collections to rebuild, and the highest numbers that are in use.
        self.stale: set[str] = set()
        self.vertices = 0
        self.last_space = 0
        self.last_tick = 0

    @property
    def problem_count(self) -> int:
        return sum(self.counts.values())

    def add(self, kind: Kind, collection: str | None, message: str, count: int = 1) -> None:
        # A flood of one kind must not hide the first of another.
        if not self.counts[kind] or (self.counts[kind] < _LISTED_OF_A_KIND and self._has_room()):
            self.problems.append({"kind": kind.value, "collection": collection, "message": message})
        self.counts[kind] += count
        if collection is not None and kind not in _NOT_DERIVED:
            self.stale.add(collection)

    def add_dangling(self, edge_id: str, missing: list[str]) -> None:
        self.dangling_edge_count += 1
        if len(self.dangling_edges) < _MAX_LISTED:
            self.dangling_edges.append({"edge": edge_id, "missing": missing})

    def _has_room(self) -> bool:
        return len(self.problems) < _MAX_LISTED - len(Kind)
