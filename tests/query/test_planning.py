"""What is checked before a query runs, and that the optimizer's rules leave answers alone."""

import pytest

from tests.support.helpers import raises, rows, rows_and_warnings

WALK = "FOR v, e, p IN 1..3 OUTBOUND 'towns/a' roads"
ROUTE = "FOR p IN OUTBOUND K_SHORTEST_PATHS 'towns/a' TO 'towns/d'"
GLOBAL = "OPTIONS {order: 'bfs', uniqueVertices: 'global'}"


@pytest.fixture
async def towns(db):
    """A toll road leads from a to d. The free way goes through b and c."""
    await db.create_graph("map", edge_definitions=[{"collection": "roads", "from": ["towns"], "to": ["towns"]}])
    await db.create_collection("rails", edge=True)
    await db.create_collection("ports")
    await db.collection("towns").insert_many([{"_key": key, "size": size} for size, key in enumerate("abcd")])
    await db.collection("roads").insert_many(
        [
            {"_key": a + b, "_from": f"towns/{a}", "_to": f"towns/{b}", "toll": toll}
            for a, b, toll in [("a", "d", 5), ("a", "b", 0), ("b", "c", 0), ("c", "d", 0)]
        ]
    )
    return db


ERRORS = [
    ("LET a = 1 LET a = 2 RETURN a", {}, 1511, "'a'"),
    ("FOR a IN [1] RETURN (FOR a IN [2] RETURN a)", {}, 1511, "'a'"),
    ("LET total = 1 RETURN totl", {}, 1203, "neither.*did you mean 'total'"),
    ("FOR t IN town RETURN t", {}, 1203, "did you mean 'towns'"),
    ("LET a = (FOR inner IN [1] RETURN 1) RETURN inner", {}, 1203, "'inner'"),
    ("LET a = a RETURN 1", {}, 1203, "'a'"),
    ("RETURN [[1][*], CURRENT]", {}, 1203, "'CURRENT'"),
    ("WITH nowhere RETURN 1", {}, 1203, "'nowhere'"),
    ("RETURN towns", {}, 1568, "'towns'"),
    ("RETURN @@c[0]", {"@c": "towns"}, 1568, "'towns'"),
    ("RETURN LENGHT([])", {}, 1540, "did you mean 'LENGTH'"),
    ("RETURN HAS({})", {}, 1541, "HAS"),
    ("RETURN @name", {"nmae": 1}, 1551, "'name'.*'nmae'"),
    ("RETURN @name", {"name": 1, "names": 2}, 1552, "'names'"),
    ("FOR t IN @@c RETURN t", {"@c": 1}, 1553, "'@c'"),
    ("RETURN {}.@path", {"path": ["a", 1]}, 1553, "'path'"),
    ("RETURN {}.@path", {"path": ["a"] * 5000}, 1524, "'path'"),
    ("FOR i IN [1] SORT i @way RETURN i", {"way": "up"}, 1553, "'way'"),
    ("FOR i IN [1] LIMIT i RETURN i", {}, 1504, "LIMIT"),
    ("FOR i IN [1] LIMIT LENGTH(towns) RETURN i", {}, 1504, "LIMIT"),
    ("FOR i IN [1] " + "LIMIT 1 " * 200 + "RETURN i", {}, 1524, "200"),
    (f"{ROUTE} GRAPH @g RETURN p", {"g": 1}, 1553, "'g'"),
    (f"{ROUTE} GRAPH 'mop' RETURN p", {}, 1924, "did you mean 'map'"),
    (f"{ROUTE} towns RETURN p", {}, 1218, "'towns'"),
    (f"{ROUTE} roads, ANY roads RETURN p", {}, 1218, "OUTBOUND and ANY"),
    (f"{ROUTE} roads OPTIONS {{defaultWeight: -1}} RETURN p", {}, 1948, "defaultWeight"),
    (f"FOR w IN ['toll'] {ROUTE} roads OPTIONS {{weightAttribute: w}} RETURN p", {}, 1575, "OPTIONS"),
    (f"{WALK} OPTIONS {{indexHint: 1..1e12}} RETURN v", {}, 32, "OPTIONS"),
    (f"{WALK} OPTIONS {{order: 'random'}} RETURN v", {}, 10, "'random'"),
    (f"{WALK} OPTIONS {{uniqueVertices: 'global'}} RETURN v", {}, 10, "bfs"),
    (f"{WALK} OPTIONS {{uniqueEdges: 'global', bfs: true}} RETURN v", {}, 10, "uniqueEdges"),
    (f"{WALK} OPTIONS {{edgeCollections: [1]}} RETURN v", {}, 10, "edgeCollections"),
    (f"{WALK} OPTIONS {{edgeCollections: 'towns'}} RETURN v", {}, 1218, "'towns'"),
    (f"{WALK} OPTIONS {{edgeCollections: 'rails'}} RETURN v", {}, 1939, "'rails'"),
    (f"{WALK} OPTIONS {{vertexCollections: 'nowhere'}} RETURN v", {}, 1203, "'nowhere'"),
    ("FOR v IN ANY 'towns/a' GRAPH 'map' OPTIONS {vertexCollections: 'ports'} RETURN v", {}, 1926, "'ports'"),
    (f"{WALK} PRUNE DOCUMENT(e._to).size > 1 RETURN v", {}, 1501, "PRUNE"),
    (f"{WALK} PRUNE v IN (FOR t IN towns RETURN t) RETURN v", {}, 1501, "PRUNE"),
]


@pytest.mark.parametrize(("query", "binds", "code", "message"), ERRORS, ids=[case[0][:90] for case in ERRORS])
async def test_a_mistake_is_named(towns, query, binds, code, message):
    with raises(code, message):
        await rows(towns, query, **binds)


OPTIONS = [
    (f"{ROUTE} roads", "{weightAttribute: ['toll'], defaultWeight: 1 + 1, useCache: 'no'}", set()),
    (f"{ROUTE} roads", "{weightAttribute: 1}", {1539}),
    (f"{ROUTE} roads", "{defaultWeight: true}", {1539}),
    (f"{ROUTE} roads", "{order: 'bfs'}", {1539}),
    (WALK, "{order: 'BFS', bfs: false, uniqueEdges: 'sometimes', parallelism: 2}", set()),
    (WALK, "{bfs: true, order: 'dfs'}", {1539}),
    (WALK, "{uniqueVertices: true}", {1539}),
    ("FOR t IN towns", "{indexHint: 'bySize', maxProjections: 1}", set()),
    ("FOR t IN towns", "{colour: 'red'}", {1539}),
]


@pytest.mark.parametrize(("loop", "options", "warnings"), OPTIONS)
async def test_an_ignored_option_draws_a_warning(towns, loop, options, warnings):
    plain = await rows(towns, f"{loop} RETURN 1")
    assert await rows_and_warnings(towns, f"{loop} OPTIONS {options} RETURN 1") == (plain, warnings)


ANSWERS = [
    ("LET towns = [7] FOR t IN towns RETURN t", [7]),
    ("RETURN [(FOR i IN [1] RETURN i), (FOR i IN [2] RETURN i)]", [[[1], [2]]]),
    ("RETURN [[1, 2], [3]][* RETURN [CURRENT[* RETURN -CURRENT], CURRENT]]", [[[[-1, -2], [1, 2]], [[-3], [3]]]]),
    ("LET n = 1 LET m = n + 1 FOR i IN 1..5 LIMIT n, m RETURN i", [2, 3]),
    ("FOR a IN towns FOR b IN towns FILTER a._key == 'a' AND 'towns/c' == b._id RETURN [a.size, b.size]", [[0, 2]]),
    ("FOR t IN towns FILTER t._key IN ['d', 'x', 1, 'b', 'd'] AND t.size > 1 RETURN t.size", [3]),
    ("FOR t IN towns FOR k IN ['c'] FILTER t._key == k RETURN t.size", [2]),
    ("FOR t IN towns SORT t.size LIMIT 1 FILTER t._key == 'b' RETURN t", []),
    ("FOR i IN [0, 2] FOR j IN [2] FILTER i == j AND 4 / i == 2 RETURN i", [2]),
    (f"{WALK} PRUNE far = v._key == 'c' SORT v._id RETURN [v.size, far]", [[1, False], [2, True], [3, False]]),
    (f"{ROUTE} roads RETURN [p.weight, (RETURN COUNT(p.edges))]", [[1, [1]], [3, [3]]]),
    (f"{ROUTE} roads LIMIT 1 RETURN [p.vertices[*]._key, p.weights]", [[["a", "d"], None]]),
]


@pytest.mark.parametrize(("query", "expected"), ANSWERS)
async def test_names_and_rules_keep_the_answer(towns, query, expected):
    assert await rows_and_warnings(towns, query) == (expected, set())


FREE_WAY = [["ab"], ["ab", "bc"], ["ab", "bc", "cd"]]
CONDITIONS = [
    ("FILTER p.edges[*].toll ALL == 0", FREE_WAY),
    ("SORT v.size LET most = 1 FILTER v.size > 0 AND p.edges[*].toll NONE > most", FREE_WAY),
    ("LET free = p.edges[*].toll ALL == 0 FILTER free", FREE_WAY),
    ("FILTER p.edges[* FILTER CURRENT.toll > 0]._key ALL == 'none'", FREE_WAY),
    ("FILTER p.edges[*]._key NONE IN (FOR r IN roads FILTER r.toll RETURN r._key)", FREE_WAY),
    ("FILTER 1 > p.edges[0].toll", FREE_WAY),
    ("FILTER p.vertices[1]._key != 'd' AND p.vertices[2]._key == 'c'", FREE_WAY[1:]),
    # These stay filters, so the toll road uses up d.
    ("LIMIT 9 FILTER p.edges[*].toll ALL == 0", FREE_WAY[:2]),
    ("FILTER p.edges[*].toll ANY == 0", FREE_WAY[:2]),
    ("FILTER p.edges[-1].toll == 0", FREE_WAY[:2]),
    ("FILTER p.edges[*].toll ALL == 0 OR v.size < 0", FREE_WAY[:2]),
    ("FILTER p.edges[*].toll ALL < v.size", FREE_WAY[:2]),
    ("FILTER e.toll == 0", FREE_WAY[:2]),
]


@pytest.mark.parametrize(("statements", "expected"), CONDITIONS)
async def test_a_rejected_edge_does_not_use_up_its_vertex(towns, statements, expected):
    assert await rows(towns, f"{WALK} {GLOBAL} {statements} RETURN p.edges[*]._key") == expected


async def test_a_bound_position_counts_as_constant(towns):
    query = f"{WALK} {GLOBAL} FILTER p.edges[@at].toll == 0 RETURN p.edges[*]._key"
    assert await rows(towns, query, at=0) == FREE_WAY
    assert await rows(towns, query, at=-1) == FREE_WAY[:2]


async def test_a_plan_follows_the_values_that_shape_it(towns):
    query = "FOR d IN @@c SORT d.@by @way LIMIT 1 RETURN d._key"
    assert await rows(towns, query, **{"@c": "towns"}, by="size", way="asc") == ["a"]
    assert await rows(towns, query, **{"@c": "towns"}, by="size", way=False) == ["d"]
    assert await rows(towns, query, **{"@c": "roads"}, by=["toll"], way="DESC") == ["ad"]

    query = f"{ROUTE} GRAPH @g OPTIONS {{weightAttribute: @w}} RETURN p.weight"
    assert await rows(towns, query, g="map", w="toll") == [0, 5]
    assert await rows(towns, query, g="map", w="") == [1, 3]


WRITE_MISTAKES = [
    ("INSERT {} INTO ports FOR p IN ports RETURN p", 1579, "FOR.*'ports'"),
    ("LET a = (INSERT {} INTO ports) REMOVE 'a' IN ports", 1579, "another write"),
    ("INSERT {} INTO ports RETURN LENGTH(ports)", 1579, "LENGTH"),
    ("INSERT {} INTO ports RETURN DOCUMENT('towns/a')", 1579, "DOCUMENT"),
    (f"INSERT {{}} INTO ports {WALK} RETURN v", 1579, "traversal"),
    (f"REMOVE 'ab' IN roads {ROUTE} roads RETURN p", 1579, "K_SHORTEST_PATHS"),
    ("INSERT {} INTO ports WINDOW {preceding: 1} AGGREGATE n = COUNT() RETURN n", 1595, "WINDOW"),
    ("INSERT {} INTO ports RETURN OLD", 1203, "OLD exists after"),
    ("INSERT {} INTO ports OPTIONS {overwriteMode: 'ignore'} RETURN OLD", 1203, "OLD exists after"),
    ("REMOVE 'a' IN towns RETURN NEW", 1203, "NEW exists after"),
    ("LET a = (INSERT {} INTO ports) RETURN NEW", 1203, "'NEW'"),
    ("UPSERT {} INSERT OLD UPDATE {} IN ports", 1203, "'OLD'"),
    ("UPSERT {['a' + 1]: 1} INSERT {} UPDATE {} IN ports", 1501, "computed"),
    ("FOR i IN [true] INSERT {} INTO ports OPTIONS {ignoreErrors: i}", 1575, "OPTIONS"),
    ("INSERT {} INTO harbours", 1203, "'harbours'"),
]


async def test_a_mistake_around_a_write_is_named(towns):
    for query, code, message in WRITE_MISTAKES:
        with raises(code, message):
            await rows(towns, query)
    assert await rows(towns, "RETURN [LENGTH(ports), LENGTH(towns), LENGTH(roads)]") == [[0, 4, 4]]


async def test_rules_neither_lose_nor_repeat_a_write(towns):
    for query, written in [
        ("LET unread = (INSERT {} INTO ports) RETURN 1", 1),
        ("FOR i IN 1..3 INSERT {} INTO ports FILTER i == 1 RETURN 1", 3),
        ("FOR i IN 1..3 LET unread = (INSERT {} INTO ports) FILTER i == 1 RETURN 1", 3),
        ("FOR i IN 1..3 FOR j IN 1..2 FILTER (INSERT {} INTO ports) AND i == 1 RETURN 1", 6),
        ("FOR t IN towns LET unread = (INSERT {} INTO ports) FILTER t._key == 'a' RETURN 1", 4),
        ("FOR t IN towns FILTER (INSERT {} INTO ports) AND t._key == 'a' RETURN 1", 4),
        (f"{WALK} LET n = LENGTH(INSERT {{}} INTO ports) FILTER p.edges[*].toll ALL == n RETURN 1", 4),
        ("FOR i IN 1..3 COLLECT AGGREGATE unread = MAX((INSERT {} INTO ports)) RETURN 1", 3),
    ]:
        await towns.collection("ports").truncate()
        await rows(towns, query)
        assert await towns.collection("ports").count() == written, query


async def test_special_variables(towns):
    for query, expected in [
        ("LET CURRENT = 7 RETURN [[1][* RETURN CURRENT], [{a: 1}][*].a, [1][*]]", [[7], [1], [1]]),
        ("LET NEW = 7 INSERT {} INTO ports RETURN NEW", 7),
        ("UPDATE 'a' WITH {in_: 1 IN [1]} IN towns INSERT {n: 1} IN ports RETURN [OLD._key, NEW.n]", ["a", 1]),
        ("UPSERT FILTER CURRENT.size IN [2] INSERT {} UPDATE {size: OLD.size + 7} IN towns RETURN NEW.size", 9),
    ]:
        assert await rows(towns, query) == [expected], query


async def test_an_upsert_example_may_be_bound(towns):
    query = "UPSERT @example INSERT {a: {b: 1, c: 2}} UPDATE {} IN @@c RETURN OLD != null"
    for example, found in [({"a": {"b": 1}}, False), ({"a": {"b": 1}}, True), ({"b": 1}, False)]:
        assert await rows(towns, query, example=example, **{"@c": "ports"}) == [found]
    with raises(1553, "an object"):
        await rows(towns, query, example=1, **{"@c": "ports"})


EXPLAINED_WARNINGS = {
    "FOR i IN 1..3 RETURN [i + 1 / 0, 2 % 0]": [1562],
    "FOR i IN 1..3 FILTER i > SUM('a') LET n = (FOR j IN 1..i RETURN 1 / @zero) RETURN n": [1563, 1562],
    "RETURN false ? 1 / 0 : 1": [],
    "FOR i IN 0..3 RETURN 1 / i": [],
    # Nothing that has an effect, fails, or is much work is done.
    "RETURN [SLEEP(1000), FAIL('no'), ASSERT(false, 'no'), CALL('SLEEP', 1000), CURRENT_USER()]": [],
    "FOR i IN 1..1e12 RETURN [i, SUM(RANGE(1, 1e12)), REPEAT('a', 1e7), 1 / 0]": [1562],
}


async def test_explain_shows_the_warnings_of_constants(db):
    for query, expected in EXPLAINED_WARNINGS.items():
        explained = await db.aql.explain(query, bind_vars={"zero": 0} if "@" in query else None)
        assert [each["code"] for each in explained["warnings"]] == expected, query
