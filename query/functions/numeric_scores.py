"""Numeric functions that measure nearness: of two vectors, or of a number to an origin."""

import math
import operator
from collections.abc import Callable

from aqlite.query.functions.numeric_statistics import only_numbers, total
from aqlite.query.functions.registry import Invalid, function
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value, number
from aqlite.storage.values.limits import paced


@function()
def cosine_similarity(x: list[Value], y: list[Value]) -> Value:
    """The cosine of the angle between two vectors. If one is an array of vectors, an array of results."""
    return _measured(_cosine, x, y)


@function()
def l1_distance(x: list[Value], y: list[Value]) -> Value:
    """The Manhattan distance between two vectors. If one is an array of vectors, an array of results."""
    return _measured(lambda left, right: total(map(abs, map(operator.sub, paced(left), right))), x, y)


@function()
def l2_distance(x: list[Value], y: list[Value]) -> Value:
    """The Euclidean distance between two vectors. If one is an array of vectors, an array of results."""
    return _measured(math.dist, x, y)


@function()
def decay_gauss(value: float | list[Value], origin: float, scale: float, offset: float, decay: float) -> Value:
    """A score for each value: 1 within `offset` of `origin`, then a bell curve that is at `decay` after `scale`."""
    return _decayed(lambda far: math.exp(math.log(decay) * far * far), value, origin, scale, offset, decay)


@function()
def decay_exp(value: float | list[Value], origin: float, scale: float, offset: float, decay: float) -> Value:
    """A score for each value: 1 within `offset` of `origin`, then falling by the factor `decay` for each `scale`."""
    return _decayed(lambda far: math.pow(decay, far), value, origin, scale, offset, decay)


@function()
def decay_linear(value: float | list[Value], origin: float, scale: float, offset: float, decay: float) -> Value:
    """A score for each value: 1 within `offset` of `origin`, then a line down to 0 that is at `decay` after `scale`."""
    return _decayed(lambda far: max(1 - (1 - decay) * far, 0), value, origin, scale, offset, decay)


def _measured(measure: Callable[[list[float], list[float]], float], x: list[Value], y: list[Value]) -> Value:
    if y and type(y[0]) is list:
        x, y = y, x
    nested = bool(x) and type(x[0]) is list
    vectors = x if nested else [x]
    if any(type(vector) is not list or len(vector) != len(y) for vector in vectors):
        raise Invalid("the vectors must be arrays of the same length")
    only_numbers(y)
    results = [number(measure(only_numbers(vector), y)) for vector in paced(vectors)]
    return results if nested else results[0]


def _cosine(x: list[float], y: list[float]) -> float:
    lengths = math.hypot(*x) * math.hypot(*y)
    if lengths == 0:
        raise Invalid("a vector of length zero has no direction", Code.INVALID_ARITHMETIC_VALUE)
    return total(map(operator.mul, paced(x), y)) / lengths


def _decayed(
    curve: Callable[[float], float], value: Value, origin: float, scale: float, offset: float, decay: float
) -> Value:
    """`curve` gets the distance beyond the offset, in scales."""
    if scale <= 0 or offset < 0 or not 0 < decay < 1:
        raise Invalid("expected scale > 0, offset >= 0 and 0 < decay < 1", Code.NUMBER_OUT_OF_RANGE)
    values = only_numbers(value if type(value) is list else [value])
    scores = [number(curve(max(abs(item - origin) - offset, 0) / scale)) for item in paced(values)]
    return scores if type(value) is list else scores[0]
