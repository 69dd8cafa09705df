"""Reads a table or view of an SQLite database."""

from __future__ import annotations

import base64
from collections.abc import AsyncGenerator
from pathlib import Path
from typing import Any

from aqlite.storage.errors import Code, Error, suggestion
from aqlite.tools.common.sqlite import open_sqlite, quoted
from aqlite.tools.importing.report import Batch, Report, shown


async def table_batches(path: Path, table: str | None, report: Report) -> AsyncGenerator[Batch, None]:
    try:
        async with open_sqlite(path, read_only=True) as connection:
            found = await connection.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
            names = [name for (name,) in found if not name.startswith("sqlite_")]
            rows = await connection.select(f"SELECT * FROM {quoted(_chosen(table, names))}")
            count = 0
            async for some in rows:
                numbers = list(range(count + 1, count + len(some) + 1))
                count += len(some)
                yield Batch(numbers, [_record(rows.columns, row, report) for row in some])
    except Error as error:
        # The path may be that of an unpacked copy.
        raise report.fault(None, str(error).removeprefix(f"{path}: "), Code.numbered(error.error_code)) from None


def _chosen(table: str | None, names: list[str]) -> str:
    if table is None and len(names) == 1:
        return names[0]
    if table is None:
        raise Code.BAD_PARAMETER.error(f"choose one of its tables with --table: {shown(names)}")
    if table.lower() not in map(str.lower, names):
        raise Code.BAD_PARAMETER.error(f"no table {shown(table)} among {shown(names)}{suggestion(table, names)}")
    return table


def _record(columns: list[str], row: tuple[Any, ...], report: Report) -> dict[str, Any]:
    record = dict(zip(columns, row, strict=True))
    for name, value in record.items():
        if type(value) is bytes:
            report.warn(None, f"the blobs of column {shown(name)} were stored as Base64 text")
            record[name] = base64.b64encode(value).decode()
    return record
