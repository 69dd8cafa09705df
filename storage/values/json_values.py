"""JSON values, and the copies that keep a caller's objects apart from the database's.

Inside aqlite a value is exactly None, bool, int, float, str, list or dict with str keys, never a subclass. A float is
finite, a whole number up to 2**53 is an int, and an int fits 64 bits. Values are shared freely and never changed.
"""

import math
from collections.abc import Mapping
from itertools import islice
from numbers import Integral
from typing import Any, TypeAlias

from aqlite.storage.errors import Code, short_repr
from aqlite.storage.values.limits import reserve
from aqlite.storage.values.python_values import simplified

Value: TypeAlias = Any
Document: TypeAlias = dict[str, Value]

MAX_NESTING = 128
MAX_RESULT_NESTING = 2 * MAX_NESTING
MAX_IMPORT_BYTES = 2 << 30
_MANY_VALUES = 100
_NO_SCALAR = object()


class NotJson(Exception):
    """A value is not JSON data. Callers turn this into the error that suits where the value came from."""

    def __init__(self, reason: str) -> None:
        self.reason = reason
        self.steps: list[str | int] = []

    def __str__(self) -> str:
        place = "".join([f"[{short_repr(step, 40)}]" for step in self.steps[::-1][:8]])
        return f"{self.reason} (at {place})" if place else self.reason


class _Progress:
    """The state of one `copy_in`: it counts the values, and copies a large shared part only once."""

    def __init__(self) -> None:
        self.count = 0
        # By the original's id and depth: the copy, and the original, kept alive so that its id is not reused.
        self.copies: dict[tuple[int, int], tuple[Value, object]] = {}


def number(value: float) -> int | float | None:
    """The value for the result of a calculation: an int if it is whole, None if it is not finite."""
    real = float(value)
    if -9007199254740992.0 <= real <= 9007199254740992.0:
        return int(real) if real % 1.0 == 0.0 else real
    return real if math.isfinite(real) else None


def copy_in(value: object) -> Value:
    """A checked copy of a caller's value, or `NotJson`."""
    if type(value) is str:
        return _text(value)
    progress = _Progress()
    copy = _copy_in(value, MAX_NESTING, progress)
    if progress.count >= _MANY_VALUES and _deep_size(copy, True, {}, MAX_NESTING) > MAX_IMPORT_BYTES:
        raise NotJson(f"it takes more than {MAX_IMPORT_BYTES >> 30} GiB, with each shared part written out")
    return copy


def copy_out(values: list[Value]) -> list[Value]:
    """Copies that share nothing with each other or with a running query."""
    reserve(int(_deep_size(values, False, {}, MAX_RESULT_NESTING + 1)))
    copies: list[Value] = _copy_out(values, MAX_RESULT_NESTING + 1)
    return copies


def sampled_size(value: Value) -> int:
    """Roughly the bytes that a value takes. Of a long array only a sample is measured, so this is always quick."""
    return int(_sampled_size(value, 200))


def deep_size(value: Value, scalars: bool = True) -> int:
    """Roughly the bytes of a deep copy. Without `scalars`, strings and numbers count as shared and cost nothing.

    A part counts each time that it occurs, but a large one is measured once. Raises if the value is nested too deeply.
    """
    return int(_deep_size(value, scalars, {}, MAX_RESULT_NESTING))


def _deep_size(value: Value, scalars: bool, measured: dict[int, float], levels: int) -> float:
    if type(value) is not list and type(value) is not dict:
        return 0.0 if not scalars else 50.0 + len(value) if type(value) is str else 28.0
    if levels == 0:
        raise Code.TOO_MUCH_NESTING.error(f"a value is nested more than {MAX_RESULT_NESTING} levels deep")
    if measured and id(value) in measured:
        return measured[id(value)]
    if type(value) is list:
        items = value
        total = 56.0 + 8 * len(items)
        previous, size = items, 0.0
        for item in items:
            if item is not previous:
                previous, size = item, _deep_size(item, scalars, measured, levels - 1)
            total += size
    else:
        attributes: Any = value
        total = 120.0 + 32 * len(attributes)
        for name, item in attributes.items():
            total += _deep_size(item, scalars, measured, levels - 1) + (len(name) if scalars else 0)
    if total > 4096:
        measured[id(value)] = total
    return total


def _sampled_size(value: Value, effort: int) -> float:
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
            total += _sampled_size(item, (effort - 1) // len(items)) * len(value) / len(items)
    return total


def _copy_in(value: Any, levels: int, progress: _Progress) -> Value:
    if type(value) is str:
        return _text(value)
    if value is None or value is True or value is False:
        return value
    if type(value) is int and -9223372036854775808 <= value <= 18446744073709551615:
        return value
    if type(value) is float:
        return _scalar(value)
    is_container = type(value) is dict or isinstance(value, (list, tuple, Mapping))
    if not is_container:
        copy = _scalar(value)
        if copy is not _NO_SCALAR:
            return copy
    elif levels == 0:
        raise NotJson(f"it is nested more than {MAX_NESTING} levels deep, or contains itself")
    if progress.copies and (id(value), levels) in progress.copies:
        progress.count += _MANY_VALUES
        return progress.copies[id(value), levels][0]
    before = progress.count
    if is_container:
        copy = _copy_in_container(value, levels, progress)
        progress.count += len(copy)
    else:
        copy = _copy_in(_simplified(value), levels, progress)
    if progress.count - before >= _MANY_VALUES:
        progress.copies[id(value), levels] = copy, value
    return copy


def _copy_in_container(value: Any, levels: int, progress: _Progress) -> Value:
    step: Any = 0
    try:
        if isinstance(value, (list, tuple)):
            items = []
            for item in value:
                items.append(_copy_in(item, levels - 1, progress))
                step += 1
            return items
        if type(value) is dict and _has_plain_names(value):
            # Cloning a dict is several times quicker than filling one.
            attributes: dict[str, Value] = value
            attributes = attributes.copy()
            for step, item in attributes.items():
                copy = _copy_in(item, levels - 1, progress)
                if copy is not item:
                    attributes[step] = copy
            return attributes
        attributes = {}
        for step, item in value.items():
            if not isinstance(step, str):
                raise NotJson(f"an attribute name must be a string, not {type(step).__name__}: use str()")
            attributes[_copy_in(step, 0, progress)] = _copy_in(item, levels - 1, progress)
        return attributes
    except NotJson as fault:
        fault.steps.append(step)
        raise


def _has_plain_names(attributes: dict[Any, Any]) -> bool:
    for name in attributes:  # noqa: SIM110 (a generator would be slower)
        if type(name) is not str or not _is_ascii(name):
            return False
    return True


def _is_ascii(text: str) -> bool:
    return text.isascii()


def _scalar(value: Any) -> Value:
    if isinstance(value, float):
        result = number(value)
        if result is None:
            raise NotJson(f"{value} is not a JSON number: use None, or leave it out")
        return result
    if isinstance(value, str):
        return _text(str.__str__(value))
    if not isinstance(value, Integral):
        return _NO_SCALAR
    try:
        whole = int(value)
    except TypeError:  # NumPy calls its durations integers.
        return _NO_SCALAR
    if -9223372036854775808 <= whole <= 18446744073709551615:
        return whole
    try:
        return float(whole)
    except OverflowError:
        raise NotJson("an integer is too large for a 64-bit float: store it as a string") from None


def _simplified(value: object) -> Any:
    try:
        return simplified(value)
    except ValueError as fault:
        raise NotJson(str(fault)) from None


def _text(text: str) -> str:
    if not _is_ascii(text):
        try:
            text.encode()
        except UnicodeEncodeError:
            raise NotJson("a string holds a lone surrogate, which is not Unicode text: remove it") from None
    return text


def _copy_out(value: Value, levels: int) -> Value:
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
                items[index] = _copy_out(item, levels - 1)
        return items
    attributes: Any = value
    attributes = attributes.copy()
    for name, item in attributes.items():
        if type(item) is list or type(item) is dict:
            attributes[name] = _copy_out(item, levels - 1)
    return attributes
