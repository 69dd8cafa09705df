"""Renames, converts and checks the attributes of records that bring their own types, as cells of text do not."""

from __future__ import annotations

import json
import math
from typing import Any

from aqlite.tools.importing import numbers, roles
from aqlite.tools.importing.delimited.columns import read_boolean
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Batch, Report, shown

_REMEMBERED_NAMES = 10_000


class Attributes:
    def __init__(self, options: Options, edges: bool, report: Report) -> None:
        self._options = options
        self._edges = edges
        self._report = report
        self._datatypes = {options.renamed(name): datatype for name, datatype in options.datatype.items()}
        self._removed = {options.renamed(name) for name in options.remove_attribute}
        self._names: tuple[str, ...] = ()
        self._checked: list[str] = []
        self._weights: set[str] = set()
        self._noticed: set[str] = set()
        self._numeric: set[str] = set()
        self._textual: dict[str, tuple[int, str]] = {}

    def adjust(self, batch: Batch) -> Batch:
        return Batch(batch.lines, [self._adjusted(*each) for each in zip(batch.lines, batch.records, strict=True)])

    def _adjusted(self, line: int, record: dict[str, Any]) -> dict[str, Any]:
        if self._options.translate:
            record = {self._options.renamed(name): value for name, value in record.items()}
        if (names := tuple(record)) != self._names:
            self._learn(names)
        for name in self._checked:
            value = record[name]
            if name in self._datatypes:
                record[name] = self._forced(line, name, value)
            elif type(value) is str:
                record[name] = self._text(line, name, value)
            elif type(value) is float and not math.isfinite(value):
                if math.isinf(value):
                    raise self._report.fault(line, f"{shown(name)} is {value}, which is no JSON number")
                self._report.warn(line, f"{shown(name)} is NaN, which was stored as null", topic=f"NaN {name}")
                record[name] = None
            elif name in self._weights and type(value) not in (int, float):
                self._report.warn(line, f"{shown(name)} is no number, so searches use the default weight", topic=name)
            elif type(value) is int and abs(value) > numbers.LARGEST_INTEGER:
                advice = f"so it may lose digits; --datatype {name}=string keeps them"
                self._report.warn(line, f"{shown(name)} is beyond 64 bits, {advice}", topic=f"digits {name}")
            elif type(value) in (int, float):
                self._numeric.add(name)
                if name in self._textual and name not in self._noticed:
                    self._notice_text(name, *self._textual[name])
        return record

    def _learn(self, names: tuple[str, ...]) -> None:
        ends = (roles.find_ends(names, self._options) if self._edges else None) or ()
        skipped = {*ends, roles.find_key(names, self._options), *self._removed}
        self._names = names
        if len(self._numeric) + len(self._textual) > _REMEMBERED_NAMES:
            self._numeric.clear()
            self._textual.clear()
        self._checked = [name for name in names if name not in skipped]
        self._weights = set(filter(roles.is_weight, self._checked)) if self._edges else set()

    def _text(self, line: int, name: str, text: str) -> Any:
        if text in self._options.null:
            return None
        if name in self._weights and self._options.convert and numbers.is_number(text.strip()):
            self._report.warn(line, f"{shown(name)} holds numbers as text, which were converted", topic=name)
            return self._forced(line, name, text, "number")
        if name in self._noticed:
            return text
        self._textual.setdefault(name, (line, text[:200]))
        is_number = text[-1:].isdigit() and (self._edges or "." in text) and numbers.is_number(text)
        if is_number or name in self._weights or name in self._numeric:
            self._notice_text(name, line, text)
        elif text[:1].isdigit() and numbers.is_local_date(text):
            self._report.warn(line, f"{shown(name)} has {shown(text)}, {numbers.DATE_REMARK}", topic=f"date {name}")
        elif text.startswith(" ") and text.endswith(" "):
            self._report.warn(line, f"{shown(name)} has {shown(text)}, which keeps its spaces", topic=f"spaces {name}")
        return text

    def _notice_text(self, name: str, line: int, text: str) -> None:
        self._noticed.add(name)
        advice = f"pass --datatype {name}=number to convert it, or --datatype {name}=string to keep it"
        if name.lower() == "weight" and self._edges and self._options.convert:
            raise self._report.fault(line, f"the weight {shown(text)} is no number: mend it, or {advice}")
        self._report.warn(line, f"{shown(name)} has the text {shown(text)}, which is no number: {advice}")

    def _forced(self, line: int, name: str, value: Any, datatype: str | None = None) -> Any:
        datatype = datatype or self._datatypes[name]
        if value is None or datatype == "null" or value in self._options.null:
            return None
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        if datatype == "string":
            return text
        try:
            if datatype == "boolean":
                return read_boolean(text.strip())
            return value if type(value) in (int, float) else self._number(text.strip())
        except ValueError as error:
            raise self._report.fault(line, f"attribute {shown(name)}: {error}") from None

    def _number(self, text: str) -> float:
        decimal = self._options.decimal
        if decimal is None and "," in text:
            raise ValueError(f"{shown(text)} has a comma: pass --decimal comma, or --decimal point for thousands")
        number = float(text) if numbers.is_code(text) else numbers.read_number(text, decimal or "point")
        if number is None:
            raise ValueError(f"{shown(text)} is no number")
        return number
