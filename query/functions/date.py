"""Date functions. A date is a timestamp in milliseconds or an ISO 8601 string, in the years 0 to 9999."""

import math
import time
from collections.abc import Callable
from typing import TypeAlias

from aqlite.query.casts import parse_number
from aqlite.query.context import Context
from aqlite.query.dates import zones
from aqlite.query.dates.placeholders import MAX_GROWTH, formatted
from aqlite.query.functions.registry import Invalid, function
from aqlite.storage.errors import Code
from aqlite.storage.values import timestamps
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.timestamps import Duration, Moment

Date: TypeAlias = float | str

_LENGTHS = {
    "year": timestamps.YEAR,
    "month": timestamps.MONTH,
    "week": timestamps.WEEK,
    "day": timestamps.DAY,
    "hour": timestamps.HOUR,
    "minute": timestamps.MINUTE,
    "second": timestamps.SECOND,
    "millisecond": 1,
}
_UNITS = {
    spelling: unit for letter, unit in zip("ymwdhisf", _LENGTHS, strict=True) for spelling in (letter, unit, f"{unit}s")
}
_ALL_UNITS = tuple(_LENGTHS)
_PARTS = Moment._fields
_FIXED_PARTS = _PARTS[2:]


@function(deterministic=False)
def date_now() -> int:
    """The current time, in milliseconds since 1970."""
    return time.time_ns() // 1_000_000


@function()
def date_timestamp(
    date_or_year: Date,
    month: float | str | None = None,
    day: float | str | None = None,
    hour: float | str = 0,
    minute: float | str = 0,
    second: float | str = 0,
    millisecond: float | str = 0,
) -> int:
    """Milliseconds since 1970 for a date, or for its parts in UTC. A part that is too large carries over."""
    if month is None and day is None:
        return _timestamp(date_or_year)
    if month is None or day is None:
        raise Invalid("a date in parts needs a year, a month and a day")
    return _in_range(Moment(*map(_part, (date_or_year, month, day, hour, minute, second, millisecond))).timestamp)


@function()
def date_iso8601(
    date_or_year: Date,
    month: float | str | None = None,
    day: float | str | None = None,
    hour: float | str = 0,
    minute: float | str = 0,
    second: float | str = 0,
    millisecond: float | str = 0,
) -> str:
    """The ISO 8601 string in UTC for a date, or for its parts. A part that is too large carries over."""
    return _iso(date_timestamp(date_or_year, month, day, hour, minute, second, millisecond))


@function()
def is_datestring(value: Value) -> bool:
    """Whether the value is a string that the date functions accept."""
    return type(value) is str and timestamps.to_timestamp(value) is not None


@function()
def date_year(date: Date, timezone: str | None = None) -> int:
    """The year of a date."""
    return _moment(date, timezone).year


@function()
def date_quarter(date: Date, timezone: str | None = None) -> int:
    """The quarter of the year, 1 to 4."""
    return _moment(date, timezone).quarter


@function()
def date_month(date: Date, timezone: str | None = None) -> int:
    """The month, 1 to 12."""
    return _moment(date, timezone).month


@function()
def date_day(date: Date, timezone: str | None = None) -> int:
    """The day of the month, 1 to 31."""
    return _moment(date, timezone).day


@function()
def date_hour(date: Date, timezone: str | None = None) -> int:
    """The hour, 0 to 23."""
    return _moment(date, timezone).hour


@function()
def date_minute(date: Date, timezone: str | None = None) -> int:
    """The minute, 0 to 59."""
    return _moment(date, timezone).minute


@function()
def date_second(date: Date) -> int:
    """The second, 0 to 59."""
    return _moment(date, None).second


@function()
def date_millisecond(date: Date) -> int:
    """The millisecond, 0 to 999."""
    return _moment(date, None).millisecond


@function()
def date_dayofweek(date: Date, timezone: str | None = None) -> int:
    """The weekday, from 0 for Sunday to 6 for Saturday."""
    return _moment(date, timezone).weekday


@function()
def date_dayofyear(date: Date, timezone: str | None = None) -> int:
    """The day of the year, 1 to 366."""
    return _moment(date, timezone).day_of_year


@function()
def date_isoweek(date: Date, timezone: str | None = None) -> int:
    """The ISO 8601 week, 1 to 53."""
    return _moment(date, timezone).iso_week


@function()
def date_isoweekyear(date: Date, timezone: str | None = None) -> dict[str, int]:
    """An object with the ISO 8601 `week` and the `year` to which that week belongs."""
    moment = _moment(date, timezone)
    return {"week": moment.iso_week, "year": moment.iso_week_year}


@function()
def date_leapyear(date: Date, timezone: str | None = None) -> bool:
    """Whether the date lies in a leap year."""
    return _moment(date, timezone).in_leap_year


@function()
def date_days_in_month(date: Date, timezone: str | None = None) -> int:
    """The length of the date's month, 28 to 31."""
    return _moment(date, timezone).days_in_month


@function()
def date_format(context: Context, date: Date, format_: str, timezone: str | None = None) -> str:
    """The format with its placeholders, such as `%yyyy-%mm-%dd %hh:%ii:%ss`, filled in."""
    timestamp = _timestamp(date)
    context.allocate(len(format_) * MAX_GROWTH)
    return formatted(format_, timestamp, _moment(timestamp, timezone))


@function()
def date_trunc(date: Date, unit: str, timezone: str | None = None) -> str:
    """The start of the date's year, month, day, hour, minute or second."""
    kept = _PARTS.index(_unit(unit, _PARTS)) + 1
    return _changed(date, timezone, lambda local: Moment(*Moment.at(local)[:kept]).timestamp)


@function()
def date_round(date: Date, amount: int, unit: str, timezone: str | None = None) -> str:
    """The start of the date's bucket. Buckets are `amount` days or smaller units long, and count from 1970."""
    if amount <= 0:
        raise Invalid("the amount must be positive")
    length = amount * _LENGTHS[_unit(unit, _FIXED_PARTS)]
    return _changed(date, timezone, lambda local: local - local % length)


@function()
def date_add(date: Date, amount: float | str, unit: float | str | None = None, timezone: str | None = None) -> str:
    """The date `amount` units later. An ISO 8601 duration such as "P1DT2H" can take the place of both."""
    return _moved(date, amount, unit, timezone, 1)


@function()
def date_subtract(date: Date, amount: float | str, unit: float | str | None = None, timezone: str | None = None) -> str:
    """The date `amount` units earlier. An ISO 8601 duration such as "P1DT2H" can take the place of both."""
    return _moved(date, amount, unit, timezone, -1)


@function()
def date_diff(
    date1: Date,
    date2: Date,
    unit: str,
    as_float: bool | str = False,
    timezone1: str | None = None,
    timezone2: str | None = None,
) -> float:
    """The units from `date1` to `date2` on the local clocks, rounded unless `as_float`. A year has 365.2425 days."""
    if isinstance(as_float, str):
        if timezone2 is not None:
            raise Invalid("'as_float' must be of type bool, not string")
        return date_diff(date1, date2, unit, False, as_float, timezone1)
    first, second = _local_pair(date1, date2, timezone1, timezone2)
    units = (second - first) / _LENGTHS[_unit(unit, _ALL_UNITS)]
    return units if as_float else math.copysign(math.floor(abs(units) + 0.5), units)


@function()
def date_compare(
    date1: Date,
    date2: Date,
    first_unit: str,
    last_unit: str | None = None,
    timezone1: str | None = None,
    timezone2: str | None = None,
) -> bool:
    """Whether two dates agree in all parts from `first_unit` down to `last_unit`."""
    if last_unit and last_unit.lower() not in _UNITS and timezone2 is None and last_unit in zones.zone_names():
        last_unit, timezone1, timezone2 = None, last_unit, timezone1
    start = _PARTS.index(_unit(first_unit, _PARTS))
    end = start if last_unit is None else _PARTS.index(_unit(last_unit, _PARTS))
    if end < start:
        raise Code.BAD_PARAMETER.error(f"in function 'DATE_COMPARE()': {_PARTS[end]}s come before {_PARTS[start]}s")
    first, second = _local_pair(date1, date2, timezone1, timezone2)
    return Moment.at(first)[start : end + 1] == Moment.at(second)[start : end + 1]


@function()
def date_utctolocal(date: Date, timezone: str, zoneinfo: bool = False) -> Value:
    """The local time at a date. With `zoneinfo`, an object that also describes the zone at that time."""
    timestamp, zone = _timestamp(date), zones.zone_named(timezone)
    local = _in_range(zone.to_local(timestamp))
    text = _iso(local) if local == timestamp else Moment.at(local).text
    return {"local": text, **_description(zone, timestamp)} if zoneinfo else text


@function()
def date_localtoutc(date: Date, timezone: str, zoneinfo: bool = False) -> Value:
    """The time in UTC for a local time. With `zoneinfo`, an object that also describes the zone at that time."""
    local, zone = _timestamp(date), zones.zone_named(timezone)
    timestamp = zone.to_utc(local)
    text = _iso(timestamp)
    return {"utc": text, **_description(zone, timestamp)} if zoneinfo else text


@function(deterministic=False)
def date_timezone() -> str:
    """The name of the system's time zone."""
    return zones.system_zone_name()


@function()
def date_timezones() -> list[str]:
    """The names of all time zones."""
    return sorted(zones.zone_names())


def _timestamp(date: Date) -> int:
    timestamp = timestamps.to_timestamp(date)
    if timestamp is None:
        raise Invalid(f"{date!r:.60} is not a date in the years 0 to 9999", Code.INVALID_DATE)
    return timestamp


def _in_range(timestamp: int) -> int:
    if not timestamps.EARLIEST <= timestamp <= timestamps.LATEST:
        raise Invalid("the result is not in the years 0 to 9999", Code.INVALID_DATE)
    return timestamp


def _iso(timestamp: int) -> str:
    return f"{Moment.at(_in_range(timestamp)).text}Z"


def _part(value: float | str) -> int:
    part = parse_number(value) if isinstance(value, str) else value
    if part is None or part < 0:
        raise Invalid(f"a part of a date must be a number from 0 up, not {value!r:.60}", Code.INVALID_DATE)
    return int(part)


def _unit(spelling: str, allowed: tuple[str, ...]) -> str:
    unit = _UNITS.get(spelling.lower(), "")
    if unit not in allowed:
        raise Invalid(f"the unit must be one of {', '.join(allowed)}, not {spelling!r:.60}", Code.INVALID_DATE)
    return unit


def _local(date: Date, timezone: str | None) -> int:
    timestamp = _timestamp(date)
    return timestamp if timezone is None else zones.zone_named(timezone).to_local(timestamp)


def _local_pair(date1: Date, date2: Date, timezone1: str | None, timezone2: str | None) -> tuple[int, int]:
    return _local(date1, timezone1), _local(date2, timezone1 if timezone2 is None else timezone2)


def _moment(date: Date, timezone: str | None) -> Moment:
    return Moment.at(_local(date, timezone))


def _changed(date: Date, timezone: str | None, change: Callable[[int], int]) -> str:
    """Apply a change to what the zone's clocks show, and give the result in UTC."""
    timestamp = _timestamp(date)
    if timezone is None:
        return _iso(change(timestamp))
    zone = zones.zone_named(timezone)
    return _iso(zone.to_utc(change(zone.to_local(timestamp)), timestamp))


def _moved(date: Date, amount: float | str, unit: float | str | None, timezone: str | None, sign: int) -> str:
    # ArangoDB's manual also has the unit before the amount.
    if isinstance(amount, str) and isinstance(unit, int | float):
        amount, unit = unit, amount
    count = parse_number(amount) if isinstance(amount, str) else amount
    if count is not None and isinstance(unit, str):
        duration: Duration | None = _duration(count, _unit(unit, _ALL_UNITS))
    elif isinstance(amount, str) and timezone is None and not isinstance(unit, int | float):
        duration, timezone = timestamps.parse_duration(amount), unit
    else:
        raise Invalid("expected an amount and a unit, or an ISO 8601 duration")
    if duration is None:
        raise Invalid(f"{amount!r:.60} is not an ISO 8601 duration", Code.INVALID_DATE)
    return _changed(date, timezone, lambda local: timestamps.shifted(local, duration, sign))


def _duration(count: float, unit: str) -> Duration:
    """Whole months follow the calendar, and a fraction of one is a share of 30 days."""
    # Anything larger leaves the valid range too, and could overflow a float.
    count = max(-1e15, min(count, 1e15))
    if unit not in ("year", "month"):
        return Duration(0, round(count * _LENGTHS[unit]))
    fraction, months = math.modf(count * 12 if unit == "year" else count)
    return Duration(int(months), round(fraction * 30 * timestamps.DAY))


def _description(zone: zones.Zone, timestamp: int) -> dict[str, Value]:
    setting, begin, end = zone.setting(timestamp), zone.last_change(timestamp), zone.next_change(timestamp)
    return {
        "tzdb": zones.database_version(),
        "zoneInfo": {
            "name": setting.abbreviation,
            "begin": None if begin is None else _iso(begin),
            "end": None if end is None else _iso(end),
            "dst": setting.daylight_saving,
            "offset": setting.offset // timestamps.SECOND,
        },
    }
