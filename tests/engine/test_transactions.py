"""Transactions are serializable and read their own writes. Snapshots stand still. All on both stores."""

import gc

import anyio
import pytest

import aqlite
from tests.support.helpers import raises, rows

ROUTE = "FOR v IN OUTBOUND SHORTEST_PATH 'places/Aberdeen' TO 'places/London' connections RETURN v._key"
DIRECT = {"_from": "places/Aberdeen", "_to": "places/London"}


@pytest.fixture
def db_location(location):
    return location


@pytest.fixture
async def accounts(db):
    collection = await db.create_collection("accounts")
    await collection.insert_many([{"_key": "a", "balance": 100}, {"_key": "b", "balance": 100}])
    return collection


async def balances(source):
    return await rows(source, "FOR a IN accounts SORT a._key RETURN a.balance")


async def test_no_lost_update(db, accounts):
    async def deposit():
        async with db.transaction() as tx:
            account = await tx.collection("accounts").get("a")
            await anyio.lowlevel.checkpoint()
            await tx.collection("accounts").update({"_key": "a", "balance": account["balance"] + 1})

    async with anyio.create_task_group() as group:
        for _ in range(20):
            group.start_soon(deposit)
    assert await balances(db) == [120, 100]


async def test_no_write_skew(db, accounts):
    async def withdraw(key):
        async with db.transaction() as tx:
            if sum(await balances(tx)) >= 150:
                await rows(tx, "FOR a IN accounts FILTER a._key == @k UPDATE a WITH {balance: -50} IN accounts", k=key)

    async with anyio.create_task_group() as group:
        group.start_soon(withdraw, "a")
        group.start_soon(withdraw, "b")
    assert sorted(await balances(db)) == [-50, 100]


async def test_no_dirty_read(db, accounts):
    async with db.transaction() as tx:
        await tx.collection("accounts").update({"_key": "a", "balance": 0})
        await tx.collection("accounts").delete("b")
        await tx.collection("accounts").insert({"_key": "c", "balance": 7})
        assert await balances(tx) == [0, 7]
        assert await balances(db) == [100, 100]
        assert await accounts.get("c") is None
    assert await balances(db) == [0, 7]


async def test_an_exception_rolls_back_documents_and_catalog(db, accounts):
    with pytest.raises(ZeroDivisionError):
        async with db.transaction() as tx:
            await tx.collection("accounts").truncate()
            await tx.collection("accounts").add_index(fields=["balance"])
            await (await tx.create_collection("log")).insert({})
            assert await tx.collection("accounts").count() == 0
            raise ZeroDivisionError
    assert await balances(db) == [100, 100]
    assert len(await accounts.indexes()) == 1
    assert not await db.has_collection("log")
    assert await (await db.create_collection("log")).count() == 0


async def test_a_failed_call_leaves_the_rest_of_the_transaction(db, accounts):
    async with db.transaction() as tx:
        await tx.collection("accounts").insert({"_key": "c", "balance": 1})
        with raises(1210):
            await rows(tx, "FOR k IN ['d', 'a'] INSERT {_key: k} INTO accounts")
    assert await balances(db) == [100, 100, 1]
    assert await accounts.count() == 3


async def test_indexes_see_own_writes(db, accounts):
    await accounts.add_index(fields=["balance"])
    query = "FOR a IN accounts FILTER a.balance >= 50 SORT a.balance DESC RETURN a._key"
    async with db.transaction() as tx:
        await tx.collection("accounts").insert_many({"_key": f"n{n}", "balance": n} for n in (49, 50, 101))
        await tx.collection("accounts").update({"_key": "a", "balance": 0})
        assert await rows(tx, query) == ["n101", "b", "n50"]
    assert await rows(db, query) == ["n101", "b", "n50"]


async def test_searches_see_own_writes_and_share_none(trains):
    before = await rows(trains, ROUTE)
    tx = await trains.transaction()
    await tx.collection("connections").insert(DIRECT)
    assert await rows(tx, ROUTE) == ["Aberdeen", "London"]
    assert await rows(trains, ROUTE) == before
    await tx.graph("kShortestPathsGraph").delete_vertex("places/London")
    assert await rows(tx, ROUTE) == []
    await tx.abort()
    assert await rows(trains, ROUTE) == before


async def test_a_cursor_in_a_transaction_keeps_its_state(db, accounts):
    async with db.transaction() as tx:
        await tx.collection("accounts").insert({"_key": "c", "balance": 1})
        cursor = await tx.aql.execute("FOR a IN accounts RETURN a._key", batch_size=1)
        seen = []
        async for key in cursor:
            seen.append(key)
            await tx.collection("accounts").insert({"_key": key + "x"})
        late = await tx.aql.execute("RETURN LENGTH(accounts)")
    await accounts.truncate()
    assert seen == ["a", "b", "c"]
    assert await late.to_list() == [6]


async def test_writing_beside_an_own_transaction_is_refused(db, accounts):
    async with db.transaction() as tx:
        with raises(1651, "write through it"):
            await accounts.insert({})
        with raises(1651):
            await db.transaction()
        await tx.collection("accounts").insert({})
    await accounts.insert({})
    assert await accounts.count() == 4


async def test_another_task_may_end_it_and_others_wait_only_so_long(location):
    async with aqlite.connect(location, sync=False, lock_timeout=0.02) as db:
        notes = await db.create_collection("notes")
        begun = []

        async def begin():
            begun.append(await db.transaction())
            await begun[0].collection("notes").insert({})

        async with anyio.create_task_group() as group:
            group.start_soon(begin)
        with raises(18):
            await notes.insert({})
        await begun[0].commit()
        await notes.insert({})
        assert await notes.count() == 2


async def test_an_ended_transaction_says_so(db, accounts):
    tx = await db.transaction()
    await tx.commit()
    with raises(1653, "committed"):
        await tx.collection("accounts").insert({})
    with raises(1653):
        await tx.commit()
    await tx.abort()


async def test_a_cancelled_or_forgotten_transaction_frees_the_lock(db, accounts):
    with anyio.CancelScope() as scope:
        async with db.transaction() as tx:
            await tx.collection("accounts").delete("a")
            scope.cancel()
    tx = await db.transaction()
    await tx.collection("accounts").delete("b")
    del tx
    gc.collect()
    await accounts.insert({"_key": "c", "balance": 1})
    assert await balances(db) == [100, 100, 1]


async def test_a_snapshot_stands_still_and_only_reads(trains):
    before = await rows(trains, ROUTE)
    async with trains.snapshot() as view:
        await trains.collection("connections").insert(DIRECT)
        assert await rows(trains, ROUTE) == ["Aberdeen", "London"]
        await trains.delete_collection("places")
        assert await rows(view, ROUTE) == before
        assert await view.collection("places").has("York")
        with raises(1004):
            await rows(view, "INSERT {} INTO places")
    with raises(30, "snapshot"):
        await view.collection("places").count()


@pytest.mark.slow
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_bulk_work_beyond_memory_is_still_all_or_nothing(db):
    def edges(count):
        return ({"_from": f"v/{n % 7}", "_to": f"v/{n}", "n": n, "load": "x" * 100_000} for n in range(count))

    big = await db.create_collection("big", edge=True)
    await big.add_index(fields=["n"], unique=True)
    with raises(1210):
        await big.insert_many([*edges(1000), *edges(1)], silent=True)
    assert await big.count() == 0
    async with db.transaction() as tx:
        other = await tx.create_collection("other", edge=True)
        await other.insert_many(edges(800))
        await other.insert_many(edges(7))
        assert not await db.has_collection("other")
    await big.insert_many(edges(1000), silent=True)
    count = "RETURN LENGTH(FOR v, e IN OUTBOUND 'v/3' @@edges RETURN e.n)"
    assert await rows(db, count, **{"@edges": "big"}) == [143]
    assert await rows(db, count, **{"@edges": "other"}) == [115]
    assert await rows(db, "FOR e IN big FILTER e.n IN [0, 999, 1000] RETURN e._to") == ["v/0", "v/999"]
