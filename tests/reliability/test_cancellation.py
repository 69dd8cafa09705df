"""A call that is cancelled at any of its awaits happens whole or not at all, and leaves nothing locked."""

import os
from itertools import count

import pytest

import aqlite
from tests.reliability.interrupts import WAYS, Interrupt, shrink
from tests.support.helpers import raises, rows

pytestmark = pytest.mark.slow

every_way = pytest.mark.parametrize(("anyio_backend", "way"), WAYS)
# On asyncio, every way arrives as a `task.cancel`, so only a long run tries them all on each kind of write.
THOROUGH = "AQLITE_SEEDS" in os.environ

CONTENT = "FOR d IN @@name RETURN UNSET(d, '_rev')"
# Once they have run, these read the edge cache and the ids of known vertices.
SEARCHES = """
FOR start IN ['v/0', 'v/1', 'v/2']
RETURN [
    (FOR v, e IN ANY start e, empty SORT e._id RETURN [e._id, v._id]),
    (FOR v IN ANY SHORTEST_PATH start TO 'v/3' e, empty RETURN 1)
]
"""
INDEXED = "FOR d IN v FILTER d.n >= 0 SORT d.n RETURN d._key"


def edges(prefix, number):
    return [{"_key": f"{prefix}{n}", "_from": f"v/{n % 2}", "_to": f"v/{n % 3}", "n": n} for n in range(number)]


async def reset(db):
    async with db.transaction() as tx:
        for graph in await tx.graphs():
            await tx.delete_graph(graph["name"])
        for collection in await tx.collections():
            await tx.delete_collection(collection["name"])
        await tx.create_graph("g", edge_definitions=[{"collection": "e", "from": ["v"], "to": ["v"]}])
        await tx.create_collection("empty", edge=True)
        await tx.create_collection("spare")
        await tx.collection("v").add_index(fields=["n"], unique=True, name="n")
        await tx.collection("v").insert_many({"_key": str(n), "n": n} for n in range(12))
        await tx.collection("e").insert_many(edges("old", 3))


async def state(db):
    seen = [await db.graphs(), await rows(db, SEARCHES), await rows(db, INDEXED)]
    for name in [each["name"] for each in await db.collections()]:
        collection = db.collection(name)
        indexes = [index["name"] for index in await collection.indexes()]
        seen.append((name, indexes, await collection.count(), await rows(db, CONTENT, **{"@name": name})))
    return seen


async def transaction(db):
    async with db.transaction() as tx:
        await (await tx.create_collection("new", edge=True)).insert_many(edges("new", 3))
        await tx.collection("v").delete("1")


async def stream_into(db, name):
    async def stream():
        for edge in [*edges("old", 2), *edges("new", 10)]:
            yield edge | {"_to": f"v/{edge['n']}"}

    await db.collection(name).insert_many(stream(), overwrite_mode="replace", silent=True)


WRITES = {
    "insert": lambda db: db.collection("v").insert({"_key": "new", "n": 50}),
    "update": lambda db: db.collection("e").update_many({"_key": f"old{n}", "_to": "v/3"} for n in range(2)),
    "replace": lambda db: db.collection("v").replace({"_key": "0", "n": 50}),
    "delete": lambda db: db.collection("v").delete_many(["1", "2"]),
    "load that spills": lambda db: db.collection("empty").insert_many(edges("new", 5)),
    "stream that moves its collection": lambda db: stream_into(db, "e"),
    "index build that spills": lambda db: db.collection("v").add_index(fields=["_key", "n"], unique=True, name="i"),
    "delete index": lambda db: db.collection("v").delete_index("n"),
    "query": lambda db: db.aql.execute("FOR d IN e REMOVE d IN e INSERT MERGE(d, {_to: 'v/3'}) IN empty"),
    "link": lambda db: db.graph("g").link("e", "v/0", "v/3", {"_key": "new"}),
    "delete vertex": lambda db: db.graph("g").delete_vertex("v/0"),
    "truncate": lambda db: db.collection("e").truncate(),
    "rename": lambda db: db.collection("spare").rename("other"),
    "drop": lambda db: db.delete_collection("spare"),
    "create graph": lambda db: db.create_graph("h", orphan_collections=["new"]),
    "transaction": transaction,
}


@pytest.fixture
async def db(monkeypatch):
    """Syncs, so that a write also waits after its commit. A lock that is left held fails the next write at once."""
    shrink(monkeypatch)
    async with aqlite.connect(lock_timeout=0) as database:
        await reset(database)
        yield database


@pytest.mark.parametrize(
    ("anyio_backend", "way", "kind"),
    [(*way, kind) for kind in WRITES for way in (WAYS if THOROUGH or kind == "insert" else WAYS[::2])],
)
async def test_a_cancelled_write_is_whole_or_absent(db, way, kind):
    before, outcomes = await state(db), []
    for step in count():
        attempt = await Interrupt(way, step).run(WRITES[kind](db))
        await (await db.transaction()).abort()
        if (now := await state(db)) != before:
            outcomes.append(now)
            if not attempt.fired:
                break
            await reset(db)
            assert await state(db) == before
        else:
            assert not attempt.finished
    assert len(outcomes) <= step, "no cancellation stopped the write"
    assert all(each == outcomes[-1] for each in outcomes)


@every_way
async def test_a_transaction_outlives_a_cancelled_call(db, way):
    async with db.transaction() as tx:
        new = await tx.create_collection("new", edge=True)
        # The next call begins by spilling these.
        await new.insert_many(edges("first", 6))
        for step in count():
            if (await Interrupt(way, step).run(new.insert_many(edges("second", 2)))).finished:
                break
            assert await rows(tx, "FOR v, e IN OUTBOUND 'v/0' new SORT e.n RETURN e.n") == [0, 2, 4]
    assert step > 5
    assert await rows(db, "FOR v, e IN OUTBOUND 'v/0' new SORT e.n RETURN e.n") == [0, 0, 2, 4]


@pytest.mark.parametrize(("anyio_backend", "way"), WAYS if THOROUGH else WAYS[::2])
@pytest.mark.parametrize("kind", ["stream that moves its collection", "index build that spills"])
async def test_a_transaction_outlives_a_cancelled_call_that_spilled(db, way, kind):
    for step in count():
        async with db.transaction() as tx:
            await tx.collection("empty").insert({"_from": "v/0", "_to": f"w/{step}"})
            before = await state(tx)
            finished = (await Interrupt(way, step).run(WRITES[kind](tx))).finished
            after = await state(tx)
            assert (after != before) == finished
            await tx.collection("spare").insert({"_key": "later"})
            await tx.collection("spare").delete("later")
        assert await state(db) == after
        assert (await aqlite.check(db))["problems"] == []
        await db.collection("empty").truncate()
        if finished:
            break
    assert step > 5


@every_way
async def test_a_cancelled_commit_says_how_it_ended(db, way):
    for step in count():
        tx = await db.transaction()
        await tx.collection("spare").insert({"_key": str(step)})
        attempt = await Interrupt(way, step).run(tx.commit())
        with raises(1653, "committed" if await db.collection("spare").has(str(step)) else "aborted"):
            await tx.commit()
        if not attempt.fired:
            break


@every_way
@pytest.mark.parametrize("again", [False, True])
async def test_a_cancelled_connect_or_close_leaves_the_folder_free(tmp_path, way, again):
    for step in count():
        opening = await Interrupt(way, step, again).run(aqlite.connect(tmp_path))
        db = opening.result or await aqlite.connect(tmp_path)
        await db.create_collection(f"c{step}")
        closing = await Interrupt(way, step, again).run(db.close())
        with raises(30):
            await db.collections()
        if not (opening.fired or closing.fired):
            break
    async with aqlite.connect(tmp_path) as db:
        assert len(await db.collections()) == step + 1
