"""Cached invariants and hash tables save work, and add no warning, error or need for memory."""

import pytest

from aqlite.engine.runtime.context import ExecutionContext

SIZE = 300


@pytest.fixture
async def db(db):
    collection = await db.create_collection("c")
    await collection.insert_many({"n": n, "text": f"{n:0500}"} for n in range(SIZE))
    return db


async def run(db, query, **options):
    cursor = await db.aql.execute(query, **options)
    return await cursor.to_list(), cursor


@pytest.mark.parametrize(
    "query",
    [
        "FOR x IN c FILTER x.n > AVG(FOR y IN c RETURN y.n) RETURN 1",
        "FOR i IN 1..2 FOR x IN c RETURN x.n + SUM(FOR y IN c RETURN y.n * i)",
        "FOR x IN c LET k = [LENGTH(c)] RETURN (FOR y IN c FILTER y.n < k[0] RETURN y.n)[x.n]",
        "FOR x IN c FOR y IN c FILTER y.n == x.n + 1 RETURN y",
        "FOR x IN c RETURN FIRST(FOR y IN c FILTER SPLIT(y.text, 'x')[0] == x.text RETURN y.n)",
        "FOR x IN c FOR y IN (FOR z IN c RETURN z) FILTER y.n == x.n RETURN y.n",
        "FOR i IN 1..600 UPSERT {n: i} INSERT {n: i} UPDATE {n: i + 1} IN c",
        "FOR i IN 1..600 UPSERT {n: i} INSERT {n: i} UPDATE {} IN c OPTIONS {readOwnWrites: false}",
    ],
)
async def test_work_is_linear(db, query):
    _, cursor = await run(db, query)
    assert cursor.statistics["scanned_full"] + cursor.statistics["filtered"] <= 6 * SIZE


@pytest.mark.parametrize(
    "query",
    [
        "FOR x IN [] RETURN (FOR y IN 1 RETURN 1 / 0)",
        "FOR x IN c RETURN x.n < 0 ? (FOR y IN 1 RETURN y) : x.n < 0 AND FIRST(1)",
        "FOR x IN 1..3 FOR y IN c FILTER y.n != 0 AND 1 / y.n == x RETURN y.n",
        "FOR x IN [1, 2, 0] FOR y IN c FILTER y.n < 0 AND y.n == 1 / x RETURN y.n",
    ],
)
async def test_guards_hold(db, query):
    expected, _ = await run(db, query, optimizer_rules=["-all"], fail_on_warning=True)
    rows, cursor = await run(db, query)
    assert (rows, cursor.warnings) == (expected, [])


async def test_warnings_stay(db):
    for query in ("FOR x IN 1..3 RETURN FIRST(1)", "FOR x IN 1..4 FOR y IN c FILTER 1 / y.n == x RETURN 1"):
        _, plain = await run(db, query, optimizer_rules=["-all"])
        _, cursor = await run(db, query)
        assert cursor.warnings == plain.warnings != []


async def test_random_values_are_not_cached(db):
    rows, _ = await run(db, "FOR x IN 1..20 LET r = (RETURN UUID()) RETURN DISTINCT CONCAT(r)")
    assert len(rows) == 20


async def test_a_table_gives_way_to_the_memory_limit(db):
    query = "FOR x IN 1..20 FOR y IN c FILTER y.n == x RETURN LENGTH(y.text)"
    _, roomy = await run(db, query)
    assert roomy.statistics["peak_memory_usage"] > 500 * SIZE
    rows, tight = await run(db, query, memory_limit=100_000)
    assert rows == [500] * 20
    assert tight.statistics["scanned_full"] > 10 * SIZE

    # The table fits at first, and a later step needs its room.
    join = "SUM(FOR y IN c FILTER y.n == x RETURN LENGTH(y.text))"
    growing = f"FOR x IN 1..20 RETURN {join} + LENGTH(1..(x == 10 ? 9000 : 1))"
    rows, cursor = await run(db, growing, memory_limit=400_000)
    assert rows == [501] * 9 + [9500] + [501] * 10
    assert 5 * SIZE < cursor.statistics["scanned_full"] < 15 * SIZE


async def test_explain_shows_both(db):
    plan = await db.aql.explain("FOR x IN c FOR y IN c FILTER y.n == x.n RETURN y.n / LENGTH(c)")
    texts = [node["text"] for node in plan["nodes"]]
    assert "hash table: `y.n` == `x.n`" in texts[1]
    assert texts[-1] == "RETURN `y.n` / CACHED(LENGTH(c))"


@pytest.mark.parametrize("more", ["", "+ SUM(FOR y IN c LIMIT 1 RETURN 0)"])
async def test_work_that_restarts_in_a_thread_is_charged_once(db, monkeypatch, more):
    track = ExecutionContext.track

    def track_too_late(context, value, site):
        context.turn_ends = 0
        track(context, value, site)

    monkeypatch.setattr(ExecutionContext, "track", track_too_late)
    rows, _ = await run(db, f"FOR n IN [9000] RETURN LENGTH(1..n) {more}", memory_limit=400_000)
    assert rows == [9000]
