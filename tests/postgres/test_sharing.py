"""Several processes use one database. Handles share nothing, so where timing is no matter two stand for two hosts."""

import json
import sys
from contextlib import ExitStack, contextmanager
from subprocess import PIPE, Popen

import anyio
import pytest

import aqlite
from aqlite.storage.tuning import TUNING
from tests.paths.graphs import build
from tests.postgres import workload
from tests.postgres.cluster import name_in
from tests.support.helpers import raises, rows

STEPS = 20
CHAIN = [(f"n{step}", f"n{step + 1}") for step in range(30)]
TRAVERSAL = "FOR x IN 1..30 OUTBOUND 'v/n0' e OPTIONS {order: 'bfs', uniqueVertices: 'global'} RETURN x._key"
SEARCH = "FOR x IN OUTBOUND SHORTEST_PATH 'v/n0' TO 'v/n30' e RETURN x._key"
HOLDER = """
import anyio, aqlite, sys

async def hold():
    async with aqlite.connect(sys.argv[1]) as db, db.transaction() as tx:
        await tx.collection("log").insert({"number": -1})
        await (await tx.create_collection("spilled")).insert_many({"text": "x" * 100_000} for _ in range(60))
        print("holding", flush=True)
        sys.stdin.read()

anyio.run(hold)
"""


@pytest.fixture
def db_location(postgres_url):
    return postgres_url


@pytest.fixture
async def other(db, postgres_url):
    """A second handle on `db`."""
    async with aqlite.connect(postgres_url, sync=False) as database:
        yield database


@pytest.fixture
def python(pytestconfig):
    @contextmanager
    def running(*arguments):
        command = [sys.executable, *map(str, arguments)]
        with Popen(command, cwd=pytestconfig.rootpath, stdin=PIPE, stdout=PIPE, text=True) as process:
            try:
                yield process
            finally:
                process.kill()

    return running


@pytest.mark.slow
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_three_processes_lose_no_update_and_see_no_stale_path(postgres_url, python, tmp_path):
    with ExitStack() as stack:
        workers = [
            stack.enter_context(python("-m", "tests.postgres.workload", postgres_url, tmp_path, 3, STEPS, backend))
            for backend in ("asyncio", "trio", "asyncio")
        ]
        # One that fails would leave the others waiting for its writes.
        while not any(statuses := [worker.poll() for worker in workers]) and None in statuses:  # noqa: ASYNC110
            await anyio.sleep(0.05)
        assert statuses == [0, 0, 0]
        acknowledged = [tuple(entry) for worker in workers for entry in json.load(worker.stdout)]
    assert len({key for _, key in acknowledged}) == 3 * STEPS
    async with aqlite.connect(postgres_url) as db:
        assert await workload.audit(db) == sorted(acknowledged)


@pytest.mark.parametrize("anyio_backend", ["trio"])
async def test_a_writer_holds_the_lock_until_it_is_killed_and_leaves_nothing(db, postgres_url, python):
    await workload.prepare(db)
    with python("-c", HOLDER, postgres_url) as holder:
        assert holder.stdout.readline() == "holding\n"
        async with aqlite.connect(postgres_url, lock_timeout=0.05) as impatient:
            with raises(18):
                await workload.advance(impatient)
            assert await workload.observe(impatient, 0) == 0
    written = await workload.advance(db)
    assert await (await db.create_collection("spilled")).count() == 0
    assert await rows(db, "FOR d IN spilled RETURN d") == []
    assert await workload.audit(db) == [written]


async def test_a_write_elsewhere_costs_the_cache_only_what_it_touched(db, other):
    await build(db, CHAIN)
    await other.create_collection("notes")
    await rows(db, TRAVERSAL)
    cold = db.edge_cache_stats()["misses"]
    assert cold >= 30

    await other.collection("notes").insert({})
    await other.collection("v").update({"_key": "n3", "seen": True})
    assert len(await rows(db, TRAVERSAL)) == 30
    assert db.edge_cache_stats()["misses"] == cold

    await other.collection("e").insert({"_from": "v/n1", "_to": "v/n20"})
    assert "n20" in (await rows(db, TRAVERSAL))[:3]
    assert 0 < db.edge_cache_stats()["misses"] - cold <= 4


async def test_changes_to_the_catalog_show_at_once(db, other):
    lookup = "FOR d IN things FILTER d.n == 1 RETURN d._key"
    with raises(1203):
        await rows(db, lookup)
    things = await other.create_collection("things")
    await things.insert({"_key": "a", "n": 1})
    assert await rows(db, lookup) == ["a"]

    index = await things.add_index(fields=["n"], unique=True)
    with raises(1210):
        await db.collection("things").insert({"n": 1})
    assert await rows(db, lookup) == ["a"]
    await things.delete_index(index["id"])
    await things.insert({"_key": "b", "n": 1})
    assert await rows(db, lookup) == ["a", "b"]

    await other.delete_collection("things")
    assert not await db.has_collection("things")
    await other.create_collection("things", edge=True)
    assert await rows(db, lookup) == []
    with raises(1207):
        await db.create_collection("things")


async def test_keys_revisions_and_vertices_stay_apart_when_handles_take_turns(db, other):
    await db.create_collection("v")
    await db.create_collection("e", edge=True)
    written = []
    for number, handle in enumerate([db, other] * 5):
        written.append(await handle.collection("e").insert({"_from": f"v/from{number}", "_to": f"v/to{number}"}))
    assert len({each["_key"] for each in written}) == len({each["_rev"] for each in written}) == 10
    for handle in (db, other):
        found = await rows(handle, "FOR n IN 0..9 FOR v, e IN ANY CONCAT('v/from', n) e RETURN e._key")
        assert found == [each["_key"] for each in written]


@pytest.mark.parametrize(
    ("gap", "anyio_backend"), [("within the log", "asyncio"), ("beyond the log", "trio"), ("large commit", "asyncio")]
)
async def test_a_handle_that_missed_many_commits_is_still_right(db, other, postgres, postgres_url, monkeypatch, gap):
    if gap == "beyond the log":
        monkeypatch.setattr(TUNING, "logged_commits", 4)
    elif gap == "large commit":
        monkeypatch.setattr(TUNING, "max_logged_vertices", 1)
        monkeypatch.setattr(TUNING, "max_logged_documents", 0)
    await build(db, CHAIN)
    await db.create_collection("notes")
    route, reached = await rows(db, SEARCH), await rows(db, TRAVERSAL)
    async with db.snapshot() as before:
        await other.collection("e").insert({"_from": "v/n1", "_to": "v/n3"})
        await other.collection("v").delete("n9")
        await other.create_collection("late")
        for _ in range(8):
            await other.collection("notes").insert({})
        for query in (SEARCH, TRAVERSAL):
            assert await rows(db, query) == await rows(other, query) != await rows(before, query)
        assert await rows(db, "RETURN LENGTH(late)") == [0]
        assert [await rows(before, SEARCH), await rows(before, TRAVERSAL)] == [route, reached]
    [(logged,)] = postgres.sql("SELECT count(*) FROM aqlite_commits", name_in(postgres_url))
    assert (logged < 11) == (gap == "beyond the log")


async def test_hundreds_of_cursors_keep_each_its_own_state(db, other):
    """There are more of them than the server allows connections."""
    things = await db.create_collection("things")
    await things.insert_many({"n": 0} for _ in range(3))
    cursors = []
    for number in range(1, 11):
        await rows(other, "FOR d IN things UPDATE d WITH {n: @n} IN things", n=number)
        cursors += [(number, await db.aql.execute("FOR d IN things RETURN d.n", batch_size=1)) for _ in range(30)]
    for number, cursor in cursors:
        assert await cursor.to_list() == [number] * 3


async def test_too_many_old_states_are_refused_until_one_is_let_go(postgres_url, monkeypatch):
    monkeypatch.setattr(TUNING, "max_snapshots", 4)
    monkeypatch.setattr(TUNING, "connection_wait_seconds", 0.05)
    async with aqlite.connect(postgres_url, sync=False) as db:
        things, snapshots = await db.create_collection("things"), []
        with raises(32, "cursors and snapshots"):
            for _ in range(10):
                snapshots.append(await db.snapshot())
                await things.insert({})
        assert [await each.collection("things").count() for each in snapshots] == list(range(len(snapshots)))
        await snapshots[0].close()
        await things.insert({})
