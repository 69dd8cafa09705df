"""Bodies in and out: bounded, and never holding the event loop for long."""

import json
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import aclosing
from functools import partial
from itertools import islice
from typing import Any, NoReturn

from anyio.lowlevel import checkpoint
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.server.errors import Refusal

BAD_JSON = 600
_INLINE_BYTES = 256 << 10
_PIECE_ITEMS = 128
_PIECE_LEVELS = 5
_TURN_SECONDS = 0.002
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


async def read_body(request: Request, limit: int) -> bytes:
    """The inflated body. It is refused as soon as it is known to be over `limit` bytes."""
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and (len(declared) > 20 or int(declared) > limit):
        raise _too_large(limit)
    chunks, size = [], 0
    async with aclosing(request.stream()) as stream:
        async for chunk in stream:
            size += len(chunk)
            if size > limit:
                raise _too_large(limit)
            chunks.append(chunk)
    encoding = request.headers.get("content-encoding", "identity").lower()
    if not size or encoding == "identity":
        return b"".join(chunks)
    if encoding not in ("deflate", "gzip"):
        raise Refusal(415, 415, "a body's Content-Encoding must be deflate or gzip")
    return await run_in_thread(_inflated, b"".join(chunks), limit)


def _inflated(body: bytes, limit: int) -> bytes:
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)  # Takes either header.
    try:
        inflated = inflater.decompress(body, limit + 1)
    except zlib.error as fault:
        raise Code.BAD_PARAMETER.error(f"the body cannot be inflated: {fault}") from None
    if len(inflated) > limit:
        raise _too_large(limit)
    if not inflater.eof or inflater.unused_data:
        raise Code.BAD_PARAMETER.error("the body cannot be inflated: it is not one whole stream")
    return inflated


def _too_large(limit: int) -> Refusal:
    return Refusal(413, Code.RESOURCE_LIMIT.number, f"the body is over the limit of {limit} bytes")


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not a JSON value")


_decode = json.JSONDecoder(parse_constant=_refuse_constant).decode
# The C parser gives up the GIL only when it calls Python, so in a thread it needs hooks, even ones that do nothing.
_decode_politely = partial(
    json.loads,
    parse_constant=_refuse_constant,
    object_hook=lambda members: members,
    parse_int=lambda digits: int(digits),
    parse_float=lambda digits: float(digits),
)


async def parsed(body: bytes) -> Any:
    try:
        text = body.decode("utf-8-sig")
        return _decode(text) if len(body) <= _INLINE_BYTES else await run_in_thread(_decode_politely, text)
    except ValueError as fault:
        raise Refusal(400, BAD_JSON, f"the body is not JSON: {fault}") from None
    except RecursionError:
        raise Refusal(400, BAD_JSON, "the body is nested too deeply") from None


class JsonReply(Response):
    """Encoded when it is sent, with pauses if it is long."""

    media_type = "application/json; charset=utf-8"

    def __init__(self, status: int, value: Any, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(None, status, headers)
        self.raw_headers.append((b"x-content-type-options", b"nosniff"))
        self._value = value

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self.status_code not in (204, 304):
            body = await _encoded(self._value)
            self.headers["content-length"] = str(len(body))
            self.body = b"" if scope["method"] == "HEAD" else body
        await super().__call__(scope, receive, send)


async def _encoded(value: Any) -> bytes:
    pieces, turn_ends = [], time.monotonic() + _TURN_SECONDS
    for piece in _pieces(value, _PIECE_LEVELS):
        pieces.append(piece.encode())
        if time.monotonic() > turn_ends:
            await checkpoint()
            turn_ends = time.monotonic() + _TURN_SECONDS
    return b"".join(pieces)


def _pieces(value: Any, levels: int) -> Iterator[str]:
    if not _seems_long(value, levels):
        yield _encode(value)
    elif type(value) is dict:
        for position, (name, member) in enumerate(value.items()):
            yield f"{',' if position else '{'}{_encode(name)}:"
            yield from _pieces(member, levels - 1)
        yield "}"
    elif _seems_long(value[0], levels - 1):
        for position, item in enumerate(value):
            yield "," if position else "["
            yield from _pieces(item, levels - 1)
        yield "]"
    else:
        for start in range(0, len(value), _PIECE_ITEMS):
            yield ("," if start else "[") + _encode(value[start : start + _PIECE_ITEMS])[1:-1]
        yield "]"


def _seems_long(value: Any, levels: int) -> bool:
    """Judges an array by its length and first item. A wrong guess costs only time."""
    if not levels or type(value) not in (list, dict) or not value:
        return False
    inner = value.values() if type(value) is dict else islice(value, 1)
    return len(value) > _PIECE_ITEMS or any(
        _seems_long(each, levels - 1) for each in inner if type(each) in (list, dict)
    )
