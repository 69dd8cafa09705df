"""Reads the DIMACS challenges' graphs, and their files of coordinates."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aqlite.tools.importing.graphs.graph import Graph, numbered_vertices, plain_number, vertex_number
from aqlite.tools.importing.report import Report, shown

# For each problem, what follows the ends of an arc, and the number of a vertex.
_EDGE_FIELDS = {"max": ("capacity",), "min": ("minimum", "capacity", "cost")}
_VERTEX_FIELD = {"max": "terminal", "min": "supply"}
_DIRECTED = ("sp", "max", "min", "asn")


class Dimacs:
    def __init__(self, path: Path, encoding: str, report: Report) -> None:
        self._path = path
        self._encoding = encoding
        self._report = report
        self._line, cells = next(self._rows(), (1, []))
        self.has_coordinates = cells[:4] == ["p", "aux", "sp", "co"]
        sizes = cells[4:] if self.has_coordinates else cells[2:]
        is_sized = len(sizes) == 2 - self.has_coordinates and all(each.isdecimal() and len(each) < 19 for each in sizes)
        if cells[:1] != ["p"] or not is_sized:
            raise report.fault(self._line, "a DIMACS file starts with a line like 'p sp VERTICES EDGES'")
        self._problem, self._vertex_count, self._row_count = cells[1], int(sizes[0]), int(sizes[-1])
        if self._problem in ("cnf", "wcnf"):
            raise report.fault(self._line, "the file is a DIMACS formula, not a graph")
        self._attributes: dict[str, dict[str, Any]] = {}

    def graph(self) -> Graph:
        """The vertices have their attributes once the edges have been read."""
        numbered = numbered_vertices(self._vertex_count, self._line, self._path, self._report)
        if self._problem not in _DIRECTED:
            self._report.undirected("the graph is undirected")
        return Graph(
            self._edges, lambda: ((line, each | self._attributes.get(each["_key"], {})) for line, each in numbered())
        )

    def coordinates(self) -> Iterator[tuple[int, dict[str, Any]]]:
        with self._path.open(encoding=self._encoding) as file:
            # The road networks of the ninth challenge give millionths of a degree.
            top = file.read(2000)
            is_map = "9th DIMACS" in top or "TIGER" in top
        count = 0
        for line, cells in self._body():
            try:
                if len(cells) != 4 or cells[0] != "v":
                    raise ValueError(f"{shown(cells)} is not like 'v ID X Y'")
                key, x, y = vertex_number(cells[1], self._vertex_count), plain_number(cells[2]), plain_number(cells[3])
            except ValueError as error:
                raise self._report.fault(line, str(error)) from None
            count += 1
            yield line, {"_key": key, "lon": x / 1e6, "lat": y / 1e6} if is_map else {"_key": key, "x": x, "y": y}
        self._check_count(count)

    def _edges(self) -> Iterator[tuple[int, dict[str, Any]]]:
        fields, limit, count = _EDGE_FIELDS.get(self._problem, ("weight",)), self._vertex_count, 0
        least = 2 + len(fields) if self._problem in _DIRECTED else 2
        for line, row in self._body():
            cells = row[1:] if row[0] in ("a", "e", "n") else row
            try:
                if row[0] == "n" and len(cells) in (1, 2):
                    value = "s" if len(cells) == 1 else cells[1]
                    attribute = {
                        _VERTEX_FIELD.get(self._problem, "value"): value if value.isalpha() else plain_number(value)
                    }
                    self._attributes[vertex_number(cells[0], limit)] = attribute
                    continue
                if not least <= len(cells) <= 2 + len(fields):
                    raise ValueError(f"{shown(row)} is no edge of a DIMACS '{self._problem}' file")
                edge: dict[str, Any] = {"_from": vertex_number(cells[0], limit), "_to": vertex_number(cells[1], limit)}
                edge.update(zip(fields, map(plain_number, cells[2:]), strict=False))
            except ValueError as error:
                raise self._report.fault(line, str(error)) from None
            count += 1
            yield line, edge
        self._check_count(count)

    def _check_count(self, count: int) -> None:
        # Published files of undirected graphs often count each edge twice.
        if self._row_count != count and (self._problem in _DIRECTED or self._row_count != 2 * count):
            self._report.warn(
                self._line, f"the file announces {self._row_count:,} rows but has {count:,}: is it whole?"
            )

    def _body(self) -> Iterator[tuple[int, list[str]]]:
        rows = self._rows()
        next(rows)
        return rows

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        with self._path.open(encoding=self._encoding) as file:
            for line, text in enumerate(file, 1):
                if (cells := text.strip("\ufeff\x1a").split()) and cells[0] != "c":
                    yield line, cells
