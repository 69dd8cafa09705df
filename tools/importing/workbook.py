"""Writes a workbook's sheet as tab-separated text, so that titles, headers and types are judged as in any table."""

from __future__ import annotations

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from anyio.from_thread import check_cancelled

from aqlite.storage.errors import suggestion
from aqlite.tools.common.extras import import_extra
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report, shown
from aqlite.tools.importing.values import json_value

_MAX_CELLS = 200_000_000
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]{1,3})([0-9]{1,9})"')


def write_sheet(path: Path, target: Path, options: Options, report: Report) -> None:
    rows = _read(path, options.table, report)
    used = [at for at, column in enumerate(zip(*rows, strict=True)) if any(cell != "" for cell in column)]
    for column in zip(*rows, strict=True):
        filled = [cell for cell in column if cell != ""]
        if len(filled) == 1 and len(rows) > 1 and column[0] != "" and all(rows[0][at] != "" for at in used):
            advice = "if it has formulas, save the workbook in a spreadsheet program, which stores their values"
            report.warn(None, f"column {shown(filled[0])} is empty; {advice}")
    line = 0
    with target.open("w", encoding="utf-8", newline="") as file:
        for row in rows:
            check_cancelled()
            text = "\t".join([_cell(row[at], options, report) for at in used])
            breaks = text.count("\n")
            report.continued_lines.extend(range(line + 2, line + 2 + breaks))
            line += 1 + breaks
            file.write(text + "\n")


def _read(path: Path, wanted: str | None, report: Report) -> list[list[Any]]:
    calamine = import_extra("python_calamine", "xlsx", "importing a workbook")
    try:
        _check_size(path, report)
        with path.open("rb") as file, calamine.CalamineWorkbook.from_filelike(file) as book:
            sheet = book.get_sheet_by_name(_chosen(book, wanted, calamine, report))
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            # A cell that is merged downwards belongs to each of its rows.
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1] if left == right else ():
                    if any(cell != "" for cell in row):
                        row[left : left + 1] = rows[top][left : left + 1]
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error) as error:
        raise report.fault(None, f"the workbook is damaged or locked by a password ({error})") from None
    return rows


def _chosen(book: Any, wanted: str | None, calamine: Any, report: Report) -> str:
    names: list[str] = [each.name for each in book.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
    if wanted is not None:
        if found := [name for name in names if name.casefold() == wanted.casefold()]:
            return found[0]
        raise report.fault(None, f"no sheet {shown(wanted)} among {shown(names)}{suggestion(wanted, names)}")
    if len(names) > 1:
        visible = {each.name for each in book.sheets_metadata if each.visible == calamine.SheetVisibleEnum.Visible}
        filled = [name for name in names if name in visible and book.get_sheet_by_name(name).height]
        names = filled or names
    if len(names) != 1:
        raise report.fault(None, f"choose one of its sheets with --table: {shown(names)}")
    return names[0]


def _check_size(path: Path, report: Report) -> None:
    """The reader makes room for every cell up to the last, and ends the process if it cannot."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as sheet:
                    last = _LAST_CELL.search(sheet.read(4096))
                width = sum((letter - 64) * 26**at for at, letter in enumerate(reversed(last[1]))) if last else 0
                if last and width * int(last[2]) > _MAX_CELLS:
                    cell = (last[1] + last[2]).decode()
                    raise report.fault(None, f"a sheet reaches to cell {cell}: delete stray cells, or save it as CSV")


def _cell(cell: object, options: Options, report: Report) -> str:
    value = json_value(cell, report)
    if value is None or value == "":
        return ""
    if isinstance(value, str):
        return '"' + re.sub(r"\r\n?", "\n", value).replace('"', '""') + '"'
    if not isinstance(value, float):
        return str(value).lower()
    if value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    # 1.2340 cannot be taken for thousands, as 1.234 can.
    text = re.sub(r"\.[0-9]{3}$", r"\g<0>0", repr(value))
    return text.replace(".", ",") if options.decimal == "comma" else text
