# cython: wraparound=False
"""Reads single attributes of stored documents, stepping over the other msgpack values without building them."""

import struct

import msgpack

from aqlite.storage.format.records import UNDECODABLE, damaged, unpack_document
from aqlite.storage.values.json_values import Value

_unpack_double = struct.Struct(">d").unpack_from


def project(documents: list[bytes], collections: list[str], attributes: tuple[str | None, ...]) -> list[list[Value]]:
    """A column for each of the top-level `attributes`, where None stands for the whole document.

    `collections` has the name of each document's collection.
    """
    count = len(documents)
    if None in attributes:
        whole = [unpack_document(collections[row], documents[row]) for row in range(count)]
        return [whole if name is None else [document.get(name) for document in whole] for name in attributes]
    # The stored `_id` is an edge's number, so the real one is made from the key.
    names = [b"_key" if name == "_id" else str(name).encode(errors="surrogatepass") for name in attributes]
    columns: list[list[Value]] = [[None] * count for _ in names]
    row = 0
    try:
        for row in range(count if names else 0):
            _pick(documents[row], names, columns, row)
        if "_id" in attributes:
            ids = columns[attributes.index("_id")]
            for row in range(count):
                ids[row] = collections[row] + "/" + ids[row]
    except UNDECODABLE:
        raise damaged(f"a document of '{collections[row]}'") from None
    return columns


def _pick(packed: bytes, names: list[bytes], columns: list[list[Value]], row: int) -> None:
    tag = _unsigned(packed, 0, 1)
    if tag >> 4 != 8 and tag >> 1 != 0xDE >> 1:
        raise ValueError("not a map")
    at = 1 if tag < 0x90 else 1 + (2 << (tag & 1))
    entries = tag & 15 if tag < 0x90 else _unsigned(packed, 1, at - 1)
    lacking = len(names)
    while entries and lacking:
        entries -= 1
        value_at = _skip(packed, at)
        name_at = at + _string_header(packed[at])
        at = _skip(packed, value_at)
        for position in range(len(names)):
            if _spells(packed, name_at, value_at, names[position]):
                column = columns[position]
                column[row] = _value(packed, value_at, at)
                lacking -= 1


def _spells(packed: bytes, start: int, stop: int, name: bytes) -> bool:
    if stop - start != len(name):
        return False
    at = start
    while at < stop and packed[at] == name[at - start]:
        at += 1
    return at == stop


def _string_header(tag: int) -> int:
    if tag >> 5 == 5:
        return 1
    if 0xD9 <= tag <= 0xDB:
        return 1 + (1 << (tag - 0xD9))
    raise ValueError("not a string")


def _value(packed: bytes, start: int, stop: int) -> Value:
    tag = packed[start]
    if tag < 0x80:
        return tag
    if tag >> 5 == 5:
        return packed[start + 1 : stop].decode()
    if 0xCC <= tag <= 0xCE:
        return _unsigned(packed, start + 1, stop - start - 1)
    if tag == 0xCB:
        return _unpack_double(packed, start + 1)[0]
    return msgpack.unpackb(packed[start:stop])


def _skip(packed: bytes, at: int) -> int:
    """Where the value that begins at `at` ends."""
    pending = 1
    while pending:
        tag = _unsigned(packed, at, 1)
        at += 1
        pending -= 1
        if tag >> 5 == 5:
            at += tag & 31
        elif tag >> 5 == 4:
            pending += (tag & 15) * (2 if tag < 0x90 else 1)
        elif 0xCA <= tag <= 0xD3:
            at += 1 << (tag & 3)
        elif 0xD9 <= tag <= 0xDB:
            width = 1 << (tag - 0xD9)
            at += width + _unsigned(packed, at, width)
        elif 0xDC <= tag <= 0xDF:
            width = 2 << (tag & 1)
            pending += _unsigned(packed, at, width) * (2 if tag >= 0xDE else 1)
            at += width
        elif 0xC4 <= tag <= 0xD8 or tag == 0xC1:
            raise ValueError("not a JSON value")
    if at > len(packed):
        raise ValueError("cut short")
    return at


def _unsigned(packed: bytes, at: int, width: int) -> int:
    # Compiled code does not check indexes by itself.
    if at + width > len(packed):
        raise ValueError("cut short")
    number = 0
    for place in range(at, at + width):
        number = number << 8 | packed[place]
    return number
