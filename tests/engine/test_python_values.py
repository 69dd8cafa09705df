"""Dates, decimals, dataclasses and the like, in documents and bind values."""

import enum
import uuid
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pydantic
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aqlite
from tests.support.helpers import raises


class Colour(enum.Enum):
    RED = "red"
    DAY = date(2024, 2, 29)


@dataclass
class Stop:
    _key: str | None
    at: Any = None
    more: list = field(default_factory=list)


class Ticket(pydantic.BaseModel):
    key: str | None = pydantic.Field(None, alias="_key")
    price: Decimal = Decimal("1.50")
    seats: dict[int, set[str]] = {1: {"a"}}
    link: pydantic.HttpUrl = pydantic.HttpUrl("https://example.org/a")
    stop: Any = None


class Login(pydantic.BaseModel):
    password: pydantic.SecretStr


TICKET = {"price": 1.5, "seats": {"1": ["a"]}, "link": "https://example.org/a", "stop": None}
STORED = [
    (date(2024, 2, 29), "2024-02-29"),
    (datetime(2024, 2, 29, 1, 2, 3), "2024-02-29T01:02:03"),
    (datetime(2024, 2, 29, 1, 2, 3, 4000, UTC), "2024-02-29T01:02:03.004000+00:00"),
    (datetime(1880, 1, 1, tzinfo=timezone(-timedelta(seconds=75))), "1880-01-01T00:01:15+00:00"),
    (time(1, 2), "01:02:00"),
    (timedelta(0), "PT0S"),
    (timedelta(days=2), "P2D"),
    (-timedelta(hours=1, seconds=10), "-PT1H10S"),
    (Decimal("0.1"), 0.1),
    (Decimal(2**63 + 1), 2**63 + 1),
    (uuid.UUID(int=1), "00000000-0000-0000-0000-000000000001"),
    (Colour.RED, "red"),
    (Colour.DAY, "2024-02-29"),
    (Stop("a", Colour.RED, [Stop(None)]), {"_key": "a", "at": "red", "more": [{"at": None, "more": []}]}),
    (Ticket(stop=date(2024, 1, 1)), TICKET | {"stop": "2024-01-01"}),
    (np.True_, True),
    (np.float32(0.5), 0.5),
    (np.longdouble(2), 2),
    (np.array(3), 3),
    (np.arange(4.0).reshape(2, 2), [[0, 1], [2, 3]]),
    (np.ma.array([1, 2], mask=[0, 1]), [1, None]),
    (np.array([(1, "2024-01-01")], [("n", "i4"), ("on", "M8[D]")]), [{"n": 1, "on": "2024-01-01"}]),
    (np.array(["2024-01-01T03", "NaT"], "M8[ns]"), ["2024-01-01T03:00:00", None]),
    (np.datetime64("2024-01-01T03:00:00.000000001"), "2024-01-01T03:00:00.000000001"),
    (np.datetime64("2024-01-01T03"), "2024-01-01T03:00:00"),
    (np.timedelta64(90, "s"), "PT1M30S"),
    (np.array([1500], "m8[ns]"), ["PT0.0000015S"]),
    (pd.Timestamp("2024-01-01 03:00", tz="Europe/Zurich"), "2024-01-01T03:00:00+01:00"),
    (pd.Timedelta(-1), "-PT0.000000001S"),
    (pd.NaT, None),
    (pd.NA, None),
]


async def test_values_are_stored_and_bound_alike(db):
    things = await db.create_collection("things")
    for value, expected in STORED:
        stored = await things.get(await things.insert({"a": [{"b": value}]}))
        assert repr(stored["a"][0]["b"]) == repr(expected)
        cursor = await db.aql.execute("RETURN @v", bind_vars={"v": value})
        assert repr(await cursor.next()) == repr(expected)


@given(
    st.datetimes(datetime(1800, 1, 1), datetime(2200, 1, 1), timezones=st.timezones()),
    st.integers(0, 10**11),
)
async def test_date_functions_read_what_is_stored(moment, milliseconds):
    async with aqlite.connect(sync=False) as db:
        binds = {"at": moment, "span": timedelta(milliseconds=milliseconds)}
        cursor = await db.aql.execute("RETURN DATE_TIMESTAMP(DATE_ADD(@at, @span))", bind_vars=binds)
        start = (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(milliseconds=1)
        assert await cursor.next() == start + milliseconds


async def test_records_are_whole_documents(db):
    things = await db.create_collection("things")
    await things.insert_many([Stop("a"), Stop(None), Ticket(_key="t")])
    await things.update(Stop("a", at=1))
    assert (await things.get(Stop("a")))["at"] == 1
    assert (await things.get("t")).items() >= TICKET.items()
    await things.delete(Ticket(_key="t"))
    assert await things.count() == 2


async def test_refusals_name_the_place_and_a_remedy(db):
    things = await db.create_collection("things")
    loop, box = Stop("a"), np.empty((), object)
    loop.at = loop
    box[()] = [box]
    for value, remedy in [
        ({1}, "make it a list"),
        (b"a", "Base64"),
        (np.array([1j]), "imaginary"),
        (np.array([np.nan]), "use None"),
        (Decimal("sNaN"), "use None"),
        (Decimal("1e999999"), "use None"),
        (np.datetime64("12000-01-01"), "as a string"),
        (pd.Series([1]), "to_list"),
        (Stop, "convert it"),
        (Login(password="x"), "exclude the field"),
        (Ticket(stop=object()), "convert it"),
        (loop, "contains itself"),
        (box, "contains itself"),
    ]:
        with raises(1227, rf"{remedy}.*at \['more'\]\[0\]"):
            await things.insert(Stop("a", more=[value]))
    assert await things.count() == 0


async def test_records_that_share_parts_are_refused_without_being_written_out(db):
    stop = Stop(None)
    for _ in range(60):
        stop = Stop(None, stop, stop)
    with pytest.raises(aqlite.InputError, match="GiB"):
        await db.aql.execute("RETURN @v", bind_vars={"v": stop})
