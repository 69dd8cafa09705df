"""Searches that are too large to finish, too deep to recurse on or too wide for one index entry."""

import anyio
import pytest

import aqlite
from tests.paths.graphs import SEARCHES, build, edge, ladder, search
from tests.paths.oracle import frozen
from tests.support.helpers import raises, rows

STEPS = 59
ENDS = ("'v/n0'", f"'v/n{STEPS}'")
ENDLESS = {
    "k shortest": search("K_SHORTEST_PATHS", *ENDS),
    "k shortest, weighted": search("K_SHORTEST_PATHS", *ENDS) + " OPTIONS {weightAttribute: 'w'}",
    "k paths": search("K_PATHS", *ENDS),
    "all shortest": search("ALL_SHORTEST_PATHS", *ENDS),
    "traversal": f"FOR v, e, x IN {STEPS} OUTBOUND 'v/n0' e",
}
each_endless = pytest.mark.parametrize("head", ENDLESS.values(), ids=ENDLESS)
NO_PATH_QUALIFIES = "FILTER CONCAT(x.edges[*]._key) == '' RETURN 1"


@each_endless
async def test_limit_stops_an_enumeration_of_2_to_the_59_paths(db, head):
    await build(db, ladder(STEPS))
    cursor = await db.aql.execute(f"{head} LIMIT 3 RETURN x.edges[*]._key")
    paths = await cursor.to_list()
    assert list(map(len, paths)) == [STEPS] * 3
    assert len(set(map(frozen, paths))) == 3
    # Room for a whole search from each vertex of each path, which is what plain Yen would spend.
    assert STEPS <= cursor.statistics["edges_visited"] <= 3 * STEPS * 2 * STEPS


@each_endless
async def test_cursor_computes_only_what_is_read(db, head):
    await build(db, ladder(STEPS))
    async with await db.aql.execute(f"{head} RETURN LENGTH(x.edges)", batch_size=2) as cursor:
        assert [await cursor.next() for _ in range(5)] == [STEPS] * 5


@each_endless
async def test_other_tasks_run_during_a_search_and_can_cancel_it(db, head):
    await build(db, ladder(STEPS))
    cursor = await db.aql.execute(f"{head} {NO_PATH_QUALIFIES}")
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(cursor.to_list)
        for _ in range(5):
            await anyio.lowlevel.checkpoint()
        await db.collection("v").insert({"_key": "meanwhile"})
        tasks.cancel_scope.cancel()
    # A cancelled cursor must not pass for a finished one.
    with pytest.raises(aqlite.StateError):
        await cursor.to_list()
    assert await rows(db, f"{head} LIMIT 1 RETURN LENGTH(x.edges)") == [STEPS]


@each_endless
async def test_max_runtime_ends_a_search(db, head):
    await build(db, ladder(STEPS))
    with raises(1500):
        await (await db.aql.execute(f"{head} {NO_PATH_QUALIFIES}", max_runtime=0.02)).to_list()


@pytest.mark.parametrize("kind", SEARCHES)
async def test_unreachable_target_is_noticed_without_trying_every_path(db, kind):
    await build(db, [*ladder(STEPS), ("island", "n0")])
    assert await rows(db, search(kind, "'v/n0'", "'v/island'") + " RETURN x") == []


async def test_paths_may_be_longer_than_the_recursion_limit(db):
    await build(db, [(f"n{step}", f"n{step + 1}") for step in range(3000)])
    ends = "'v/n0' TO 'v/n3000'"
    assert len(await rows(db, f"FOR x IN OUTBOUND SHORTEST_PATH {ends} e RETURN 1")) == 3001
    for head in (
        f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ends}",
        f"FOR p IN OUTBOUND ALL_SHORTEST_PATHS {ends}",
        f"FOR p IN 1..5000 OUTBOUND K_PATHS {ends}",
        "FOR v, e, p IN 3000 OUTBOUND 'v/n0'",
    ):
        assert await rows(db, f"{head} e RETURN LENGTH(p.edges)") == [3000]


async def test_hub_keeps_its_edges_through_thousands_of_inserts_and_deletes(db):
    await build(db, [("start", "hub"), ("hub", "end", {"_key": "first", "w": 10**6})])
    edges = db.collection("e")
    weights = {"first": 10**6}

    async def verify():
        for direction, start in (("OUTBOUND", "hub"), ("INBOUND", "end")):
            keys = await rows(db, f"FOR x, y IN {direction} 'v/{start}' e RETURN y._key")
            assert sorted(keys) == sorted(weights)
        query = search("K_SHORTEST_PATHS", "'v/start'", "'v/end'") + " OPTIONS {weightAttribute: 'w'} LIMIT 3"
        assert await rows(db, f"{query} RETURN x.weight - 1") == sorted(weights.values())[:3]

    async def insert(numbers):
        named = [{"_key": f"k{number * 7919 % 10007}"} if number % 2 else {} for number in numbers]
        added = [edge("hub", "end", {"w": number, **key}) for number, key in zip(numbers, named, strict=True)]
        weights.update(zip((stored["_key"] for stored in await edges.insert_many(added)), numbers, strict=True))

    async def delete(keys):
        await edges.delete_many(keys)
        for key in keys:
            del weights[key]

    await insert(range(1000, 4000))
    await verify()
    for number in range(300):
        await insert([number])
    await verify()
    await delete(list(weights)[1::2])
    await verify()
    for key in list(weights)[-200:]:
        await delete([key])
    await insert(range(4000, 4500))
    await verify()
    await delete(list(weights))
    await verify()
