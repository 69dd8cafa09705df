"""Numeric functions. They calculate with doubles, and a result that is undefined or too large is null."""

import math
import random
from collections.abc import Callable
from itertools import accumulate, repeat, takewhile

from aqlite.query.context import Context
from aqlite.query.functions.registry import Invalid, Number, function
from aqlite.storage.values.json_values import Value, number
from aqlite.storage.values.limits import paced, paced_stream

_EXACT = 2**53
_ELEMENT_BYTES = 40


@function()
def abs_(value: Number) -> float:
    """The number without its sign."""
    return abs(value)


@function()
def ceil(value: Number) -> int:
    """The number rounded up."""
    return math.ceil(value)


@function()
def floor(value: Number) -> int:
    """The number rounded down."""
    return math.floor(value)


@function()
def round_(value: Number) -> int:
    """The nearest whole number. A half is rounded up, so -2.5 gives -2."""
    whole = math.floor(value)
    return whole + (value - whole >= 0.5)


@function()
def sqrt(value: Number) -> float | None:
    """The square root; null for a negative number."""
    return _defined(math.sqrt, value)


@function()
def pow_(base: Number, exponent: Number) -> float | None:
    """`base` to the power of `exponent`."""
    return _defined(math.pow, base, exponent)


@function()
def exp(value: Number) -> float | None:
    """Euler's number to the power of the value."""
    return _defined(math.exp, value)


@function()
def exp2(value: Number) -> float | None:
    """2 to the power of the value."""
    return _defined(math.pow, 2, value)


@function()
def log(value: Number) -> float | None:
    """The natural logarithm; null unless the value is positive."""
    return _defined(math.log, value)


@function()
def log2(value: Number) -> float | None:
    """The logarithm to base 2; null unless the value is positive."""
    return _defined(math.log2, value)


@function()
def log10(value: Number) -> float | None:
    """The logarithm to base 10; null unless the value is positive."""
    return _defined(math.log10, value)


@function()
def pi() -> float:
    """3.141592653589793."""
    return math.pi


@function()
def degrees(angle: Number) -> float:
    """An angle in radians, converted to degrees."""
    return math.degrees(angle)


@function()
def radians(angle: Number) -> float:
    """An angle in degrees, converted to radians."""
    return math.radians(angle)


@function()
def sin(angle: Number) -> float:
    """The sine of an angle in radians."""
    return math.sin(angle)


@function()
def cos(angle: Number) -> float:
    """The cosine of an angle in radians."""
    return math.cos(angle)


@function()
def tan(angle: Number) -> float:
    """The tangent of an angle in radians."""
    return math.tan(angle)


@function()
def asin(value: Number) -> float | None:
    """The arcsine; null outside -1 to 1."""
    return _defined(math.asin, value)


@function()
def acos(value: Number) -> float | None:
    """The arccosine; null outside -1 to 1."""
    return _defined(math.acos, value)


@function()
def atan(value: Number) -> float:
    """The arctangent."""
    return math.atan(value)


@function()
def atan2(y: Number, x: Number) -> float:
    """The angle of the point (x, y), from -pi to pi."""
    return math.atan2(y, x)


@function(aliases=["RANDOM"], deterministic=False)
def rand() -> float:
    """A pseudo-random number between 0 and 1."""
    return random.random()


@function()
def range_(context: Context, start: Number, stop: Number, step: Number | None = None) -> list[Value]:
    """The numbers from `start` to `stop`, both included. Without a step they are whole, and may count down."""
    if step is None:
        start, stop = (end if abs(end) > _EXACT else int(end) for end in (start, stop))
        step = 1 if start <= stop else -1
    if step == 0 or (start < stop if step < 0 else start > stop):
        raise Invalid("the step must lead from the start to the stop")
    steps = int(min(abs((stop - start) / step), _EXACT))
    context.allocate((steps + 1) * _ELEMENT_BYTES)
    if type(start) is int and type(stop) is int and type(step) is int and max(abs(start), abs(stop)) < 2**63:
        return list(paced(range(start, stop + (1 if step > 0 else -1), step)))
    # Rounding may let one more step fit. The count ends a range whose step is too small to change its numbers.
    items = accumulate(repeat(step, steps + 1 if float(start) + step != start else steps), initial=float(start))
    within = float(stop).__ge__ if step > 0 else float(stop).__le__
    return [number(item) for item in paced_stream(takewhile(within, items))]


def _defined(calculate: Callable[..., float], *arguments: float) -> float | None:
    try:
        return calculate(*arguments)
    except (ValueError, OverflowError):
        return None
