"""Traversals with far too many walks to take them all. `tests/query/shapes/targets.py` checks their rows in general."""

import pytest

import aqlite

SIDE = 12
ACROSS = 2 * (SIDE - 1)
CORNER = f"{SIDE - 1}-{SIDE - 1}"


@pytest.fixture
async def grid():
    async with aqlite.connect(sync=False) as db:
        cells = [(x, y) for x in range(SIDE) for y in range(SIDE)]
        await (await db.create_collection("v")).insert_many({"_key": f"{x}-{y}"} for x, y in cells)
        await (await db.create_collection("e", edge=True)).insert_many(
            {"_from": f"v/{x}-{y}", "_to": f"v/{a}-{b}", "w": 0.1}
            for x, y in cells
            for a, b in ((x + 1, y), (x, y + 1))
            if max(a, b) < SIDE
        )
        yield db


async def rows(db, query):
    return await (await db.aql.execute(query, max_runtime=20, memory_limit=200_000_000)).to_list()


@pytest.mark.parametrize("order", ["bfs", "weighted"])
@pytest.mark.parametrize("unique", ["none", "path"])
async def test_the_first_walks_to_a_target(grid, order, unique):
    options = f"{{order: '{order}', uniqueVertices: '{unique}', weightAttribute: 'w'}}"
    query = f"""FOR x, y, p IN 1..100 ANY 'v/0-0' e PRUNE x._key == '{CORNER}' OPTIONS {options}
                FILTER x._key == '{CORNER}' LIMIT 5 RETURN p.edges[*]._key"""
    walks = await rows(grid, query)
    assert [len(walk) for walk in set(map(tuple, walks))] == [ACROSS] * 5


async def test_a_sort_by_length_with_a_condition_that_could_warn(grid):
    query = f"""FOR x, y, p IN 1..100 ANY 'v/0-0' e FILTER x._key == '{CORNER}'
                FILTER p.vertices[* RETURN REGEX_TEST(CURRENT._key, '^5-[0-9]$')] NONE == true
                SORT LENGTH(p.edges) LIMIT 1 RETURN LENGTH(p.edges)"""
    assert await rows(grid, query) == [ACROSS]


async def test_all_walks_to_a_target(grid):
    query = "FOR x IN 1..15 ANY 'v/0-0' e FILTER x._id == 'v/7-8' COLLECT WITH COUNT INTO n RETURN n"
    assert await rows(grid, query) == [6435]


@pytest.mark.parametrize("order", ["dfs", "bfs", "weighted"])
@pytest.mark.parametrize("least", [0, 1, 3])
async def test_distinct_vertices(grid, order, least):
    query = f"FOR x IN {least}..1000 ANY 'v/0-0' e OPTIONS {{order: '{order}'}} RETURN DISTINCT x._key"
    assert len(await rows(grid, query)) == SIDE * SIDE


async def test_a_negative_weight_that_only_the_search_from_the_target_meets_is_no_error(grid):
    await grid.aql.execute("INSERT {_from: 'v/5-5', _to: 'v/1-1', w: -1} INTO e")
    query = """FOR x, y, p IN 1..3 OUTBOUND 'v/0-0' e OPTIONS {order: 'weighted', weightAttribute: 'w'}
               FILTER x._id == 'v/1-1' RETURN LAST(p.weights)"""
    assert await rows(grid, query) == [0.2, 0.2]
