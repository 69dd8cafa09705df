"""On PostgreSQL, work costs round trips by the level or the batch. RocksDB, which prefetches nothing, is the oracle."""

import random

import anyio
import pytest

import aqlite
from tests.postgres.cluster import name_in
from tests.postgres.counting import CountingRelay

SIDE, PEOPLE, HUBS = 30, 900, 40
ROADS = f"'v/0' TO 'v/{SIDE * SIDE - 1}' roads"
FRIENDS = "'v/500' TO 'v/700' knows"
BY_LENGTH = "OPTIONS {weightAttribute: 'length'}"
# A weight that is an inner attribute is not in the edge index.
BY_TOLL = "OPTIONS {weightAttribute: ['toll', 'car']}"
# Too small for reading ahead, which would load these graphs whole.
CACHE_BYTES = 400_000
ROAD_LEVELS = 2 * SIDE
# The most round trips for each query. Each reads hundreds of vertices or rows, and may fetch results in timed batches.
QUERIES = {
    f"FOR v, e IN ANY SHORTEST_PATH {ROADS} RETURN [v, e]": 2 * ROAD_LEVELS,
    f"FOR v, e IN ANY SHORTEST_PATH {ROADS} {BY_LENGTH} RETURN [v, e]": 2 * ROAD_LEVELS,
    f"FOR v IN ANY SHORTEST_PATH {ROADS} {BY_TOLL} RETURN v": 4 * ROAD_LEVELS,
    f"FOR p IN ANY ALL_SHORTEST_PATHS {ROADS} LIMIT 50 RETURN p": 2 * ROAD_LEVELS,
    f"FOR p IN ANY K_SHORTEST_PATHS {ROADS} {BY_LENGTH} LIMIT 10 RETURN p": 3 * ROAD_LEVELS,
    f"FOR p IN 1..58 OUTBOUND K_PATHS {ROADS} FILTER p.edges[*].length ALL > 0 LIMIT 50 RETURN p": 4 * ROAD_LEVELS,
    f"FOR v IN ANY SHORTEST_PATH {FRIENDS} {BY_LENGTH} RETURN v": 30,
    f"FOR p IN ANY K_SHORTEST_PATHS {FRIENDS} {BY_LENGTH} LIMIT 20 RETURN p": 80,
    f"FOR p IN 1..4 ANY K_PATHS {FRIENDS} FILTER p.vertices[*].n ALL != 7 LIMIT 500 RETURN p": 100,
    "FOR v IN 1..20 ANY 'v/465' roads OPTIONS {order: 'bfs', uniqueVertices: 'global'} RETURN v": 100,
    "FOR v IN 1..20 ANY 'v/465' roads PRUNE v.n == 7"
    " OPTIONS {order: 'weighted', weightAttribute: 'length', uniqueVertices: 'global'} RETURN v": 100,
    "FOR v IN 1..3 OUTBOUND 'v/1' knows RETURN v._key": 40,
    "FOR v, e, p IN 1..3 OUTBOUND 'v/1' knows FILTER p.edges[*].length ALL > 2 RETURN e._key": 60,
    "FOR v IN 1..3 OUTBOUND 'v/1' knows PRUNE v.n % 5 == 0 RETURN v.n": 60,
    "FOR s IN v FOR v, e IN OUTBOUND s roads RETURN [v.n, e.length]": 50,
    "FOR e IN roads FOR a IN v FILTER a._id == e._from FOR b IN v FILTER b._id == e._to RETURN [a.n, b.n]": 50,
    "FOR a IN v FOR e IN roads FILTER e._from == a._id RETURN e.length": 40,
    "FOR a IN v FOR b IN v FILTER b.n == a.n + 1 RETURN b._key": 30,
    "LET wanted = 1..500 FOR b IN v FILTER b.n IN wanted RETURN b._key": 20,
    "FOR a IN v RETURN LENGTH(FOR b IN OUTBOUND a roads RETURN b.n)": 50,
    "FOR a IN v LET next = (FOR b IN v FILTER b.n == a.n + 1 RETURN b._key) RETURN next": 30,
    "FOR a IN v UPSERT {n: a.n} INSERT {} UPDATE {} IN v RETURN NEW.n": 60,
    "FOR e IN roads RETURN DOCUMENT(e._to).n": 30,
}


async def fill(location):
    choice = random.Random(1)

    def edge(source, target, **more):
        weights = {"length": choice.randint(1, 9), "toll": {"car": choice.randint(1, 9)}}
        return {"_from": f"v/{source}", "_to": f"v/{target}", **weights, **more}

    places = range(SIDE * SIDE)
    roads = [edge(n, n + 1) for n in places if (n + 1) % SIDE] + [edge(n, n + SIDE) for n in places[:-SIDE]]
    knows = [edge(n, choice.randrange(PEOPLE), _key=f"k{n}-{k}") for n in range(PEOPLE) for k in range(3)]
    # These vertices have sealed pages of incoming edges.
    knows += [edge(choice.randrange(PEOPLE), hub) for hub in range(HUBS) for _ in range(140)]
    async with aqlite.connect(location, sync=False) as db:
        vertices = await db.create_collection("v")
        await vertices.add_index(fields=["n"])
        await vertices.insert_many([{"_key": str(n), "n": n} for n in places], silent=True)
        for name, edges in (("roads", roads), ("knows", knows)):
            await (await db.create_collection(name, edge=True)).insert_many(edges, silent=True)


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="module")
def stores(postgres, tmp_path_factory):
    folder = tmp_path_factory.mktemp("oracle")
    with postgres.database() as url, CountingRelay(postgres.port) as relay:
        anyio.run(fill, folder)
        anyio.run(fill, url)
        yield folder, postgres.url(name_in(url), ports=[relay.port]), relay


async def outcome(db, query):
    cursor = await db.aql.execute(query)
    return without_revisions(await cursor.to_list()), cursor.warnings


def without_revisions(value):
    if type(value) is dict:
        return {name: without_revisions(each) for name, each in value.items() if name != "_rev"}
    return list(map(without_revisions, value)) if type(value) is list else value


@pytest.mark.parametrize(("query", "most"), QUERIES.items())
async def test_cold_reads_are_batched(stores, query, most):
    folder, url, relay = stores
    async with aqlite.connect(folder) as local, aqlite.connect(url, edge_cache_bytes=CACHE_BYTES) as remote:
        expected = await outcome(local, query)
        assert expected[0]
        before = relay.trips
        assert await outcome(remote, query) == expected
        assert 0 < relay.trips - before <= most


async def test_sealed_pages_are_read_and_changed_in_batches(stores):
    _, url, relay = stores
    hubs = f"(FOR n IN 0..{HUBS - 1} RETURN CONCAT('v/', n))"
    async with aqlite.connect(url) as db, await db.transaction() as transaction:
        before = relay.trips
        keys, _ = await outcome(transaction, f"LET hubs = {hubs} FOR e IN knows FILTER e._to IN hubs RETURN e._key")
        assert relay.trips - before < HUBS
        before = relay.trips
        await transaction.collection("knows").delete_many(keys[::7])
        assert relay.trips - before < HUBS
        left, _ = await outcome(transaction, f"FOR hub IN {hubs} FOR v, e IN INBOUND hub knows RETURN e._key")
        assert sorted(left) == sorted(set(keys) - set(keys[::7]))
        await transaction.abort()
