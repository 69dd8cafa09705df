"""Cutting a text into pieces at its matches, within the memory limit. Literal and pattern searches share this."""

import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeAlias

from aqlite.query.context import Context
from aqlite.query.functions.registry import Invalid
from aqlite.storage.values.limits import paced

# What a string in a list costs beyond its characters.
PIECE_BYTES = 64

# A range of a text, and the pieces that take its place.
Edit: TypeAlias = tuple[int, int, Iterable[str]]


def piece_limit(limit: float | None) -> int:
    """A `limit` argument as a count that Python's functions accept."""
    if limit is None:
        return sys.maxsize
    if limit < 0:
        raise Invalid("the limit is negative")
    return min(int(limit), sys.maxsize)


def characters(context: Context, text: str, most: int) -> list[str]:
    """The split at an empty separator."""
    context.allocate(PIECE_BYTES * min(len(text), most))
    return list(paced(text[:most]))


def cut(context: Context, text: str, edits: Iterable[Edit], most: int = sys.maxsize) -> list[str]:
    """The first `most` pieces of an edited text: those between the edits, and the edits' own."""
    pieces = []
    size = 0
    for piece in islice(_pieces(text, edits), most):
        size += PIECE_BYTES + len(piece)
        context.allocate(size)
        pieces.append(piece)
    return pieces


def _pieces(text: str, edits: Iterable[Edit]) -> Iterator[str]:
    position = 0
    for start, stop, inserted in edits:
        yield text[position:start]
        yield from inserted
        position = stop
    yield text[position:]
