"""Reads CSV, TSV and edge lists: one pass to check the rows and judge the columns, and one for the records."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from anyio.from_thread import check_cancelled

from aqlite.storage.errors import suggestion
from aqlite.tools.importing import roles
from aqlite.tools.importing.delimited.columns import Column, Converter, text_of
from aqlite.tools.importing.delimited.rows import read_rows
from aqlite.tools.importing.delimited.sniffing import find_layout
from aqlite.tools.importing.keys import tidy
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import BATCH_CHARACTERS, BATCH_ROWS, Batch, Report, shown

_is_total = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|gesamt:?", re.IGNORECASE).fullmatch


class Table:
    def __init__(self, path: Path, encoding: str, options: Options, edges: bool, report: Report) -> None:
        self._path = path
        self._encoding = encoding
        self._options = options
        self._report = report
        with self._open() as file:
            self._layout = find_layout(_lines(file), options, edges, report)
        self._check_names(edges)
        self._fields = self._judge_columns(edges)

    def batches(self) -> Generator[Batch, None, None]:
        names = [name for _, name, _ in self._fields]
        for lines, cells in self._blocks():
            values = [self._converted(name, convert, cells[index], lines) for index, name, convert in self._fields]
            records = [dict(zip(names, row, strict=True)) for row in zip(*values, strict=True)] or [{} for _ in lines]
            for name, column in zip(names, values, strict=True):
                if None in column:
                    for record in records:
                        if record[name] is None:
                            del record[name]
            yield Batch(lines, records)

    def _open(self) -> TextIO:
        return self._path.open(encoding=self._encoding, newline="")

    def _check_names(self, edges: bool) -> None:
        names, options = self._layout.names, self._options
        if edges and roles.find_ends(names, options) is None:
            raise self._report.fault(None, roles.no_ends(names))
        wanted = [*options.datatype, *options.translate, *options.remove_attribute]
        missing = [name for name in wanted if options.renamed(name) not in names]
        if options.key and roles.find_key(names, options) is None:
            missing.append(options.key)
        if missing:
            hint = suggestion(missing[0], names)
            raise self._report.fault(None, f"there is no column {shown(missing[0])} among {shown(names)}{hint}")

    def _judge_columns(self, edges: bool) -> list[tuple[int, str, Converter]]:
        """The position, name and converter of each column that is kept."""
        layout, options = self._layout, self._options
        ends = (roles.find_ends(layout.names, options) if edges else None) or ()
        key = roles.find_key(layout.names, options)
        removed = {"_rev", *map(options.renamed, options.remove_attribute)} - {key}
        columns = {
            index: Column(name or _spare_name(index, layout.names), options, edges, self._report)
            for index, name in enumerate(layout.names)
            if name not in ends and name not in removed
        }
        last_line, last_row = 0, [""]
        for lines, cells in self._blocks():
            check_cancelled()
            for index, column in columns.items():
                column.survey(cells[index], lines)
            last_line, last_row = lines[-1], [tidy(column[-1]) for column in cells]
        if _is_total(last_row[0]):
            self._report.warn(last_line, "the last row looks like totals, and was imported like any other")
        decimals = {column.decimal for column in columns.values() if column.decimal}
        fields: list[tuple[int, str, Converter]] = [(layout.names.index(name), name, text_of) for name in ends]
        for index, column in columns.items():
            if column.name == key:
                fields.append((index, column.name, column.name_converter()))
            elif layout.names[index] or not column.is_empty:
                converter = column.converter(layout.dialect.separator, decimals, index in layout.quoted)
                fields.append((index, column.name, converter))
        return fields

    def _blocks(self) -> Iterator[tuple[list[int], list[tuple[str, ...]]]]:
        """Some rows at a time, as their lines and their columns."""
        layout = self._layout
        width, header = len(layout.names), layout.header
        lines: list[int] = []
        rows: list[list[str]] = []
        size = 0
        with self._open() as file:
            body = islice(_lines(file), layout.first_line - 1, None)
            for line, cells in read_rows(body, layout.first_line, layout.dialect, self._report):
                if header and width > 1 and header[0] in cells[0] and [tidy(cell) for cell in cells] == header:
                    self._report.warn(line, "skipped a row that repeats the header", topic="header")
                    continue
                lines.append(line)
                rows.append(cells if len(cells) == width else self._fitted(line, cells))
                size += len("".join(cells))
                if len(rows) == BATCH_ROWS or size > BATCH_CHARACTERS:
                    yield lines, list(zip(*rows, strict=True))
                    lines, rows, size = [], [], 0
        if rows:
            yield lines, list(zip(*rows, strict=True))

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        names = self._layout.names
        width = len(names)
        counts = f"{shown(cells)} has {len(cells)} cell(s), but the table has {width} column(s)"
        if "".join(cells[width:]).strip():
            advice = "quote a cell that holds the separator, or pass --separator or --skip-lines if they were misjudged"
            raise self._report.fault(line, f"{counts}: {advice}")
        if any(names[len(cells) :]) and not self._options.ignore_missing:
            raise self._report.fault(line, f"{counts}: mend the row, or pass --ignore-missing")
        return (cells + [""] * width)[:width]

    def _converted(self, name: str, convert: Converter, cells: Sequence[str], lines: list[int]) -> list[Any]:
        values = dict.fromkeys(cells)
        for cell in values:
            try:
                values[cell] = convert(cell)
            except ValueError as error:
                raise self._report.fault(lines[cells.index(cell)], f"column {shown(name)}: {error}") from None
        return list(map(values.__getitem__, cells))


def _lines(file: TextIO) -> Iterator[str]:
    """The lines, without the second byte-order mark that a file gets when it is converted."""
    first = file.readline().lstrip("\ufeff")
    return chain([first] if first else [], file)


def _spare_name(index: int, taken: list[str]) -> str:
    name = f"column{index + 1}"
    while name in taken:
        name += "_"
    return name
