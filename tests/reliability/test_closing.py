"""Closing amid work is clean, and so are exiting without closing and forgetting what was opened."""

import gc
import subprocess
import sys

import anyio
import pytest

import aqlite
from tests.support.helpers import raises, rows

SCAN = "FOR d IN places RETURN d._key"
SEARCH = "FOR p IN 1..9 ANY K_PATHS 'places/York' TO 'places/London' connections RETURN p"


async def begun(source, query):
    cursor = await source.aql.execute(query, batch_size=1)
    await cursor.next()
    return cursor


def held_states(db):
    """How many old states the store keeps. No public call shows it."""
    return sum(view.commit != db._storage.cache.commit for view in db._storage._store._handle.pins)


async def test_closing_ends_all_that_is_open(tmp_path):
    async def refused(call, *arguments):
        await ready.wait()
        with raises(30):
            await call(*arguments)

    ready = anyio.Event()
    db = await aqlite.connect(tmp_path, sync=False, lock_timeout=3600)
    await aqlite.load_example(db, "kShortestPathsGraph")
    places, before = db.collection("places"), await rows(db, SCAN)
    snapshot = await db.snapshot()
    async with anyio.create_task_group() as tasks:
        # Started before the transaction, so that they wait for it.
        for call in [(places.insert, {}), (db.transaction,), (places.truncate,)]:
            tasks.start_soon(refused, *call)
        tasks.start_soon(refused, rows, db, "RETURN SLEEP(3600)")
        tx = await db.transaction()
        await tx.collection("places").insert({})
        cursors = [await begun(source, query) for source in (db, snapshot, tx) for query in (SCAN, SEARCH)]
        ready.set()
        await anyio.wait_all_tasks_blocked()
        await db.close()
    for call in [*(cursor.to_list for cursor in cursors), snapshot.collections, tx.collections, tx.commit]:
        with raises(30):
            await call()
    async with aqlite.connect(tmp_path) as again:
        for end in [*(cursor.close for cursor in cursors), snapshot.close, tx.abort, db.close]:
            await end()
        assert await rows(again, SCAN) == before


async def test_closing_stops_a_load_and_each_closer_waits_for_the_end(tmp_path):
    def endless():
        under_way.set()
        while True:
            yield {}

    async def load():
        with raises(30):
            await things.insert_many(endless(), silent=True)

    under_way = anyio.Event()
    db = await aqlite.connect(tmp_path, sync=False)
    things = await db.create_collection("things")
    await things.insert({})
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(load)
        await under_way.wait()
        tasks.start_soon(db.close)
        await db.close()
        async with aqlite.connect(tmp_path) as again:
            assert await again.collection("things").count() == 1


OPENERS = {
    "scan": lambda db: begun(db, SCAN),
    "search": lambda db: begun(db, SEARCH),
    "unread cursor": lambda db: db.aql.execute(SEARCH),
    "snapshot": lambda db: db.snapshot(),
}


async def test_what_is_forgotten_frees_its_state(trains):
    for name, opener in OPENERS.items():
        opened = await opener(trains)
        await trains.collection("places").insert({})
        assert held_states(trains) == 1, name
        del opened
        if held_states(trains):
            gc.collect()
        assert held_states(trains) == 0, name


async def test_a_transaction_collected_in_another_thread_wakes_the_next_writer(trains):
    async def write():
        await ready.wait()
        await trains.collection("places").insert({"_key": "Hull"})

    ready = anyio.Event()
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(write)
        holder = [await trains.transaction()]
        await holder[0].collection("places").delete("York")
        cursor = await begun(holder[0], SCAN)
        ready.set()
        await anyio.wait_all_tasks_blocked()
        await anyio.to_thread.run_sync(holder.clear)
    assert len(await trains.collection("places").get_many(["Hull", "York"])) == 2
    assert "York" not in await cursor.to_list()
    assert held_states(trains) == 0


EXIT = f"""
import sys, anyio, aqlite
kept = []
async def main():
    for path in (sys.argv[2], None):
        db = await aqlite.connect(path)
        await aqlite.load_example(db, "kShortestPathsGraph")
        snapshot = await db.snapshot()
        await db.collection("places").insert({{"_key": "Hull"}})
        tx = await db.transaction()
        await tx.collection("places").truncate()
        for source in (db, snapshot):
            for query in {(SCAN, SEARCH)!r}:
                kept.append(await source.aql.execute(query, batch_size=1))
                await kept[-1].next()
        kept.extend([db, snapshot, tx, kept])
anyio.run(main, backend=sys.argv[1])
"""


@pytest.mark.parametrize("loop", ["asyncio", "trio"])
def test_exiting_without_closing_is_quiet(tmp_path, monkeypatch, loop):
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    command = [sys.executable, "-W", "error", "-c", EXIT, loop, tmp_path / "db"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=100, check=False)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert list((tmp_path / "temporary").iterdir()) == []

    async def keys():
        async with aqlite.connect(tmp_path / "db") as db:
            return await rows(db, SCAN)

    assert {"Hull", "York"} <= set(anyio.run(keys))
