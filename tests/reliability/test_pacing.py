"""Every operator lets other tasks run as it works. A turn lasts zero seconds here, so turns are counted, not timed."""

import sys
import time

import anyio
import anyio.lowlevel
import pytest

import aqlite
from aqlite.engine.paths import driver
from aqlite.storage import pacing
from aqlite.storage.tuning import TUNING
from tests.paths.graphs import build

FEW, MANY = 40, 400
EACH = "FOR i IN 1..@n"
ENDS = "'v/0' TO CONCAT('v/', @n) e"
# These can pause after every row, vertex or edge.
BY_ROW = {
    "nested loop": f"{EACH} FOR j IN [] RETURN 1",
    "key lookup": f"{EACH} FOR d IN v FILTER d._key == 'absent' RETURN 1",
    "index scan": "LET wanted = NOOPT(1..@n) FOR d IN v FILTER d.n IN wanted RETURN d",
    "edge lookup": f"{EACH} FOR d IN e FILTER d._from == 'v/absent' RETURN 1",
    "let and filter": f"{EACH} FILTER i < 0 RETURN i",
    "return": f"{EACH} RETURN -i",
    "distinct": f"{EACH} RETURN DISTINCT i",
    "subquery": f"{EACH} RETURN (RETURN i)",
    "sort": f"{EACH} SORT i RETURN i",
    "collect": f"{EACH} COLLECT k = i RETURN k",
    "aggregate": f"{EACH} COLLECT AGGREGATE s = SUM(i) RETURN s",
    "window": f"{EACH} WINDOW {{preceding: 1}} AGGREGATE s = SUM(i) RETURN s",
    "upsert": f"{EACH} UPSERT {{_key: 'a'}} INSERT {{_key: 'a'}} UPDATE {{}} IN w",
    "traversal": "FOR x IN @n OUTBOUND 'v/0' e RETURN 1",
    "shortest path": f"FOR x IN OUTBOUND SHORTEST_PATH {ENDS} LIMIT 1 RETURN 1",
    "weighted path": f"FOR x IN OUTBOUND SHORTEST_PATH {ENDS} OPTIONS {{weightAttribute: 'w'}} LIMIT 1 RETURN 1",
    "k shortest paths": f"FOR x IN OUTBOUND K_SHORTEST_PATHS {ENDS} RETURN 1",
    "k paths": f"FOR x IN 1..@n OUTBOUND K_PATHS {ENDS} RETURN 1",
    "all shortest paths": f"FOR x IN OUTBOUND ALL_SHORTEST_PATHS {ENDS} RETURN 1",
}
# These pause after a batch of up to 1000 rows. The variable is returned as it is, so that no expression adds pauses.
BY_BATCH = {
    "range": f"{EACH} RETURN i",
    "limit": "FOR i IN 1..1e9 LIMIT @n, 1 RETURN i",
    "scan": "FOR d IN v LIMIT @n RETURN d",
    "insert": f"LET d = NOOPT({{}}) {EACH} INSERT d INTO w",
}


@pytest.fixture(autouse=True)
def shortest_turns(monkeypatch):
    monkeypatch.setattr(TUNING, "turn_seconds", 0)
    monkeypatch.setattr(driver, "_BUDGET", 4)


async def turns_during(db, query, n):
    """How often a second task runs during the query. The first run fills the plan cache and the edge cache."""
    turns = 0

    async def count():
        nonlocal turns
        while True:
            await anyio.lowlevel.checkpoint()
            turns += 1

    await (await db.aql.execute(query, bind_vars={"n": n})).to_list()
    # A commit waits for a thread, which would add any number of turns, so it comes after the count.
    async with db.transaction() as transaction, anyio.create_task_group() as tasks:
        tasks.start_soon(count)
        await (await transaction.aql.execute(query, bind_vars={"n": n})).to_list()
        tasks.cancel_scope.cancel()
    return turns


async def test_turns_grow_with_the_rows(db):
    await build(db, [(str(n), str(n + 1)) for n in range(MANY)])
    await db.collection("v").add_index(fields=["n"])
    await db.create_collection("w")
    for name, query in BY_ROW.items():
        assert await turns_during(db, query, MANY) - await turns_during(db, query, FEW) >= (MANY - FEW) // 8, name


async def test_turns_grow_with_the_batches(db):
    await (await db.create_collection("v")).insert_many({} for _ in range(9000))
    await db.create_collection("w")
    for name, query in BY_BATCH.items():
        assert await turns_during(db, query, 9000) - await turns_during(db, query, 1000) >= 6, name


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_a_short_query_takes_a_turn_in_a_program_that_has_not_imported_trio(monkeypatch):
    monkeypatch.delitem(sys.modules, "trio", raising=False)
    monkeypatch.setattr(TUNING, "turn_seconds", 1000)

    async def announce(event):
        event.set()

    async with aqlite.connect() as db, anyio.create_task_group() as tasks:
        cursor, other = await db.aql.execute("RETURN 1"), anyio.Event()
        tasks.start_soon(announce, other)
        assert (await cursor.to_list(), other.is_set()) == ([1], True)
        cursor = await db.aql.execute("RETURN 1")
        with anyio.CancelScope() as scope:
            scope.cancel()
            await cursor.to_list()
        assert scope.cancelled_caught


async def test_a_busy_loop_leaves_the_gil_to_other_threads(tmp_path, monkeypatch):
    """Whether a thread starves is a matter of chance, so the sleeps that prevent it are counted."""
    sleeps = []
    monkeypatch.setattr(pacing, "sleep", lambda seconds: sleeps.append(time.sleep(seconds)))
    monkeypatch.setattr(pacing, "_SHARE_EVERY_SECONDS", 0)
    monkeypatch.setattr(pacing, "_next_share", 0)

    async def sleeps_in(call):
        sleeps.clear()
        await call
        return len(sleeps)

    async def read_on():
        while True:
            await notes.count()

    async with aqlite.connect(tmp_path / "synced", sync=True) as db, anyio.create_task_group() as tasks:
        notes = await db.create_collection("notes")
        assert await sleeps_in(turns_during(db, BY_ROW["let and filter"], MANY)) >= MANY // 8
        monkeypatch.setattr(TUNING, "turn_seconds", 1000)
        # A short call sleeps only while a commit waits for its thread.
        assert await sleeps_in(notes.count()) == 0
        tasks.start_soon(read_on)
        tasks.start_soon(read_on)
        assert sum([await sleeps_in(notes.insert({})) for _ in range(3)]) > 0
        tasks.cancel_scope.cancel()
