"""Bit functions. They work on whole numbers from 0 to 2**32 - 1."""

import operator
import re
from collections.abc import Callable
from functools import reduce

from aqlite.query.casts import type_name
from aqlite.query.functions.registry import ABSENT, Invalid, function
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.limits import paced

_WIDTH = 32
_LARGEST = 2**_WIDTH - 1
_BITSTRING = re.compile(f"[01]{{1,{_WIDTH}}}")


@function()
def bit_and(numbers: Value, other: Value = ABSENT) -> int | None:
    """The bitwise AND of two numbers, or of the numbers in an array; nulls in it are ignored."""
    return _combined(operator.and_, numbers, other)


@function()
def bit_or(numbers: Value, other: Value = ABSENT) -> int | None:
    """The bitwise OR of two numbers, or of the numbers in an array; nulls in it are ignored."""
    return _combined(operator.or_, numbers, other)


@function()
def bit_xor(numbers: Value, other: Value = ABSENT) -> int | None:
    """The bitwise exclusive OR of two numbers, or of the numbers in an array; nulls in it are ignored."""
    return _combined(operator.xor, numbers, other)


@function()
def bit_negate(number: Value, bits: Value) -> int:
    """The lowest `bits` bits of a number, inverted."""
    return ~_checked(number) & _mask(bits)


@function()
def bit_shift_left(number: Value, shift: Value, bits: Value) -> int:
    """The lowest `bits` bits of a number after a shift to the left."""
    return (_checked(number) << _checked(shift, "the shift", _WIDTH)) & _mask(bits)


@function()
def bit_shift_right(number: Value, shift: Value, bits: Value) -> int:
    """The lowest `bits` bits of a number after a shift to the right."""
    return (_checked(number) >> _checked(shift, "the shift", _WIDTH)) & _mask(bits)


@function()
def bit_test(number: Value, index: Value) -> bool:
    """Whether the bit at a position is set. The lowest is at 0."""
    return bool(_checked(number) & _bit(index))


@function()
def bit_popcount(number: Value) -> int:
    """How many bits are set."""
    return _checked(number).bit_count()


@function()
def bit_construct(positions: list[Value]) -> int:
    """The number whose bits are set at these positions."""
    return reduce(operator.or_, map(_bit, positions), 0)


@function()
def bit_deconstruct(number: Value) -> list[int]:
    """The positions of the bits that are set, from the lowest."""
    return [position for position in range(_checked(number).bit_length()) if number >> position & 1]


@function()
def bit_from_string(bitstring: str) -> int:
    """The number for a string of up to 32 zeros and ones."""
    if not _BITSTRING.fullmatch(bitstring):
        raise Invalid(f"expected 1 to {_WIDTH} zeros and ones, not {bitstring!r:.60}")
    return int(bitstring, 2)


@function()
def bit_to_string(number: Value, bits: Value = ABSENT) -> str:
    """A number in zeros and ones: its lowest `bits` bits, or as many as it needs."""
    if bits is ABSENT:
        return f"{_checked(number):b}"
    return f"{_checked(number) & _mask(bits):0{bits}b}"[:bits]


def _checked(value: Value, role: str = "an operand", largest: int = _LARGEST) -> int:
    if type(value) is not int or not 0 <= value <= largest:
        found = value if type(value) in (int, float) else type_name(value)
        raise Invalid(f"{role} must be a whole number from 0 to {largest}, not {found}")
    return value


def _bit(position: Value) -> int:
    return 1 << _checked(position, "a position", _WIDTH - 1)


def _mask(bits: Value) -> int:
    return (1 << _checked(bits, "the number of bits", _WIDTH)) - 1


def _combined(combine: Callable[[int, int], int], numbers: Value, other: Value) -> int | None:
    if other is not ABSENT:
        return combine(_checked(numbers), _checked(other))
    if type(numbers) is not list:
        raise Invalid(f"a single argument must be of type array, not {type_name(numbers)}")
    operands = [_checked(item) for item in paced(numbers) if item is not None]
    return reduce(combine, operands) if operands else None
