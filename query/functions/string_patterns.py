"""Functions that match patterns. The operators LIKE and `=~` call them too."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice, takewhile
from typing import TYPE_CHECKING

from aqlite.query.context import Context
from aqlite.query.functions import string_icu as icu
from aqlite.query.functions.registry import Flag, Text, function
from aqlite.query.functions.string_pieces import Edit, characters, cut, piece_limit
from aqlite.storage.errors import Code, Error

if TYPE_CHECKING:
    from regex import Match, Pattern

_LIKE_TOKEN = re.compile(r"\\[\\%_]|.", re.DOTALL)
# `regex` counts microseconds in 64 bits, and gives up at once if they overflow.
_LONGEST_TIMEOUT = 1e9
_FEW_STEPS = 10_000


@function()
def like(context: Context, text: Text, pattern: Text, case_insensitive: Flag = False) -> bool:
    """Whether all of a text fits a pattern, in which `_` is any character and `%` any number of them.

    A backslash makes the `_`, `%` or backslash after it literal.
    """
    fits = _like_pattern(pattern, case_insensitive).fullmatch
    # The work is at most the product of the lengths, and a timeout costs more than a short match.
    return (fits(text) if len(text) * len(pattern) < _FEW_STEPS else _first(context, fits, text)) is not None


@function()
def regex_test(context: Context, text: Text, pattern: Text, case_insensitive: Flag = False) -> bool:
    """Whether a regular expression matches somewhere in a text."""
    return _first(context, icu.compiled(pattern, case_insensitive).search, text) is not None


@function()
def regex_matches(context: Context, text: Text, pattern: Text, case_insensitive: Flag = False) -> list[str] | None:
    """The first match of a regular expression, followed by what each of its groups captured; null if there is none."""
    match = _first(context, icu.compiled(pattern, case_insensitive).search, text)
    if match is None:
        return None
    context.allocate(sum(stop - start for start, stop in match.regs))
    return [match[0], *match.groups("")]


@function()
def regex_split(
    context: Context, text: Text, pattern: Text, case_insensitive: Flag = False, limit: float | None = None
) -> list[str]:
    """The first `limit` pieces of a text, cut where a regular expression matches. Its groups count as pieces."""
    most = piece_limit(limit)
    expression = icu.compiled(pattern, case_insensitive)
    if not text:
        return [""][:most]
    if not pattern:
        return characters(context, text, most)

    def groups(match: Match[str]) -> Iterator[str]:
        return (match[group] or "" for group in range(1, expression.groups + 1))

    return cut(context, text, _edits(context, expression, text, groups), most)


@function()
def regex_replace(
    context: Context, text: Text, pattern: Text, replacement: Text, case_insensitive: Flag = False
) -> str:
    """A text with each match of a regular expression replaced.

    In the replacement, `$1` and `${name}` stand for groups, and a backslash makes the next character literal.
    """
    expression = icu.compiled(pattern, case_insensitive)

    def filled(match: Match[str]) -> Iterator[str]:
        return (part if isinstance(part, str) else match[part] or "" for part in icu.template(replacement, expression))

    return "".join(cut(context, text, _edits(context, expression, text, filled)))


def _first(context: Context, search: Callable[..., Match[str] | None], text: str) -> Match[str] | None:
    """Only a timeout can stop a match. After one, the context raises or grants more time for another try."""
    while True:
        try:
            return search(text, timeout=_timeout(context))
        except TimeoutError:
            continue
        except MemoryError:
            raise _out_of_memory() from None


def _edits(
    context: Context, expression: Pattern[str], text: str, insert: Callable[[Match[str]], Iterator[str]]
) -> Iterator[Edit]:
    given = 0
    while True:
        try:
            for match in islice(expression.finditer(text, timeout=_timeout(context)), given, None):
                given += 1
                yield match.start(), match.end(), insert(match)
        except TimeoutError:
            continue
        except MemoryError:
            raise _out_of_memory() from None
        return


def _timeout(context: Context) -> float | None:
    seconds = context.seconds_left()
    return None if seconds is None else min(seconds, _LONGEST_TIMEOUT)


def _out_of_memory() -> Error:
    return Code.RESOURCE_LIMIT.error("a pattern needs too much memory for backtracking")


def like_prefix(pattern: str) -> str:
    """What every text that fits a LIKE pattern begins with."""
    tokens = (match[0] for match in _LIKE_TOKEN.finditer(pattern))
    return "".join(token[-1] for token in takewhile(lambda token: token not in ("%", "_", "\\"), tokens))


@lru_cache(maxsize=128)
def _like_pattern(pattern: str, case_insensitive: bool) -> Pattern[str]:
    icu.check_size(len(pattern))
    pieces: list[list[str]] = [[]]
    for token in _LIKE_TOKEN.findall(pattern):
        if token == "%":
            pieces.append([])
        else:
            pieces[-1].append("." if token == "_" else re.escape(token[-1]))
    first, *others = map("".join, pieces)
    # The earliest place for a middle piece is always as good as any other, so there is no need to backtrack into it.
    middle = "".join(f"(?>.*?{piece})" for piece in others[:-1])
    return icu.compiled(f"(?s){first}{middle}.*{others[-1]}" if others else f"(?s){first}", case_insensitive)
