"""Alphabetical order of strings, as bytes.

    key = letters 00 accents 00 text 00

`letters` has one weight for each character, without case or accents: blanks, then punctuation, symbols, digits, and
letters by code point. `accents` breaks ties between the same letters, and the text itself breaks the rest, which puts
upper case first. So only equal strings have equal keys.

Keys are stored in indexes and must never change. They draw on Unicode 3.2, which Python ships frozen beside its
current tables; a character that is newer sorts as a letter, by code point.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from unicodedata import ucd_3_2_0 as unicode

from aqlite.storage.values.limits import FEW_ITEMS, paced

_BLANKS = "\t\n\v\f\r "
_PUNCTUATION = "_-,;:!?.'\"()[]{}@*/\\&#%"
_SYMBOLS = "`^+<=>|~$"
# The three control characters stand for all other blanks, punctuation and symbols; a code point follows them.
_ALPHABET = f"{_BLANKS}\x01{_PUNCTUATION}\x02{_SYMBOLS}\x030123456789abcdefghijklmnopqrstuvwxyz"
_WEIGHTS = {character: chr(rank) for rank, character in enumerate(_ALPHABET, start=2)}
_CLASSES = {"Z": _WEIGHTS["\x01"], "P": _WEIGHTS["\x02"], "S": _WEIGHTS["\x03"]}
# Latin letters that Unicode does not decompose. Each counts as its spelling with an accent.
_SPELLINGS = {"ß": "ss", "æ": "ae", "œ": "oe", "ø": "o", "đ": "d", "ð": "d", "ħ": "h", "ł": "l", "ŧ": "t"}
_SPELLINGS |= {"\u0131": "i", "\u03c2": "\u03c3"}
_ASCII = bytes(ord(_WEIGHTS.get(chr(byte).lower(), "\x01")) for byte in range(256))
_NO_ACCENT = "\x01"
_KEY_BYTES_PER_CHARACTER = 16


def collation_key(text: str) -> bytes:
    """Bytes that sort as `text` does. No key is a prefix of another."""
    raw = text.encode()
    if text.isprintable() and text.isascii():
        return b"".join((raw.translate(_ASCII), b"\0\0", raw, b"\0"))
    letters, accents = _joined(map(_weights, text) if len(text) <= FEW_ITEMS else _weights_of_parts(text))
    escaped = raw.replace(b"\x01", b"\x01\x02").replace(b"\x00", b"\x01\x01")
    return b"\0".join((letters.encode(), accents.rstrip(_NO_ACCENT).encode(), escaped, b""))


def _joined(weights: Iterable[tuple[str, str]]) -> tuple[str, str]:
    letters, accents = zip(*weights, strict=True)
    return "".join(letters), "".join(accents)


def _weights_of_parts(text: str) -> Iterator[tuple[str, str]]:
    characters = iter(paced(text, _KEY_BYTES_PER_CHARACTER))
    for _ in range(0, len(text), FEW_ITEMS):
        yield _joined(map(_weights, islice(characters, FEW_ITEMS)))


@lru_cache(maxsize=8192)
def _weights(character: str) -> tuple[str, str]:
    """What one character adds to the letters and to the accents."""
    if unicode.category(character) == "Cn":
        return character, _NO_ACCENT
    letters = accents = ""
    for part in map(_lower, unicode.normalize("NFKD", character)):
        category = unicode.category(part)
        if category == "Mn":
            accents += part
        elif part in _SPELLINGS:
            letters += "".join(_WEIGHTS.get(letter, letter) for letter in _SPELLINGS[part])
            accents += _NO_ACCENT + part
        elif category != "Cc" or part in _BLANKS:
            letters += _WEIGHTS.get(part) or _CLASSES.get(category[0], "") + part
            accents += _NO_ACCENT
    return letters, accents


def _lower(character: str) -> str:
    lower = character.lower()
    return lower if len(lower) == 1 and unicode.category(lower) != "Cn" else character
