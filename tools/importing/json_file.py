"""Reads JSON and JSON Lines alike: a sequence of objects, or of arrays of objects, one object at a time."""

from __future__ import annotations

import json
import re
from collections.abc import Generator, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from aqlite.storage.errors import Code
from aqlite.tools.importing.report import BATCH_CHARACTERS, BATCH_ROWS, Batch, Report, shown

_GAP = r"(?:[\s,\ufeff\x1a\x1e]+|(?://|#|```).*|/\*(?s:.*?)\*/)*+"
_skip_gap = re.compile(_GAP).match
looks_like_json = re.compile(_GAP + r"""(?:\{\s*["'}/]|\[\s*(?:[{\]\["/]|$))""").match
# An error this near the end of the buffer may only mean that a token is cut in two.
_LONGEST_TOKEN = 16


class JsonFile:
    def __init__(self, path: Path, encoding: str, report: Report) -> None:
        self._path = path
        self._encoding = encoding
        self._report = report

    def batches(self) -> Generator[Batch, None, None]:
        batch, size, total = Batch([], []), 0, 0
        with self._path.open(encoding=self._encoding) as file:
            for line, text, record in _Scanner(file, self._report).objects():
                batch.lines.append(line)
                batch.records.append(record)
                size += len(text)
                total += 1
                if len(batch.lines) == BATCH_ROWS or size > BATCH_CHARACTERS:
                    yield batch
                    batch, size = Batch([], []), 0
        if total == 1 and "_key" not in record:
            self._notice_wrapper(line, record)
        if batch.lines:
            yield batch

    def only_object(self) -> dict[str, Any] | None:
        """The file's object, if it has exactly one."""
        with self._path.open(encoding=self._encoding) as file:
            objects = list(islice(_Scanner(file, self._report).objects(), 2))
        return objects[0][2] if len(objects) == 1 else None

    def _notice_wrapper(self, line: int, record: dict[str, Any]) -> None:
        for name, value in record.items():
            if isinstance(value, list) and value and isinstance(value[0], dict):
                advice = "; pass --vertices NAME to read it as a node-link graph" if name == "nodes" else ""
                message = f"the file is one object, so {shown(name)} is an array inside one document{advice}"
                self._report.warn(line, message)


class _Scanner:
    def __init__(self, file: TextIO, report: Report) -> None:
        self._file = file
        self._report = report
        self._decode = json.JSONDecoder().raw_decode
        self._text = ""
        self._at = 0
        self._line = 1

    def objects(self) -> Iterator[tuple[int, str, dict[str, Any]]]:
        """Each object with its line and its text."""
        in_array = False
        if not self._peek():
            raise self._report.fault(None, "the file is empty")
        while following := self._peek():
            if following == ("]" if in_array else "["):
                in_array = not in_array
                self._at += 1
                continue
            value, end = self._value()
            if not isinstance(value, dict):
                message = f"a document must be a JSON object, not {shown(value)}"
                raise self._report.fault(self._line, message, Code.DOCUMENT_TYPE_INVALID)
            yield self._line, self._text[self._at : end], value
            self._advance(end)
        if in_array:
            raise self._report.fault(self._line, "the array is not closed: the file is cut off")

    def _peek(self) -> str:
        """The next character that is no space, comma or comment; "" at the end."""
        while True:
            gap = _skip_gap(self._text, self._at)
            assert gap is not None
            following = self._text[gap.end() : gap.end() + 1]
            if following not in ("", "/", "`") or not self._read_more():
                self._advance(gap.end())
                return following

    def _value(self) -> tuple[Any, int]:
        while True:
            try:
                return self._decode(self._text, self._at)
            except json.JSONDecodeError as error:
                may_go_on = error.msg.startswith("Unterminated") or error.pos >= len(self._text) - _LONGEST_TOKEN
                if may_go_on and self._read_more():
                    continue
                line = self._line + self._text.count("\n", self._at, error.pos)
                near = shown(self._text[max(self._at, error.pos - 30) : error.pos + 20])
                cause = f"{error.msg.removesuffix(' at')} near {near}"
                if re.search(r",\s*[]}]$", self._text[self._at : error.pos + 1]):
                    cause = f"a comma follows the last item near {near}"
                start = f" in the object from line {self._line}" if line != self._line else ""
                raise self._report.fault(line, f"invalid JSON{start}: {cause}") from None
            except (RecursionError, ValueError):
                raise self._report.fault(self._line, "the JSON is nested too deeply, or a number is too long") from None

    def _advance(self, to: int) -> None:
        self._line += self._text.count("\n", self._at, to)
        self._at = to

    def _read_more(self) -> bool:
        more = self._file.read(max(BATCH_CHARACTERS, len(self._text) - self._at))
        if more:
            self._text, self._at = self._text[self._at :] + more, 0
        return bool(more)
