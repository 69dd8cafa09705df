"""The loops over each line and each cell of a table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from aqlite.tools.importing.report import BATCH_CHARACTERS, BATCH_ROWS


def take_lines(lines: Iterator[str]) -> list[str]:
    """The next lines, as many as make a batch."""
    taken: list[str] = []
    size, max_size, max_rows = 0, BATCH_CHARACTERS, BATCH_ROWS
    for line in lines:
        taken.append(line)
        size += len(line)
        if len(taken) == max_rows or size > max_size:
            break
    return taken


def first_characters(lines: list[str]) -> set[str]:
    return {line[0] for line in lines}


def to_columns(rows: Iterator[list[str]], width: int) -> list[list[str]] | None:
    """None unless each row has `width` cells. No row is kept: so many lists would set off the garbage collector."""
    columns: list[list[str]] = [[] for _ in range(width)]
    for row in rows:
        if len(row) != width:
            return None
        for position in range(width):
            column = columns[position]
            column.append(row[position])
    return columns


def to_records(count: int, columns: list[tuple[str, Sequence[Any]]]) -> list[dict[str, Any]]:
    """`count` records from named columns of that length. A None is left out."""
    records: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, values in columns:
        for position, value in enumerate(values):
            if value is not None:
                record = records[position]
                record[name] = value
    return records
