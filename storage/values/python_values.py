"""What Python's other values are stored as: dates, decimals, UUIDs, enums, dataclasses, pydantic's and NumPy's.

No library is imported here: if a program has one of its values, it has imported the library already.
"""

import dataclasses
import math
import sys
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, time, timedelta
from enum import Enum
from typing import Any, ClassVar, Protocol, TypeAlias


class _Dataclass(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Any]]


class _Model(Protocol):
    def model_dump(self) -> Any: ...


DocumentLike: TypeAlias = Mapping[str, Any] | _Dataclass | _Model

_PLAIN = (str, int, float, list, tuple, Mapping, type(None))
_MAX_WRAPPERS = 8
_SECOND = 10**9
_REMEDIES = {
    "bytes": "decode it, or encode it as Base64",
    "bytearray": "decode it, or encode it as Base64",
    "set": "make it a list, as sorted() does",
    "frozenset": "make it a list, as sorted() does",
    "complex": "store its real and imaginary parts",
    "Series": "call its to_list() or to_dict()",
    "DataFrame": "pass it to insert_many, or make it a list of dicts",
    "Table": "pass it to insert_many, or call its to_pylist()",
}


def simplified(value: Any) -> Any:
    """A string, number, boolean, None or container to store for `value`. What a container holds is not converted.

    Raises ValueError, with a remedy, if there is none.
    """
    for _ in range(_MAX_WRAPPERS):
        value = _unwrapped(value)
        if isinstance(value, _PLAIN):
            return value
    raise ValueError("it contains itself")


def is_record(value: object) -> bool:
    """Whether this is a dataclass or a pydantic model, which can stand for a whole document."""
    return dataclasses.is_dataclass(type(value)) or _is(value, "pydantic.main", "BaseModel")


def _is(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _unwrapped(value: Any) -> Any:
    if isinstance(value, date | time):
        return _iso_text(value)
    if isinstance(value, timedelta):
        # pandas adds nanoseconds.
        return _duration(value // timedelta(microseconds=1) * 1000 + getattr(value, "nanoseconds", 0))
    if isinstance(value, Enum):
        return value.value
    if _is(value, "decimal", "Decimal"):
        return _decimal(value)
    if _is(value, "uuid", "UUID"):
        return str(value)
    if _is(value, "numpy", "ndarray") or _is(value, "numpy", "generic"):
        return _from_numpy(value)
    if _is(value, "pydantic.main", "BaseModel"):
        return _record(_from_pydantic(value.model_dump(by_alias=True)))
    if dataclasses.is_dataclass(type(value)):
        fields = [field.name for field in dataclasses.fields(value)]
        return _record({name: getattr(value, name) for name in fields if hasattr(value, name)})
    if value is getattr(sys.modules.get("pandas"), "NA", None):
        return None
    raise _refusal(value)


def _refusal(value: object) -> ValueError:
    name = type(value).__name__
    usual = "make it a list" if isinstance(value, Iterable) else "convert it to a string, a number, a list or a dict"
    return ValueError(f"a value of type {name} cannot be stored: {_REMEDIES.get(name, usual)}")


def _record(attributes: Any) -> Any:
    """A class cannot leave a field out, so None in `_key`, `_id` or `_rev` means that there is none yet."""
    if type(attributes) is dict:
        for name in ("_key", "_id", "_rev"):
            if attributes.get(name) is None:
                attributes.pop(name, None)
    return attributes


def _iso_text(value: date | time) -> str | None:
    if value != value:  # pandas.NaT
        return None
    # ISO 8601 has no seconds in an offset, but zones had them before standard time.
    if isinstance(value, datetime) and (offset := value.utcoffset()) and offset % timedelta(minutes=1):
        try:
            value = value.astimezone(UTC)
        except OverflowError:
            raise ValueError(f"{value} is outside the years 1 to 9999 in UTC: store it as a string") from None
    return value.isoformat()


def _duration(nanoseconds: int) -> str:
    seconds, fraction = divmod(abs(nanoseconds), _SECOND)
    days, seconds = divmod(seconds, 86_400)
    hours, seconds = divmod(seconds, 3600)
    minutes, seconds = divmod(seconds, 60)
    clock = (f"{hours}H" if hours else "") + (f"{minutes}M" if minutes else "")
    if seconds or fraction or not nanoseconds:
        clock += f"{seconds}.{fraction:09}".rstrip("0").rstrip(".") + "S"
    return ("-P" if nanoseconds < 0 else "P") + (f"{days}D" if days else "") + (f"T{clock}" if clock else "")


def _decimal(value: Any) -> int | float:
    if not value.is_finite() or not math.isfinite(nearest := float(value)):
        raise ValueError(f"the Decimal {value!s:.40} is not a JSON number: use None or a string")
    return int(value) if value == value.to_integral_value() else nearest


def _from_numpy(value: Any) -> Any:
    kind, names = value.dtype.kind, value.dtype.names
    if kind not in "mM" and not names:
        # `tolist` leaves a long double as it is.
        if kind == "f" and value.dtype.itemsize > 8:
            value = value.astype("float64")
        if kind == "c":
            raise _refusal(0j)
        return value.tolist()
    # For these, `tolist` would give bare nanoseconds, and tuples without their names.
    if value.ndim:
        return [_from_numpy(item) for item in value]
    if names:
        return {name: _from_numpy(item) if _is(item := value[name], "numpy", "generic") else item for name in names}
    if value != value:
        return None
    unit = sys.modules["numpy"].datetime_data(value.dtype)[0]
    is_fine = unit in ("ns", "ps", "fs", "as")
    if kind == "m":
        if unit in ("Y", "M"):
            months = int(value.astype("timedelta64[M]").astype("int64"))
            return f"{'-' if months < 0 else ''}P{abs(months)}M"
        return _duration(int(value.astype("timedelta64[ns]").astype("int64"))) if is_fine else value.item()
    coarse = value.astype("datetime64[us]") if is_fine else value
    if not isinstance(moment := coarse.item(), date):
        raise ValueError(f"the date {value} is outside the years 1 to 9999: store it as a string")
    return moment if coarse == value else str(value)


def _from_pydantic(value: Any) -> Any:
    """Values are stored as they are outside a model. For the others, such as URLs, pydantic's JSON form is taken."""
    as_json = sys.modules["pydantic_core"].to_jsonable_python
    if isinstance(value, dict):
        names = as_json(dict.fromkeys(value))
        return dict(zip(names, map(_from_pydantic, value.values()), strict=True))
    if isinstance(value, list | tuple | set | frozenset):
        return [_from_pydantic(item) for item in value]
    if isinstance(value, _PLAIN):
        return value
    if hasattr(value, "get_secret_value"):
        raise ValueError("a model's secret would be stored as asterisks: exclude the field, or give it a serializer")
    try:
        return simplified(value)
    except ValueError:
        try:
            return as_json(value)
        except ValueError:
            return value  # It is refused later, when its place is known.
