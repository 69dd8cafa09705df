"""What readers hand on: batches of records, and faults and warnings that name their place in the file."""

from __future__ import annotations

from bisect import bisect_right
from typing import Any, NamedTuple

from aqlite.storage.errors import Code, Error

BATCH_ROWS = 2000
BATCH_CHARACTERS = 1 << 20
_MAX_WARNINGS = 50


class Batch(NamedTuple):
    lines: list[int]
    records: list[dict[str, Any]]


class Report:
    def __init__(self, source: str) -> None:
        self.source = source
        self.unit = "line"
        # The lines that only go on with the row above, where places are counted in rows.
        self.continued_lines: list[int] = []
        self._warnings: dict[str, str] = {}

    @property
    def warnings(self) -> list[dict[str, Any]]:
        return [{"code": Code.BAD_PARAMETER.number, "message": message} for message in self._warnings.values()]

    def fault(self, line: int | None, message: str, code: Code = Code.BAD_PARAMETER) -> Error:
        return code.error(self._placed(line, message))

    def warn(self, line: int | None, message: str, *, topic: str | None = None) -> None:
        """Only the first warning on a topic is kept."""
        if len(self._warnings) < _MAX_WARNINGS:
            self._warnings.setdefault(topic or message, self._placed(line, message))

    def undirected(self, cause: str) -> None:
        self.warn(None, f"{cause}: each edge was stored once, so search with ANY", topic="undirected")

    def _placed(self, line: int | None, message: str) -> str:
        if line is None:
            return f"{self.source}: {message}"
        return f"{self.source}, {self.unit} {line - bisect_right(self.continued_lines, line)}: {message}"


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 120 else f"{text[:117]}..."
