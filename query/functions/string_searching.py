"""Functions that look for literal text, to find it, split at it or replace it."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, repeat

from aqlite.query.casts import to_string
from aqlite.query.context import Context
from aqlite.query.functions.registry import ABSENT, Flag, Integer, Invalid, Text, function
from aqlite.query.functions.string_pieces import PIECE_BYTES, Edit, characters, cut, piece_limit
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import paced

_WINDOW = 20_000


@function()
def contains(text: Text, search: Text, return_index: Flag = False) -> bool | int:
    """Whether `search` occurs in a text; with `return_index`, its first position or -1. "" never occurs."""
    index = text.find(search) if search else -1
    return index if return_index else index >= 0


@function()
def find_first(text: Text, search: Text, start: Integer = 0, end: Integer | None = None) -> int:
    """The first position of `search` in a text, or -1. A match lies within `start` to `end`, both included."""
    if start < 0 or (end is not None and end < start):
        return -1
    return text.find(search, start, None if end is None else end + 1) if search else start


@function()
def find_last(text: Text, search: Text, start: Integer = 0, end: Integer | None = None) -> int:
    """The last position of `search` in a text, or -1. A match lies within `start` to `end`, both included."""
    if not 0 <= start <= len(text) or (end is not None and end < start):
        return -1
    window = text[start : None if end is None else end + 1]
    # `str.rfind` can take quadratic time, and `str.find` cannot.
    from_end = window[::-1].find(search[::-1])
    return -1 if from_end < 0 else start + len(window) - from_end - len(search)


@function()
def starts_with(text: str, prefixes: str | list[Value], min_match_count: float = 1) -> bool:
    """Whether a text starts with a prefix, or with at least `min_match_count` of an array of prefixes."""
    if isinstance(prefixes, str):
        return text.startswith(prefixes)
    if min_match_count < 0:
        raise Invalid("'min_match_count' is negative")
    if any(type(prefix) is not str for prefix in paced(prefixes)):
        raise Invalid("each prefix must be a string")
    return sum(map(text.startswith, paced(prefixes))) >= int(min_match_count)


@function()
def split(context: Context, text: Text, separator: Value = ABSENT, limit: float | None = None) -> list[str]:
    """The first `limit` pieces of a text, cut at a separator or at any of an array of them.

    An empty separator gives the characters.
    """
    most = piece_limit(limit)
    if separator is ABSENT:
        return [text]
    if type(separator) is dict:
        raise Invalid("'separator' must be a string or an array, not an object")
    separators = _strings(separator)
    if separators == [""]:
        return characters(context, text, most)
    if len(separators) == 1:
        context.allocate(len(text) + PIECE_BYTES * min(text.count(separators[0]), most))
        return _split(context, text, separators[0], most)
    return cut(context, text, _edits(context, text, [(old, ()) for old in separators]), most)


@function()
def partition(context: Context, text: str, separator: str, occurrence: int = 1) -> list[str]:
    """The text before an occurrence of a separator, the separator, and the text after it.

    A negative `occurrence` counts from the end. If there is no such occurrence, the whole text comes first, or last.
    """
    if not separator or not occurrence:
        raise Invalid("'occurrence' must not be 0" if separator else "'separator' must not be empty")
    if occurrence < 0:
        # `str.rfind` can take quadratic time, and `str.find` cannot.
        return [piece[::-1] for piece in partition(context, text[::-1], separator[::-1], -occurrence)[::-1]]
    found = next(islice(_edits(context, text, [(separator, ())]), min(occurrence - 1, len(text)), None), None)
    return [text, "", ""] if found is None else [text[: found[0]], separator, text[found[1] :]]


@function()
def substitute(context: Context, text: Text, search: Value, replace: Value = None, limit: float | None = None) -> str:
    """A text with the first `limit` occurrences of `search` replaced, in one pass from the left.

    `search` is a string or an array, in which earlier elements win. `replace` is one string for all, or an array
    to match; where it has nothing, the occurrence is removed. Or `search` is an object that maps strings to their
    replacements, and the limit follows it.
    """
    if type(search) is dict:
        if limit is not None or type(replace) not in (int, float, type(None)):
            raise Invalid("only a number, the limit, may follow an object of replacements")
        search, replace, limit = list(search), list(search.values()), replace
    most = piece_limit(None if limit is not None and limit < 0 else limit)
    searches = _strings(search)
    replacements = chain(_strings(replace), repeat("")) if type(replace) is list else repeat(to_string(replace))
    if len(searches) == 1 and searches[0]:
        old, new = searches[0], next(replacements)
        context.allocate(len(text) + (len(new) - len(old)) * min(text.count(old), most))
        return text.replace(old, new, most)
    edits = _edits(context, text, [(old, [next(replacements)]) for old in searches])
    return "".join(cut(context, text, islice(edits, most)))


def _split(context: Context, text: str, separator: str, most: int) -> list[str]:
    """A window at a time, since nothing can interrupt `str.split`. A window's last piece may go on in the next."""
    pieces: list[str] = []
    start = 0
    while len(text) - start > _WINDOW and len(pieces) < most and (first := text.find(separator, start)) >= 0:
        context.seconds_left()
        end = min(first + len(separator) + _WINDOW, len(text))
        pieces += text[start:end].split(separator)
        start = end - len(pieces.pop())
    return (pieces + text[start:].split(separator, max(most - len(pieces), 0)))[:most]


def _strings(value: Value) -> list[str]:
    return [to_string(item) for item in paced(value)] if type(value) is list else [to_string(value)]


def _edits(context: Context, text: str, rules: Iterable[tuple[str, Sequence[str]]]) -> Iterator[Edit]:
    """Where the rules (old, new) apply, from the left and without overlap. An empty string occurs nowhere."""
    # Each rule waits at its next occurrence. One that the position has passed must look again.
    waiting = [(-1, rank, old, new) for rank, (old, new) in enumerate(rules) if old]
    position = 0
    while waiting:
        context.seconds_left()
        start, rank, old, new = waiting[0]
        if start >= position:
            position = start + len(old)
            yield start, position, new
        start = text.find(old, position)
        if start < 0:
            heapq.heappop(waiting)
        else:
            heapq.heapreplace(waiting, (start, rank, old, new))
