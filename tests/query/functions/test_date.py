"""Date functions, against `datetime` and known dates."""

import calendar
import random
import time
from datetime import UTC, datetime, timedelta

from tests.support.helpers import raises, rows, rows_and_warnings

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MILLISECOND = timedelta(milliseconds=1)

RESULTS = [
    ("DATE_ISO8601(-62167219200000)", "0000-01-01T00:00:00.000Z"),
    ("DATE_ISO8601(253402300799999)", "9999-12-31T23:59:59.999Z"),
    ("DATE_ISO8601('987-6-5')", "0987-06-05T00:00:00.000Z"),
    ("DATE_ISO8601('2021-02-31Z')", "2021-03-03T00:00:00.000Z"),
    ("DATE_ISO8601('2021-01-01 00:30:00.98765+01:45')", "2020-12-31T22:45:00.987Z"),
    ("DATE_ISO8601('2021-01-01T24:00:00')", "2021-01-02T00:00:00.000Z"),
    ("DATE_ISO8601(2020, 14, '29', 25)", "2021-03-02T01:00:00.000Z"),
    (
        "['2021', '2021-10', '2021-13', '2021-1-1T1:00', '', 0][* RETURN IS_DATESTRING(CURRENT)]",
        [True] * 2 + [False] * 4,
    ),
    ("[DATE_LEAPYEAR('0000'), DATE_DAYOFWEEK('0000'), DATE_ISOWEEKYEAR('0000')]", [True, 6, {"week": 52, "year": -1}]),
    ("DATE_FORMAT('9999-12-31T23:00', '%yyyy %yy', 'Asia/Tokyo')", "+010000 00"),
    ("DATE_FORMAT('0000', '%yyyy %yy', 'America/Lima')", "-000001 -01"),
    ("DATE_FORMAT(5, '%m%&month %% %T %z %YYYYYY%')", "1month % 5 1970-01-01T00:00:00.005Z +001970"),
    ("DATE_TRUNC('2021-07-15T12:00', 'Y', 'Europe/Berlin')", "2020-12-31T23:00:00.000Z"),
    ("DATE_TRUNC('2021-10-31T00:30', 'hour', 'Europe/Berlin')", "2021-10-31T00:00:00.000Z"),
    ("DATE_TRUNC('2021-10-31T01:30', 'hour', 'Europe/Berlin')", "2021-10-31T01:00:00.000Z"),
    ("DATE_ROUND(-1, 20, 'i')", "1969-12-31T23:40:00.000Z"),
    ("DATE_ADD('2021-01-31', 1, 'month')", "2021-03-03T00:00:00.000Z"),
    ("DATE_ADD('2021-01-01', 1.5, 'years')", "2022-07-01T00:00:00.000Z"),
    ("DATE_ADD('2021-01-01', '-1.5', 'd')", "2020-12-30T12:00:00.000Z"),
    ("DATE_ADD('2021-01-01', 'week', 1)", "2021-01-08T00:00:00.000Z"),
    ("DATE_ADD('2021-01-01', 'P1Y1M1W1DT1H1M1.5S')", "2022-02-09T01:01:01.500Z"),
    ("DATE_SUBTRACT('2021-03-28T12:00', 'P1D', 'Europe/Berlin')", "2021-03-27T13:00:00.000Z"),
    ("[DATE_DIFF('2021', '2020', 'y'), DATE_DIFF(0, 9e4, 'i'), DATE_DIFF(0, 9e4, 'i', true)]", [-1, 2, 1.5]),
    ("DATE_DIFF('2021-03-28', '2021-03-29', 'h', 'Europe/Berlin')", 25),
    ("['y', 'm', 'd'][* RETURN DATE_COMPARE('1990-05-06', '2021-05-06', CURRENT, 'd')]", [False, True, True]),
    ("DATE_COMPARE('2021-05-05T20:00', '2021-05-06', 'day', 'Asia/Tokyo')", True),
    ("DATE_UTCTOLOCAL('9999-07-01', 'Europe/Berlin')", "9999-07-01T02:00:00.000"),
    ("DATE_LOCALTOUTC('2021-03-28T02:30', 'Europe/Berlin')", "2021-03-28T01:30:00.000Z"),
    ("DATE_LOCALTOUTC('2021-10-31T02:30', 'Europe/Berlin')", "2021-10-31T00:30:00.000Z"),
    (
        "DATE_UTCTOLOCAL('2021-03-28T01:00', 'Europe/Berlin', true).zoneInfo",
        {
            "name": "CEST",
            "begin": "2021-03-28T01:00:00.000Z",
            "end": "2021-10-31T01:00:00.000Z",
            "dst": True,
            "offset": 7200,
        },
    ),
    (
        "DATE_LOCALTOUTC('5000', 'Africa/Lagos', true).zoneInfo",
        {"name": "WAT", "begin": "1919-08-31T23:30:00.000Z", "end": None, "dst": False, "offset": 3600},
    ),
    ("DATE_TIMEZONE() IN DATE_TIMEZONES()", True),
]
WARNINGS = {
    1542: ["DATE_YEAR(null)", "DATE_DAY(0, 1)", "DATE_ADD(0, 1)", "DATE_ROUND(0, 0, 'd')", "DATE_TIMESTAMP(2021, 1)"],
    1572: [
        *("DATE_YEAR('soon')", "DATE_YEAR(253402300800000)", "DATE_YEAR('0000-01-01T00:00+01:00')"),
        *("DATE_TIMESTAMP(2021, 1, -1)", "DATE_TIMESTAMP(1e300, 1, 1)", "DATE_YEAR('2021-01-01T24:01')"),
        *("DATE_ADD('9999-12-31', 1, 'd')", "DATE_ADD(0, 1e308, 'y', 'Asia/Tokyo')", "DATE_SUBTRACT('0000', 1, 'f')"),
        *("DATE_ADD(0, '-P1D')", "DATE_ADD(0, 'P')", "DATE_TRUNC(0, 'week')", "DATE_ROUND(0, 1, 'month')"),
    ],
}


async def test_results(db):
    for expression, expected in RESULTS:
        assert await rows_and_warnings(db, f"RETURN {expression}") == ([expected], set()), expression


async def test_invalid_arguments_give_null_and_a_warning(db):
    for code, expressions in WARNINGS.items():
        for expression in expressions:
            assert await rows_and_warnings(db, f"RETURN {expression}") == ([None], {code}), expression


async def test_parts_agree_with_datetime(db):
    chance = random.Random(1)
    first, last = ((datetime(year, 1, 1, tzinfo=UTC) - EPOCH) // MILLISECOND for year in (1, 9999))
    stamps = [chance.randrange(first, last) for _ in range(500)]
    query = """
        FOR t IN @stamps RETURN [
            DATE_ISO8601(t), DATE_TIMESTAMP(DATE_ISO8601(t)), DATE_YEAR(t), DATE_MONTH(t), DATE_DAY(t), DATE_HOUR(t),
            DATE_MINUTE(t), DATE_SECOND(t), DATE_MILLISECOND(t), DATE_ISOWEEKYEAR(t), DATE_LEAPYEAR(t),
            DATE_DAYS_IN_MONTH(t), DATE_FORMAT(t, "%w %www %wwww %dd %mm %mmm %mmmm %yy %xxx %kk %hh:%ii:%ss")
        ]
    """
    for stamp, found in zip(stamps, await rows(db, query, stamps=stamps), strict=True):
        at = EPOCH + stamp * MILLISECOND
        assert found == [
            at.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            stamp,
            *at.timetuple()[:6],
            at.microsecond // 1000,
            {"week": at.isocalendar().week, "year": at.isocalendar().year},
            calendar.isleap(at.year),
            calendar.monthrange(at.year, at.month)[1],
            at.strftime("%w %a %A %d %m %b %B %y %j %V %H:%M:%S"),
        ]


async def test_now_is_read_at_each_run(db):
    for _ in range(2):
        before = time.time_ns() // 10**6
        [now] = await rows(db, "RETURN DATE_NOW()")
        assert before <= now <= time.time_ns() // 10**6


async def test_only_listed_time_zones_are_opened(db):
    for name in ("Mars/Olympus", "", "Europe", "Europe/../UTC", "../zones", "tzdata.zi", "UTC\0"):
        with raises(10, "unknown time zone"):
            await rows(db, "RETURN DATE_HOUR(0, @name)", name=name)


async def test_compared_units_must_be_in_order(db):
    with raises(10, "years come before days"):
        await rows(db, "RETURN DATE_COMPARE(0, 0, 'day', 'year')")
