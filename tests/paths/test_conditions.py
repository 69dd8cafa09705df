"""Conditions and bounds that move into a search: they save work, and change no answer."""

import json
import random
from collections import Counter

import pytest

from tests.paths.graphs import build, edge, search
from tests.support.helpers import raises, rows, rows_and_warnings

RULES = {"move-path-conditions", "bound-path-searches"}
OFF = [f"-{rule}" for rule in RULES]
WEIGHTED = "OPTIONS {weightAttribute: 'w'}"
STEPS = 59
ALONG_CHAIN = search("K_SHORTEST_PATHS", "'v/n0'", f"'v/n{STEPS}'") + " " + WEIGHTED

# Each of these holds for every edge but the tolls.
NO_TOLL = [
    "x.edges[*].kind NONE IN ['toll']",
    "x.edges[*].kind ALL == kind",
    "x.edges[*].w ALL > 0 AND x.edges[*].w NONE < 2",
    "x.edges[* RETURN CURRENT.w + CURRENT.w] ALL > 3",
    "x.edges[* RETURN UPPER(CURRENT.kind)] ALL != 'TOLL'",
    "x.edges[* FILTER CURRENT.w < 2].kind NONE == 'toll'",
    "x.edges[? ALL FILTER CURRENT.w == 2]",
    "x.edges[? NONE FILTER CURRENT.kind != kind]",
    "NOT x.edges[? FILTER CURRENT.kind != kind]",
    "LENGTH(x.edges[* FILTER CURRENT.kind == 'toll']) == 0",
    "'toll' NOT IN x.edges[*].kind",
    "NOT (x.edges[*].w ANY == 1)",
    "x.edges[*]._key NONE IN (FOR road IN e FILTER road.kind == 'toll' RETURN road._key)",
]


@pytest.fixture
async def chain(db):
    """60 vertices, each joined to the next by a light toll road and a heavy free one."""
    roads = [{"kind": "toll", "w": 1}, {"kind": "free", "w": 2}]
    await build(db, [(f"n{step}", f"n{step + 1}", road) for step in range(STEPS) for road in roads])
    return db


async def cheaply(db, query, /, *, most=2_000, **binds):
    """The rows of a query, which must not look at more than `most` edges."""
    cursor = await db.aql.execute(query, bind_vars=binds, max_runtime=20)
    found = await cursor.to_list()
    assert cursor.statistics["edges_visited"] <= most, query
    return found


async def moved(db, query):
    return RULES & set((await db.aql.explain(query))["rules"])


async def test_the_one_allowed_path_is_found_although_it_is_the_heaviest(chain):
    for condition in NO_TOLL:
        query = f"FOR kind IN ['free'] {ALONG_CHAIN} FILTER {condition} LIMIT 1 RETURN x.weight"
        assert await cheaply(chain, query) == [2 * STEPS]
    aliased = "LET kinds = x.edges[*].kind LET fine = kinds NONE IN @kinds FILTER fine"
    assert await cheaply(chain, f"{ALONG_CHAIN} {aliased} LIMIT 1 RETURN x.weight", kinds=["toll"]) == [2 * STEPS]


async def test_a_search_ends_at_once_if_no_path_is_allowed(chain):
    for condition in [
        "x.edges[*].kind NONE IN ['toll', 'free']",
        "x.edges[*]._to ALL != 'v/n30'",
        *(f"'{key}' NOT IN x.vertices[*]._key" for key in ("n0", "n30", f"n{STEPS}")),
    ]:
        assert await cheaply(chain, f"{ALONG_CHAIN} FILTER {condition} LIMIT 1 RETURN x") == []


async def test_k_paths_and_traversals_take_conditions_and_bounds(chain):
    k_paths = search("K_PATHS", "'v/n0'", f"'v/n{STEPS}'")
    for head in (k_paths, f"FOR v, edge, x IN {STEPS} OUTBOUND 'v/n0' e"):
        assert await cheaply(chain, f"{head} FILTER {NO_TOLL[0]} RETURN LENGTH(x.edges)") == [STEPS]
        assert await cheaply(chain, f"{head} FILTER LENGTH(x.edges) < 5 RETURN x") == []
    short = "FOR v, edge, x IN 1..100 OUTBOUND 'v/n0' e FILTER COUNT(x.vertices) <= 3 RETURN v._key"
    assert Counter(await cheaply(chain, short, most=6)) == {"n1": 2, "n2": 4}


async def test_a_bound_on_the_weight_ends_an_endless_stream(chain):
    for condition, expected in [
        (f"x.weight < {STEPS}", []),
        (f"x.weight == {STEPS}", [STEPS]),
        (f"{STEPS + 1} > x.weight", [STEPS]),
        (f"x.weight <= {STEPS} + 1", [STEPS] + [STEPS + 1] * STEPS),
        ("x.weight <= null", []),
    ]:
        assert await cheaply(chain, f"{ALONG_CHAIN} FILTER {condition} RETURN x.weight", most=100_000) == expected


async def test_a_bound_on_the_length_finds_a_heavy_short_path_behind_many_light_ones(chain):
    await chain.collection("e").insert_many([edge("n0", "n30", {"w": 500}), edge("n30", f"n{STEPS}", {"w": 500})])
    for condition in ["LENGTH(x.edges) <= @n", "LENGTH(x.edges) == @n", "@n + 2 > COUNT(x.vertices)"]:
        assert await cheaply(chain, f"{ALONG_CHAIN} FILTER {condition} RETURN x.weight", n=2) == [1000]


async def test_what_must_not_move_stays(db):
    await build(db, [("a", "c", {"w": 9}), ("a", "b", {"w": 1}), ("b", "c", {"w": 1}), ("a", "aside", {"w": 0})])
    light, lightest_first = "x.edges[*].w ALL < 5", f"{search('K_SHORTEST_PATHS')} {WEIGHTED}"
    once = "FOR v, edge, x IN 1..3 OUTBOUND 'v/a' e OPTIONS {uniqueVertices: 'global', weightAttribute: 'w', order: "
    for head, expected in [
        (f"{search('ALL_SHORTEST_PATHS')} FILTER {light}", []),
        (f"{lightest_first} LIMIT 1 FILTER x.edges[*].w ALL > 5 AND LENGTH(x.edges) < 2", []),
        (f"{lightest_first} FILTER {light} OR x.weight < 10", [2, 1]),
        (f"{lightest_first} FILTER x.edges[*].w ALL < x.weight", [2]),
        (f"{lightest_first} FILTER x.edges[1].w == 1", [2]),
        (f"{lightest_first} FILTER x.edges[* RETURN DOCUMENT(CURRENT._id).w] ALL == 1", [2]),
        (f"{search('K_PATHS')} FILTER x.weight < 0 SORT LENGTH(x.edges)", [1, 2]),
        (f"{once} 'weighted'}} FILTER v._key == 'c' AND LENGTH(x.edges) <= 1", []),
        (f"{once} 'bfs'}} FILTER v._key == 'c' AND x.edges[? ALL FILTER CURRENT.w < 5]", []),
        (f"{once} 'bfs'}} FILTER v._key == 'c' AND {light}", [2]),
    ]:
        query = f"{head} RETURN LENGTH(x.edges)"
        assert await rows_and_warnings(db, query) == (expected, set()), query
        assert not await moved(db, query), query
    with raises(1593):
        await rows(db, f"{lightest_first} FILTER ASSERT(x.weight < 5, 'heavy') FILTER {light} RETURN x")
    await db.create_collection("log")
    await rows(db, f"{lightest_first} INSERT {{}} INTO log FILTER {light} AND x.weight < 5 RETURN 1")
    assert await rows(db, "RETURN LENGTH(log)") == [2]


async def test_functions_that_move_take_any_value_in_silence(db):
    values = [None, True, 0, -1, 2.5, 1e308, "", "%(\\", [], [1, "a"], {"a": 1}]
    await build(db, [("a", "c", {"a": a, "b": b}) for a in values for b in values])
    unary = "IS_NULL IS_BOOL IS_NUMBER IS_STRING IS_ARRAY IS_OBJECT TO_BOOL TO_NUMBER TO_STRING LENGTH COUNT"
    calls = [f"{name}(CURRENT.a)" for name in f"{unary} ABS CEIL FLOOR ROUND SQRT LOWER UPPER".split()]
    binary = "HAS NOT_NULL POW CONCAT CONTAINS LIKE LEFT RIGHT SUBSTRING TRIM"
    calls += [f"{name}(CURRENT.a, CURRENT.b)" for name in binary.split()]
    calls.append("CURRENT.a * CURRENT.b / 0.5 - CURRENT.a % 2")
    query = f"{search('K_PATHS')} FILTER x.edges[* RETURN [{', '.join(calls)}]] ALL != null RETURN 1"
    assert await moved(db, query) == {"move-path-conditions"}
    assert await rows_and_warnings(db, query) == ([1] * len(values) ** 2, set())


def random_condition(rng):
    array = f"x.{rng.choice(['edges', 'vertices'])}"
    value = rng.choice(["0", "1", "2", "3", "2.5", "outer", "outer + 1", "null", "'2'", "true"])
    relation = rng.choice([f"{operator} {value}" for operator in ("==", "!=", "<", "<=", ">", ">=")])
    relation = rng.choice([relation, relation, f"IN [0, 1, {value}]", f"NOT IN [{value}]"])
    quantifier = rng.choice(["ALL", "ALL", "NONE", "NONE", "ANY"])
    measure = rng.choice([f"LENGTH({array})", f"COUNT({array})", "x.weight"])
    return rng.choice(
        [
            f"{array}[*].a {quantifier} {relation}",
            f"{array}[* RETURN CURRENT.a + CURRENT.w] {quantifier} {relation}",
            f"{array}[* RETURN 2 / CURRENT.a] {quantifier} {relation}",
            f"{array}[* FILTER CURRENT.a > outer].a {quantifier} {relation}",
            f"{array}[* LIMIT 1].a {quantifier} {relation}",
            f"{array}[? {quantifier} FILTER CURRENT.a {relation}]",
            f"NOT {array}[? {quantifier} FILTER CURRENT.a {relation}]",
            f"LENGTH({array}[* FILTER CURRENT.a {relation}]) == {rng.choice([0, 0, 1])}",
            f"{value} NOT IN {array}[*].a",
            f"'n{rng.randrange(6)}' NOT IN x.vertices[*]._key",
            f"{array}[{rng.randrange(-1, 3)}].a {relation}",
            f"{measure} {relation}",
            f"{measure} {rng.choice(['<', '<='])} {value} + 2",
            f"{value} {rng.choice(['>', '>=', '==', '<'])} {measure}",
        ]
    )


def random_query(rng):
    """With every row of a search, so that the order of ties does not matter."""
    direction, depth = rng.choice(["OUTBOUND", "INBOUND", "ANY"]), f"{rng.randrange(3)}..3"
    start, target = (f"'v/n{rng.randrange(6)}'" for _ in range(2))
    prune = rng.choice(["", "PRUNE v.a == 1", "PRUNE LENGTH(x.edges) > outer"])
    order, unique = rng.choice(["dfs", "bfs", "weighted"]), rng.choice(["none", "path", "global"])
    options = f"order: '{order}', uniqueVertices: '{'path' if order == 'dfs' and unique == 'global' else unique}'"
    head = rng.choice(
        [
            f"x IN {direction} K_SHORTEST_PATHS {start} TO {target} e {WEIGHTED}",
            f"x IN {direction} K_SHORTEST_PATHS {start} TO {target} e",
            f"x IN {depth} {direction} K_PATHS {start} TO {target} e",
            f"x IN {direction} ALL_SHORTEST_PATHS {start} TO {target} e",
            *[f"v, edge, x IN {depth} {direction} {start} e {prune} OPTIONS {{{options}, weightAttribute: 'w'}}"] * 2,
        ]
    )
    first, second = random_condition(rng), random_condition(rng)
    filters = rng.choice(
        [
            f"FILTER {first}",
            f"FILTER {first} AND {second}",
            f"LET fine = {first} FILTER {second} FILTER fine",
            f"FILTER {first} FOR again IN 1..2 FILTER {second}",
        ]
    )
    return f"FOR outer IN [1, 2] FOR {head} {filters} RETURN [outer, x.weight, x.edges[*]._key]"


@pytest.mark.parametrize(("seed", "anyio_backend"), list(enumerate(["asyncio", "trio", "trio", "asyncio"])))
async def test_answers_are_the_same_with_the_rules_on_and_off(db, seed):
    rng = random.Random(seed)
    values = [0, 1, 1, 2, 3, None, "2"]
    ends = [f"n{number}" for number in range(7)]
    edges = [(*rng.choices(ends, k=2), {"a": rng.choice(values), "w": rng.randrange(3)}) for _ in range(16)]
    await build(db, edges, absent=["n6"] * (seed % 2))
    for key in await rows(db, "FOR each IN v SORT each._key RETURN each._key"):
        await rows(db, "UPDATE @key WITH {a: @a} IN v", key=key, a=rng.choice(values))

    telling = 0
    for _ in range(100):
        query = random_query(rng)
        on, off = [await db.aql.execute(query, optimizer_rules=rules) for rules in ([], OFF)]
        found, expected = await on.to_list(), await off.to_list()
        assert Counter(map(json.dumps, found)) == Counter(map(json.dumps, expected)), query
        assert [row[:2] for row in found] == [row[:2] for row in expected], query
        assert {each["code"] for each in on.warnings} <= {each["code"] for each in off.warnings}, query
        telling += bool(found and await moved(db, query))
    assert telling >= 10
