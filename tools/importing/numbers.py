"""Numbers as people write them, and what only looks like one."""

from __future__ import annotations

import math
import re

# Not 007, and short enough to be exact in any arithmetic.
is_plain_integer = re.compile(r"0|-?[1-9][0-9]{0,14}").fullmatch
is_code = re.compile(r"-?0[0-9]+|\+[0-9]{7,}|-?[0-9]{19,}").fullmatch
is_missing_mark = re.compile(
    r"n/?a|n\.a\.|nan|none|nil|null|<na>|-+|[\u2013\u2014?.]|#n/a|#[a-z/0]+[!?]", re.IGNORECASE
).fullmatch
is_local_date = re.compile(r"\d\d?[./-]\d\d?[./-]\d{4}|\d{4}/\d\d?/\d\d?|\d\d?[ -][A-Z][a-z]{2}[ -]\d{4}").match

DATE_REMARK = "which stays as it is written; AQL's date functions need YYYY-MM-DD"
LARGEST_INTEGER = 2**63 - 1
_TO_ASCII = {0x2212: "-", **{code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}}


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    groups = rf"(?:{group}[0-9]{{3}})+|(?:['\u2019\u2009\u202f][0-9]{{3}})+|(?: [0-9]{{3}})+"
    whole = rf"0|[1-9][0-9]*|[1-9][0-9]{{0,2}}(?:{groups})"
    return re.compile(rf"([-+]?)(?={mark}?[0-9])({whole})?(?:{mark}([0-9]+))?([eE][-+]?[0-9]+)?")


_PATTERNS = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}
_NOT_DIGITS = re.compile("[^0-9]")


def read_number(text: str, decimal: str) -> int | float | None:
    """The number that the text is where `decimal` is the decimal mark, or None."""
    found = _PATTERNS[decimal].fullmatch(text if text.isascii() else text.translate(_TO_ASCII))
    if found is None or len(text) > 400:
        return None
    sign, whole, fraction, exponent = found.groups("")
    digits = whole if whole.isdigit() else _NOT_DIGITS.sub("", whole)
    if fraction or exponent:
        number = float(f"{sign}{digits}.{fraction}{exponent}")
        return number if math.isfinite(number) else None
    is_telephone = sign == "+" and len(digits) >= 7
    return None if is_telephone or int(digits) > LARGEST_INTEGER else int(sign + digits)


def is_number(text: str) -> bool:
    return read_number(text, "point") is not None or read_number(text, "comma") is not None
