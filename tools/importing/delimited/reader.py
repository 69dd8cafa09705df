"""Reads CSV, TSV and edge lists: one pass to check the rows and judge the columns, and one for the records."""

from __future__ import annotations

import re
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from anyio.from_thread import check_cancelled

from aqlite.storage.errors import suggestion
from aqlite.tools.importing import roles
from aqlite.tools.importing.delimited.blocks import take_lines, to_records
from aqlite.tools.importing.delimited.columns import Column, Converter, are_bare, text_of
from aqlite.tools.importing.delimited.rows import read_rows, regular_columns
from aqlite.tools.importing.delimited.sniffing import find_layout
from aqlite.tools.importing.delimited.typed_header import read_typed_header
from aqlite.tools.importing.keys import tidy
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Batch, Report, shown

_is_total = re.compile(r"(grand |sub)?totals?:?|sum(me)?:?|gesamt:?", re.IGNORECASE).fullmatch


class Table:
    def __init__(self, path: Path, encoding: str, options: Options, edges: bool, report: Report) -> None:
        self._path = path
        self._encoding = encoding
        self._report = report
        with self._open() as file:
            layout = find_layout(_lines(file), options, edges, report)
        names, self.options, self._arrays = read_typed_header(layout.names, options, edges)
        self._layout = replace(layout, names=names)
        self._check_names(edges)
        self._fields = self._judge_columns(edges)

    def batches(self) -> Generator[Batch, None, None]:
        for lines, cells in self._blocks():
            values = [(name, self._converted(name, convert, cells[at], lines)) for at, name, convert in self._fields]
            yield Batch(lines, to_records(len(lines), values))

    def _open(self) -> TextIO:
        return self._path.open(encoding=self._encoding, newline="")

    def _check_names(self, edges: bool) -> None:
        names, options = self._layout.names, self.options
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
        layout, options = self._layout, self.options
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
            elif column.name in self._arrays:
                fields.append((index, column.name, column.array_converter()))
            elif layout.names[index] or not column.is_empty:
                converter = column.converter(layout.dialect.separator, decimals, index in layout.quoted)
                fields.append((index, column.name, converter))
        return fields

    def _blocks(self) -> Iterator[tuple[list[int], Sequence[Sequence[str]]]]:
        """Some rows at a time, as their lines and their columns."""
        layout = self._layout
        start = layout.first_line
        with self._open() as file:
            body = islice(_lines(file), start - 1, None)
            while block := take_lines(body):
                columns = regular_columns(block, len(layout.names), layout.dialect)
                if columns and not self._may_repeat_header(columns[0]):
                    yield list(range(start, start + len(block))), columns
                elif rows := list(self._rows(block, start, body)):
                    yield [line for line, _ in rows], list(zip(*[cells for _, cells in rows], strict=True))
                start += len(block)

    def _may_repeat_header(self, first_cells: Sequence[str]) -> bool:
        header = self._layout.header
        return bool(header and header[0] in "".join(first_cells) and header[0] in map(tidy, first_cells))

    def _rows(self, block: list[str], start: int, following: Iterator[str]) -> Iterator[tuple[int, list[str]]]:
        width, header = len(self._layout.names), self._layout.header
        for line, cells in read_rows(block, start, self._layout.dialect, self._report, following):
            if header and width > 1 and header[0] in cells[0] and [tidy(cell) for cell in cells] == header:
                self._report.warn(line, "skipped a row that repeats the header", topic="header")
            else:
                yield line, cells if len(cells) == width else self._fitted(line, cells)

    def _fitted(self, line: int, cells: list[str]) -> list[str]:
        names = self._layout.names
        width = len(names)
        counts = f"{shown(cells)} has {len(cells)} cell(s), but the table has {width} column(s)"
        if "".join(cells[width:]).strip():
            advice = "quote a cell that holds the separator, or pass --separator or --skip-lines if they were misjudged"
            raise self._report.fault(line, f"{counts}: {advice}")
        if any(names[len(cells) :]) and not self.options.ignore_missing:
            raise self._report.fault(line, f"{counts}: mend the row, or pass --ignore-missing")
        return (cells + [""] * width)[:width]

    def _converted(self, name: str, convert: Converter, cells: Sequence[str], lines: list[int]) -> Sequence[Any]:
        if convert is text_of and are_bare(cells):
            return cells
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
