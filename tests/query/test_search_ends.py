"""Ordinary spellings on a grid, where there are too many paths to enumerate: a query ends only if its rule applies."""

import pytest

import aqlite

SIDE = 7
LAST = f"v/{SIDE * SIDE - 1}"
LIGHTEST = f"FOR p IN ANY K_SHORTEST_PATHS 'v/0' TO '{LAST}' e OPTIONS {{weightAttribute: 'w'}}"
ANY_PATH = f"FOR p IN 1..1000 ANY K_PATHS 'v/0' TO '{LAST}' e"
WALK = "FOR x, y, p IN 1..1000 ANY 'v/0' e"


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def grid():
    async with aqlite.connect(sync=False) as db:
        vertices, edges = await db.create_collection("v"), await db.create_collection("e", edge=True)
        await vertices.insert_many({"_key": str(n)} for n in range(SIDE * SIDE))
        await edges.insert_many(
            {"_key": f"{a}-{b}", "_from": f"v/{a}", "_to": f"v/{b}", "w": 2}
            for a in range(SIDE * SIDE)
            for b in (a + 1, a + SIDE)
            if b < SIDE * SIDE and (b == a + SIDE or b % SIDE)
        )
        yield db


async def rows(db, query, **options):
    return await (await db.aql.execute(query, max_runtime=20, **options)).to_list()


async def test_conditions_that_no_path_passes(grid):
    for condition in (
        "p.edges[0].w == 99",
        "LAST(p.edges).w > 2 OR LAST(p.edges).open",
        "FIRST(p.vertices).open",
        "p.vertices[-2]._key == '0'",
        "p.vertices[* RETURN IS_SAME_COLLECTION('e', CURRENT)] ALL == true",
        "LENGTH(FOR x IN p.edges FILTER STARTS_WITH(x._from, 'v/') RETURN 1) == 0",
        "NOT POSITION(p.edges[*].w, 2)",
        "MIN(p.edges[*].w) > 2",
        "LENGTH(INTERSECTION(p.vertices[*]._key, ['1', '7'])) == 0",
    ):
        for search in (LIGHTEST, ANY_PATH):
            assert await rows(grid, f"{search} FILTER {condition} LIMIT 1 RETURN p") == [], condition


async def test_sorts_and_subqueries_stop_early(grid):
    for query, expected in {
        f"{LIGHTEST} SORT p.weight LIMIT 2 RETURN p.weight": [24, 24],
        f"{ANY_PATH} LET n = COUNT(p.edges) SORT n LIMIT 923, 2 RETURN n": [12, 14],
        f"{WALK} OPTIONS {{order: 'bfs'}} SORT LENGTH(p.edges) LIMIT 3 RETURN LENGTH(p.edges)": [1, 1, 2],
        f"{WALK} OPTIONS {{order: 'weighted', weightAttribute: 'w'}} SORT LAST(p.weights) LIMIT 1 RETURN y.w": [2],
        f"RETURN FIRST({LIGHTEST} SORT p.weight RETURN p.weight)": [24],
        f"LET found = ({LIGHTEST} RETURN p) LET n = LENGTH(found) FILTER n > 2 RETURN found[1].weight": [24],
        f"RETURN ({WALK} RETURN x) != []": [True],
    }.items():
        assert await rows(grid, query) == expected, query


async def test_a_sum_bounds_the_weight_only_while_every_edge_has_one(grid):
    query = f"{LIGHTEST} FILTER SUM(p.edges[*].w) < 10 LIMIT 1 RETURN p.weight"
    assert await rows(grid, query) == []
    # The SUM of a path over this edge is null, which is less than 10. The edge is too heavy for the first paths.
    query = query.replace("'w'}", "'w', defaultWeight: 3}")
    spoil = "UPDATE '0-1' WITH {w: 'two'} IN e"
    tx = await grid.transaction()
    await rows(tx, spoil)
    assert await rows(tx, query) == [25]
    await tx.abort()
    assert await rows(grid, query) == []
    await rows(grid, spoil)
    assert await rows(grid, query) == [25]


async def test_a_moved_condition_warns_only_for_paths_that_are_found(grid):
    await rows(grid, "INSERT {_from: 'v/0', _to: 'v/nowhere', w: 0} INTO e")
    query = f"{LIGHTEST} FILTER p.edges[* RETURN 2 / CURRENT.w] ALL != 5 LIMIT 1 RETURN p.weight"
    assert await rows(grid, query, fail_on_warning=True) == [24]
    cursor = await grid.aql.execute(query.replace("CURRENT.w]", "(CURRENT.w - 2)]"))
    assert await cursor.to_list() == [24]
    assert {each["code"] for each in cursor.warnings} == {1562}
