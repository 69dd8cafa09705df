"""K_SHORTEST_PATHS through stops, within sums, and with `parallelEdges`.

`AQLITE_SEEDS=500` makes the comparison with the oracle longer.
"""

import json
import os
from collections import Counter
from random import Random

import pytest

import aqlite
from tests.paths.graphs import build
from tests.paths.oracle import Graph, Weighing

SIDE = 9
CORNER = SIDE * SIDE - 1
ACROSS = f"K_SHORTEST_PATHS 'v/0' TO 'v/{CORNER}' e OPTIONS {{weightAttribute: 'w'}}"


@pytest.fixture
def anyio_backend():
    return "asyncio"


async def random_graph(db, rng, indexed):
    graph = Graph()
    # Some keys occur in both collections.
    ids = [f"{'vu'[number > 5]}/{number % 6}" for number in range(rng.randint(6, 9))]
    for name in "vu":
        await db.create_collection(name)
    for each in ids:
        graph.vertices[each] = await db.collection(each[0]).insert({"_key": each[2:]})
    for name in "e" if indexed else "ef":
        edges = []
        for _ in range(rng.randint(12, 17) if indexed else rng.randint(6, 9)):
            tail, head = rng.choices(ids, k=2)
            values = {"w": rng.choice([0, 1, 1, 2, 3.5, 8, None]), "toll": rng.choice([None, 0, 1, 2, 5])}
            edges.append({"_from": tail, "_to": head, "fuel": rng.randint(0, 3), "open": rng.random() < 0.8, **values})
        collection = await db.create_collection(name, edge=True)
        for edge, stored in zip(edges, await collection.insert_many(edges), strict=True):
            graph.edges[stored["_id"]] = edge | stored
    if indexed:
        await db.collection("e").add_index("routing", fields=["w"])
        await db.collection("e").add_index("routing")
    return graph


def random_filters(rng, graph):
    def total(path, name):
        return sum(edge[name] or 0 for edge in path.edges)

    stop, key, hops = rng.choice(list(graph.vertices)), str(rng.randrange(6)), rng.randint(2, 5)
    keys, toll, fuel = [str(each) for each in rng.sample(range(6), 2)], rng.randint(0, 7), rng.randint(1, 8)
    filters = {
        f"'{stop}' IN p.vertices[*]._id": lambda path: stop in path.ids,
        f"'{key}' IN p.vertices[*]._key": lambda path: key in [each[2:] for each in path.ids],
        f"{keys} ALL IN p.vertices[*]._key": lambda path: {*keys} <= {each[2:] for each in path.ids},
        f"SUM(p.edges[*].toll) <= {toll}": lambda path: total(path, "toll") <= toll,
        f"SUM(p.edges[*].fuel) < {fuel}": lambda path: total(path, "fuel") < fuel,
        f"LENGTH(p.edges) <= {hops}": lambda path: len(path.edges) <= hops,
        "p.edges[*].open ALL == true": lambda path: all(edge["open"] for edge in path.edges),
    }
    return dict(rng.sample(list(filters.items()), rng.choice([1, 1, 2, 3])))


@pytest.mark.parametrize(("indexed", "cache"), [(False, {}), (True, {}), (False, {"edge_cache_bytes": 400})])
async def test_paths_match_enumeration(indexed, cache):
    answered = found = 0
    for seed in range(int(os.environ.get("AQLITE_SEEDS", 6))):
        rng = Random(f"{seed} {indexed} {cache}")
        async with aqlite.connect(sync=False, **cache) as db:
            graph = await random_graph(db, rng, indexed)
            for _ in range(25):
                directions = {name: rng.choice(["OUTBOUND", "INBOUND", "ANY", "ANY"]) for name in "ef"[: 2 - indexed]}
                start, target = rng.choices(list(graph.vertices), k=2)
                weighing, filters = Weighing(rng.choice(["w", "w", None])), random_filters(rng, graph)
                # Which of two equal edges is the lightest is open, so nothing may depend on that.
                lightest = rng.random() < 0.4 and not any("SUM" in each for each in filters)
                options = {"weightAttribute": weighing.attribute or "", "parallelEdges": ["all", "lightest"][lightest]}
                over = ", ".join(f"{direction} {name}" for name, direction in directions.items())
                query = (
                    f"FOR p IN ANY K_SHORTEST_PATHS '{start}' TO '{target}' {over} OPTIONS {json.dumps(options)} "
                    f"FILTER {' AND '.join(filters)} RETURN [p.weight, p.vertices[*]._id, p.edges[*]._id]"
                )
                paths = [
                    path for path in graph.paths(start, target, directions) if all(f(path) for f in filters.values())
                ]
                every = sorted(
                    (weighing.of_walk(path), path.ids, tuple(e["_id"] for e in path.edges)) for path in paths
                )
                cursor = await db.aql.execute(query)
                rows = [(weight, tuple(ids), tuple(edges)) for weight, ids, edges in await cursor.to_list()]
                assert [row[0] for row in rows] == sorted(row[0] for row in rows), (seed, query)
                if lightest:
                    least = {ids: weight for weight, ids, _ in reversed(every)}
                    assert Counter((ids, weight) for weight, ids, _ in rows) == Counter(least.items()), (seed, query)
                    assert {*rows} <= {*every}, (seed, query)
                else:
                    assert sorted(rows) == every, (seed, query)
                answered += cursor.statistics["routing_searches"]
                found += len(rows)
    assert found > 100
    assert bool(answered) == indexed


@pytest.fixture(params=["ANY", "OUTBOUND", "ANY with an index", "OUTBOUND with an index"])
async def across(request):
    """Runs a filter on the paths across a grid of two-way roads, which are far too many to enumerate."""
    direction = request.param.split()[0]
    roads = [(a, b, 1) for a in range(CORNER) for b in (a + 1, a + SIDE) if b <= CORNER and (b - a > 1 or b % SIDE)]
    roads += [(0, "far", 500), ("far", CORNER, 500), ("island", "shore", 1)]
    # A dead end with a ring at its tip, and a valley whose second road is far longer than its first.
    roads += [(40, "lane", 1), ("lane", "ring", 1), ("ring", "tip", 1), ("tip", "lane", 1)]
    roads += [(30, "valley", 1), ("valley", "top", 1), ("top", 50, 100)]
    edges = [(str(a), str(b), {"w": w} | ({"toll": 1} if w == 1 else {})) for a, b, w in roads]
    edges += [(b, a, more) for a, b, more in edges] * (direction == "OUTBOUND")
    async with aqlite.connect(sync=False) as db:
        await build(db, edges)
        if "index" in request.param:
            await db.collection("e").add_index("routing", fields=["w"])

        async def weights(condition):
            query = f"FOR p IN {direction} {ACROSS} FILTER {condition} LIMIT 3 RETURN p.weight"
            return await (await db.aql.execute(query, max_runtime=20)).to_list()

        yield weights


async def test_stops_and_sums_guide_the_search(across):
    for key, expected in {
        "far": [1000],
        "top": [114] * 3,
        "0": [16] * 3,
        str(CORNER): [16] * 3,
        **{key: [] for key in ("lane", "tip", "island", "nowhere")},
    }.items():
        assert await across(f"'{key}' IN p.vertices[*]._key") == expected, key
    for condition in (
        "POSITION(p.vertices[*]._id, 'v/far')",
        "POSITION(p.vertices[*]._key, 'far', true) != -1",
        "p.vertices[? ANY FILTER CURRENT._key IN ['far', 'tip']]",
        "LENGTH(FOR x IN p.vertices FILTER x._id == 'v/far' RETURN x) > 0",
        "'far' IN p.vertices[*]._key OR 'island' IN p.vertices[*]._key",
        "DOCUMENT('v/far') IN p.vertices",
        "SUM(p.edges[*].toll) <= 5",
        "SUM(p.edges[*].toll) < 14",
    ):
        assert await across(condition) == [1000], condition
    assert await across("SUM(p.edges[*].toll) < 16") == [114] * 3
    assert await across("['8', '72'] ALL IN p.vertices[*]._key") == [32] * 3


async def test_parallel_edges_takes_two_words_and_explain_shows_all():
    async with aqlite.connect(sync=False) as db:
        await build(db, [("a", "b")])
        query = """FOR p IN ANY K_SHORTEST_PATHS 'v/a' TO 'v/b' e OPTIONS {parallelEdges: @how}
            FILTER 'b' IN p.vertices[*]._key AND SUM(p.edges[*].toll) < 20 RETURN p"""
        plan = str(await db.aql.explain(query, bind_vars={"how": "lightest"}))
        for remark in ("parallelEdges: ", "searches through _key == ", "searches only SUM(edges[*].toll) < 20"):
            assert remark in plan
        for how in ("heaviest", True, None):
            with pytest.raises(aqlite.Error, match="parallelEdges must be 'all' or 'lightest'"):
                await db.aql.execute(query, bind_vars={"how": how})
