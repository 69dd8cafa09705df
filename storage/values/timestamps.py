"""AQL's dates: timestamps in milliseconds since 1970, ISO 8601 strings and durations, in the Gregorian calendar.

Years run from 0 to 9999, and a calculation may leave even that range on its way. `datetime` starts at year 1, but the
calendar repeats every 400 years, weekdays included, so it is asked about the matching day of the years 2000 to 2399.

TTL indexes store what `to_timestamp` makes of a string, so that is part of the storage format.
"""

import re
from datetime import date
from typing import NamedTuple

from aqlite.storage.values.json_values import Value

SECOND = 1000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
CYCLE_YEARS = 400
CYCLE = 146_097 * DAY
# Averages over a cycle.
YEAR = CYCLE // CYCLE_YEARS
MONTH = YEAR // 12

EARLIEST = -62_167_219_200_000
LATEST = 253_402_300_799_999

_FIRST_YEAR = 2000
_EPOCH_ORDINAL = date(1970, 1, 1).toordinal()
_FIRST_ORDINAL = date(_FIRST_YEAR, 1, 1).toordinal()

_DATE = re.compile(
    r"""\s*+ \+?(\d{1,6}) (?: -(0?[1-9]|1[0-2]) (?: -(0?[1-9]|[12]\d|3[01]) )? )?
        (?: [T\ ] ([01]\d|2[0-4]) : ([0-5]\d) (?: :([0-5]\d) (?: \.(\d++) )? )?
            (?: ([+-]) ([01]?\d|2[0-3]) : ([0-5]\d) | [Zz] )?
          | [Zz] )? \s*+""",
    re.ASCII | re.VERBOSE,
)
_DURATION = re.compile(
    r"""P (?:(\d{1,18})Y)? (?:(\d{1,18})M)? (?:(\d{1,18})W)? (?:(\d{1,18})D)?
        (?: T (?:(\d{1,18})H)? (?:(\d{1,18})M)? (?: (\d{1,18}) (?:\.(\d{1,3}))? S )? )?""",
    re.ASCII | re.VERBOSE,
)


class Duration(NamedTuple):
    """Months are kept apart because their length varies."""

    months: int
    milliseconds: int


class Moment(NamedTuple):
    """What a calendar and a clock show."""

    year: int
    month: int = 1
    day: int = 1
    hour: int = 0
    minute: int = 0
    second: int = 0
    millisecond: int = 0

    @classmethod
    def at(cls, timestamp: int) -> "Moment":
        cycles, rest = divmod(timestamp + (_EPOCH_ORDINAL - _FIRST_ORDINAL) * DAY, CYCLE)
        days, rest = divmod(rest, DAY)
        twin = date.fromordinal(_FIRST_ORDINAL + days)
        year = twin.year + cycles * CYCLE_YEARS
        return cls(year, twin.month, twin.day, rest // HOUR, rest // MINUTE % 60, rest // SECOND % 60, rest % SECOND)

    @property
    def timestamp(self) -> int:
        """A part that is too large carries over: 31 February is a day in March."""
        years, month = divmod(self.month - 1, 12)
        cycles, year = divmod(self.year + years - _FIRST_YEAR, CYCLE_YEARS)
        days = date(_FIRST_YEAR + year, month + 1, 1).toordinal() - _EPOCH_ORDINAL + self.day - 1
        time = self.hour * HOUR + self.minute * MINUTE + self.second * SECOND + self.millisecond
        return cycles * CYCLE + days * DAY + time

    @property
    def weekday(self) -> int:
        """Sunday is 0."""
        return self._twin.isoweekday() % 7

    @property
    def day_of_year(self) -> int:
        return self._twin.timetuple().tm_yday

    @property
    def quarter(self) -> int:
        return (self.month + 2) // 3

    @property
    def days_in_month(self) -> int:
        return (Moment(self.year, self.month + 1).timestamp - Moment(self.year, self.month).timestamp) // DAY

    @property
    def in_leap_year(self) -> bool:
        return Moment(self.year, 2).days_in_month == 29

    @property
    def iso_week(self) -> int:
        return self._twin.isocalendar().week

    @property
    def iso_week_year(self) -> int:
        twin = self._twin
        return self.year + twin.isocalendar().year - twin.year

    @property
    def text(self) -> str:
        """ISO 8601, without a zone."""
        return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}.{:03}".format(*self)

    @property
    def _twin(self) -> date:
        return date(_FIRST_YEAR + self.year % CYCLE_YEARS, self.month, self.day)


def to_timestamp(value: Value) -> int | None:
    """The timestamp that a number or a date string stands for; None if it is no valid date."""
    timestamp = _parse_date(value) if type(value) is str else int(value) if type(value) in (int, float) else None
    return timestamp if timestamp is not None and EARLIEST <= timestamp <= LATEST else None


def parse_duration(text: str) -> Duration | None:
    """An ISO 8601 duration such as P1Y2M3W4DT5H6M7.89S; None if the text is not one."""
    match = _DURATION.fullmatch(text)
    if not match or not any(match.groups()):
        return None
    *parts, fraction = match.groups("0")
    years, months, weeks, days, hours, minutes, seconds = map(int, parts)
    time = hours * HOUR + minutes * MINUTE + seconds * SECOND + _milliseconds(fraction)
    return Duration(12 * years + months, weeks * WEEK + days * DAY + time)


def shifted(timestamp: int, duration: Duration, sign: int) -> int:
    """The timestamp a duration later (`sign` 1) or earlier (-1), months first. It may lie outside the valid range."""
    if duration.months:
        moment = Moment.at(timestamp)
        timestamp = moment._replace(month=moment.month + sign * duration.months).timestamp
    return timestamp + sign * duration.milliseconds


def _parse_date(text: str) -> int | None:
    match = _DATE.fullmatch(text)
    if not match:
        return None
    year, month, day, hour, minute, second, fraction, sign, offset_hours, offset_minutes = match.groups("0")
    moment = Moment(
        int(year), int(month) or 1, int(day) or 1, int(hour), int(minute), int(second), _milliseconds(fraction)
    )
    if moment.hour == 24 and (moment.minute or moment.second or moment.millisecond):
        return None
    offset = int(offset_hours) * HOUR + int(offset_minutes) * MINUTE
    return moment.timestamp + (offset if sign == "-" else -offset)


def _milliseconds(decimals: str) -> int:
    return int(decimals[:3].ljust(3, "0"))
