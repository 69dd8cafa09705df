"""Checks on what callers pass in, so that a mistake is named at once."""

import math
import sys
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from aqlite.storage.errors import Code, short_repr


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise Code.BAD_PARAMETER.error(f"{name} must be a whole number, at least {least}, not {short_repr(value)}")
    return int(value)


def seconds(name: str, value: object) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or value < 0 or value != value:
        raise Code.BAD_PARAMETER.error(f"{name} must be a number of seconds, not {short_repr(value)}")
    return float(value) if value <= sys.float_info.max else math.inf


def text(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise Code.BAD_PARAMETER.error(f"{name} must be a string, not {short_repr(value)}")
    return str.__str__(value)


def items(name: str, value: object, code: Code = Code.BAD_PARAMETER) -> Iterable[Any]:
    if not isinstance(value, Iterable) or isinstance(value, (str, bytes, Mapping)):
        raise code.error(f"{name} must be a list or another iterable, not {type(value).__name__}")
    return value
