"""Loading and dropping the example graphs."""

import anyio
import pytest

import aqlite
from tests.support.helpers import raises, rows

TRAINS = "kShortestPathsGraph"


async def test_train_graph(trains):
    assert await trains.collection("places").count() == 18
    assert await trains.collection("connections").count() == 36
    assert await rows(trains, "FOR place IN places FILTER place.label != place._key RETURN place") == []
    query = f"""FOR p IN OUTBOUND K_SHORTEST_PATHS 'places/StAndrews' TO 'places/Cologne' GRAPH '{TRAINS}'
                OPTIONS {{weightAttribute: 'travelTime'}} LIMIT 3 RETURN p.weight"""
    assert await rows(trains, query) == pytest.approx([11.5, 11.7, 12.5])


async def test_traversal_graph(trains):
    assert await rows(trains, "FOR c IN circles SORT c._key RETURN c.label") == [str(n) for n in range(1, 12)]
    query = """FOR v, e IN 1..9 INBOUND 'circles/K' GRAPH 'traversalGraph'
               RETURN [v._key, e.label, e.theTruth, e.theFalse]"""
    assert await rows(trains, query) == [
        ["J", "right_zup", True, False],
        ["G", "right_zip", True, False],
        ["A", "right_foo", True, False],
    ]


async def test_drop_removes_one_example_and_it_can_be_loaded_again(trains):
    await aqlite.drop_example(trains, TRAINS)
    assert not await trains.has_graph(TRAINS)
    assert [await trains.has_collection(name) for name in ("places", "connections", "circles")] == [False, False, True]
    await aqlite.load_example(trains, TRAINS)
    assert await trains.collection("places").count() == 18


async def test_second_load_is_refused(trains):
    with raises(1925, match=TRAINS):
        await aqlite.load_example(trains, TRAINS)
    assert await trains.collection("connections").count() == 36


@pytest.mark.parametrize("name", ["places", "connections"])
async def test_users_collection_of_the_same_name_is_left_alone(db, name):
    await (await db.create_collection(name)).insert({"_key": "mine"})
    before = await db.collections()
    with raises(1207, match=name):
        await aqlite.load_example(db, TRAINS)
    with raises(1924, match="not loaded"):
        await aqlite.drop_example(db, TRAINS)
    assert await db.collections() == before
    assert await rows(db, f"FOR document IN {name} RETURN document._key") == ["mine"]


async def test_users_graph_of_the_same_name_is_not_dropped(db):
    await db.create_graph(TRAINS, edge_definitions=[{"collection": "mine", "from": ["places"], "to": ["places"]}])
    with raises(10, match="other collections"):
        await aqlite.drop_example(db, TRAINS)
    assert await db.has_graph(TRAINS)
    assert await db.has_collection("mine")


async def test_failed_load_leaves_nothing(db, monkeypatch):
    async def disk_full(*args, **kwargs):
        raise aqlite.Error("the disk is full", 1104)

    monkeypatch.setattr(aqlite.Transaction, "create_graph", disk_full)
    with raises(1104):
        await aqlite.load_example(db, TRAINS)
    assert await db.collections() == []


@pytest.mark.parametrize("turns", [0, 3, 6, 12, 24])
async def test_cancelled_load_is_all_or_nothing(db, turns):
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(aqlite.load_example, db, TRAINS)
        for _ in range(turns):
            await anyio.lowlevel.checkpoint()
        tasks.cancel_scope.cancel()
    assert len(await db.collections()) == (2 if await db.has_graph(TRAINS) else 0)


@pytest.mark.parametrize("call", ["load_example", "drop_example"])
@pytest.mark.parametrize("name", ["trains", None, []])
async def test_unknown_name_lists_the_known_ones(db, call, name):
    with raises(10, match="kShortestPathsGraph and traversalGraph"):
        await getattr(aqlite, call)(db, name)
