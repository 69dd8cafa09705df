"""The members of a JSON body, checked for their type. Null is as good as absent."""

import sys
from typing import Any, TypeVar

from aqlite.storage.errors import Code

T = TypeVar("T")
_NOUNS = {bool: "true or false", str: "a string", list: "an array", dict: "an object"}


def option(fields: dict[str, Any], name: str, default: T) -> T:
    """A member of the same type as `default`."""
    value = fields.get(name)
    if value is None:
        return default
    if not isinstance(value, type(default)):
        raise Code.BAD_PARAMETER.error(f"{name} must be {_NOUNS[type(default)]}")
    return value


def amount(fields: dict[str, Any], name: str, default: float = 0, least: float = 0) -> float:
    value = fields.get(name)
    if value is None:
        return default
    if type(value) not in (int, float) or value < least:
        raise Code.BAD_PARAMETER.error(f"{name} must be a number, and at least {least}")
    return float(min(value, sys.maxsize >> 1))


def capped(fields: dict[str, Any], name: str, limit: float) -> float:
    """A limit that the client may lower, but not raise. 0 leaves it."""
    return min(amount(fields, name) or limit, limit)
