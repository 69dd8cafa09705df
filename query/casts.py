"""AQL's conversions between types. They fail only for a value that is too large or too deep to spell out."""

import json
import re

from aqlite.storage.values.json_values import Value, deep_size, number
from aqlite.storage.values.limits import Check, reserve

TYPE_NAMES = {
    type(None): "null",
    bool: "bool",
    int: "number",
    float: "number",
    str: "string",
    list: "array",
    dict: "object",
}

_NUMERAL = re.compile(r"\s*[+-]?(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?\s*", re.ASCII)
_encode = json.JSONEncoder(ensure_ascii=False).encode


def type_name(value: Value) -> str:
    return TYPE_NAMES[type(value)]


def to_bool(value: Value) -> bool:
    return True if value else type(value) is list or type(value) is dict


def to_number(value: Value) -> int | float:
    while type(value) is list and len(value) == 1:
        value = value[0]
    if type(value) is int or type(value) is float:
        return value
    if type(value) is str:
        return parse_number(value) or 0
    return 1 if value is True else 0


def parse_number(text: str) -> int | float | None:
    """The number that a string spells, if it spells a finite one."""
    return number(float(text)) if _NUMERAL.fullmatch(text) else None


def to_string(value: Value) -> str:
    if type(value) is str:
        return value
    return "" if value is None else to_json(value)


def to_array(value: Value) -> list[Value]:
    if type(value) is list:
        return value
    if type(value) is dict:
        return list(value.values())
    return [] if value is None else [value]


def to_json(value: Value) -> str:
    """JSON without white space. `json.dumps` would spell floats in Python's way."""
    return _json(value, None if type(value) is int else reserve(deep_size(value)))


def _json(value: Value, check: Check | None) -> str:
    if check:
        check()
    kind = type(value)
    if kind is int:
        return str(value)
    if kind is float:
        return _float_text(value)
    if kind is list:
        return "[" + ",".join([_json(item, check) for item in value]) + "]"
    if kind is dict:
        return "{" + ",".join([f"{_encode(name)}:{_json(item, check)}" for name, item in value.items()]) + "}"
    return _encode(value)


def _float_text(value: float) -> str:
    """The shortest digits that give the float back, with an exponent only below 1e-6 and from 1e21."""
    mantissa, _, power = repr(abs(value)).partition("e")
    sign = "-" if value < 0 else ""
    if not power:
        return sign + mantissa.removesuffix(".0")
    digits, exponent = mantissa.replace(".", ""), int(power)
    if -7 < exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{digits}"
    if 0 < exponent < 21:
        return sign + digits.ljust(exponent + 1, "0")
    return f"{sign}{mantissa}e{exponent:+}"
