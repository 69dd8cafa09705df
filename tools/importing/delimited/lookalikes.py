"""Tables that look like edge lists and are something else, judged from their first rows."""

from __future__ import annotations

import re
from itertools import takewhile

from aqlite.tools.importing import roles
from aqlite.tools.importing.delimited.rows import Row
from aqlite.tools.importing.numbers import is_number, is_plain_integer, read_number
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report, shown

_MATRIX = "an adjacency matrix, not like an edge list"
_IF_EDGES = "if each row is an edge, name the columns with --columns from,to,..."
_SIF_RELATIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}
_WIDE = 50


def check_comments(comments: list[str], options: Options, report: Report) -> None:
    """KONECT and SNAP say in a comment what kind of graph follows."""
    for line in comments:
        if re.match(r"%\s*bip\b", line) and not options.has_two_sides:
            raise report.fault(None, roles.two_sides("the graph is bipartite"))
        if re.match(r"%\s*sym\b|#\s*undirected graph", line, re.IGNORECASE):
            report.undirected("the graph is undirected")


def check_labelled_matrix(rows: list[Row], report: Report) -> None:
    top, below = rows[0].cells, [row.cells for row in rows[1:]]
    names = [cells[0] for cells in below]
    labels = top if below and len(below[0]) > len(top) else top[1:]
    is_labelled = len(names) > 1 and names == (labels[: len(names)] if len(labels) > _WIDE else labels)
    if is_labelled and not is_number(top[0]) and all(is_number(each or "0") for cells in below for each in cells[1:]):
        raise report.fault(rows[0].line, f"the table looks like {_MATRIX}: save it with a row for each edge")


def has_numbered_header(rows: list[Row], separator: str, report: Report) -> bool:
    """pandas calls unnamed columns 0, 1, 2, which may also be an edge from 0 to 1."""
    top, below = rows[0], [row.cells for row in rows[1:]]
    numbers = top.cells[1:] if top.cells[0] == "" else top.cells
    values = [read_number(cell, "point") for cell in takewhile(bool, numbers)]
    if len(values) < 2 or values != list(range(len(values))) or any(numbers[len(values) :]) or not below:
        return False
    ends = {cell for cells in below for cell in cells[:2]}
    if top.cells[0] == "" or (ends.isdisjoint("01") and not any(is_number(cells[0]) for cells in below)):
        return True
    is_odd = len(values) > 2 or ends.isdisjoint("01") or numbers in below
    if is_odd and separator != " ":
        report.warn(top.line, f"took {shown(top.cells)} for an edge; if it is a header, pass --skip-lines {top.line}")
    return False


def check_headerless(rows: list[Row], report: Report) -> None:
    line, table = rows[0].line, [row.cells for row in rows]
    width = len(table[0])
    if _has_sizes(table):
        report.warn(line, f"took {shown(table[0])} for an edge; if it counts vertices and edges, pass --skip-lines")
    if any(len(cells) != width for cells in table):
        return
    is_square = len(table) == width > 2 or width > max(len(table), _WIDE)
    if is_square and all(is_number(cell) for cells in table for cell in cells):
        has_no_loops = not any(cells[at].strip("0.,e+") for at, cells in enumerate(table))
        has_fractions = not all(is_plain_integer(cell) for cells in table for cell in cells[:2])
        is_binary = all(cell in ("0", "1") for cells in table for cell in cells)
        is_symmetric = table == [list(column) for column in zip(*table, strict=True)]
        if width > 3 and (has_no_loops or has_fractions or is_binary):
            raise report.fault(line, f"the table looks like {_MATRIX}: save it with a row for each edge; {_IF_EDGES}")
        if width > 3 or has_no_loops or has_fractions or is_binary or is_symmetric:
            report.warn(line, f"each row was read as an edge, but the table looks like {_MATRIX}")
    if width == 3:
        _check_triples(table, line, report)


def _has_sizes(table: list[list[str]]) -> bool:
    top, ends = table[0], [cell for cells in table[1:] for cell in cells[:2]]
    if len(table) < 3 or top[-1] != str(len(table) - 1) or not all(map(is_plain_integer, [*top, *ends])):
        return False
    return int(top[0]) >= max(map(int, ends))


def _check_triples(table: list[list[str]], line: int, report: Report) -> None:
    first, middle, last = (set(column) for column in zip(*table, strict=True))
    if not middle.isdisjoint(first | last) or any(map(is_number, middle)):
        return
    has_names_last = not any(map(is_number, last))
    looks = "the middle column looks like a relation, as in SIF or in triples"
    advice = "pass --format sif or --columns from,relation,to; or --columns from,to,NAME if it holds the targets"
    if middle <= _SIF_RELATIONS or (has_names_last and not first.isdisjoint(last)):
        raise report.fault(line, f"{looks}: {advice}")
    if has_names_last and len(middle) < len(last):
        report.warn(line, f"edges lead to the second column, but {looks}: {advice}")
