"""Rows as JSON, JSON Lines or CSV, for `export` and for `aqlite query`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from aqlite.tools.common.printable import printable_json
from aqlite.tools.exporting.streaming import Spool, closing_in_thread, feed, write_all

if TYPE_CHECKING:
    from aqlite.core import Cursor

# Spreadsheets may skip white space first, and some take the full-width signs too.
_FORMULA = re.compile(r"[\t\r\n]|[\s\0\ufeff]*[-=+@\uff0d\uff1d\uff0b\uff20]")


async def write_rows(
    cursor: Cursor,
    format: str,
    write: Callable[[str], None],
    fields: Sequence[str] | None = None,
    progress: Callable[[int], object] | None = None,
) -> int:
    """Write all rows, and count them. `write` is called in worker threads."""
    async with closing_in_thread(_ENCODERS[format](fields)) as encoder:
        count = await feed(cursor, lambda rows: write(encoder.encode(rows)), progress)
        await write_all(encoder.rest(), write)
    return count


class _Encoder:
    def __init__(self, fields: Sequence[str] | None) -> None:
        self._fields = fields
        self._started = False

    def encode(self, rows: list[Any]) -> str:
        """As much text as can be written now."""
        raise NotImplementedError

    def rest(self) -> Iterator[str]:
        """What is left to write after the last row."""
        yield from ()

    def close(self) -> None:
        pass

    def _chosen(self, row: Any) -> Any:
        if self._fields is None or not isinstance(row, dict):
            return row
        return {name: row[name] for name in self._fields if name in row}


class _JsonLines(_Encoder):
    def encode(self, rows: list[Any]) -> str:
        return "".join([printable_json(self._chosen(row)) + "\n" for row in rows])


class _Json(_Encoder):
    """A query that fails midway leaves the array open, so that no reader takes a part for the whole."""

    def encode(self, rows: list[Any]) -> str:
        opening, self._started = ",\n  " if self._started else "[\n  ", True
        return opening + ",\n  ".join([printable_json(self._chosen(row)) for row in rows])

    def rest(self) -> Iterator[str]:
        yield "\n]\n" if self._started else "[]\n"


class _Csv(_Encoder):
    """Without `fields` the last row may add a column, so all rows wait in a spool."""

    def __init__(self, fields: Sequence[str] | None) -> None:
        super().__init__(fields)
        self._columns = dict.fromkeys(fields or ())
        self._spool: Spool[dict[str, str]] = Spool()

    def encode(self, rows: list[Any]) -> str:
        objects = (self._chosen(row) if isinstance(row, dict) else {"value": row} for row in rows)
        records = [{name: _cell(value) for name, value in each.items()} for each in objects]
        if self._fields is not None:
            return self._header() + self._lines(records)
        self._columns |= {name: None for record in records for name in record}
        self._spool.add(records)
        return ""

    def rest(self) -> Iterator[str]:
        if self._columns:
            yield self._header()
            yield from map(self._lines, self._spool)

    def close(self) -> None:
        self._spool.close()

    def _header(self) -> str:
        is_written, self._started = self._started, True
        return "" if is_written else ",".join(map(_cell, self._columns)) + "\r\n"

    def _lines(self, records: list[dict[str, str]]) -> str:
        lines = (",".join([record.get(name, "") for name in self._columns]) for record in records)
        # Readers skip a blank line.
        return "".join([(line or '""') + "\r\n" for line in lines])


def _cell(value: Any) -> str:
    """Text alone is quoted, which tells "1" from 1 and "" from null. The csv module can do that only from 3.12 on."""
    if value is None:
        return ""
    if isinstance(value, (int, float)):
        return str(value).lower()
    text = value if isinstance(value, str) else printable_json(value)
    return ("\"'" if _FORMULA.match(text) else '"') + text.replace('"', '""') + '"'


_ENCODERS: dict[str, type[_Encoder]] = {"json": _Json, "jsonl": _JsonLines, "csv": _Csv}
