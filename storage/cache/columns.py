# cython: wraparound=False
"""Columns: the values that one attribute has in many documents, by a number for each document.

The number is a vertex's, an edge's, or a document's position in a scan. Values are kept in small pages, so memory
follows what has been read and not the size of the graph.
"""

from __future__ import annotations

from aqlite.storage.format.edge_pages import EDGE_BITS
from aqlite.storage.format.records import NAMED_EDGES
from aqlite.storage.values.json_values import Value, deep_size

# What a column gives for a document that it knows nothing about.
UNKNOWN: Value = object()

_PAGE_BITS = 6
_PAGE_BYTES = 150 + (8 << _PAGE_BITS)
# Larger values are not cached: a few of them would displace thousands.
_MAX_VALUE_BYTES = 4000
_TAG_BITS, _NAMED_EDGES = EDGE_BITS, NAMED_EDGES


class Column:
    def __init__(self) -> None:
        self.pages: dict[int, list[Value]] = {}
        self.size = 0
        # The page that was used last. Neighbouring numbers then cost no hashing.
        self._recent = -1
        self._page: list[Value] = []

    def get(self, number: int) -> Value:
        return self._page[number & 63] if self._turn_to(number >> _PAGE_BITS) else UNKNOWN

    def put(self, number: int, value: Value) -> None:
        size = _size_of(value)
        if size > _MAX_VALUE_BYTES:
            return
        if not self._turn_to(number >> _PAGE_BITS):
            self._recent = number >> _PAGE_BITS
            self._page = self.pages[self._recent] = [UNKNOWN] * 64
            self.size += _PAGE_BYTES
        if self._page[number & 63] is UNKNOWN:
            self._page[number & 63] = value
            self.size += size

    def put_all(self, numbers: list[int] | range, values: list[Value]) -> None:
        position = 0
        for number in numbers:
            self.put(number, values[position])
            position += 1  # noqa: SIM113

    def discard(self, number: int) -> None:
        value = self.get(number)
        if value is not UNKNOWN:
            self._page[number & 63] = UNKNOWN
            self.size -= _size_of(value)

    def run(self, first: int, stop: int) -> list[Value]:
        """The values from `first` on, up to `stop` or the first that is unknown."""
        values = []
        for number in range(first, stop):
            value = self.get(number)
            if value is UNKNOWN:
                break
            values.append(value)
        return values

    def take_pages(self) -> dict[int, list[Value]]:
        """Empty the column, and hand over its pages to be freed."""
        pages, self.pages = self.pages, {}
        self.size, self._recent, self._page = 0, -1, []
        return pages

    def _turn_to(self, page_number: int) -> bool:
        if page_number != self._recent:
            page = self.pages.get(page_number)
            if page is None:
                return False
            self._page = page
            self._recent = page_number
        return True


class Lookup:
    """One attribute of a graph's vertices or edges. An edge's tag picks the column of its collection."""

    def __init__(self, columns: list[Column]) -> None:
        self.columns = columns

    def get(self, number: int) -> Value:
        column = self.columns[number >> _TAG_BITS]
        return column.get(number & (2 * _NAMED_EDGES - 1))

    def gather(self, numbers: list[int], unknown: dict[int, None]) -> list[Value]:
        """The value for each number, or None for a negative one. Adds those that are not cached to `unknown`."""
        values = []
        for each in numbers:
            number = each
            value = None if number < 0 else self.get(number)
            if value is UNKNOWN:
                unknown[each] = None
            values.append(value)
        return values


class VertexKeys(Lookup):
    """Cuts each key from the id, which the column has."""

    def get(self, number: int) -> Value:
        value = Lookup.get(self, number)
        if value is UNKNOWN:
            return value
        vertex_id = value
        return vertex_id[vertex_id.find("/") + 1 :]


class EdgeKeys(Lookup):
    """Keys, or with `prefixes` ids. Most edges have their number as their key, and need no column."""

    def __init__(self, columns: list[Column], prefixes: list[str] | None) -> None:
        Lookup.__init__(self, columns)
        self.prefixes = prefixes

    def get(self, number: int) -> Value:
        if number & _NAMED_EDGES:
            return Lookup.get(self, number)
        key = f"{number & (_NAMED_EDGES - 1)}"
        return key if self.prefixes is None else self.prefixes[number >> _TAG_BITS] + key


def _size_of(value: Value) -> int:
    if type(value) is str:
        text = value
        return 56 + len(text) if text.isascii() else 80 + 4 * len(text)
    if type(value) is list or type(value) is dict:
        # Each object has its own copy of its attributes' names.
        return 2 * deep_size(value) if len(value) < _MAX_VALUE_BYTES else len(value) + 1
    return 0 if value is None or type(value) is bool else 32
