"""Functions that join, cut and trim strings, or change their case. Positions and lengths count code points."""

import sys
from collections.abc import Sequence

from aqlite.query.casts import to_json
from aqlite.query.context import Context
from aqlite.query.functions.registry import Integer, Invalid, Text, function
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import SMALL_BYTES, paced

_WHITE_SPACE = "\r\n \t"
_MAX_REPEAT_BYTES = 16 << 20


@function()
def char_length(text: Text) -> int:
    """The number of characters in a text."""
    return len(text)


@function()
def concat(context: Context, value: Value, *values: Value) -> str:
    """The values, or the elements of a single array, as one string. Nulls are left out."""
    return _joined(context, "", value, values)


@function()
def concat_separator(context: Context, separator: Text, value: Value, *values: Value) -> str:
    """The values, or the elements of a single array, joined by a separator. Nulls are left out."""
    return _joined(context, separator, value, values)


@function()
def repeat(context: Context, text: Text, count: Integer, separator: Text = "") -> str:
    """A text `count` times, with a separator between. Past 16 MiB the result is null, with a warning."""
    if count < 0:
        raise Invalid("the count is negative")
    size = count * len(text.encode()) + (count - 1) * len(separator.encode())
    if size > _MAX_REPEAT_BYTES:
        raise Invalid(f"the result would be longer than {_MAX_REPEAT_BYTES} bytes", Code.RESOURCE_LIMIT)
    if size <= 0:
        return ""
    context.allocate(size)
    return (text + separator) * (count - 1) + text


@function()
def lower(text: Text) -> str:
    """A text in lower case, by Unicode's rules for no particular language."""
    return text.lower()


@function()
def upper(text: Text) -> str:
    """A text in upper case, by Unicode's rules for no particular language."""
    return text.upper()


@function()
def left(text: Text, length: Integer) -> str:
    """The first `length` characters of a text."""
    return text[: max(length, 0)]


@function()
def right(text: Text, length: Integer) -> str:
    """The last `length` characters of a text."""
    return text[-length:] if length > 0 else ""


@function()
def substring(text: Text, offset: Integer, length: Integer = sys.maxsize) -> str:
    """The `length` characters from `offset`, or all from there. A negative offset counts from the end."""
    return text[_span(len(text), offset, length)]


@function()
def substring_bytes(
    text: str, offset: float, length: float = sys.maxsize, left: float = 0, right: float | None = None
) -> str:
    """Like SUBSTRING, but counting bytes of UTF-8. A cut inside a character gives null and a warning.

    The result is then widened by `left` characters before it and `right` after it; `right` defaults to `left`.
    """
    data = text.encode()
    span = _span(len(data), int(offset), int(length))
    try:
        start = len(data[: span.start].decode())
        stop = start + len(data[span].decode())
    except UnicodeDecodeError:
        raise Invalid("the range starts or ends inside a character", Code.BAD_PARAMETER) from None
    before, after = max(int(left), 0), max(int(left if right is None else right), 0)
    return text[max(start - before, 0) : stop + after]


@function()
def ltrim(text: Text, characters: Text = _WHITE_SPACE) -> str:
    """A text without these characters at its start: by default spaces, tabs, line feeds and carriage returns."""
    return text.lstrip(_distinct(characters))


@function()
def rtrim(text: Text, characters: Text = _WHITE_SPACE) -> str:
    """A text without these characters at its end: by default spaces, tabs, line feeds and carriage returns."""
    return text.rstrip(_distinct(characters))


@function()
def trim(text: Text, characters_or_side: Value = 0) -> str:
    """A text without the given characters at its ends, or without white space at both (0), start (1) or end (2)."""
    if type(characters_or_side) is str:
        return text.strip(_distinct(characters_or_side))
    side = int(characters_or_side) if type(characters_or_side) in (int, float) else 0
    strip = text.lstrip if side == 1 else text.rstrip if side == 2 else text.strip
    return strip(_WHITE_SPACE)


def _joined(context: Context, separator: str, first: Value, others: Sequence[Value]) -> str:
    pieces = []
    size = 0
    for value in paced(first) if type(first) is list and not others else (first, *others):
        if value is None:
            continue
        if type(value) is list or type(value) is dict:
            context.allocate(size)
        piece = value if type(value) is str else to_json(value)
        pieces.append(piece)
        size += len(piece) + len(separator)
    # One wide character widens all the others.
    wide = size > SMALL_BYTES and not all(map(str.isascii, (separator, *pieces)))
    context.allocate(4 * size if wide else size)
    return separator.join(pieces)


def _span(size: int, offset: int, length: int) -> slice:
    start = max(size + offset, 0) if offset < 0 else offset
    return slice(start, start + max(length, 0))


def _distinct(characters: str) -> str:
    """`str.strip` reads through its argument for each character that it removes."""
    return characters if len(characters) < 100 else "".join(set(characters))
