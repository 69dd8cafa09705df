"""Finds a table's separator, its header and its first row, from the top of the file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from aqlite.storage.errors import Error
from aqlite.tools.importing import roles
from aqlite.tools.importing.delimited import lookalikes
from aqlite.tools.importing.delimited.rows import SPACES, Dialect, Row, read_rows
from aqlite.tools.importing.keys import tidy
from aqlite.tools.importing.numbers import is_number, is_plain_integer
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import BATCH_CHARACTERS, Report, shown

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
    separator = options.separator or ("\t" if options.format == "tsv" else None)
    if sample and (declared := _SEPARATOR_LINE.fullmatch(sample[0])):
        separator, sample[0] = separator or declared[1], "\n"
    separator = separator or _find_separator(sample, options, edges)
    dialect = _dialect(separator, options, _comment_marks(sample, separator) if edges else ())
    rows = _tidy_rows(sample, skipped + 1, dialect)
    if not rows:
        if any(line.strip() for line in sample):
            # The fault is a quote, if there is one.
            next(read_rows(sample, skipped + 1, dialect, report), None)
        raise report.fault(None, "the file is empty")
    is_guessed = edges and not (options.columns or options.from_column or options.to_column)
    if edges:
        lookalikes.check_comments(sample[: rows[0].line - skipped - 1], options, report)
    if is_guessed and not _has_wanted_names(rows[0].cells, options, edges):
        lookalikes.check_labelled_matrix(rows, report)
    if options.skip_lines is None and not options.columns:
        titles = _count_titles(rows, options, edges)
        if titles:
            passed = f"skipped {titles} row(s) above the table, from {shown(rows[0].cells[0])}"
            report.warn(rows[0].line, f"{passed}; --skip-lines says where the table starts")
        rows = rows[titles:]
    top = rows[0]
    above = sample[: top.line - skipped - 1]
    if options.columns:
        names, header = list(options.columns), None
    elif commented := _commented_header(above, top, dialect, options, edges, report):
        names, header = commented, None
    elif is_guessed and lookalikes.has_numbered_header(rows, separator, report):
        index = [""] if top.cells[0] == "" else []
        names = index + _edge_list_names([Row(line, cells[len(index) :]) for line, cells in rows[1:]])
        # A later row that is like this header is an edge.
        header, top = None, Row(top.line + 1, [])
    elif _is_header(rows, dialect, options, edges, report):
        names, header = [top.cells[0].lstrip("#") or top.cells[0], *top.cells[1:]], top.cells
    else:
        lookalikes.check_headerless(rows, report)
        names, header = _edge_list_names(rows), None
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


def _dialect(separator: str, options: Options, comment_marks: tuple[str, ...] = ("% ",)) -> Dialect:
    return Dialect(separator, options.quote, options.backslash_escape, comment_marks)


def _comment_marks(sample: list[str], separator: str) -> tuple[str, ...]:
    """In an edge list `#a,b` is an edge that was commented out, unless names or the header start that way."""
    marked = [line for line in sample if re.match(r"#[^ #]", line)]
    has_tags = any(re.search(rf"{re.escape(separator)} ?#\w+\b(?![/!?])", line) for line in sample)
    is_data = has_tags or len(marked) * 2 > len(sample) or any(line[1] == separator for line in marked)
    return ("% ",) if is_data else ("% ", "#")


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
        if scores[best][1] == 2 and all(len(row.cells) == 1 or _ends_in_fraction(row) for row in first):
            return SPACES
    return best if scores[best][0] else ","


def _ends_in_fraction(row: Row) -> bool:
    return is_number(",".join(row.cells).rpartition(" ")[2])


def _has_wanted_names(cells: list[str], options: Options, edges: bool) -> bool:
    names = _distinct([options.renamed(cell.lstrip("#")) for cell in cells], 0, Report(""))
    if not edges:
        return roles.find_key(names, options) is not None
    ends = roles.find_ends(names, options)
    # u and v may as well be vertices, so only `_is_header` takes them for names.
    return ends is not None and (ends[0].lower() != "u" or bool(options.from_column or options.to_column))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _has_number(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _usual_width(rows: list[Row]) -> int:
    """Of two widths that are as common, the later one, since titles come first."""
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def _heads_numbers(top: Row, below: list[Row]) -> bool:
    """Whether a cell is a word with only numbers below it, and none of the cells comes again in its column."""
    columns = [{cell for row in below for cell in row.cells[at : at + 1] if cell} for at in range(len(top.cells))]
    pairs = list(zip(top.cells, columns, strict=True))
    if any(cell in column for cell, column in pairs):
        return False
    return any(cell and column and not is_number(cell) and all(map(is_number, column)) for cell, column in pairs)


def _lacks_one_name(row: Row, width: int, edges: bool) -> bool:
    """Whether a row looks like a header with one unnamed column.

    A title is padded at its end too, so that proves nothing, except among edges: their header was not found below.
    """
    is_all_but_one = len(row.cells) == width > 2 and _filled(row) == width - 1
    return is_all_but_one and not _has_number(row) and (edges or bool(row.cells[-1]))


def _count_titles(rows: list[Row], options: Options, edges: bool) -> int:
    top = rows[:_MAX_TITLE_ROWS]
    for index, row in enumerate(top):
        if _has_wanted_names(row.cells, options, edges):
            return index
    width = _usual_width(rows)
    for index, row in enumerate(top[1:], 1):
        above, below = top[:index], rows[index + 1 :]
        is_apart = row.line > above[-1].line + 1
        is_fuller = _filled(row) > max(map(_filled, above))
        if not is_apart and (not below or len(row.cells) != width):
            continue
        if edges and _has_number(row) and all(len(each.cells) > width and not _has_number(each) for each in above):
            return index
        if is_fuller and all(_filled(each) == 1 and each.cells[0] for each in above) and (is_apart or not edges):
            return index
        if _has_number(row) or _filled(row) < 2:
            continue
        if is_fuller and (is_apart or (_heads_numbers(row, below) and not _lacks_one_name(above[-1], width, edges))):
            return index
        if all(_filled(each) == 1 or each.cells[0].endswith(":") for each in above) and not row.cells[0].endswith(":"):
            return index if above[0].cells[0] else 0
    return 0


def _is_header(rows: list[Row], dialect: Dialect, options: Options, edges: bool, report: Report) -> bool:
    top, below = rows[0], rows[1:]
    is_named = _has_wanted_names(top.cells, options, edges)
    advice = "if the file has no header, name its columns with --columns"
    if is_named or not edges:
        if not is_named and options.skip_lines is None and is_number(top.cells[0]):
            raise report.fault(top.line, f"{shown(top.cells)} looks like data: {advice}; else pass --skip-lines")
        if _has_number(top):
            report.warn(top.line, f"took {shown(top.cells)} for the header; {advice}")
        elif not is_named and len(top.cells) == 1 and " " in top.cells[0]:
            report.warn(top.line, "read the file as one column; --separator ' ' splits it at spaces")
        return True
    ends_below = {cell for row in below for cell in row.cells[:2]}
    ends = roles.find_ends(top.cells, options)
    if ends and below and not _has_number(top) and ends_below.isdisjoint(ends):
        return True
    if len(top.cells) >= 2 and not _heads_numbers(top, below) and not (options.from_column or options.to_column):
        if _has_number(top) or ends_below.intersection(top.cells[:2]):
            return False
        if dialect.separator == SPACES:
            report.warn(top.line, f"took {shown(top.cells)} for an edge; if it is a header, pass --from and --to")
            return False
    raise report.fault(top.line, f"{roles.no_ends(top.cells)}; {advice}")


def _commented_header(
    above: list[str], top: Row, dialect: Dialect, options: Options, edges: bool, report: Report
) -> list[str] | None:
    """The names in a comment like `# from,to`, if the first row is no header."""
    if _has_wanted_names(top.cells, options, edges):
        return None
    comments = [line for line in above if line.startswith(("#", "%"))]
    for line in reversed(comments):
        text = line.lstrip("#% \t")
        for cells in (dialect.split(text) or [], text.split()):
            if len(cells) == len(top.cells) and _has_wanted_names([tidy(cell) for cell in cells], options, edges):
                return cells
    if edges or not comments or not len(dialect.split(comments[-1]) or []) == len(top.cells) > 1:
        return None
    is_header = is_number(top.cells[0])
    taken = f"took {shown(comments[-1].strip())} for {'the header' if is_header else 'a comment'}"
    report.warn(top.line - 1, f"{taken}; --columns gives the columns other names")
    return dialect.split(comments[-1].lstrip("# ")) if is_header else None


def _edge_list_names(rows: list[Row]) -> list[str]:
    width = _usual_width(rows)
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
