"""The values of number, string and name tokens."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache

from aqlite.query.parser.syntax_errors import Fault, quoted
from aqlite.query.parser.tokens import Token, line_and_column
from aqlite.storage.errors import Code
from aqlite.storage.values import json_values

# Patterns with a range of surrogates are slow to compile, so each waits for the first query that needs it.
_compiled: Callable[[str], re.Pattern[str]] = cache(re.compile)

_ESCAPE_OR_SURROGATE = (
    r"\\u(?P<high>[dD][89abAB][0-9a-fA-F]{2})\\u(?P<low>[dD][c-fC-F][0-9a-fA-F]{2})"
    r"|\\u(?P<unit>[0-9a-fA-F]{4})"
    r"|\\(?P<escaped>(?s:.))"
    r"|[\ud800-\udfff]"
)
_CONTROL_CHARACTERS = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}
_VARIABLE_NAME = re.compile(r"(\$|_*)[A-Za-z][A-Za-z0-9_]*")

# A number that cannot be out of range, or a string without escapes.
_PLAIN = r"""-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]{1,30})?|"[^"\\\ud800-\udfff]*+"|'[^'\\\ud800-\udfff]*+'"""
_ITEM = rf"[ \t\r\n]*+(?:{_PLAIN})[ \t\r\n]*+(?=,)"
# Bounded, so that a parse can be abandoned between two runs.
_RUN = rf"{_ITEM}(?:,{_ITEM}){{0,1000}}"


def literal_run(text: str, offset: int) -> re.Match[str] | None:
    """The plain numbers and strings at `offset`, each with a comma after it."""
    return _compiled(_RUN).match(text, offset)


def values_of(run: Token) -> list[int | float | str | None]:
    """The values in a `literal_run`."""
    return [
        text[1:-1] if text[0] in "\"'" else json_values.number(float(text)) if "." in text else int(text)
        for text in _compiled(_PLAIN).findall(run)
    ]


def number_of(token: Token) -> int | float:
    if token[:2].lower() in ("0x", "0b"):
        if (whole := int(token, 0)) >= 2**32:
            raise _out_of_range(token, "hexadecimal and binary numbers end at 2^32 - 1")
        return whole
    # A float would round the larger 64-bit integers, which documents hold exactly.
    if len(token) <= 19 and token.isdigit() and (whole := int(token)) < 2**63:
        return whole
    if (value := json_values.number(float(token))) is None:
        raise _out_of_range(token, "it does not fit a 64-bit float")
    return value


def _out_of_range(token: Token, reason: str) -> Exception:
    line, column = line_and_column(token.source, token.start)
    return Code.NUMBER_OUT_OF_RANGE.error(
        f"the number {quoted(token)} at line {line}, column {column} is out of range: {reason}"
    )


def text_of(token: Token) -> str:
    """What a string or a name stands for, without its quotes and escapes."""
    if token.type not in ("STRING", "QUOTED_NAME"):
        return str(token)
    if token.isascii() and "\\" not in token:
        return token[1:-1]

    def unescape(match: re.Match[str]) -> str:
        offset = 1 + match.start()
        if match["high"]:
            return bytes.fromhex(match["high"] + match["low"]).decode("utf-16-be")
        if match["escaped"] == "u":
            raise Fault.at(token, r"expected four hexadecimal digits after \u; write a backslash as \\", offset)
        character = chr(int(match["unit"], 16)) if match["unit"] else match[0][-1]
        if "\ud800" <= character <= "\udfff":
            raise Fault.at(token, f"U+{ord(character):X} is a lone surrogate, which is not Unicode text", offset)
        return _CONTROL_CHARACTERS.get(match["escaped"], character)

    return _compiled(_ESCAPE_OR_SURROGATE).sub(unescape, token[1:-1])


def variable_name_of(token: Token) -> str:
    if token.type != "QUOTED_NAME" and not _VARIABLE_NAME.fullmatch(token):
        raise Fault.at(
            token,
            f"{quoted(token)} cannot name a variable; expected a letter, after one '$' or any underscores, "
            "and then only letters, digits and underscores",
        )
    return text_of(token)
