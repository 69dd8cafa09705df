"""From the values that other libraries read to JSON values."""

from __future__ import annotations

import base64
import datetime
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from aqlite.tools.importing.report import Report

_PLAIN = (str, int, bool, type(None))


def json_object(attributes: Mapping[Any, Any], report: Report) -> dict[str, Any]:
    """Missing values, NaN among them, are left out."""
    converted = ((str(name), json_value(value, report)) for name, value in attributes.items())
    return {name: value for name, value in converted if value is not None}


def json_value(value: Any, report: Report) -> Any:
    if type(value) in _PLAIN:
        return value
    if isinstance(value, float):
        return value if value == value else None
    if isinstance(value, Mapping):
        return json_object(value, report)
    if isinstance(value, list | tuple | set):
        return [json_value(each, report) for each in value]
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        report.warn(None, "durations were stored as seconds")
        return value.total_seconds()
    if isinstance(value, Decimal):
        if value == value.to_integral_value():
            return int(value)
        if Decimal(repr(float(value))) != value:
            report.warn(None, f"decimals such as {value} were rounded to 64-bit floats", topic="decimal")
        return float(value)
    if isinstance(value, bytes):
        report.warn(None, "binary values were stored as Base64 text")
        return base64.b64encode(value).decode()
    return str(value)
