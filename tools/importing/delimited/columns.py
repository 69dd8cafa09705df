"""The type of a table's column. It is judged from all its cells, since one cell can mislead: `7` beside `007`."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import filterfalse
from typing import Any

from aqlite.tools.importing import numbers
from aqlite.tools.importing.keys import tidy
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report, shown
from aqlite.tools.importing.roles import is_weight

Converter = Callable[[str], Any]

BOOLEANS = {"true": True, "false": False}
_NULLS = ("", "null", "NULL", "\\N")
_NUMERIC = ("integer", "either", "ambiguous", "point", "comma")
# How spreadsheets and exports keep text from being run or read as a number.
_GUARDED = re.compile(r"""'([\t\r\n].*|\s*[-=+@\uff0d\uff1d\uff0b\uff20].*)|="([^"]*)\"""", re.DOTALL)
_is_ip_address = re.compile(r"[0-9]{1,3}(\.[12][0-9][0-9]){3}").fullmatch
_is_quantity = re.compile(r"[$€£¥~<>] ?[-0-9.,]+|[-0-9.,]+( ?[%$€£]| [^\W\d]{1,7}|[a-z]{1,3})|-?inf(inity)?").fullmatch


def text_of(cell: str) -> str:
    text = tidy(cell)
    if text.startswith(("'", "=")) and (guarded := _GUARDED.fullmatch(text)):
        text = guarded[1] or guarded[2]
    return text.replace("\r\n", "\n")


def are_bare(cells: Sequence[str]) -> bool:
    """A quick test that `text_of` would change none of the cells."""
    text = "".join(cells)
    return text.isascii() and not any(character in text for character in " \t\r\n\0'=")


class Column:
    def __init__(self, name: str, options: Options, edges: bool, report: Report) -> None:
        self.name = name
        self._options = options
        self._edges = edges
        self._report = report
        self._nulls = {*(_NULLS if options.convert else ("",)), *options.null}
        self._counts: Counter[str] = Counter()
        # For each kind of cell, the first one and its line.
        self._first: dict[str, tuple[int, str]] = {}

    def survey(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        counts = Counter(cells)
        unusual = {*filterfalse(numbers.is_plain_integer, counts), *self._nulls.intersection(counts)}
        kinds = {cell: self._kind(tidy(cell)) for cell in unusual}
        for cell, count in counts.items():
            kind = kinds.get(cell, "integer")
            self._counts[kind] += count
            if kind not in self._first:
                self._first[kind] = lines[cells.index(cell)], tidy(cell)

    @property
    def is_empty(self) -> bool:
        return self._only()

    @property
    def decimal(self) -> str | None:
        """The decimal mark, if the column is numbers and proves one."""
        return next((mark for mark in ("point", "comma") if self._counts[mark] and self._are_numbers(mark)), None)

    def name_converter(self) -> Converter:
        """For keys: the value must give back the text."""
        is_numbered = self._only("integer") if self._options.skip_incomplete else set(self._first) == {"integer"}
        if self._options.convert and is_numbered and self._datatype() != "string":
            return lambda cell: text if (text := tidy(cell)) in self._nulls else int(text)
        return text_of

    def array_converter(self) -> Converter:
        """For a column that its header declares as arrays, whose items are parted by semicolons."""
        readers: dict[str | None, Converter] = {"number": _read_plain_number, "boolean": read_boolean}
        read = readers.get(self._datatype(), str)
        return lambda cell: None if (text := self._text(cell)) is None else [read(each) for each in text.split(";")]

    def converter(self, separator: str, decimals: set[str], quoted: bool) -> Converter:
        """What turns a cell into its value, or into None. `decimals` are the marks that any column proves."""
        datatype = self._datatype()
        if datatype == "null":
            return lambda cell: None
        if datatype == "string" or (datatype is None and not self._options.convert):
            if datatype is None and self._edges and self._count(*_NUMERIC):
                self._warn(_NUMERIC, "which stays text, and text is no weight; --datatype NAME=number converts it")
            return self._text
        if datatype == "boolean":
            return self._boolean_converter()
        if self._edges and is_weight(self.name) and not datatype and self._only("boolean", "json"):
            self._warn(["boolean", "json"], "which is no number, so searches would use the default weight")
        if datatype is None and self._counts["boolean"] and self._only("boolean"):
            return self._boolean_converter()
        if datatype is None and self._counts["json"] and self._only("json"):
            return lambda cell: None if (text := self._text(cell)) is None else json.loads(text)
        if datatype is None and quoted and not (self._edges and is_weight(self.name)):
            if self._edges:
                self._warn(_NUMERIC, "in quotes, so it stays text; --datatype NAME=number converts it")
            self._warn(["date"], numbers.DATE_REMARK)
            return self._text
        is_numeric = self._count(*_NUMERIC) > 0 and (self._are_numbers("point") or self._are_numbers("comma"))
        if datatype == "number" or is_numeric:
            return self._number_converter(self._choose_decimal(separator, decimals))
        self._judge_text()
        return self._text

    def _datatype(self) -> str | None:
        given = self._options.datatype.items()
        return next((datatype for name, datatype in given if self._options.renamed(name) == self.name), None)

    def _kind(self, text: str) -> str:
        if text in self._nulls:
            return "empty" if text not in self._options.null else "declared"
        if numbers.is_plain_integer(text):
            return "integer"
        if _is_ip_address(text):
            return "text"
        point, comma = numbers.read_number(text, "point"), numbers.read_number(text, "comma")
        if point is not None and comma is not None:
            return "either" if point == comma else "ambiguous"
        if point is not None or comma is not None:
            return "comma" if point is None else "point"
        if text.lower() in BOOLEANS:
            return "boolean"
        if numbers.is_missing_mark(text):
            return "missing"
        if numbers.is_code(text):
            return "code"
        if text.startswith(("[", "{")) and _is_json(text):
            return "json"
        return "date" if numbers.is_local_date(text) else "quantity" if _is_quantity(text) else "text"

    def _count(self, *kinds: str) -> int:
        return sum(self._counts[kind] for kind in kinds)

    def _others(self, *kinds: str) -> list[str]:
        return [kind for kind in self._first if kind not in ("empty", "declared", *kinds)]

    def _only(self, *kinds: str) -> bool:
        return not self._others(*kinds)

    def _are_numbers(self, decimal: str) -> bool:
        return self._only("integer", "either", "ambiguous", "missing", decimal)

    def _text(self, cell: str) -> str | None:
        return None if tidy(cell) in self._nulls else text_of(cell)

    def _boolean_converter(self) -> Converter:
        def convert(cell: str) -> bool | None:
            text = self._text(cell)
            return None if text is None else read_boolean(text)

        return convert

    def _choose_decimal(self, separator: str, decimals: set[str]) -> str:
        if chosen := self._options.decimal:
            return chosen
        if proven := self.decimal:
            if proven == "comma" and separator == ",":
                self._warn(["comma"], "read with a decimal comma; --datatype NAME=string keeps it as text")
            return proven
        if not self._counts["ambiguous"]:
            return "point"
        has_point = "." in self._first["ambiguous"][1]
        if has_point and separator == ",":
            return "point"
        if len(decimals) == 1:
            return next(iter(decimals))
        if has_point and separator != ";":
            return "point"
        if not has_point and separator == ";":
            self._warn(["ambiguous"], "read with a decimal comma; pass --decimal point if it marks thousands")
            return "comma"
        raise self._report.fault(
            *self._about(["ambiguous"], "which may be thousands or a fraction: pass --decimal point or --decimal comma")
        )

    def _number_converter(self, decimal: str) -> Converter:
        # Codes get here only if the caller asked for numbers.
        if wrong := self._others("integer", "either", "ambiguous", "missing", "code", decimal):
            raise self._report.fault(*self._about(wrong, f"which is no number with a decimal {decimal}"))
        if self._counts["missing"] and self._edges and is_weight(self.name):
            advice = f"mend it, or pass --null {shown(self._first['missing'][1])} to leave such weights out"
            raise self._report.fault(*self._about(["missing"], f"which is no number: {advice}"))
        if self._counts["missing"]:
            self._warn(["missing"], f"among numbers; {self._counts['missing']} such cell(s) were left out")
        if self._edges and is_weight(self.name) and not self.name.islower():
            self._report.warn(None, f"a search must spell the weight {shown(self.name)} in this letter case")
        if self._counts["empty"] and self._edges:
            self._warn(["empty"], f"so {self._counts['empty']} edge(s) lack it and would get a search's default weight")

        def convert(cell: str) -> int | float | None:
            if numbers.is_plain_integer(cell) and cell not in self._nulls:
                return int(cell)
            text = tidy(cell)
            if text in self._nulls:
                return None
            number = numbers.read_number(text, decimal)
            return float(text) if number is None and numbers.is_code(text) else number

        return convert

    def _judge_text(self) -> None:
        """Speak up if a column that stays text may have been meant as numbers."""
        numeric = self._count(*_NUMERIC)
        odd = self._others(*_NUMERIC, "missing") or (["point", "comma"] if numeric else [])
        texts = self._count(*self._others(*_NUMERIC, "missing"))
        mostly_numbers = numeric > 0 and numeric >= texts
        has_fractions = self._count("point", "comma", "ambiguous") > 0
        weighs = self._edges and is_weight(self.name)
        if not odd:
            if weighs and self._counts["missing"]:
                self._warn(["missing"], "and no number at all, so it stays text, which is no weight")
            return
        if self._only(*_NUMERIC, "missing"):
            odd = [max(odd, key=self._first.__getitem__)]
            cause = "but an earlier number has the other decimal mark"
        else:
            cause = "which is no plain number"
        advice = "mend it, or pass --null TEXT for a missing value, or --datatype NAME=string (or =number)"
        if (weighs and numeric) or (self._edges and mostly_numbers and has_fractions):
            raise self._report.fault(*self._about(odd, f"{cause}, and text is no weight: {advice}"))
        if weighs or (self._edges and (numeric * 10 > texts or self._only(*_NUMERIC, "missing", "quantity", "code"))):
            self._warn(odd, f"{cause}, so the column stays text, which is no weight: {advice}")
        elif mostly_numbers and odd != ["code"]:
            self._warn(odd, f"{cause}, so the whole column stays text: {advice}")
        elif self._counts["date"]:
            self._warn(["date"], numbers.DATE_REMARK)

    def _about(self, kinds: Sequence[str], remark: str) -> tuple[int, str]:
        line, cell = min(self._first[kind] for kind in kinds if kind in self._first)
        return line, f"column {shown(self.name)} has {shown(cell)}, {remark.replace('NAME=', f'{self.name}=')}"

    def _warn(self, kinds: Sequence[str], remark: str) -> None:
        if self._count(*kinds):
            self._report.warn(*self._about(kinds, remark))


def read_boolean(text: str) -> bool:
    try:
        return {**BOOLEANS, "1": True, "0": False, "yes": True, "no": False}[text.lower()]
    except KeyError:
        raise ValueError(f"{shown(text)} is no boolean") from None


def _read_plain_number(text: str) -> float:
    if (number := numbers.read_number(text.strip(), "point")) is None:
        raise ValueError(f"{shown(text)} is no number")
    return number


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True
