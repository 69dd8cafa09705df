"""Functions that encode, decode or hash strings, or make up random ones."""

import base64
import json
import random
import re
import string
from collections.abc import Iterator
from urllib.parse import quote_from_bytes

from aqlite.query.casts import to_json
from aqlite.query.context import Context
from aqlite.query.functions.registry import Integer, Invalid, Text, function
from aqlite.storage.checksum import crc32c
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import MAX_NESTING, NotJson, Value, copy_in
from aqlite.storage.values.limits import CURRENT_LIMITS, FEW_ITEMS

_OCTET = "(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IPV4 = re.compile(r"\.".join([_OCTET] * 4))
_MAX_TOKEN_LENGTH = 65536
_CHUNK_BYTES = 1 << 12
# What an element of a parsed array or object costs, with its checked copy.
_ELEMENT_BYTES = 100


@function()
def md5(text: Text) -> str:
    """The MD5 hash of a text, in hexadecimal."""
    return _digest("md5", text)


@function()
def sha1(text: Text) -> str:
    """The SHA-1 hash of a text, in hexadecimal."""
    return _digest("sha1", text)


@function()
def sha256(text: Text) -> str:
    """The SHA-256 hash of a text, in hexadecimal."""
    return _digest("sha256", text)


@function()
def sha512(text: Text) -> str:
    """The SHA-512 hash of a text, in hexadecimal."""
    return _digest("sha512", text)


@function()
def crc32(context: Context, text: Text) -> str:
    """The CRC-32C (Castagnoli) checksum of a text, in upper-case hexadecimal without leading zeros."""
    checksum = 0
    for chunk in _chunks(context, text):
        checksum = crc32c(chunk, checksum)
    return f"{checksum:X}"


@function()
def fnv64(context: Context, text: Text) -> str:
    """The 64-bit FNV-1a hash of a text, in upper-case hexadecimal without leading zeros."""
    state = 0xCBF29CE484222325
    for chunk in _chunks(context, text):
        for byte in chunk:
            state = ((state ^ byte) * 0x100000001B3) & 0xFFFFFFFFFFFFFFFF
    return f"{state:X}"


@function()
def to_base64(context: Context, text: Text) -> str:
    """The UTF-8 bytes of a text in Base64."""
    data = text.encode()
    context.allocate(len(data) * 4 // 3)
    return base64.b64encode(data).decode()


@function()
def to_hex(context: Context, text: Text) -> str:
    """The UTF-8 bytes of a text in hexadecimal."""
    data = text.encode()
    context.allocate(2 * len(data))
    return data.hex()


@function()
def encode_uri_component(context: Context, text: Text) -> str:
    """A text with percent escapes for all but ASCII letters, digits and `-_.!~*'()`."""
    context.allocate(3 * len(text.encode()))
    return "".join([quote_from_bytes(chunk, safe="!*'()") for chunk in _chunks(context, text)])


@function()
def to_char(code_point: float) -> str:
    """The character with this Unicode code point."""
    if not 0 <= code_point < 0x110000 or 0xD800 <= code_point < 0xE000:
        raise Invalid(f"{code_point} is not the code point of a character")
    return chr(int(code_point))


@function()
def json_parse(context: Context, text: str) -> Value:
    """The value that a JSON text spells. Anything else gives null and a warning."""
    context.allocate(len(text) + _ELEMENT_BYTES * sum(map(text.count, ",[{")))
    try:
        return copy_in(json.loads(text))
    except (ValueError, NotJson) as fault:
        raise Invalid(f"the text is not valid JSON: {fault}") from None
    except RecursionError:
        raise Invalid(f"the text is nested more than {MAX_NESTING} levels deep") from None


@function()
def json_stringify(value: Value) -> str:
    """A value as JSON, without white space."""
    return to_json(value)


@function()
def is_ipv4(value: Value) -> bool:
    """Whether a value is an IPv4 address: four numbers up to 255, with dots between and no leading zeros."""
    return type(value) is str and _IPV4.fullmatch(value) is not None


@function()
def ipv4_to_number(address: str) -> int:
    """The number of an IPv4 address."""
    octets = _IPV4.fullmatch(address)
    if octets is None:
        raise Invalid(f"{address!r:.40} is not an IPv4 address")
    return int.from_bytes(map(int, octets.groups()))


@function()
def ipv4_from_number(number: float) -> str:
    """The IPv4 address for a number from 0 to 4294967295."""
    if not 0 <= number < 2**32 or number % 1:
        raise Invalid(f"{number} is not a whole number from 0 to {2**32 - 1}")
    return ".".join(map(str, int(number).to_bytes(4)))


@function(deterministic=False)
def random_token(length: Integer) -> str:
    """A string of `length` random ASCII letters and digits, at most 65536."""
    if not 0 <= length <= _MAX_TOKEN_LENGTH:
        raise Code.ARGUMENT_TYPE.error(f"in function 'RANDOM_TOKEN()': the length must be 0 to {_MAX_TOKEN_LENGTH}")
    if length > FEW_ITEMS:
        CURRENT_LIMITS.get().expect_long_work()
    return "".join(random.SystemRandom().choices(string.ascii_letters + string.digits, k=length))


@function(deterministic=False)
def uuid() -> str:
    """A random UUID (version 4)."""
    from uuid import uuid4

    return str(uuid4())


def _digest(algorithm: str, text: str) -> str:
    import hashlib

    return hashlib.new(algorithm, text.encode(), usedforsecurity=False).hexdigest()


def _chunks(context: Context, text: str) -> Iterator[bytes]:
    """A text's bytes, with a look at the deadline now and then."""
    data = text.encode()
    for start in range(0, len(data), _CHUNK_BYTES):
        context.seconds_left()
        yield data[start : start + _CHUNK_BYTES]
