"""String functions that match patterns. The operators LIKE and `=~` call them too."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, TypeVar

from aqlite.query.context import Context
from aqlite.query.functions.registry import Flag, Invalid, Text, function
from aqlite.storage.errors import Code

if TYPE_CHECKING:
    from regex import Pattern

T = TypeVar("T")

_LIKE_TOKEN = re.compile(r"\\[\\%_]|.", re.DOTALL)
_REGEX_TOKEN = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*+\]|\{(\d{1,10})(?:,\d*)?\}|.", re.DOTALL)
_MAX_REGEX_SIZE = 100_000


@function()
def like(context: Context, text: Text, pattern: Text, case_insensitive: Flag = False) -> bool:
    """Whether all of a text fits a pattern, in which `_` is any character and `%` any number of them."""
    return _in_time(context, _like_pattern(pattern, case_insensitive).fullmatch, text) is not None


@function()
def regex_test(context: Context, text: Text, pattern: Text, case_insensitive: Flag = False) -> bool:
    """Whether a regular expression matches somewhere in a text."""
    return _in_time(context, _regex(pattern, case_insensitive).search, text) is not None


def _in_time(context: Context, match: Callable[..., T], *arguments: object) -> T:
    try:
        return match(*arguments, timeout=context.seconds_left())
    except TimeoutError:
        raise Code.QUERY_KILLED.error("the query reached its max_runtime while matching a pattern") from None


@lru_cache(maxsize=128)
def _like_pattern(pattern: str, case_insensitive: bool) -> Pattern[str]:
    pieces: list[list[str]] = [[]]
    for token in _LIKE_TOKEN.findall(pattern):
        if token == "%":
            pieces.append([])
        else:
            pieces[-1].append("." if token == "_" else re.escape(token[-1]))
    first, *others = map("".join, pieces)
    # The earliest place for a middle piece is always as good as any other, so there is no need to backtrack into it.
    middle = "".join(f"(?>.*?{piece})" for piece in others[:-1])
    return _regex(f"(?s){first}{middle}.*{others[-1]}" if others else f"(?s){first}", case_insensitive)


@lru_cache(maxsize=128)
def _regex(pattern: str, case_insensitive: bool) -> Pattern[str]:
    import regex

    if _is_too_large(pattern):
        raise Invalid(f"the pattern is longer than {_MAX_REGEX_SIZE} with its repeats written out", Code.INVALID_REGEX)
    try:
        return regex.compile(pattern, regex.IGNORECASE if case_insensitive else 0, cache_pattern=False)
    except (regex.error, RecursionError, OverflowError, ValueError, KeyError) as fault:
        raise Invalid(f"invalid regular expression: {fault}", Code.INVALID_REGEX) from None


def _is_too_large(pattern: str) -> bool:
    """`regex` writes `x{n}` out n times as it compiles, with no limit on time or memory."""
    size = last = 0
    opened: list[int] = []
    for token in _REGEX_TOKEN.finditer(pattern):
        if token[1]:
            size += last * max(int(token[1]) - 1, 0)
        elif token[0] == "(":
            opened.append(size)
        elif token[0] == ")" and opened:
            last = size - opened.pop()
        else:
            size, last = size + 1, 1
        if size > _MAX_REGEX_SIZE:
            return True
    return False
