"""The cached columns, in groups that are invalidated and evicted together.

    group               numbered by                 a commit removes
    VERTICES            vertex number               the vertices whose documents it changed or removed
    ("edges", space)    edge number                 the group, unless it only inserted
    ("scan", space)     position in key order       the group, if it wrote to the collection

Columns describe the latest commit. They are right for an older reader too, as long as no later commit has written to
their collections.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from aqlite.storage.cache.columns import Column
from aqlite.storage.changes import Invalidations
from aqlite.storage.deferred_free import LARGE_BYTES, drained, free_in_background
from aqlite.storage.values.json_values import Value

# The name of a top-level attribute, or None for the whole document.
Attribute: TypeAlias = str | None
GroupKey: TypeAlias = tuple[str, int]

VERTICES: GroupKey = ("vertices", 0)
# A dict entry and an int. The id itself is counted in its column.
_NUMBER_BYTES = 100
_COLUMN_BYTES = 300


class ColumnGroup:
    def __init__(self, key: GroupKey) -> None:
        self.key = key
        self.columns: defaultdict[Attribute, Column] = defaultdict(Column)
        self.size = 0
        # Vertices: the collections that they come from, and the number for each id. Only vertices that exist are kept.
        self.spaces: set[int] = set()
        self.numbers: dict[str, int] = {}
        # Vertices: for some attributes, the first vertex that reading ahead has not reached.
        self.ahead: dict[tuple[Attribute, ...], int] = {}
        # A scan: the store's key at some positions, and the number of documents once a scan has reached the end.
        self.bookmarks: list[tuple[int, bytes]] = []
        self.length: int | None = None

    def column(self, attribute: Attribute) -> Column:
        """Only `store` adds columns, so that queries cannot fill the memory with empty ones."""
        return self.columns.get(attribute, _EMPTY)

    def measure(self) -> int:
        size = _NUMBER_BYTES * (len(self.numbers) + len(self.bookmarks))
        return size + sum([_COLUMN_BYTES + column.size for column in self.columns.values()])


_EMPTY = Column()


class ColumnCache:
    """Evicts the least recently used group first."""

    def __init__(self, limit_bytes: int, commit: int = 0) -> None:
        self.limit_bytes = limit_bytes
        self.used_bytes = 0
        self._groups: dict[GroupKey, ColumnGroup] = {}
        # The last commit that may have changed anything, and the later ones that wrote to each space.
        self._reset_at = commit
        self._written_at: dict[int, int] = {}

    def group(self, key: GroupKey) -> ColumnGroup:
        group = self._groups.pop(key, None)
        self._groups[key] = group = group or ColumnGroup(key)
        return group

    def is_unchanged(self, spaces: Iterable[int], commit: int) -> bool:
        return self._reset_at <= commit and all(self._written_at.get(space, 0) <= commit for space in spaces)

    def store(
        self,
        group: ColumnGroup,
        attributes: Sequence[Attribute],
        numbers: list[int] | range,
        columns: list[list[Value]],
    ) -> None:
        """Add values, unless the group has been dropped. This may drop it."""
        if self._groups.get(group.key) is not group:
            return
        # A scan that is too large keeps its beginning. Otherwise each run would evict what the next one needs first.
        if group.key[0] == "scan" and 2 * group.size >= self.limit_bytes:
            return
        for attribute, values in zip(attributes, columns, strict=True):
            group.columns[attribute].put_all(numbers, values)
        self._remeasure(group)
        self.group(group.key)
        self.trim()

    def trim(self) -> None:
        while self.used_bytes > self.limit_bytes:
            self._drop(next(iter(self._groups)))

    def advance(self, commit: int, invalidations: Invalidations) -> None:
        changed = invalidations.changed_documents
        for space in invalidations.written_spaces:
            self._written_at[space] = commit
            self._drop(("scan", space))
            if changed or invalidations.many_documents:
                self._drop(("edges", space))
        vertices = self._groups.get(VERTICES)
        if vertices is None or vertices.spaces.isdisjoint(invalidations.written_spaces):
            return
        if invalidations.many_documents:
            self._drop(VERTICES)
            return
        for vertex_id in vertices.numbers.keys() & changed:
            number = vertices.numbers.pop(vertex_id)
            for column in vertices.columns.values():
                column.discard(number)
        self._remeasure(vertices)

    def reset(self, commit: int) -> None:
        """Move on to a commit that may have changed anything."""
        self._reset_at = commit
        self._written_at.clear()
        for key in list(self._groups):
            self._drop(key)
        self.used_bytes = 0

    def _remeasure(self, group: ColumnGroup) -> None:
        before, group.size = group.size, group.measure()
        self.used_bytes += group.size - before

    def _drop(self, key: GroupKey) -> None:
        """A scan that is under way keeps the group for its bookmarks, so the values are taken out."""
        if (group := self._groups.pop(key, None)) is None:
            return
        self.used_bytes -= group.size
        pages = [drained(column.take_pages()) for column in group.columns.values()]
        numbers, group.numbers = group.numbers, {}
        if group.size > LARGE_BYTES:
            free_in_background(drained(numbers), *pages)
