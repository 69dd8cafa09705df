"""What a routing index may cost in time and memory, and what is refused."""

import math
from itertools import combinations

import anyio
import anyio.lowlevel
import pytest

import aqlite
from aqlite.engine.paths.routing import hierarchy, state
from aqlite.storage.tuning import TUNING
from tests.paths.graphs import build, edge, grid
from tests.support.helpers import rows


@pytest.fixture(autouse=True)
def catching_up_at_once(monkeypatch):
    monkeypatch.setattr(TUNING, "routing_seconds", math.inf)


@pytest.fixture
def shortest_turns(monkeypatch):
    """A turn lasts zero seconds, so turns are counted, not timed."""
    monkeypatch.setattr(TUNING, "turn_seconds", 0)
    monkeypatch.setattr(state, "_BUDGET", 200)
    monkeypatch.setattr(state, "_VERTICES_AT_ONCE", 10)


async def build_grid(db, side):
    await build(db, [(a, b, {"w": 2, "x": 3, "y": 4}) for a, b in grid(side)])


async def distance(db, side, weight="w", direction="OUTBOUND", options=""):
    """From corner to corner, and whether the index answered."""
    cursor = await db.aql.execute(
        f"FOR p IN {direction} K_SHORTEST_PATHS 'v/0-0' TO 'v/{side - 1}-{side - 1}' e "
        f"OPTIONS {{weightAttribute: '{weight}'{options}}} LIMIT 1 RETURN p.weight"
    )
    return *await cursor.to_list(), bool(cursor.statistics["routing_searches"])


async def routing_indexes(db):
    return [index for index in await db.collection("e").indexes() if index["type"] == "routing"]


async def turns_during(work, cancel_after=math.inf):
    """How often a second task runs during `work`. That task cancels it after so many turns."""
    turns = 0

    async def count():
        nonlocal turns
        while turns < cancel_after:
            await anyio.lowlevel.checkpoint()
            turns += 1
        tasks.cancel_scope.cancel()

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(count)
        await work()
        tasks.cancel_scope.cancel()
    return turns


@pytest.mark.usefixtures("shortest_turns")
@pytest.mark.parametrize("stage", ["edges", "shortcuts", "weights"])
async def test_each_stage_of_building_shares_the_loop_and_can_be_cancelled(db, stage):
    await build_grid(db, 10)
    turns, seen = 0, set()

    async def count():
        nonlocal turns
        while True:
            await anyio.lowlevel.checkpoint()
            turns += 1

    def progress(name, _):
        if name == stage:
            seen.add(turns)
        if len(seen) == 4:
            tasks.cancel_scope.cancel()

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(count)
        await db.collection("e").add_index("routing", fields=["w"], progress=progress)
        pytest.fail("building was not cancelled")
    assert await routing_indexes(db) == []
    assert await distance(db, 10) == (36, False)
    await db.collection("e").add_index("routing", fields=["w"])
    assert await distance(db, 10) == (36, True)


@pytest.mark.usefixtures("shortest_turns")
async def test_catching_up_shares_the_loop_and_goes_on_after_cancellations(db):
    await build_grid(db, 10)
    await db.collection("e").add_index("routing", fields=["w"])
    answers = []

    async def search():
        answers.append(await distance(db, 10))

    await db.collection("e").insert(edge("0-0", "5-5", {"w": 1}))
    behind = await turns_during(search)
    current = await turns_during(search)
    assert answers == [(17, True)] * 2
    assert behind > current + 30

    await db.collection("e").insert(edge("5-5", "9-9", {"w": 1}))
    attempts = 0
    while len(answers) == 2:
        attempts += 1
        assert attempts < 200
        await turns_during(search, cancel_after=behind // 3)
    assert attempts > 1
    assert answers[-1] == (2, True)


@pytest.mark.parametrize(
    ("module", "limits", "reason"),
    [
        (hierarchy, {"MAX_WIDTH": 10}, "more than 10 others"),
        (state, {"_LEAST_BUILD_BYTES": 0, "_room": lambda _: 5000}, "edges alone .* raise edge_cache_bytes"),
        (hierarchy, {"BYTES_PER_ARC": 1 << 20}, "index would take .* raise edge_cache_bytes"),
    ],
)
async def test_graph_that_does_not_suit_is_refused_and_leaves_no_index(db, monkeypatch, module, limits, reason):
    for name, value in limits.items():
        monkeypatch.setattr(module, name, value)
    await build(db, [(str(a), str(b)) for a, b in combinations(range(30), 2)])
    before = db.edge_cache_stats()["bytes"]
    with pytest.raises(aqlite.Error, match=f"'e' does not suit a routing index.*{reason}"):
        await db.collection("e").add_index("routing")
    assert await routing_indexes(db) == []
    assert db.edge_cache_stats()["bytes"] == before


async def test_index_stands_aside_while_the_graph_does_not_suit(db, monkeypatch):
    monkeypatch.setattr(hierarchy, "MAX_WIDTH", 10)
    await build_grid(db, 4)
    await db.collection("e").add_index("routing", fields=["w"])
    await db.collection("e").insert_many(edge(a, b, {"dense": True}) for a, b in combinations(range(15), 2))
    assert await distance(db, 4) == (12, False)
    cursor = await db.aql.execute(
        "FOR x IN ANY SHORTEST_PATH 'v/0-0' TO 'v/0-1' e OPTIONS {weightAttribute: 'w'} RETURN x"
    )
    await cursor.to_list()
    assert any(each["kind"] == "routing_index_unused" and "10 others" in each["message"] for each in cursor.notices)
    await rows(db, "FOR x IN e FILTER x.dense REMOVE x IN e")
    assert await distance(db, 4) == (12, True)


async def test_use_cache_false_builds_nothing(tmp_path):
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        await build_grid(db, 4)
        await db.collection("e").add_index("routing", fields=["w"])
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        assert await distance(db, 4, options=", useCache: false") == (12, False)
        assert db.edge_cache_stats()["bytes"] == 0
        assert await distance(db, 4) == (12, True)
        assert db.edge_cache_stats()["bytes"] > 0


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
@pytest.mark.parametrize("limit", [0, 2000, 20_000, 45_000, 70_000])
async def test_indexes_and_lists_stay_within_the_cache(limit):
    """More indexes come, each with several metrics, and changes leave old edges in memory."""
    async with aqlite.connect(sync=False, edge_cache_bytes=limit) as db:
        await build_grid(db, 8)
        answered = False
        for weight, step in [("w", 2), ("x", 3), ("y", 4)]:
            await db.collection("e").add_index("routing", fields=[weight])
            assert db.edge_cache_stats()["bytes"] <= limit
            for turn, direction in enumerate(["OUTBOUND", "ANY", "INBOUND"]):
                found, by_index = await distance(db, 8, weight, direction, f", defaultWeight: {turn}")
                answered |= by_index
                assert found == 14 * step
                assert db.edge_cache_stats()["bytes"] <= limit
                await rows(db, "FOR x IN 1..20 ANY 'v/0-0' e OPTIONS {order: 'bfs', uniqueVertices: 'global'} RETURN 1")
                assert db.edge_cache_stats()["bytes"] <= limit
                await rows(db, f"FOR x IN e LIMIT 60 UPDATE x WITH {{turn: '{weight}{turn}'}} IN e")
        assert answered == (limit >= 45_000)


async def test_index_that_lacked_room_answers_once_another_is_deleted():
    async with aqlite.connect(sync=False, edge_cache_bytes=45_000) as db:
        await build_grid(db, 8)
        await db.collection("e").add_index("routing", fields=["w"])
        other = await db.collection("e").add_index("routing", fields=["x"])
        assert await distance(db, 8) == (28, False)
        await db.collection("e").delete_index(other["id"])
        assert await distance(db, 8) == (28, True)


async def test_deleting_the_index_frees_its_memory(db):
    await build_grid(db, 4)
    before = db.edge_cache_stats()["bytes"]
    index = await db.collection("e").add_index("routing", fields=["w"])
    assert db.edge_cache_stats()["bytes"] > before
    await db.collection("e").delete_index(index["id"])
    assert db.edge_cache_stats()["bytes"] == before
    assert await distance(db, 4) == (12, False)


async def test_bad_definitions_are_refused(db):
    await build_grid(db, 2)
    await db.collection("e").add_index(fields=["w"], name="taken")
    for collection, arguments, reason in [
        ("v", {}, "needs an edge collection"),
        ("e", {"fields": ["w", "x"]}, "one field"),
        ("e", {"fields": ["w[*]"]}, "one field"),
        ("e", {"fields": [""]}, "field|attribute"),
        ("e", {"unique": True}, "unique or sparse"),
        ("e", {"sparse": True}, "unique or sparse"),
        ("e", {"name": "taken"}, "another index named"),
        ("e", {"name": "edge"}, "another index named"),
        ("absent", {}, "absent"),
    ]:
        with pytest.raises(aqlite.Error, match=reason):
            await db.collection(collection).add_index("routing", **arguments)
    assert await routing_indexes(db) == []
    first = await db.collection("e").add_index("routing", fields=["w"])
    assert await db.collection("e").add_index("routing", fields=["w"]) == first
    assert await routing_indexes(db) == [first]
