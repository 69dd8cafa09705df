"""Reading a cursor: batches, its fixed state, and the ways in which it ends."""

import asyncio
import gc

import anyio
import pytest
from anyio.lowlevel import checkpoint

import aqlite
from tests.support.helpers import raises, rows

ENDLESS = "FOR i IN 1..1000000000000 FILTER i < 3 RETURN i"
SCAN = "FOR v IN stops RETURN v"
READS = [
    SCAN,
    "FOR i IN 0..29 FOR v IN stops FILTER v._key == @keys[i] RETURN v",
    "FOR v, e IN 1..30 OUTBOUND 'stops/s0' legs RETURN [v, e]",
    "FOR v IN stops FOR p IN OUTBOUND K_SHORTEST_PATHS 'stops/s0' TO v legs OPTIONS {weightAttribute: 'km'} RETURN p",
]
KEYS = [f"s{n}" for n in range(30)]


@pytest.fixture
async def line(db):
    """`db` with thirty stops in a row."""
    await (await db.create_collection("stops")).insert_many({"_key": key} for key in KEYS)
    legs = await db.create_collection("legs", edge=True)
    await legs.insert_many({"_from": f"stops/s{n}", "_to": f"stops/s{n + 1}", "km": 2} for n in range(29))
    return db


async def test_the_ways_to_read_share_one_position(db):
    cursor = await db.aql.execute("FOR i IN 1..9 RETURN i", batch_size=3)
    assert (await cursor.next(), await cursor.fetch(), await anext(cursor)) == (1, [2, 3, 4], 5)
    assert await cursor.to_list() == [6, 7, 8, 9]
    assert (await cursor.fetch(), await cursor.to_list(), [row async for row in cursor]) == ([], [], [])
    with pytest.raises(StopAsyncIteration):
        await cursor.next()
    assert cursor.count is None


async def test_count(db):
    cursor = await db.aql.execute("FOR i IN 1..5 RETURN null", batch_size=3, count=True)
    assert (cursor.count, await cursor.fetch(), await cursor.fetch(), cursor.count) == (5, [None] * 3, [None] * 2, 5)


async def test_only_what_is_read_is_computed(line):
    cursor = await line.aql.execute(SCAN, batch_size=2)
    await cursor.next()
    assert cursor.statistics["scanned_full"] == 2
    await cursor.to_list()
    assert cursor.statistics["scanned_full"] == 30


async def test_bad_arguments(db):
    for name, values in {
        "batch_size": (0, 1.5, True, "1"),
        "max_runtime": (-1, float("nan"), "1", -(10**400)),
        "memory_limit": (-1, 0.5),
    }.items():
        for value in values:
            with raises(10, name):
                await db.aql.execute("RETURN 1", **{name: value})
    for binds, code in [([1], 1550), ({"a": b""}, 1553), ({}, 1551), ({"a": 1, "b": 2}, 1552), ({"a": 1, 2: 3}, 1552)]:
        with raises(code):
            await db.aql.execute("RETURN @a", bind_vars=binds)
    for query in (None, b"RETURN 1", ["RETURN 1"]):
        with raises(10):
            await db.aql.execute(query)


async def test_values_belong_to_the_caller(db):
    query, given = "FOR i IN 1..3 RETURN [@a, {b: [1 / 0]}]", [[1]]
    cursor = await db.aql.execute(query, bind_vars={"a": given}, batch_size=1)
    given[0].clear()
    async for bound, constant in cursor:
        assert (bound[0].pop(), constant["b"].pop()) == (1, None)
    cursor.warnings[0].clear()
    assert cursor.warnings[0]["code"] == 1562
    assert await rows(db, query, a=0) == [[0, {"b": [None]}]] * 3


async def rewrite(db):
    await db.collection("stops").update_many({"_key": key, "new": True} for key in KEYS)
    await db.collection("stops").delete("s20")
    await db.collection("stops").insert({"_key": "t"})
    await db.collection("legs").insert({"_from": "stops/s5", "_to": "stops/s25", "km": 1})


async def truncate(db):
    await db.collection("legs").truncate()
    await db.collection("stops").truncate()


async def drop(db):
    await db.delete_collection("legs")
    await db.delete_collection("stops")
    await db.create_collection("legs", edge=True)
    await db.create_collection("stops")


async def rename(db):
    await db.collection("stops").rename("halts")
    await db.create_collection("stops")


@pytest.mark.parametrize("change", [rewrite, truncate, drop, rename])
async def test_a_cursor_keeps_its_state(line, change):
    reads = [(query, {"keys": KEYS} if "@keys" in query else {}) for query in READS]
    expected = [await rows(line, query, **binds) for query, binds in reads]
    unread = [await line.aql.execute(query, bind_vars=binds) for query, binds in reads]
    begun = [await line.aql.execute(query, bind_vars=binds, batch_size=2) for query, binds in reads]
    heads = [await cursor.fetch() for cursor in begun]
    await change(line)
    later = [await rows(line, query, **binds) for query, binds in reads]
    assert all(new != old for new, old in zip(later, expected, strict=True))
    assert [head + await cursor.to_list() for head, cursor in zip(heads, begun, strict=True)] == expected
    assert [await cursor.to_list() for cursor in unread] == expected
    assert [await rows(line, query, **binds) for query, binds in reads] == later


async def test_a_closed_cursor_raises(line):
    async with await line.aql.execute(SCAN) as cursor:
        await cursor.next()
    await cursor.close()
    for read in (cursor.next, cursor.fetch, cursor.to_list):
        with raises(1600, "closed"):
            await read()


async def test_a_cancelled_cursor_raises(db):
    cursor = await db.aql.execute(ENDLESS)
    with anyio.move_on_after(0.01):
        await cursor.to_list()
    for read in (cursor.next, cursor.fetch, cursor.to_list):
        with raises(1600, "cancelled"):
            await read()


@pytest.mark.asyncio
async def test_asyncio_cancels_in_its_own_way():
    async with aqlite.connect() as db:
        cursor = await db.aql.execute(ENDLESS)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(cursor.to_list(), 0.01)
        with raises(1600, "cancelled"):
            await cursor.next()


async def test_a_failed_cursor_goes_on_raising(db):
    for query, options, code in [
        (ENDLESS, {"max_runtime": 0.2}, 1500),
        ("FOR i IN 1..1000000 RETURN [i]", {"memory_limit": 10_000}, 32),
        ("FOR i IN [1, 0] RETURN 1 / i", {"fail_on_warning": True}, 1562),
    ]:
        cursor = await db.aql.execute(query, **options)
        with raises(code):
            await cursor.to_list()
        with raises(1600, "failed"):
            await cursor.next()


@pytest.mark.parametrize(("closing", "code"), [("cursor", 1600), ("database", 30)])
async def test_closing_stops_a_read_in_another_task(db, closing, code):
    cursor = await db.aql.execute(ENDLESS)

    async def read():
        with raises(code):
            await cursor.to_list()

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(read)
        while not cursor.statistics["filtered"]:
            await checkpoint()
        with raises(1601):
            await cursor.next()
        await (cursor if closing == "cursor" else db).close()


@pytest.mark.filterwarnings("error")
async def test_abandoned_cursors_go_quietly(line):
    for query in READS[2:]:
        async for _ in await line.aql.execute(query, batch_size=1):
            break
        await line.aql.execute(query)
    gc.collect()
    await truncate(line)
    assert await rows(line, SCAN) == []


async def test_open_cursors_do_not_keep_a_database_open(tmp_path):
    async with aqlite.connect(tmp_path, sync=False) as db:
        stops = await db.create_collection("stops")
        await stops.insert_many([{}] * 5)
        unread, begun = [await db.aql.execute(SCAN, batch_size=1) for _ in range(2)]
        await begun.next()
        await stops.insert({})
    async with aqlite.connect(tmp_path) as again:
        assert await again.collection("stops").count() == 6
    for cursor in (unread, begun):
        with raises(30):
            await cursor.to_list()
        await cursor.close()
