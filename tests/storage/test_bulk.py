"""Streams of documents, and writes that outgrow memory. The bounds are set so low that a few documents pass them."""

import pickle
import tracemalloc
from random import Random

import anyio
import pytest

import aqlite
from aqlite.storage.format import keys
from aqlite.storage.tuning import TUNING
from tests.support.helpers import raises, rows


@pytest.fixture
def low_bounds(monkeypatch):
    monkeypatch.setattr(TUNING, "round_bytes", 2000)
    monkeypatch.setattr(TUNING, "held_bytes", 12_000)
    monkeypatch.setattr(TUNING, "edge_buffer_bytes", 6000)
    monkeypatch.setattr(TUNING, "spill_bytes", 3000)
    monkeypatch.setattr(TUNING, "layer_bytes", 5000)


class Broken(Exception):
    pass


async def stream(documents, fault=None):
    for document in documents:
        yield document
    if fault is not None:
        raise fault


async def assert_sound(db):
    assert (await aqlite.check(db))["problems"] == []


async def test_a_stream_may_read_the_state_before_the_call(db, low_bounds):
    things = await db.create_collection("things")
    await things.insert_many({"n": n} for n in range(60))

    async def doubled(handles):
        before = await handles.collection("things").count()
        async for n in await handles.aql.execute("FOR d IN things RETURN d.n", batch_size=7):
            assert await handles.collection("things").count() == before
            yield {"n": n + before}

    assert await things.insert_many(doubled(db), silent=True) == []
    async with db.transaction() as tx:
        assert len(await tx.collection("things").insert_many(doubled(tx))) == 120
    assert await rows(db, "FOR d IN things RETURN d.n") == list(range(240))


async def test_a_stream_that_fails_writes_nothing(db):
    things, fault = await db.create_collection("things"), Broken()
    with pytest.raises(Broken) as caught:
        await things.insert_many(stream([{}] * 20, fault), atomic=False)
    assert caught.value is fault
    assert await things.count() == 0


async def test_a_refusal_closes_the_generator(db):
    things, documents = await db.create_collection("things"), stream([{"_key": "same"}] * 100)
    with raises(1210):
        await things.insert_many(documents)
    assert await anext(documents, None) is None


async def test_a_stream_cannot_write_to_its_own_transaction(db):
    async def meddling(call):
        yield {}
        await call()

    async with db.transaction() as tx:
        things = await tx.create_collection("things")
        for call in (things.truncate, tx.commit):
            with raises(1651, "stream"):
                await things.insert_many(meddling(call))
    assert await db.collection("things").count() == 0


async def test_errors_tell_the_position_of_their_document(db):
    things = await db.create_collection("things")
    documents = [{"_key": str(n)} for n in range(700)]
    documents[3], documents[400], documents[699] = {"a": object()}, {"_key": "7"}, {"_key": "no key"}
    with raises(1210) as caught:
        await things.insert_many(documents[4:])
    assert pickle.loads(pickle.dumps(caught.value)).position == 396
    errors = await things.insert_many(stream(documents), atomic=False, silent=True)
    assert [each.position for each in errors] == [3, 400, 699]
    with raises(1202) as caught:
        await things.delete_many(["1", "3"])
    assert caught.value.position == 1
    for call in (lambda: things.delete("3"), lambda: db.collection("absent").insert_many([{}])):
        with pytest.raises(aqlite.NotFoundError) as caught:
            await call()
        assert caught.value.position is None


async def test_revisions_are_kept_on_request(db):
    things = await db.create_collection("things")
    kept, refused = ["_hV2oH9u---", "12345", "M9999999999", "N9999999999", "x" * 254], ["", "é", "x" * 255, 5, None]
    results = await things.insert_many(({"_rev": each} for each in kept + refused), keep_revisions=True)
    revisions = await rows(db, "FOR d IN things RETURN d._rev")
    assert revisions == [each["_rev"] for each in results]
    assert revisions[:5] == kept
    assert all(len(each) == 11 for each in revisions[5:])
    assert len(set(revisions)) == 10
    patches = [{"_key": "1", "_rev": "mine"}, {"_key": "2", "changed": True}]
    first, second = await things.insert_many(patches, overwrite_mode="update", keep_revisions=True)
    assert (first["_rev"], len(second["_rev"])) == ("mine", 11)
    assert (await things.insert({"_rev": "mine"}))["_rev"] != "mine"
    await assert_sound(db)


async def test_the_key_generator_can_be_read_and_set(db):
    things = await db.create_collection("things", last_key=10**30)
    async with db.snapshot() as snapshot, db.transaction() as tx:
        assert (await tx.collection("things").insert({}))["_key"] == str(10**30 + 1)
        assert (await tx.collection("things").properties())["last_key"] == 10**30 + 1
        assert (await snapshot.collection("things").properties())["last_key"] == 10**30
    await things.truncate()
    assert (await things.properties())["last_key"] == 10**30 + 1
    for bad in (-1, 1.5, "7", True, 10**254):
        with raises(10, "last_key"):
            await db.create_collection("other", last_key=bad)


async def assert_holds(handles, model, random):
    assert dict(await rows(handles, "FOR d IN e RETURN [d._key, UNSET(d, '_id', '_rev')]")) == model
    assert await handles.collection("e").count() == len(model)
    assert sorted(await rows(handles, "FOR d IN e FILTER d.n == 1 RETURN d._key")) == sorted(
        key for key, edge in model.items() if edge["n"] == 1
    )
    for start in ("v/hub", f"v/{random.randrange(300)}"):
        found = await rows(handles, "FOR v, e IN OUTBOUND @start e RETURN e._key", start=start)
        assert sorted(found) == sorted(key for key, edge in model.items() if edge["_from"] == start)


async def random_call(handles, model, random):
    """Returns the model of what the call leaves."""
    collection, after = handles.collection("e"), dict(model)
    if random.random() < 0.15:
        gone = random.sample(list(model), len(model) // 2)
        await collection.delete_many(gone)
        return {key: edge for key, edge in model.items() if key not in gone}
    mode, edges = random.choice(["ignore", "update", "replace"]), []
    for _ in range(random.choice([3, 15, 120])):
        key, source = (
            random.choice(["", "k"]) + str(random.randrange(250)),
            random.choice(["hub", random.randrange(300)]),
        )
        edge = {"_key": key, "_from": f"v/{source}", "_to": f"v/{random.randrange(3000)}", "n": random.randrange(5)}
        edges.append(edge := edge | {random.choice("ab"): 1})
        old = after.get(key)
        after[key] = edge if old is None else {"ignore": old, "update": old | edge, "replace": edge}[mode]
    if random.random() < 0.35:
        with pytest.raises(Broken):
            await collection.insert_many(stream(edges, Broken()), overwrite_mode=mode, silent=True)
        return model
    await collection.insert_many(stream(edges), overwrite_mode=mode, silent=True)
    return after


@pytest.mark.parametrize("seed", range(3))
async def test_bulk_writes_agree_with_a_model(db, low_bounds, seed):
    random, model = Random(seed), {}
    collection = await db.create_collection("e", edge=True)
    await collection.add_index(fields=["n"])
    await collection.add_index(fields=["_key", "_to"], unique=True)
    for _ in range(5):
        model = await random_call(db, model, random)
        await assert_holds(db, model, random)
        async with db.transaction() as tx:
            drafted = model
            for _ in range(4):
                cursor, listed = await tx.aql.execute("FOR d IN e RETURN d._key", batch_size=2), sorted(drafted)
                drafted = await random_call(tx, drafted, random)
                assert sorted(await cursor.to_list()) == listed
                await assert_holds(tx, drafted, random)
            await assert_holds(db, model, random)
            if random.random() < 0.3:
                await tx.abort()
            else:
                model = drafted
        await assert_sound(db)
    await assert_holds(db, model, random)


async def test_a_call_that_failed_after_it_spilled_leaves_no_keys(db, low_bounds):
    async with db.transaction() as tx:
        things = await tx.create_collection("things")
        await things.add_index(fields=["n"])
        with pytest.raises(Broken):
            await things.insert_many(stream([{}] * 100, Broken()))
    with await db._commits.read() as reader:
        assert await reader.source.scan(keys.SPACES, keys.after(keys.SPACES), 1) == []


async def test_an_abort_stops_a_call_that_would_spill(db, low_bounds):
    things, tx = await db.create_collection("things"), await db.transaction()

    async def overtaken():
        for n in range(200):
            if n == 100:
                await tx.abort()
                await things.insert({"_key": "other"})
            yield {}

    with raises(1653), anyio.fail_after(30):
        await tx.collection("things").insert_many(overtaken())
    assert await rows(db, "FOR d IN things RETURN d._key") == ["other"]
    await assert_sound(db)


@pytest.mark.parametrize("way", ["overwrite", "restore", "small calls"])
async def test_memory_does_not_grow_with_the_input(db, monkeypatch, way):
    monkeypatch.setattr(TUNING, "held_bytes", 1 << 20)
    monkeypatch.setattr(TUNING, "spill_bytes", 1 << 18)

    def documents(numbers):
        return ({"_key": f"k{n}", "text": f"{n:.<20000}"} for n in numbers)

    things = await db.create_collection("things")
    await things.insert_many(documents(range(1000)), silent=True)
    tracemalloc.start()
    try:
        async with db.transaction() as tx:
            if way == "restore":
                await tx.delete_collection("things")
                await tx.create_collection("things")
            step = 10 if way == "small calls" else 1000
            for start in range(0, 1000, step):
                part = documents(range(start, start + step))
                await tx.collection("things").insert_many(part, overwrite_mode="replace", silent=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 << 20, "the documents take 20 MB"
    assert await things.count() == 1000
