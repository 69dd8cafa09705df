"""Array functions that read, add or remove elements by position or by value."""

import math
from collections.abc import Iterator
from itertools import chain, islice

from aqlite.query.casts import to_string, type_name
from aqlite.query.context import Context
from aqlite.query.functions.array_sets import POINTER_BYTES, distinct
from aqlite.query.functions.registry import ABSENT, Array, Collection, Flag, Integer, Invalid, Number, function
from aqlite.storage.errors import Code
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import paced
from aqlite.storage.values.order import equal, identities, identity, ordered


async def _document_count(context: Context, collection: Collection) -> int:
    return await context.count(collection)


@function(aliases=["COUNT"], of_collection=_document_count)
def length(value: Value) -> int:
    """The number of elements, attributes or characters in a value, or of documents in a collection."""
    if type(value) is list or type(value) is dict:
        return len(value)
    return int(value) if type(value) is bool else len(to_string(value))


@function()
def first(array: Array) -> Value:
    """The first element, or null."""
    return array[0] if array else None


@function()
def last(array: Array) -> Value:
    """The last element, or null."""
    return array[-1] if array else None


@function()
def nth(array: Array, position: Integer) -> Value:
    """The element at a position, counted from 0; null if the position is negative or past the end."""
    return array[position] if 0 <= position < len(array) else None


@function(aliases=["CONTAINS_ARRAY"])
def position(array: Array, value: Value, return_index: Flag = False) -> bool | int:
    """Whether the array holds the value or, with `return_index`, where it first does (-1 for nowhere)."""
    index = next(_positions(array, value), -1)
    return index if return_index else index >= 0


@function()
def slice_(array: list[Value], start: Integer, length: Integer | None = None) -> list[Value]:
    """Up to `length` elements from `start`. A negative `start` counts from the end; a negative `length` stops there."""
    if start < 0:
        start = max(0, len(array) + start)
    return array[start : length if length is None or length < 0 else start + length]


@function()
def append(context: Context, array: list[Value] | None, values: Value, unique: Flag = False) -> list[Value] | None:
    """The array, then `values` (an array or one value). `unique` drops all duplicates, if there is anything to join."""
    if values is None:
        return array
    added = values if type(values) is list else [values]
    if array is None or not added:
        return added if array is None else array
    context.allocate((len(array) + len(added)) * POINTER_BYTES)
    return distinct(array, added) if unique else array + added


@function()
def push(array: list[Value] | None, value: Value, unique: Flag = False) -> list[Value]:
    """The array with a value added at the end; with `unique`, only if it is not there yet."""
    array = array or []
    return array if unique and position(array, value) else [*array, value]


@function()
def unshift(array: list[Value] | None, value: Value, unique: Flag = False) -> list[Value]:
    """The array with a value added at the start; with `unique`, only if it is not there yet."""
    array = array or []
    return array if unique and position(array, value) else [value, *array]


@function()
def pop(array: list[Value] | None) -> list[Value] | None:
    """The array without its last element."""
    return None if array is None else array[:-1]


@function()
def shift(array: list[Value] | None) -> list[Value] | None:
    """The array without its first element."""
    return None if array is None else array[1:]


@function()
def remove_nth(array: list[Value] | None, position: Number) -> list[Value]:
    """The array without the element at a position, if there is one. A negative position counts from the end."""
    result = list(array or ())
    if -len(result) <= position < len(result):
        del result[math.floor(position)]
    return result


@function()
def replace_nth(
    context: Context, array: list[Value], position: Integer, value: Value, padding: Value = ABSENT
) -> list[Value]:
    """The array with a value at a position. A negative one counts from the end; `padding` fills a gap past the end."""
    if position < 0:
        position = max(0, len(array) + position)
    gap = max(0, position - len(array))
    if gap and padding is ABSENT:
        raise Code.ARGUMENT_TYPE.error(
            f"in function 'REPLACE_NTH()': the position leaves a gap after {len(array)} elements; give a padding value"
        )
    context.allocate((len(array) + gap) * POINTER_BYTES)
    result = array + [padding] * gap
    result[position : position + 1] = [value]
    return result


@function()
def remove_value(array: list[Value] | None, value: Value, limit: Integer | None = None) -> list[Value]:
    """The array without a value: all its occurrences, or the first `limit`."""
    array = array or []
    most = None if limit is None or not 0 <= limit < len(array) else limit
    removed = set(islice(_positions(array, value), most))
    return [item for index, item in enumerate(paced(array)) if index not in removed]


@function()
def remove_values(array: list[Value] | None, values: list[Value] | None) -> list[Value] | None:
    """The array without any of the values."""
    if values is None:
        return array
    removed = set(identities(values))
    array = array or []
    return [item for item, key in zip(array, identities(array), strict=True) if key not in removed]


@function()
def reverse(value: Value) -> list[Value] | str:
    """The elements of an array, or the characters of a string, in the opposite order."""
    if type(value) is list or type(value) is str:
        return value[::-1]
    raise Invalid(f"expected an array or a string, not {type_name(value)}", Code.ARRAY_EXPECTED)


@function()
def sorted_(array: Array) -> list[Value]:
    """The elements in ascending order."""
    return ordered(array)


@function()
def flatten(context: Context, array: Array, depth: Integer = 1) -> list[Value]:
    """The array with the elements of nested arrays in their place, to `depth` levels (at least one)."""
    for _ in range(max(1, depth)):
        sizes = [len(item) for item in paced(array) if type(item) is list]
        if not sizes:
            break
        context.allocate((len(array) + sum(sizes)) * POINTER_BYTES)
        array = [inner for item in paced(array) for inner in (paced(item) if type(item) is list else (item,))]
    return array


@function()
def interleave(context: Context, first: list[Value], second: list[Value], *others: list[Value]) -> list[Value]:
    """The first element of each array, then the second of each, and so on."""
    arrays = [first, second, *others]
    context.allocate(sum(map(len, arrays)) * POINTER_BYTES)
    result: list[Value] = []
    start = 0
    for end in sorted(set(map(len, arrays))):
        arrays = [array for array in arrays if len(array) >= end]
        result += chain.from_iterable(zip(*[paced(array[start:end]) for array in arrays], strict=True))
        start = end
    return result


def _positions(array: list[Value], value: Value) -> Iterator[int]:
    kind = type(value)
    if kind is list or kind is dict:
        wanted = identity(value)
        return (index for index, key in enumerate(identities(array)) if key == wanted)
    return (index for index, item in enumerate(paced(array)) if item == value and equal(item, value))
