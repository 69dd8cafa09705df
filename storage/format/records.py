"""Documents and counters as they are stored, and the names that documents may have."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from typing import Self

import msgpack

from aqlite.storage.errors import Code, Error
from aqlite.storage.values.json_values import Document

_KEY = r"[A-Za-z0-9_\-:.@()+,=;$!*'%]{1,254}"
is_key = re.compile(_KEY).fullmatch
is_id = re.compile(rf"[A-Za-z_][A-Za-z0-9_-]{{0,255}}/{_KEY}").fullmatch
is_revision = re.compile(r"[\x00-\x7f]{1,254}").fullmatch
KEY_RULE = "a key is a string of 1 to 254 ASCII letters, digits and characters of _-:.@()+,=;$!*'%"

MAX_DOCUMENT_BYTES = 64 << 20
MAX_VERTICES = 2**31 - 1
# An edge's number is its key if that is a decimal number below this. Other edges are numbered from here up.
NAMED_EDGES = 2**47

REVISION_DIGITS = "-_ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789"
_PAIRS = [high + low for high in REVISION_DIGITS for low in REVISION_DIGITS]
_DIGIT_VALUES = bytes(REVISION_DIGITS.find(chr(byte)) % 256 for byte in range(256))

# What decoding a damaged record can raise: msgpack's errors, and those from using a value of the wrong shape.
UNDECODABLE = (ValueError, TypeError, LookupError, OverflowError, msgpack.UnpackException)


def damaged(what: str) -> Error:
    return Code.CORRUPTED.error(f"{what} is damaged; `aqlite check` tells more")


def serial_of(key: str) -> int:
    """The key as a number if it has the form of a generated key, otherwise 0."""
    return int(key) if key.isdigit() and key[0] != "0" else 0


def last_tick(revisions: list[str]) -> int:
    """The highest tick (see `Counters.new_revisions`) encoded in these revisions, or 0."""
    spelt = [each.encode().translate(_DIGIT_VALUES) for each in revisions if len(each) == 11]
    # A tick has 64 bits, so its first digit is below 16. Ignore 15 too: later ticks could overflow.
    latest = max([digits for digits in spelt if digits[0] < 15 and 255 not in digits], default=b"")
    return sum(digit << 6 * place for place, digit in enumerate(reversed(latest)))


def unpack_document(collection: str, packed: bytes) -> Document:
    """In the store, `_id` holds an edge's number or null, so a collection can be renamed."""
    try:
        document: Document = msgpack.unpackb(packed)
        document["_id"] = f"{collection}/{document['_key']}"
    except UNDECODABLE:
        raise damaged(f"a document of '{collection}'") from None
    return document


class Record:
    """A dataclass that is stored as a map. An absent record reads as the defaults."""

    def pack(self) -> bytes:
        return msgpack.packb(vars(self))

    @classmethod
    def unpack(cls, packed: bytes | None) -> Self:
        try:
            record = cls() if packed is None else cls(**msgpack.unpackb(packed))
            if record.is_sound():
                return record
        except UNDECODABLE:
            pass
        raise damaged(f"a {cls.__name__.lower()} record")

    def is_sound(self) -> bool:
        raise NotImplementedError


@dataclass
class Summary(Record):
    """`last_key` is the highest decimal key that the collection ever had, as text since it can be long."""

    count: int = 0
    last_key: str = "0"
    named_edges: int = 0

    def is_sound(self) -> bool:
        is_decimal = type(self.last_key) is str and self.last_key.isdecimal() and len(self.last_key) <= 254
        # `|` raises unless both are integers, and is negative if either is.
        return is_decimal and self.count | self.named_edges >= 0


@dataclass
class Counters(Record):
    """Spaces above `published` belong to an uncommitted write. If that write has died, the next one deletes them."""

    spaces: int = 0
    published: int = 0
    vertices: int = 0
    tick: int = 0

    def is_sound(self) -> bool:
        return self.spaces | self.published | self.vertices | self.tick >= 0

    def new_space(self) -> int:
        self.spaces += 1
        return self.spaces

    def new_vertex(self) -> int:
        if self.vertices >= MAX_VERTICES:
            raise Code.RESOURCE_LIMIT.error(f"edges have named {MAX_VERTICES} vertices; dump and restore the database")
        self.vertices += 1
        return self.vertices - 1

    def new_revisions(self, count: int) -> list[str]:
        """Revisions as ArangoDB spells them: milliseconds and a 20-bit count, in base 64. They never repeat."""
        first = max(self.tick + 1, time.time_ns() // 1_000_000 << 20)
        self.tick = first + count - 1
        revisions: list[str] = []
        while first <= self.tick:
            stem = "".join([_PAIRS[first >> shift & 4095] for shift in (60, 48, 36, 24, 12)])[1:]
            endings = _PAIRS[first & 4095 : (first & 4095) + count - len(revisions)]
            revisions += [stem + ending for ending in endings]
            first += len(endings)
        return revisions
