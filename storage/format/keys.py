"""The whole key layout. Numbers are big-endian, so they sort. docs/storage-format.md describes the values.

    00 "catalog"                    collections and graphs
    00 "counters"                   the next space, vertex number and revision
    01 id                           a vertex's number
    02 vertex(4)                    a vertex's id
    03 space(6) 00                  a collection's count and last key
    03 space(6) 01 length key       a document
    03 space(6) 02 edge(6)          the key of an edge whose number is not its key
    03 space(6) 03 vertex(4)        the head page of a vertex's outgoing edges
    03 space(6) 03 vertex(4) edge(6)    a sealed page: those of its edges that are below this bound
    03 space(6) 04 ...              the same for incoming edges
    03 space(6) 05 values           an entry of a unique index, which has a space of its own
    03 space(6) 05 values length key    an entry of any other index

A space is a key prefix for one collection or index. Its number is never reused, so one range delete drops all of it.
`length` is the length of an all-digit key, and FF for any other, so that generated keys sort numerically.
"""

from bisect import bisect_left
from hashlib import sha256

# Index values of this length or more are cut to it, and followed by a digest. So keys stay under 1 KiB.
INDEX_CUT = 640

CATALOG = b"\x00catalog"
COUNTERS = b"\x00counters"
# What the other keys begin with.
VERTEX_NUMBERS = b"\x01"
VERTEX_IDS = b"\x02"
SPACES = b"\x03"
# The length of a space's prefix.
SPACE_BYTES = 7

_LENGTHS = [bytes([length]) for length in range(256)]


def vertex_number(vertex_id: str) -> bytes:
    return VERTEX_NUMBERS + vertex_id.encode()


def vertex_id(vertex: int) -> bytes:
    return VERTEX_IDS + vertex.to_bytes(4)


def after(prefix: bytes) -> bytes:
    """The first key past all that begin with `prefix`."""
    stem = prefix.rstrip(b"\xff")
    return stem[:-1] + _LENGTHS[stem[-1] + 1]


def sealed_page(head: bytes, bound: int) -> bytes:
    return head + bound.to_bytes(6)


def split_invisible(ordered: list[bytes], first_fresh: bytes) -> tuple[list[bytes], list[bytes]]:
    """Split sorted keys into those invisible to readers (vertex numbers, unpublished spaces) and the others."""
    numbers, spaces, fresh = [bisect_left(ordered, bound) for bound in (VERTEX_NUMBERS, SPACES, first_fresh)]
    return ordered[numbers:spaces] + ordered[fresh:], ordered[:numbers] + ordered[spaces:fresh]


class Space:
    """The keys of one space."""

    def __init__(self, number: int) -> None:
        self.prefix = SPACES + number.to_bytes(6)
        self.summary = self.prefix + b"\x00"
        self.documents = self.prefix + b"\x01"
        self.edge_keys = self.prefix + b"\x02"
        self.outgoing = self.prefix + b"\x03"
        self.incoming = self.prefix + b"\x04"
        self.index_entries = self.prefix + b"\x05"

    def document(self, key: str) -> bytes:
        """The caller must have validated `key`."""
        return self.documents + (_LENGTHS[len(key)] if key.isdigit() else b"\xff") + key.encode()

    def edge_key(self, edge: int) -> bytes:
        return self.edge_keys + edge.to_bytes(6)

    def index_entry(self, values: bytes, key: str | None) -> bytes:
        if len(values) >= INDEX_CUT:
            values = values[:INDEX_CUT] + sha256(values).digest()
        if key is None:
            return self.index_entries + values
        return self.index_entries + values + (_LENGTHS[len(key)] if key.isdigit() else b"\xff") + key.encode()

    def head_pages(self, outgoing: bool, vertices: list[int]) -> list[bytes]:
        prefix = self.outgoing if outgoing else self.incoming
        return [prefix + vertex.to_bytes(4) for vertex in vertices]
