"""Finds a table's separator, its header and its first row, from the top of the file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from aqlite.storage.errors import Error
from aqlite.tools.importing import roles
from aqlite.tools.importing.keys import tidy
from aqlite.tools.importing.numbers import is_number, is_plain_integer
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import BATCH_CHARACTERS, Report, shown
from aqlite.tools.importing.rows import SPACES, Dialect, Row, read_rows

_SAMPLE_LINES = 300
_MAX_TITLE_ROWS = 20
# A tie goes to the first, since a comma may be a decimal mark.
_SEPARATORS = "\t;|,"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    # A name for each column; "" where the header has none.
    names: list[str]
    header: list[str] | None
    first_line: int
    # Columns whose numbers the file quotes, while it leaves other numbers bare.
    quoted: frozenset[int]


def find_layout(lines: Iterable[str], options: Options, edges: bool, report: Report) -> Layout:
    skipped = options.skip_lines or 0
    sample = _sample(islice(lines, skipped, None))
    separator = options.separator or ("\t" if options.type == "tsv" else None)
    if sample and (declared := _SEPARATOR_LINE.fullmatch(sample[0])):
        separator, sample[0] = separator or declared[1], "\n"
    if sample and sample[0].startswith("%%MatrixMarket"):
        raise report.fault(1, "a Matrix Market file: pass --skip-lines to skip its comments and its line of sizes")
    dialect = _dialect(separator or _find_separator(sample, options, edges), options)
    rows = _tidy_rows(sample, skipped + 1, dialect)
    if not rows:
        if any(line.strip() for line in sample):
            # The fault is a quote, if there is one.
            next(read_rows(sample, skipped + 1, dialect, report), None)
        raise report.fault(None, "the file is empty")
    if options.skip_lines is None and not options.columns:
        titles = _count_titles(rows, options, edges)
        if titles:
            passed = f"skipped {titles} row(s) above the table, from {shown(rows[0].cells[0])}"
            report.warn(rows[0].line, f"{passed}; --skip-lines says where the table starts")
        rows = rows[titles:]
    top = rows[0]
    if options.columns:
        names, header = list(options.columns), None
    elif _is_header(rows, dialect, options, edges, report):
        names, header = [top.cells[0].lstrip("#") or top.cells[0], *top.cells[1:]], top.cells
    else:
        above = sample[: top.line - skipped - 1]
        names, header = _commented_header(above, len(top.cells), dialect, options) or _edge_list_names(rows), None
    first_line = top.line
    if header is not None:
        first_line += 1 + sum(len(re.findall(r"\r\n?|\n", cell)) for cell in header)
    names = _distinct([options.renamed(" ".join(name.split())) for name in names], top.line, report)
    return Layout(dialect, names, header, first_line, _quoted_columns(sample[first_line - skipped - 1 :], dialect))


def _sample(lines: Iterable[str]) -> list[str]:
    sample: list[str] = []
    counted = size = 0
    for line in lines:
        sample.append(line)
        counted += bool(line.strip()) and line[0] not in "#%"
        size += len(line)
        if counted >= _SAMPLE_LINES or (size > BATCH_CHARACTERS and counted > 2):
            break
    return sample


def _dialect(separator: str, options: Options) -> Dialect:
    return Dialect(separator, options.quote, options.backslash_escape)


def _tidy_rows(sample: list[str], first_line: int, dialect: Dialect) -> list[Row]:
    """The rows up to the first fault: the sample may end inside a cell, or the dialect may be the wrong one."""
    rows = []
    try:
        for line, cells in read_rows(sample, first_line, dialect, Report("")):
            rows.append(Row(line, [tidy(cell) for cell in cells]))
    except Error:
        pass
    return rows


def _find_separator(sample: list[str], options: Options, edges: bool) -> str:
    """The one that gives the most rows of one width."""
    body = [line for line in sample if not line.startswith("#")] or sample

    def score(separator: str) -> tuple[int, int]:
        rows = _tidy_rows(body, 1, _dialect(separator, options))
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
        # A file of one column may have a separator here and there.
        if not widths or (widths.total() * 2 <= len(rows) and len(rows[0].cells) == 1 and len(rows[-1].cells) == 1):
            return 0, 0
        return max((count, width) for width, count in widths.items())

    scores = {separator: score(separator) for separator in _SEPARATORS if separator != options.quote}
    best = max(scores, key=scores.__getitem__)
    if edges and (best == "\t" or not scores[best][0]) and score(SPACES)[0] > scores[best][0]:
        return SPACES
    if edges and best == "," and score(SPACES) > scores[best] and not any(", " in line for line in body):
        # `a b 1,5`, unless a header says that the commas separate.
        first = _tidy_rows(body, 1, _dialect(",", options))[:_MAX_TITLE_ROWS]
        if scores[best][1] == 2 and all(row.cells[-1].isdigit() or " " in row.cells[0] for row in first):
            return SPACES
    return best if scores[best][0] else ","


def _has_wanted_names(cells: list[str], options: Options, edges: bool) -> bool:
    names = [options.renamed(cell.lstrip("#")) for cell in cells]
    return (roles.find_ends(names, options) if edges else roles.find_key(names, options)) is not None


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _count_titles(rows: list[Row], options: Options, edges: bool) -> int:
    top = rows[:_MAX_TITLE_ROWS]
    for index, row in enumerate(top):
        if _has_wanted_names(row.cells, options, edges):
            return index
    for index, row in enumerate(top[1:], 1):
        above = top[:index]
        is_apart = row.line > above[-1].line + 1
        is_fuller = _filled(row) > max(map(_filled, above))
        if is_fuller and all(_filled(each) == 1 and each.cells[0] for each in above) and (is_apart or not edges):
            return index
        if _has_number(row) or _filled(row) < 2:
            continue
        heads_numbers = index + 1 < len(rows) and _has_number(rows[index + 1])
        if is_fuller and (is_apart or heads_numbers):
            return index
        if all(_filled(each) == 1 or each.cells[0].endswith(":") for each in above) and not row.cells[0].endswith(":"):
            return index if above[0].cells[0] else 0
    return 0


def _is_header(rows: list[Row], dialect: Dialect, options: Options, edges: bool, report: Report) -> bool:
    top, below = rows[0], rows[1:]
    if _has_wanted_names(top.cells, options, edges):
        return True
    advice = "if the file has no header, name its columns with --columns"
    if not edges:
        if options.skip_lines is None and is_number(top.cells[0]):
            raise report.fault(top.line, f"{shown(top.cells)} looks like data: {advice}; else pass --skip-lines")
        if _has_number(top):
            report.warn(top.line, f"took {shown(top.cells)} for the header; {advice}")
        elif len(top.cells) == 1 and " " in top.cells[0]:
            report.warn(top.line, "read the file as one column; --separator ' ' splits it at spaces")
        return True
    ends_below = {cell for row in below for cell in row.cells[:2]}
    heads_numbers = any(
        not is_number(cell) and all(is_number(row.cells[index]) for row in below if index < len(row.cells))
        for index, cell in enumerate(top.cells)
        if cell and below and index < len(below[0].cells)
    )
    if len(top.cells) >= 2 and not heads_numbers and not (options.from_column or options.to_column):
        if _has_number(top) or ends_below.intersection(top.cells[:2]):
            return False
        if dialect.separator == SPACES:
            report.warn(top.line, f"took {shown(top.cells)} for an edge; if it is a header, pass --from and --to")
            return False
    raise report.fault(top.line, f"{roles.no_ends(top.cells)}; {advice}")


def _commented_header(above: list[str], width: int, dialect: Dialect, options: Options) -> list[str] | None:
    for line in reversed(above):
        text = line.lstrip("#% \t")
        for cells in (dialect.split(text) or [], text.split()):
            if len(cells) == width and _has_wanted_names([tidy(cell) for cell in cells], options, edges=True):
                return cells
    return None


def _edge_list_names(rows: list[Row]) -> list[str]:
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    is_weighted = any(is_number(cell) for row in rows for cell in row.cells[2:3])
    return ["from", "to", "weight" if is_weighted else "", *[""] * width][: max(width, 2)]


def _distinct(names: list[str], line: int, report: Report) -> list[str]:
    taken, seen = set(names), set()
    for index, name in enumerate(names):
        if name and name in seen:
            number = 2
            while f"{name}_{number}" in taken:
                number += 1
            names[index] = f"{name}_{number}"
            taken.add(names[index])
            report.warn(line, f"column {index + 1} repeats the name {shown(name)}, so it is {shown(names[index])}")
        seen.add(name)
    return names


def _quoted_columns(body: list[str], dialect: Dialect) -> frozenset[int]:
    if not dialect.quote:
        return frozenset()
    # The csv module does not tell which cells were quoted, so quoted numbers get a mark that survives it.
    quote = re.escape(dialect.quote)
    marked = [re.sub(rf"({quote}-?[0-9.]+)({quote})", "\\1\1\\2", line) for line in body]
    cells = [each for row in _tidy_rows(marked, 1, dialect) for each in enumerate(row.cells)]
    bare = {index for index, cell in cells if is_plain_integer(cell.replace(".", "", 1))}
    return frozenset(index for index, cell in cells if bare and index not in bare and cell.endswith("\1"))
