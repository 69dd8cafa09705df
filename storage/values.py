"""JSON values, and the copies that keep a caller's objects apart from the database's.

Inside aqlite a value is exactly None, bool, int, float, str, list or dict with str keys, never a subclass. A float is
finite, a whole number up to 2**53 is an int, and an int fits 64 bits. Values are shared freely and never changed.
"""

import math
from collections.abc import Mapping
from itertools import islice
from numbers import Integral
from typing import Any, TypeAlias

from aqlite.storage.errors import Code

Value: TypeAlias = Any
Document: TypeAlias = dict[str, Value]

MAX_NESTING = 128
MAX_RESULT_NESTING = 2 * MAX_NESTING


class NotJson(Exception):
    """A value is not JSON data. Callers turn this into the error that suits where the value came from."""

    def __init__(self, reason: str) -> None:
        self.reason = reason
        self.steps: list[str | int] = []

    def __str__(self) -> str:
        place = "".join([f"[{step!r:.40}]" for step in self.steps[::-1][:8]])
        return f"{self.reason} (at {place})" if place else self.reason


def number(value: float) -> int | float | None:
    """The value for the result of a calculation: an int if it is whole, None if it is not finite."""
    real = float(value)
    if -9007199254740992.0 <= real <= 9007199254740992.0:
        return int(real) if real % 1.0 == 0.0 else real
    return real if math.isfinite(real) else None


def imported(value: object) -> Value:
    """A checked copy of a caller's value, or `NotJson`."""
    return _imported(value, MAX_NESTING)


def exported(values: list[Value]) -> list[Value]:
    """Copies that share nothing with each other or with a running query."""
    copies: list[Value] = _exported(values, MAX_RESULT_NESTING + 1)
    return copies


def footprint(value: Value) -> int:
    """Roughly the bytes that a value takes. Of a long array only a sample is measured, so this is always quick."""
    return int(_footprint(value, 200))


def _footprint(value: Value, effort: int) -> float:
    if type(value) is str or type(value) is bytes:
        return 50 + len(value)
    if type(value) is dict:
        items = list(islice(value.values(), 50))
        total = 120.0 + 80 * len(value)
    elif type(value) is list or type(value) is tuple:
        items = list(value[:: len(value) // 8 + 1])
        total = 56.0 + 8 * len(value)
    else:
        return 0 if value is None or value is True or value is False else 28
    if effort > 0:
        for item in items:
            total += _footprint(item, (effort - 1) // len(items)) * len(value) / len(items)
    return total


def _imported(value: Any, levels: int) -> Value:
    if type(value) is str:
        return _text(value)
    if value is None or value is True or value is False:
        return value
    if type(value) is int and -9223372036854775808 <= value <= 18446744073709551615:
        return value
    if type(value) is not dict and not isinstance(value, (list, tuple, Mapping)):
        return _scalar(value)
    if levels == 0:
        raise NotJson(f"it is nested more than {MAX_NESTING} levels deep, or contains itself")
    step: Any = 0
    try:
        if isinstance(value, (list, tuple)):
            items = []
            for item in value:
                items.append(_imported(item, levels - 1))
                step += 1
            return items
        attributes = {}
        for step, item in value.items():
            if not isinstance(step, str):
                raise NotJson(f"an attribute name must be a string, not {type(step).__name__}")
            attributes[_imported(step, 0)] = _imported(item, levels - 1)
        return attributes
    except NotJson as fault:
        fault.steps.append(step)
        raise


def _scalar(value: Any) -> Value:
    if isinstance(value, float):
        result = number(value)
        if result is None:
            raise NotJson(f"{value} is not a JSON number")
        return result
    if isinstance(value, str):
        return _text(str.__str__(value))
    if not isinstance(value, Integral):
        raise NotJson(f"a value of type {type(value).__name__} is not JSON data")
    whole = int(value)
    if -9223372036854775808 <= whole <= 18446744073709551615:
        return whole
    try:
        return float(whole)
    except OverflowError:
        raise NotJson("an integer is too large for a 64-bit float") from None


def _text(text: str) -> str:
    if not text.isascii():
        try:
            text.encode()
        except UnicodeEncodeError:
            raise NotJson("a string holds a lone surrogate, which is not Unicode text") from None
    return text


def _exported(value: Value, levels: int) -> Value:
    if type(value) is not list and type(value) is not dict:
        return value
    if levels == 0:
        raise Code.TOO_MUCH_NESTING.error(f"a result is nested more than {MAX_RESULT_NESTING} levels deep")
    if type(value) is list:
        items = value
        items = items[:]
        for index in range(len(items)):
            item = items[index]
            if type(item) is list or type(item) is dict:
                items[index] = _exported(item, levels - 1)
        return items
    attributes: Any = value
    attributes = attributes.copy()
    for name, item in attributes.items():
        if type(item) is list or type(item) is dict:
            attributes[name] = _exported(item, levels - 1)
    return attributes
