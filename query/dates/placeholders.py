"""The placeholders of DATE_FORMAT."""

import re
from collections.abc import Callable

from aqlite.storage.values.timestamps import Moment

# No placeholder grows more than `%z`.
MAX_GROWTH = 12

# `calendar` has these only in the language of the process's locale.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_WEEKDAYS = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")

_PARTS: dict[str, Callable[[Moment], object]] = {
    "y": lambda moment: moment.year,
    "yy": lambda moment: f"{'-' * (moment.year < 0)}{abs(moment.year) % 100:02}",
    "yyyy": lambda moment: f"{moment.year:04}" if 0 <= moment.year <= 9999 else f"{moment.year:+07}",
    "yyyyyy": lambda moment: f"{moment.year:+07}",
    "q": lambda moment: moment.quarter,
    "l": lambda moment: int(moment.in_leap_year),
    "m": lambda moment: moment.month,
    "mm": lambda moment: f"{moment.month:02}",
    "mmm": lambda moment: _MONTHS[moment.month - 1][:3],
    "mmmm": lambda moment: _MONTHS[moment.month - 1],
    "a": lambda moment: moment.days_in_month,
    "k": lambda moment: moment.iso_week,
    "kk": lambda moment: f"{moment.iso_week:02}",
    "w": lambda moment: moment.weekday,
    "www": lambda moment: _WEEKDAYS[moment.weekday][:3],
    "wwww": lambda moment: _WEEKDAYS[moment.weekday],
    "x": lambda moment: moment.day_of_year,
    "xxx": lambda moment: f"{moment.day_of_year:03}",
    "d": lambda moment: moment.day,
    "dd": lambda moment: f"{moment.day:02}",
    "h": lambda moment: moment.hour,
    "hh": lambda moment: f"{moment.hour:02}",
    "i": lambda moment: moment.minute,
    "ii": lambda moment: f"{moment.minute:02}",
    "s": lambda moment: moment.second,
    "ss": lambda moment: f"{moment.second:02}",
    "f": lambda moment: moment.millisecond,
    "fff": lambda moment: f"{moment.millisecond:03}",
    "%": lambda _: "%",
    "&": lambda _: "",
    "": lambda _: "",
}
_PLACEHOLDER = re.compile(f"%(t|z|{'|'.join(sorted(_PARTS, key=len, reverse=True))})", re.ASCII | re.IGNORECASE)


def formatted(template: str, timestamp: int, local: Moment) -> str:
    """`%t` and `%z` name the instant, whatever the zone. The other placeholders show the local time."""

    def fill(match: re.Match[str]) -> str:
        name = match[1].lower()
        if name == "t":
            return str(timestamp)
        if name == "z":
            return f"{Moment.at(timestamp).text}Z"
        return str(_PARTS[name](local))

    return _PLACEHOLDER.sub(fill, template)
