"""From names to keys. Vertex files and edge lists share the rule, so they agree whichever comes first."""

from __future__ import annotations

import hashlib
import re
import unicodedata
from typing import Any
from urllib.parse import quote

_MAX_BYTES = 254
_PUNCTUATION = "_-:.@()+,=;$!*'"
_is_key = re.compile(rf"[A-Za-z0-9%{re.escape(_PUNCTUATION)}]{{1,{_MAX_BYTES}}}").fullmatch
_has_escape = re.compile("%[0-9A-F]{2}").search


def tidy(text: str) -> str:
    """Text without the differences that nobody can see: padding, no-break spaces and the form of accents."""
    if text.isascii():
        return text.strip(" \t\r\n\0")
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \t\r\n\0\ufeff\u200b\u3000")


def name_of(value: object) -> str:
    """The name that a value stands for, or "" if it cannot be one."""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if value != value:
        return ""
    return str(value) if type(value) in (int, float) else ""


def key_for(name: str, *, is_key: bool = False) -> str:
    """Different names get different keys, since each changed name has an escape and no unchanged name has one.

    With `is_key` the name comes from `_key`, `_from` or `_to`, where escapes are already the result of this rule.
    """
    if _is_key(name) and (is_key or not _has_escape(name)):
        return name
    key = quote(name, safe=_PUNCTUATION, errors="surrogatepass").replace("~", "%7E")
    if len(key) <= _MAX_BYTES:
        return key
    digest = hashlib.sha256(key.encode()).hexdigest().upper()
    return f"{key[: _MAX_BYTES - len(digest) - 2]}%%{digest}"


def is_placeholder(vertex: dict[str, Any]) -> bool:
    """Whether a vertex holds no more than an edge list could have given it."""
    if vertex.keys() - {"_key", "_id", "_rev", "name"}:
        return False
    name = vertex.get("name")
    return "name" not in vertex or (isinstance(name, str) and vertex["_key"] == key_for(name))
