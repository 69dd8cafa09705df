"""COLLECT and WINDOW, against Python's own sums and statistics."""

import functools
import operator
import random
import statistics
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.helpers import raises, rows, rows_and_warnings


def of_numbers(function, least=1):
    def oracle(values):
        numbers = [value for value in values if value is not None]
        return pytest.approx(function(numbers), abs=1e-6) if len(numbers) >= least else None

    return oracle


ORACLES = {
    "LENGTH COUNT": len,
    "MIN": of_numbers(min),
    "MAX": of_numbers(max),
    "SUM": of_numbers(sum, least=0),
    "AVERAGE AVG": of_numbers(statistics.fmean),
    "VARIANCE_POPULATION VARIANCE": of_numbers(statistics.pvariance),
    "VARIANCE_SAMPLE": of_numbers(statistics.variance, least=2),
    "STDDEV_POPULATION STDDEV": of_numbers(statistics.pstdev),
    "STDDEV_SAMPLE": of_numbers(statistics.stdev, least=2),
    "BIT_AND": of_numbers(functools.partial(functools.reduce, operator.and_)),
    "BIT_OR": of_numbers(functools.partial(functools.reduce, operator.or_)),
    "BIT_XOR": of_numbers(functools.partial(functools.reduce, operator.xor)),
    "PUSH": list,
    "UNIQUE": lambda values: list(dict.fromkeys(values)),
    "SORTED_UNIQUE": lambda values: sorted(set(values), key=lambda value: -1 if value is None else value),
    "COUNT_DISTINCT COUNT_UNIQUE": lambda values: len(set(values)),
}
NAMES = " ".join(ORACLES).split()
EVERY_AGGREGATE = f"AGGREGATE {', '.join(f'{name} = {name}(r[1])' for name in NAMES)} RETURN {{{', '.join(NAMES)}}}"


def aggregated(values):
    results = {names: oracle(values) for names, oracle in ORACLES.items()}
    return {name: result for names, result in results.items() for name in names.split()}


def pairs(count, keys):
    generator = random.Random(count)
    return [[generator.randrange(keys), generator.choice([None, *range(20)])] for _ in range(count)]


async def in_batches(db, query, batch_size, **binds):
    return await (await db.aql.execute(query, bind_vars=binds, batch_size=batch_size)).to_list()


async def test_every_aggregate_of_groups(db):
    data = [*pairs(2500, 12), [12, None], [13, 5]]
    expected = [aggregated([value for key, value in data if key == group]) for group in range(14)]
    assert await rows(db, f"FOR r IN @data COLLECT key = r[0] {EVERY_AGGREGATE}", data=data) == expected


async def test_every_aggregate_of_rows_around(db):
    data = pairs(60, 1)
    values = [value for _, value in data]
    for before, after in [(0, 0), (2, 1), (20, 3), (0, 25), (99, 0), (99, 2), (1, 99), (99, 99)]:
        bounds = {"before": "unbounded" if before == 99 else before, "after": "unbounded" if after == 99 else after}
        expected = [aggregated(values[max(at - before, 0) : at + after + 1]) for at in range(len(values))]
        query = f"FOR r IN @data WINDOW {{preceding: @before, following: @after}} {EVERY_AGGREGATE}"
        for batch_size in (1, 7, 1000):
            assert await in_batches(db, query, batch_size, data=data, **bounds) == expected, (bounds, batch_size)


async def test_every_aggregate_of_a_range(db):
    data = pairs(70, 30)
    ordered = sorted(data, key=lambda pair: pair[0])
    for before, after in [(0, 0), (1.5, 2), (12, 0), (0, 40)]:
        frames = [[value for key, value in ordered if at - before <= key <= at + after] for at, _ in ordered]
        expected = list(map(aggregated, frames))
        query = f"FOR r IN @data WINDOW r[0] WITH {{preceding: {before}, following: {after}}} {EVERY_AGGREGATE}"
        for batch_size in (1, 1000):
            assert await in_batches(db, query, batch_size, data=data) == expected, (before, after, batch_size)


async def test_a_range_of_months(db):
    def months_on(day, months):
        return day.replace(day=1, month=day.month + months) + timedelta(day.day - 1)

    days = [datetime(2023, 2, 1, tzinfo=UTC) + timedelta(count) for count in range(200)]
    expected = [sum(months_on(day, -1) <= other <= months_on(day, 1) + timedelta(7) for other in days) for day in days]
    query = "FOR t IN @times WINDOW t WITH {preceding: 'P1M', following: 'P1M1W'} AGGREGATE n = COUNT() RETURN n"
    assert await in_batches(db, query, 1, times=[day.timestamp() * 1000 for day in days]) == expected


ANSWERS = [
    ("FOR x IN ['b', 1, true, 1.0, null, 'A', [], [null]] COLLECT x = x RETURN x", [None, True, 1, "A", "b", []]),
    ("FOR x IN 1..4 COLLECT a = x % 2, b = x > 1 WITH COUNT INTO n RETURN [a, n]", [[0, 2], [1, 1], [1, 1]]),
    ("FOR x IN [] COLLECT a = x WITH COUNT INTO n RETURN n", []),
    ("FOR x IN [] COLLECT AGGREGATE n = COUNT(), s = SUM(x) INTO g RETURN [n, s, g]", [[0, None, []]]),
    ("FOR x IN [1, '2'] COLLECT AGGREGATE s = SUM(x), v = STDDEV(x), b = BIT_OR(x) RETURN [s, v, b]", [[None] * 3]),
    ("LET top = 7 FOR x IN [1] LET y = 2 COLLECT a = x INTO g RETURN [top, g]", [[7, [{"x": 1, "y": 2}]]]),
    ("LET top = 7 COLLECT a = 1 INTO g RETURN g", [[{"top": 7}]]),
    ("LET top = 7 FOR x IN [1] LET y = 2 COLLECT a = x INTO g KEEP y, top RETURN g", [[{"y": 2, "top": 7}]]),
    ("FOR x IN 1..3 COLLECT a = x % 2 AGGREGATE s = sum(x) INTO g = -x RETURN [s, g]", [[2, [-2]], [4, [-1, -3]]]),
    ("FOR x IN 1..2 COLLECT a = x COLLECT b = 0 INTO g OPTIONS {method: 'hash'} RETURN g", [[{"a": 1}, {"a": 2}]]),
    ("LET top = 7 FOR x IN 1..3 FILTER top < 0 COLLECT WITH COUNT INTO count RETURN [top, count]", [[7, 0]]),
    ("FOR o IN [0, 2] RETURN (FOR x IN 1..3 FILTER x <= o COLLECT WITH COUNT INTO n RETURN o + n)", [[0], [4]]),
    ("FOR x IN 1..3 COLLECT WITH COUNT INTO n FILTER false RETURN n", []),
    ("FOR x IN 1..3 WINDOW {preceding: 1} AGGREGATE s = SUM(x) FILTER x > 2 RETURN s", [5]),
    ("LET n = 1 FOR x IN 1..1e12 WINDOW {following: n} AGGREGATE s = SUM(x) LIMIT 2 RETURN s", [3, 5]),
    ("FOR t IN [0, 500, 501] WINDOW t WITH {preceding: 'PT0.5S'} AGGREGATE p = PUSH(t) RETURN p[0]", [0, 0, 500]),
]


async def test_forms_and_scopes(db):
    for query, expected in ANSWERS:
        assert await rows_and_warnings(db, query) == (expected, set()), query


async def test_a_range_value_that_is_no_number(db):
    query = "FOR x IN ['a', 2, null, 1] WINDOW x WITH {preceding: 5} AGGREGATE n = COUNT(x) RETURN [x, n]"
    assert await rows_and_warnings(db, query) == ([[None, None], [1, 1], [2, 2], ["a", None]], {1561})


MISTAKES = [
    ("COLLECT a = x RETURN x", 1203, "'x'"),
    ("COLLECT a = x AGGREGATE s = SUM(a) RETURN s", 1512, "'a'"),
    ("COLLECT a = x INTO a RETURN a", 1511, "'a'"),
    ("COLLECT AGGREGATE s = SUM(x) + 1 RETURN s", 1574, "'s'"),
    ("COLLECT AGGREGATE s = MEDIAN(x) RETURN s", 1574, "aggregate function"),
    ("COLLECT AGGREGATE s = SUM() RETURN s", 1541, "SUM"),
    ("COLLECT a = x INTO g KEEP y RETURN g", 1501, "'y'"),
    ("COLLECT a = x AGGREGATE s = SUM(x) INTO g KEEP x RETURN g", 1501, "KEEP"),
    ("COLLECT INTO g RETURN g", 1501, "unexpected 'INTO'"),
    ("WINDOW x AGGREGATE s = SUM(x) RETURN s", 1501, "preceding"),
    ("WINDOW {preceding: x} AGGREGATE s = SUM(x) RETURN s", 1575, "constant"),
    ("WINDOW {} AGGREGATE s = SUM(x) RETURN s", 10, "preceding"),
    ("WINDOW {preceeding: 1} AGGREGATE s = SUM(x) RETURN s", 10, "did you mean 'preceding'"),
    ("WINDOW {preceding: -1} AGGREGATE s = SUM(x) RETURN s", 10, "negative"),
    ("WINDOW {preceding: 'P1D'} AGGREGATE s = SUM(x) RETURN s", 10, "'unbounded'"),
    ("WINDOW x WITH {preceding: 'PT0.5H'} AGGREGATE s = SUM(x) RETURN s", 10, "ISO 8601"),
    ("WINDOW x WITH {preceding: 'P1D', following: 1} AGGREGATE s = SUM(x) RETURN s", 10, "both"),
]


async def test_a_mistake_is_named(db):
    for rest, code, message in MISTAKES:
        with raises(code, message):
            await rows(db, f"FOR x IN [1] {rest}")


async def test_only_what_is_kept_counts_against_the_memory_limit(db):
    async def last(rest):
        cursor = await db.aql.execute(f"FOR x IN 1..30000 {rest}", memory_limit=600_000)
        return (await cursor.to_list())[-1]

    total = sum(range(30001))
    assert await last("COLLECT AGGREGATE s = SUM(x) RETURN s") == total
    assert await last("WINDOW {preceding: 'unbounded'} AGGREGATE s = SUM(x) FILTER x == 30000 RETURN s") == total
    for rest in [
        "COLLECT a = x FILTER a == 1 RETURN a",
        "COLLECT a = 1 INTO g RETURN LENGTH(g)",
        "WINDOW {following: 'unbounded'} AGGREGATE s = SUM(x) FILTER x == 1 RETURN s",
        "WINDOW {preceding: 'unbounded'} AGGREGATE n = COUNT_DISTINCT(x) FILTER n == 1 RETURN n",
    ]:
        with raises(32, "memory_limit"):
            await last(rest)
