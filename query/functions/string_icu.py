"""ICU's regular expressions and replacement strings, which AQL uses, in terms of the `regex` package.

The two dialects mostly agree. A pattern is rewritten token by token where they do not, and what only `regex` knows
(recursion, fuzzy matching, verbs) is refused.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING

from aqlite.query.functions.registry import Invalid
from aqlite.storage.errors import Code
from aqlite.storage.values.limits import CURRENT_LIMITS

if TYPE_CHECKING:
    from regex import Pattern

_MAX_SIZE = 100_000
# A group counts as this many characters: the time to compile a run of empty ones grows faster than their number.
_GROUP_SIZE = 25
# A pattern of this size takes a few milliseconds to compile.
_QUICK_SIZE = 200

_UNICODE_ESCAPE = r"\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}"
_ESCAPE = rf"""
    \\Q(?P<quoted>.*?)(?:\\E|\Z)
  | (?P<code>{_UNICODE_ESCAPE}|\\x\{{[0-9a-fA-F]{{1,7}}\}}|\\x[0-9a-fA-F]{{1,2}})
  | \\0(?P<octal>[0-3]?[0-7]{{1,2}})
  | \\c(?P<control>.)
  | (?P<property>\\[pPN]\{{[\w =.&-]+\}})
  | \[:(?P<posix>\^?[\w =]+):\]
"""
_TOKEN = re.compile(
    rf"""{_ESCAPE}
  | \\k<(?P<reference>\w+)>
  | \{{(?P<least>\d{{1,10}})(?:,\d{{0,10}})?\}}
  | (?P<comment>\(\?\#[^)]*\))
  | \(\?(?=[ismwx-])(?P<on>[ismwx]*)(?:-(?P<off>[ismwx]*))?[:)]
  | \(\?(?:[:>=!]|<[=!]|<[A-Za-z]\w*>) | \([?*] | \[\^?\]? | \\. | .""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_SET_TOKEN = re.compile(rf"{_ESCAPE} | \[\^?\]? | \\. | .", re.VERBOSE | re.DOTALL | re.ASCII)
_LINE_END = re.compile(r"[\n-\r\x85\u2028\u2029]")
_TEMPLATE_TOKEN = re.compile(
    rf"(?P<code>{_UNICODE_ESCAPE})|\\(?P<quoted>.?)|\$(?P<digits>[0-9]+)|\$\{{(?P<name>\w+)\}}|\$|[^\\$]+", re.DOTALL
)

_ANYWHERE = {
    r"\e": r"\x1b",
    r"\h": r"[\t\p{Zs}]",
    r"\H": r"[^\t\p{Zs}]",
    r"\v": r"[\n-\r\x85\u2028\u2029]",
    r"\V": r"[^\n-\r\x85\u2028\u2029]",
    **{f"\\{letter}": f"\\{letter}" for letter in "afnrtdDsSwW"},
}
# Under the flag `w`, all of Unicode's line terminators end a line.
_OUTSIDE_SETS = {
    **_ANYWHERE,
    ".": "(?w:.)",
    "^": "(?w:^)",
    "$": "(?w:$)",
    r"\Z": "(?w-m:$)",
    r"\z": r"\Z",
    **{f"\\{letter}": f"\\{letter}" for letter in "AbBGRX123456789"},
}
_INSIDE_SETS = {**_ANYWHERE, "|": r"\|", "~": r"\~"}
_MALFORMED = {"{", "(?", "(*", "\\", r"\0", r"\c", r"\k", r"\N", r"\p", r"\P", r"\u", r"\U", r"\x"}


@lru_cache(maxsize=128)
def compiled(pattern: str, case_insensitive: bool) -> Pattern[str]:
    """A pattern ready to match, or `Invalid`."""
    import regex

    check_size(len(pattern))
    flags = regex.VERSION1 | (regex.IGNORECASE if case_insensitive else 0)
    try:
        return regex.compile("".join(_translated(pattern)), flags, cache_pattern=False)
    except regex.error as fault:
        # The position in its message is one in the rewritten pattern.
        raise _invalid(str(fault).partition(" at position")[0]) from None
    except RecursionError:
        raise _invalid("it is nested too deeply") from None
    except (OverflowError, ValueError, KeyError) as fault:
        raise _invalid(str(fault)) from None


@lru_cache(maxsize=16)
def template(replacement: str, expression: Pattern[str]) -> list[str | int]:
    """The parts of a replacement: literal text, and the numbers of groups."""
    check_size(replacement.count("$") + replacement.count("\\"))
    parts: list[str | int] = []
    for token in _TEMPLATE_TOKEN.finditer(replacement):
        if token["code"]:
            parts.append(_character(token["code"]))
        elif token["quoted"] is not None:
            parts.append(token["quoted"])
        elif token["name"] in expression.groupindex:
            parts.append(expression.groupindex[token["name"]])
        elif (digits := token["digits"]) and int(digits[0]) <= expression.groups:
            # A number takes as many digits as still name a group.
            length = max(count for count in range(1, 7) if int(digits[:count]) <= expression.groups)
            parts += int(digits[:length]), digits[length:]
        elif token[0].startswith("$"):
            raise _invalid(f"'{token[0]:.40}' in the replacement names no group; a dollar sign is written '\\$'")
        else:
            parts.append(token[0])
    return [part for part in parts if part != ""]


def check_size(size: int) -> None:
    """Refuse a pattern that is too large, and keep the work on a large one off the event loop."""
    if size > _MAX_SIZE:
        raise _invalid(f"it is too large (the limit is about {_MAX_SIZE} characters, with repeats written out)")
    if size > _QUICK_SIZE:
        meter = CURRENT_LIMITS.get()
        meter.expect_long_work()
        meter.seconds_left()


def _translated(pattern: str) -> Iterator[str]:
    # `regex` writes `x{n}` out n times as it compiles, with no limit on time or memory, so the size is counted here.
    size = last_size = position = 0
    free_spacing = False
    groups: list[tuple[int, bool]] = []
    while token := _TOKEN.match(pattern, position):
        text, position = token[0], token.end()
        if token["comment"] or token["quoted"] == "" or (free_spacing and text.isspace()):
            continue
        if free_spacing and text == "#":
            position = _end_of_line(pattern, position)
            continue
        if text in _MALFORMED:
            raise _invalid(f"unexpected '{text}' at position {token.start()}")
        if token["least"]:
            # A repeat with an open end has one copy more.
            copies = max(int(token["least"]) + ("," in text), 1)
            size, last_size = size + last_size * (copies - 1), last_size * copies
        elif text == "+":
            size += last_size
        elif text.startswith("("):
            if not text.endswith(")"):
                groups.append((size, free_spacing))
            if token["on"] is not None:
                free_spacing = (free_spacing or "x" in token["on"]) and "x" not in (token["off"] or "")
                text = text.replace("x", "").replace("-:", ":").replace("-)", ")").replace("(?)", "")
            size += _GROUP_SIZE
        elif text == ")" and groups:
            opened_at, free_spacing = groups.pop()
            last_size = size - opened_at
        else:
            if text.startswith("[") and not token["posix"]:
                text, position = _set(pattern, token.start(), free_spacing)
            else:
                text = f"(?P={token['reference']})" if token["reference"] else _atom(token, _OUTSIDE_SETS)
            last_size = position - token.start()
            size += last_size
        check_size(size)
        yield text


def _set(pattern: str, position: int, free_spacing: bool) -> tuple[str, int]:
    """The set that opens at a position, and the position after it."""
    parts = []
    depth = 0
    while token := _SET_TOKEN.match(pattern, position):
        text, position = token[0], token.end()
        if text.startswith("[") and not token["posix"]:
            depth += 1
            parts.append(text.replace("]", r"\]"))
        elif free_spacing and text == "#":
            position = _end_of_line(pattern, position)
        elif text.startswith("\\") and text in _MALFORMED:
            raise _invalid(f"unexpected '{text}' at position {token.start()}")
        elif not (free_spacing and text.isspace()):
            depth -= text == "]"
            parts.append(_atom(token, _INSIDE_SETS))
        if depth == 0:
            # A set matches one character, even of those whose other case has two.
            return f"(?-f:{''.join(parts)})", position
    raise _invalid("a '[' is never closed")


def _atom(token: re.Match[str], spellings: dict[str, str]) -> str:
    text = token[0]
    if token["quoted"] is not None:
        return _literal(token["quoted"])
    if token["code"]:
        return _literal(_character(text))
    if token["octal"]:
        return _literal(chr(int(token["octal"], 8)))
    if token["control"]:
        return _literal(chr(ord(token["control"]) & 0x1F))
    if token["posix"]:
        return rf"\p{{{token['posix']}}}"
    if text in spellings:
        return spellings[text]
    return _literal(text[1]) if len(text) == 2 else text


def _literal(text: str) -> str:
    return "".join([rf"\U{ord(character):08x}" for character in text])


def _character(escape: str) -> str:
    """The character that a hexadecimal escape spells, or a pair of them for surrogates."""
    code, *low = (int(digits, 16) for digits in re.findall("[0-9a-fA-F]+", escape))
    if low:
        code = 0x10000 + (code - 0xD800 << 10) + low[0] - 0xDC00
    if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        raise _invalid(f"'{escape}' is not a character")
    return chr(code)


def _end_of_line(pattern: str, position: int) -> int:
    end = _LINE_END.search(pattern, position)
    return end.end() if end else len(pattern)


def _invalid(reason: str) -> Invalid:
    return Invalid(f"invalid regular expression: {reason}", Code.INVALID_REGEX)
