"""Reads a Matrix Market file: each entry is an edge from its row to its column."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aqlite.tools.importing import roles
from aqlite.tools.importing.graphs.graph import Graph, numbered_vertices, plain_number, vertex_number
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report, shown

_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def read_matrix_market(path: Path, encoding: str, options: Options, report: Report) -> Graph:
    def rows() -> Iterator[tuple[int, list[str]]]:
        with path.open(encoding=encoding) as file:
            for line, text in enumerate(file, 1):
                if (cells := text.strip("\ufeff\x1a").split()) and not cells[0].startswith("%"):
                    yield line, cells

    with path.open(encoding=encoding) as file:
        banner = next(filter(str.strip, file), "").lower().split()
    if len(banner) < 5 or banner[2] not in ("coordinate", "array") or banner[4] not in _SYMMETRIES:
        raise report.fault(1, "the banner must be like '%%MatrixMarket matrix coordinate real general'")
    is_dense, field, symmetry = banner[2] == "array", banner[3], banner[4]
    if field == "complex":
        raise report.fault(1, "the Matrix Market file has complex numbers, which are no weights")
    first, sizes = next(rows(), (1, []))
    if len(sizes) != (2 if is_dense else 3) or not all(each.isdecimal() and len(each) < 19 for each in sizes):
        raise report.fault(first, f"{shown(sizes)} is no Matrix Market line of sizes")
    height, width = int(sizes[0]), int(sizes[1])
    if height != width and not options.has_two_sides:
        raise report.fault(first, roles.two_sides(f"the matrix has {height} rows and {width} columns"))
    is_skew = symmetry == "skew-symmetric"
    if symmetry != "general" and not is_skew:
        report.undirected("the matrix is symmetric")
    triangle = height * (height + (-1 if is_skew else 1)) // 2
    expected = int(sizes[2]) if not is_dense else height * width if symmetry == "general" else triangle

    def places() -> Iterator[list[str]]:
        for column in range(1, width + 1):
            for row in range(1 if symmetry == "general" else column + is_skew, height + 1):
                yield [str(row), str(column)]

    def edges() -> Iterator[tuple[int, dict[str, Any]]]:
        entries, dense_places, count = rows(), places(), 0
        next(entries)
        for count, (line, cells) in enumerate(entries, 1):
            if count > expected:
                raise report.fault(line, f"the line of sizes announces only {expected:,} entries")
            entry = next(dense_places) + cells if is_dense else cells
            try:
                if len(entry) != 3 and (len(entry), field) != (2, "pattern"):
                    raise ValueError(f"{shown(cells)} is no entry of a {field} matrix")
                start, end = vertex_number(entry[0], height), vertex_number(entry[1], width)
                weight = {"weight": plain_number(entry[2])} if len(entry) == 3 else {}
            except ValueError as error:
                raise report.fault(line, str(error)) from None
            if not is_dense or weight["weight"]:
                yield line, {"_from": start, "_to": end, **weight}
                if is_skew and weight:
                    yield line, {"_from": end, "_to": start, "weight": -weight["weight"]}
        if count < expected:
            raise report.fault(None, f"the file is cut off: it has {count:,} of {expected:,} entries")

    return Graph(edges, numbered_vertices(height, first, path, report), numbered_vertices(width, first, path, report))
