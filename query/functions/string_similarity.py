"""Functions that say how alike two strings are."""

import re
from array import array
from collections.abc import Sequence
from operator import eq

from aqlite.query.context import Context
from aqlite.query.functions.registry import Invalid, Text, function
from aqlite.query.functions.string_pieces import PIECE_BYTES

_LETTER = re.compile("[A-Za-z]")
_SOUND_GROUPS = ("AEIOUY", "BFPV", "CGJKQSXZ", "DT", "L", "MN", "R")
_SOUNDS = {letter: str(digit) for digit, letters in enumerate(_SOUND_GROUPS) for letter in letters}
_COMPARISONS_BETWEEN_CHECKS = 10_000


@function()
def levenshtein_distance(context: Context, first: Text, second: Text) -> int:
    """The fewest insertions, deletions, substitutions and swaps of neighbours that turn one text into the other.

    No part of the text is edited twice.
    """
    shorter, longer = sorted((first, second), key=len)
    places = _places(context, shorter)
    # Hyyrö's bit vectors. A column of the usual table is kept as the rows where it rises and falls, a bit for each.
    rises = all_rows = (1 << len(shorter)) - 1
    falls = level = previous = 0
    for character in longer:
        context.seconds_left()
        equal = places.get(character, 0)
        swapped = ((~level & equal) << 1) & previous
        level = (((equal & rises) + rises) ^ rises) | equal | falls | swapped
        rises_across = ((falls | ~(level | rises)) << 1) | 1
        falls_across = (level & rises) << 1
        rises = (falls_across | ~(level | rises_across)) & all_rows
        falls = level & rises_across & all_rows
        previous = equal
    return len(longer) + rises.bit_count() - falls.bit_count()


@function()
def ngram_similarity(context: Context, text: str, target: str, ngram_size: float) -> float:
    """The share of the target's n-grams that a text has too, in the same order: from 0 to 1."""
    size = _size(ngram_size)
    if min(len(text), len(target)) < size:
        return float(text == target)
    shorter, longer = sorted((_ngrams(context, text, size), _ngrams(context, target, size)), key=len)
    places = _places(context, shorter)
    # The longest common subsequence in bit vectors: it has an element for each bit that is cleared.
    unmatched = all_rows = (1 << len(shorter)) - 1
    for ngram in longer:
        context.seconds_left()
        matched = unmatched & places.get(ngram, 0)
        unmatched = ((unmatched + matched) | (unmatched - matched)) & all_rows
    return _share(len(shorter) - unmatched.bit_count(), len(target) - size + 1)


@function()
def ngram_positional_similarity(context: Context, text: str, target: str, ngram_size: float) -> float:
    """Like NGRAM_SIMILARITY, but as a share of the longer text's n-grams, and those that match in part count too."""
    size = _size(ngram_size)
    if text == target:
        return 1
    if min(len(text), len(target)) < size:
        return _share(sum(map(eq, text, target)), max(len(text), len(target)))
    shorter, longer = sorted((_ngrams(context, text, size), _ngrams(context, target, size)), key=len)
    stride = _COMPARISONS_BETWEEN_CHECKS // size + 1
    # The most characters that agree, over all ways to pair the n-grams so far with a prefix of `shorter`.
    best = [0] * (len(shorter) + 1)
    for ngram in longer:
        diagonal = 0
        for index, other in enumerate(shorter):
            if index % stride == 0:
                context.seconds_left()
            paired = diagonal + sum(map(eq, ngram, other))
            diagonal = best[index + 1]
            best[index + 1] = max(paired, diagonal, best[index])
    return _share(best[-1], size * len(longer))


@function()
def soundex(context: Context, text: Text) -> str:
    """The American Soundex code of the ASCII letters in a text: a letter and three digits, or empty without letters."""
    code = last_sound = ""
    for match in _LETTER.finditer(text):
        context.seconds_left()
        letter = match[0].upper()
        # H and W have no sound, and unlike vowels they do not keep equal sounds apart.
        sound = _SOUNDS.get(letter, last_sound)
        if not code:
            code = letter
        elif sound not in (last_sound, "0"):
            code += sound
            if len(code) == 4:
                break
        last_sound = sound
    return code and code.ljust(4, "0")


def _size(ngram_size: float) -> int:
    if ngram_size < 1:
        raise Invalid("'ngram_size' must be at least 1")
    return int(ngram_size)


def _ngrams(context: Context, text: str, size: int) -> list[str]:
    count = len(text) - size + 1
    context.allocate(count * (PIECE_BYTES + size))
    ngrams = []
    for start in range(count):
        context.seconds_left()
        ngrams.append(text[start : start + size])
    return ngrams


def _places(context: Context, items: Sequence[str]) -> dict[str, int]:
    """For each item, a number with a bit set for each position where it stands."""
    places: dict[str, int] = {}
    for position, item in enumerate(items):
        context.seconds_left()
        context.allocate(len(places) * (PIECE_BYTES + position // 8))
        places[item] = places.get(item, 0) | 1 << position
    return places


def _share(part: int, whole: int) -> float:
    """A quotient in single precision, as ArangoDB gives it."""
    return array("f", [part / whole])[0]
