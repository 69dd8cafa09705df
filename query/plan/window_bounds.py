"""How far the frame of a WINDOW reaches on either side of a row."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from aqlite.storage.errors import Code, suggestion
from aqlite.storage.values.json_values import Value
from aqlite.storage.values.timestamps import DAY, Duration, parse_duration, shifted

Offset: TypeAlias = float | Duration

_SIDES = ("preceding", "following")


@dataclass(frozen=True)
class Bounds:
    """A position is a row's number or its range value. Both ends of a frame belong to it."""

    preceding: Offset
    following: Offset

    def first(self, position: float) -> float:
        return _moved(position, self.preceding, -1)

    def last(self, position: float) -> float:
        return _moved(position, self.following, 1)

    @property
    def backtrack(self) -> int:
        """How much earlier a later frame can start. 31 March less a month is 3 March; 1 April gives 1 March."""
        return 4 * DAY if isinstance(self.preceding, Duration) and self.preceding.months else 0


def read_bounds(written: dict[str, Value], *, by_range: bool) -> Bounds:
    for name in written:
        if name not in _SIDES:
            raise Code.BAD_PARAMETER.error(f"WINDOW has no bound '{name:.100}'{suggestion(name, _SIDES)}")
    given = {side: _offset(side, value, by_range) for side, value in written.items() if value is not None}
    if not given:
        raise Code.BAD_PARAMETER.error("WINDOW needs 'preceding', 'following' or both")
    if len({isinstance(offset, Duration) for offset in given.values()}) > 1:
        raise Code.BAD_PARAMETER.error("the bounds of WINDOW must both be durations, or neither")
    return Bounds(*(given.get(side, 0) for side in _SIDES))


def _offset(side: str, value: Value, by_range: bool) -> Offset:
    if type(value) in (int, float) and value >= 0:
        offset: float = value if by_range else int(value)
        return offset
    if value in ("unbounded", "inf"):
        return math.inf
    if by_range and type(value) is str and (duration := parse_duration(value)):
        return duration
    other = "an ISO 8601 duration" if by_range else "'unbounded'"
    raise Code.BAD_PARAMETER.error(
        f"'{side}' of WINDOW must be a number that is not negative or {other}, not {value!r:.60}"
    )


def _moved(position: float, offset: Offset, sign: int) -> float:
    if isinstance(offset, Duration):
        return shifted(math.floor(position), offset, sign) + position % 1
    return position + sign * offset
