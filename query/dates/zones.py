"""Time zones, all from the tzdata package, so that a query's answer is the same on every system.

A local time is written as the timestamp at which a clock in UTC would show it.
"""

import os
from bisect import bisect_left
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from importlib import import_module
from importlib.resources import files
from itertools import chain, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from aqlite.storage.errors import Code
from aqlite.storage.values.timestamps import CYCLE, DAY, EARLIEST, LATEST, SECOND, YEAR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# Years since 1970. Before them no zone changes, and after them a zone changes every year or never.
_IRREGULAR_YEARS = range(-130, 130)
# No zone has kept a setting for less time than this.
_SHORTEST_SETTING = 6 * DAY


class Setting(NamedTuple):
    """How a zone's clocks are set. The offset from UTC is in milliseconds."""

    abbreviation: str
    offset: int
    daylight_saving: bool


class Zone:
    def __init__(self, rules: ZoneInfo) -> None:
        self._rules = rules

    def to_local(self, timestamp: int) -> int:
        return timestamp + self._offset(timestamp)

    def to_utc(self, local: int, origin: int | None = None) -> int:
        """A time that the clocks skip or repeat takes the offset before the change, or that of `origin` if it fits."""
        if origin is not None:
            offset = self._offset(origin)
            if self._offset(local - offset) == offset:
                return local - offset
        return local - _offset_of(_to_datetime(local).replace(tzinfo=self._rules))

    def setting(self, timestamp: int) -> Setting:
        clock = _to_datetime(timestamp).astimezone(self._rules)
        return Setting(clock.tzname() or "", _offset_of(clock), bool(clock.dst()))

    def last_change(self, timestamp: int) -> int | None:
        """When the setting at `timestamp` began, if it ever did."""
        now = timestamp // YEAR
        years = chain(range(now, now - 3, -1), (year for year in reversed(_IRREGULAR_YEARS) if year < now))
        return next((at for year in years for at in reversed(_changes(self, year)) if at <= timestamp), None)

    def next_change(self, timestamp: int) -> int | None:
        """When the setting at `timestamp` ends, if it ever does."""
        now = timestamp // YEAR
        years = chain(range(now, now + 3), (year for year in _IRREGULAR_YEARS if year > now))
        return next((at for year in years for at in _changes(self, year) if timestamp < at <= LATEST), None)

    def _offset(self, timestamp: int) -> int:
        return _offset_of(_to_datetime(timestamp).astimezone(self._rules))


@cache
def zone_names() -> frozenset[str]:
    return frozenset(files("tzdata").joinpath("zones").read_text("ascii").split())


@cache
def zone_named(name: str) -> Zone:
    # Only a listed name becomes a path.
    if name not in zone_names():
        raise Code.BAD_PARAMETER.error(f"unknown time zone {name[:60]!r}; DATE_TIMEZONES() lists the names")
    with files("tzdata").joinpath(f"zoneinfo/{name}").open("rb") as file:
        return Zone(ZoneInfo.from_file(file, key=name))


def database_version() -> str:
    return str(import_module("tzdata").IANA_VERSION)


def system_zone_name() -> str:
    """Etc/UTC if the system's zone has no name that we know."""
    path = os.environ.get("TZ", "").removeprefix(":") or os.path.realpath("/etc/localtime")
    name = path.rpartition("zoneinfo/")[2]
    return name if name in zone_names() else "Etc/UTC"


@lru_cache(maxsize=16384)
def _changes(zone: Zone, year: int) -> tuple[int, ...]:
    """When the setting changes in a year of average length. `zoneinfo` does not tell, so probe and bisect."""
    probes = [*range(year * YEAR, (year + 1) * YEAR, _SHORTEST_SETTING), (year + 1) * YEAR]
    settings = pairwise((probe, zone.setting(probe)) for probe in probes)
    return tuple(_start(zone, after, low, high) for (low, before), (high, after) in settings if before != after)


def _start(zone: Zone, setting: Setting, low: int, high: int) -> int:
    seconds = range(low, high + SECOND, SECOND)
    return seconds[bisect_left(seconds, True, key=lambda at: zone.setting(at) == setting)]


def _to_datetime(timestamp: int) -> datetime:
    """Near or past the limits of `datetime`, a stand-in at which every zone has the same setting."""
    if timestamp > LATEST - YEAR:
        timestamp = 10 * CYCLE + timestamp % CYCLE
    return _EPOCH + timedelta(0, max(timestamp, EARLIEST + 2 * YEAR) // SECOND)


def _offset_of(clock: datetime) -> int:
    return int((clock.utcoffset() or timedelta()).total_seconds()) * SECOND
