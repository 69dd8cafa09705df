"""AQL's conversions between types. They fail only for a value that is too large or too deep to spell out."""

import json
import re

from aqlite.storage.errors import Code, Error
from aqlite.storage.values import MAX_RESULT_NESTING, Value, number

TYPE_NAMES = {
    type(None): "null",
    bool: "bool",
    int: "number",
    float: "number",
    str: "string",
    list: "array",
    dict: "object",
}

MAX_JSON_LENGTH = 256 << 20

_SCALAR_LENGTH = 6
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
    if (type(value) is list or type(value) is dict) and text_size(value) > MAX_JSON_LENGTH:
        raise Code.RESOURCE_LIMIT.error(f"a value would take more than {MAX_JSON_LENGTH >> 20} MiB as text")
    return _json(value, MAX_RESULT_NESTING)


def text_size(value: Value) -> int:
    """Roughly the length of a value's JSON. A part that is shared counts each time, but is measured once."""
    return _text_size(value, {}, MAX_RESULT_NESTING)


def _text_size(value: Value, measured: dict[int, int], levels: int) -> int:
    kind = type(value)
    if kind is not list and kind is not dict:
        return len(value) + 3 if kind is str else _SCALAR_LENGTH
    if id(value) not in measured:
        if levels == 0:
            raise _too_deep()
        size = 2 if kind is list else 2 + 3 * len(value) + sum(map(len, value))
        for item in value if kind is list else value.values():
            size += _text_size(item, measured, levels - 1)
        measured[id(value)] = size
    return measured[id(value)]


def _too_deep() -> Error:
    return Code.TOO_MUCH_NESTING.error(f"a value is nested more than {MAX_RESULT_NESTING} levels deep")


def _json(value: Value, levels: int) -> str:
    kind = type(value)
    if kind is int:
        return str(value)
    if kind is float:
        return _float_text(value)
    if kind is not list and kind is not dict:
        return _encode(value)
    if levels == 0:
        raise _too_deep()
    if kind is list:
        return "[" + ",".join([_json(item, levels - 1) for item in value]) + "]"
    return "{" + ",".join([f"{_encode(name)}:{_json(item, levels - 1)}" for name, item in value.items()]) + "}"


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
