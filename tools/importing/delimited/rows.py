"""From lines to rows of cells."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from aqlite.tools.importing.delimited.blocks import first_characters, to_columns
from aqlite.tools.importing.report import Report

SPACES = " "
_COMMENT_STARTS = frozenset("#%`/ \x1a")
_MAX_CELL = 16 << 20
_is_prose_comment = re.compile(r"#+( |$)|```|//\s|\x1a").match
_TRAILING_COMMENT = re.compile(r"\s#(\s.*)?$")


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Dialect:
    """The separator `SPACES` stands for any run of spaces and tabs."""

    separator: str
    quote: str
    backslash_escape: bool
    # What starts a comment even if the line could be a row.
    comment_marks: tuple[str, ...]

    def reader(self, lines: Iterable[str]) -> Iterator[list[str]]:
        if csv.field_size_limit() < _MAX_CELL:
            csv.field_size_limit(_MAX_CELL)
        if self.separator == SPACES:
            lines = map(_single_spaced, lines)
        return csv.reader(
            lines,
            delimiter=self.separator,
            quotechar=self.quote or None,
            quoting=csv.QUOTE_MINIMAL if self.quote else csv.QUOTE_NONE,
            escapechar="\\" if self.backslash_escape else None,
            skipinitialspace=True,
            strict=True,
        )

    def split(self, line: str) -> list[str] | None:
        """The cells of a whole row, with spaces allowed after a closing quote. None if its quotes are wrong."""
        if self.quote and self.separator != SPACES:
            line = re.sub(rf"(?<={re.escape(self.quote)}) +(?={re.escape(self.separator)}|\r|\n|$)", "", line)
        try:
            return next(self.reader([line]), [])
        except csv.Error:
            return None

    def is_comment(self, line: str) -> bool:
        line = line.lstrip(" ")
        if _is_prose_comment(line) or line.startswith(self.comment_marks):
            return True
        return line.startswith(("#", "%")) and (self.separator == SPACES or self.separator not in line)


def regular_columns(lines: list[str], width: int, dialect: Dialect) -> list[list[str]] | None:
    """The columns, read all at once, if each line is one full row. None if the lines need `read_rows`."""
    if not _COMMENT_STARTS.isdisjoint(first_characters(lines)) and any(map(dialect.is_comment, lines)):
        return None
    try:
        columns = to_columns(dialect.reader(lines), width)
    except csv.Error:
        return None
    return columns if columns and len(columns[0]) == len(lines) and all(map(str.strip, columns[0])) else None


def read_rows(
    lines: list[str], first_line: int, dialect: Dialect, report: Report, following: Iterable[str] = ()
) -> Iterator[Row]:
    """The rows that are neither empty nor comments, each with the line that it starts on.

    If the last row goes on in `following`, its other lines are moved from there to `lines`.
    """
    taken: list[str] = []
    start = first_line

    def feed() -> Iterator[str]:
        nonlocal start
        for number, line in enumerate(lines, first_line):
            # Inside a quoted cell nothing is a comment.
            if not taken:
                if line[0] in _COMMENT_STARTS and dialect.is_comment(line):
                    if line[0] not in "`\x1a":
                        report.warn(number, "skipped this and any later comment among the rows", topic="comment")
                    continue
                start = number
            taken.append(line)
            yield line
        if taken:
            for line in following:
                lines.append(line)
                taken.append(line)
                yield line
                if not taken:
                    return

    reader = dialect.reader(feed())
    while True:
        try:
            cells = next(reader, None)
        except csv.Error:
            cells = dialect.split("".join(taken))
            if cells is None:
                advice = "mend it, or pass --backslash-escape, or --quote '' if quotes are ordinary text"
                raise report.fault(start, f"a quote is not closed, or text follows it: {advice}") from None
        if cells is None:
            return
        if len(taken) > 1 and len(cells) > 1 and all(line.count(dialect.separator) == len(cells) - 1 for line in taken):
            report.warn(start, "a quoted cell spans lines that look like rows; is the quote stray?", topic="quote")
        taken.clear()
        if cells and (cells[0].strip() or "".join(cells).strip()):
            yield Row(start, cells)


def _single_spaced(line: str) -> str:
    return " ".join((_TRAILING_COMMENT.sub("", line.rstrip()) if "#" in line else line).split())
