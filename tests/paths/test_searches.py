"""What the four path searches give, and how they treat their ends, weights and options."""

import pytest

import aqlite
from tests.paths.graphs import SEARCHES, build, search
from tests.support.helpers import raises, rows, rows_and_warnings

each_search = pytest.mark.parametrize("kind", SEARCHES)
CHAIN = [("a", "b"), ("b", "c")]
BY_TIME = "GRAPH 'kShortestPathsGraph' OPTIONS {weightAttribute: 'travelTime'}"


async def test_routes_from_aberdeen_to_london(trains):
    ends = "'places/Aberdeen' TO 'places/London'"
    stops = await rows(trains, f"FOR v IN OUTBOUND SHORTEST_PATH {ends} {BY_TIME} RETURN v.label")
    assert stops == ["Aberdeen", "Leuchars", "Edinburgh", "York", "London"]
    weights = await rows(trains, f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ends} {BY_TIME} RETURN p.weight")
    assert weights == pytest.approx([8.3, 8.5, 9.3, 13.5])


@each_search
async def test_no_route_is_no_row_and_no_warning(trains, kind):
    query = search(kind, "'places/London'", "'places/Toronto'", "connections")
    assert await rows_and_warnings(trains, f"{query} RETURN x") == ([], set())


@pytest.mark.parametrize(
    ("kind", "extra"), [("K_SHORTEST_PATHS", {"weight": 0}), ("K_PATHS", {}), ("ALL_SHORTEST_PATHS", {})]
)
async def test_start_that_is_the_target_gives_the_empty_path_and_no_cycle(db, kind, extra):
    await build(db, [("a", "a"), ("a", "b"), ("b", "a")])
    path = {"vertices": [await db.collection("v").get("a")], "edges": [], **extra}
    assert await rows(db, search(kind, target="'v/a'") + " RETURN x") == [path]


async def test_edges_walked_backwards_appear_as_stored(db):
    await build(db, CHAIN)
    query = "FOR v, e IN INBOUND SHORTEST_PATH 'v/c' TO 'v/a' e RETURN [v._key, e._from, e._to]"
    assert await rows(db, query) == [["c", None, None], ["b", "v/b", "v/c"], ["a", "v/a", "v/b"]]


async def test_limit_and_filter_after_shortest_path_apply_to_its_steps(db):
    await build(db, [*CHAIN, ("a", "x"), ("x", "y"), ("y", "c")])
    assert await rows(db, search("SHORTEST_PATH") + " LIMIT 2 RETURN x._key") == ["a", "b"]
    assert await rows(db, search("SHORTEST_PATH") + " FILTER x._key != 'b' RETURN x._key") == ["a", "c"]


async def test_filter_gives_a_detour_in_k_shortest_paths_but_not_in_all_shortest_paths(db):
    await build(db, [("a", "c", {"open": False}), ("a", "b", {"open": True}), ("b", "c", {"open": True})])
    rest = " FILTER x.edges[*].open ALL == true LIMIT 1 RETURN x.vertices[*]._key"
    assert await rows(db, search("K_SHORTEST_PATHS") + rest) == [["a", "b", "c"]]
    assert await rows(db, search("ALL_SHORTEST_PATHS") + rest) == []


async def test_filter_does_not_move_past_a_limit(db):
    await build(db, [("a", "c", {"open": False}), ("a", "b", {"open": True}), ("b", "c", {"open": True})])
    assert await rows(db, search("K_SHORTEST_PATHS") + " LIMIT 1 FILTER x.edges[*].open ALL == true RETURN x") == []


async def test_ends_and_depth_may_come_from_outer_loops(db):
    await build(db, CHAIN)
    query = """FOR s IN v FOR t IN v FOR n IN 1..2 FOR p IN n..n OUTBOUND K_PATHS s TO t._id e
               SORT s._key, t._key RETURN [s._key, t._key, n]"""
    assert await rows(db, query) == [["a", "b", 1], ["a", "c", 2], ["b", "c", 1]]


@each_search
async def test_malformed_end_warns_and_skips_only_its_row(db, kind):
    await build(db, CHAIN)
    good = await rows(db, search(kind) + " RETURN x")
    for bad in (None, 7, True, "a", "", ["v/a"], {}, {"_id": 7}, {"_key": "a"}):
        for ends in ([bad, "v/c"], ["v/a", bad]):
            query = f"FOR ends IN @pairs {search(kind, 'ends[0]', 'ends[1]')} RETURN x"
            assert await rows_and_warnings(db, query, pairs=[ends, [{"_id": "v/a"}, "v/c"]]) == (good, {10})
        assert await rows_and_warnings(db, search(kind, "@bad") + " RETURN x", bad=bad) == ([], {10})


@each_search
async def test_absent_end_gives_no_rows_even_if_edges_mention_it(db, kind):
    await build(db, [*CHAIN, ("a", "ghost"), ("ghost", "c")], absent=["ghost"])
    warnings = {1202} if kind == "K_PATHS" else set()
    for absent in ("'v/ghost'", "'v/nobody'", "'nowhere/a'"):
        assert await rows_and_warnings(db, search(kind, start=absent) + " RETURN x") == ([], warnings)
        assert await rows_and_warnings(db, search(kind, target=absent) + " RETURN x") == ([], warnings)


@each_search
async def test_absent_vertex_on_the_way_is_null_with_a_warning(db, kind):
    await build(db, CHAIN, absent=["b"])
    if kind == "SHORTEST_PATH":
        query, keys = search(kind) + " RETURN x._key", ["a", None, "c"]
    else:
        query, keys = search(kind) + " RETURN x.vertices[*]._key", [["a", None, "c"]]
    assert await rows_and_warnings(db, query) == (keys, {1202})


async def test_fail_on_warning_raises_the_warning(db):
    await build(db, CHAIN)
    with raises(10):
        await (await db.aql.execute(search("SHORTEST_PATH", "null") + " RETURN x", fail_on_warning=True)).to_list()


async def test_only_a_number_is_a_weight(db):
    odd = [{}, *({"w": value} for value in (None, True, "3", [3], {"w": 3}))]
    await build(db, [("a", "c", attributes) for attributes in [*odd, {"w": 0}, {"w": 2.5}]])
    query = search("K_SHORTEST_PATHS") + " OPTIONS {weightAttribute: 'w', defaultWeight: 9} RETURN x.weight"
    assert await rows(db, query) == [0, 2.5, 9, 9, 9, 9, 9, 9]


@pytest.mark.parametrize(("attribute", "weight"), [("a.b", 2), (["a", "b"], 3), ("a", 9), ("", 1), ([], 1)])
async def test_weight_attribute_is_a_name_or_a_list_of_names(db, attribute, weight):
    await build(db, [("a", "c", {"a.b": 2, "a": {"b": 3}})])
    query = search("K_SHORTEST_PATHS") + " OPTIONS {weightAttribute: @name, defaultWeight: 9} RETURN x.weight"
    assert await rows(db, query, name=attribute) == [weight]


@pytest.mark.parametrize("kind", ["SHORTEST_PATH", "K_SHORTEST_PATHS"])
async def test_negative_weight_is_an_error_only_where_the_search_meets_it(db, kind):
    await build(db, [("a", "c", {"w": 1}), ("x", "y", {"w": -1})])
    weighted = " OPTIONS {weightAttribute: 'w'} RETURN 1"
    assert await rows(db, search(kind) + weighted)
    with raises(1948):
        await rows(db, search(kind, "'v/x'", "'v/y'") + weighted)


@each_search
async def test_negative_default_weight_is_always_an_error(db, kind):
    await build(db, CHAIN)
    with raises(1948):
        await rows(db, search(kind) + " OPTIONS {defaultWeight: -1} RETURN x")


@each_search
async def test_unusable_options_warn_and_change_nothing(db, kind):
    await build(db, CHAIN)
    plain = await rows(db, search(kind) + " RETURN x")
    for option in ("weightAttribute: 7", "defaultWeight: 'x'", "bfs: true", "edgeCollections: 'e'"):
        assert await rows_and_warnings(db, f"{search(kind)} OPTIONS {{{option}}} RETURN x") == (plain, {1539})
    assert await rows_and_warnings(db, search(kind) + " OPTIONS {useCache: 'x'} RETURN x") == (plain, set())


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("FOR v, e, p IN OUTBOUND SHORTEST_PATH 'v/a' TO 'v/c' e", 1501),
        ("FOR p, q IN OUTBOUND K_SHORTEST_PATHS 'v/a' TO 'v/c' e", 1501),
        ("FOR p IN 1..2 OUTBOUND ALL_SHORTEST_PATHS 'v/a' TO 'v/c' e", 1501),
        ("FOR p IN OUTBOUND K_PATHS 'v/a' TO 'v/c' e PRUNE true", 1501),
        ("FOR p IN OUTBOUND K_PATHS 'v/a' TO 'v/c'", 1501),
        *[(f"FOR p IN {depth} OUTBOUND K_PATHS 'v/a' TO 'v/c' e", 1501) for depth in ("2..1", "1.5", "-1..1", "'1'")],
        (search("K_PATHS", over="e, INBOUND e"), 1218),
        (search("K_PATHS", over="e, ANY e"), 1218),
        (search("K_PATHS", over="v"), 1218),
        (search("K_PATHS", over="missing"), 1203),
        (search("K_PATHS", over="GRAPH 'missing'"), 1924),
        (search("K_PATHS", over="GRAPH 'empty'"), 1940),
        ("FOR n IN 1..2 " + search("K_PATHS") + " OPTIONS {defaultWeight: n}", 1575),
    ],
)
async def test_refused_searches(db, query, code):
    await build(db, CHAIN)
    await db.create_graph("empty", edge_definitions=[])
    with raises(code):
        await rows(db, f"{query} RETURN 1")


async def test_collection_listed_twice_counts_once(db):
    await build(db, CHAIN)
    assert await rows(db, search("K_PATHS", over="e, OUTBOUND e") + " RETURN LENGTH(x.edges)") == [2]


@pytest.mark.parametrize("head", [*map(search, SEARCHES), "FOR x IN 1..2 OUTBOUND 'v/a' e"])
async def test_require_with_wants_vertex_collections_declared(head):
    async with aqlite.connect(sync=False, require_with=True) as db:
        await build(db, CHAIN)
        with raises(1521, match="v"):
            await rows(db, f"{head} RETURN x")
        declared = await rows(db, f"WITH v {head} RETURN x")
        assert declared
        assert await rows(db, f"FOR one IN v LIMIT 1 {head} RETURN x") == declared
        await db.create_graph("g", edge_definitions=[{"collection": "e", "from": ["v"], "to": ["v"]}])
        assert await rows(db, f"{head} RETURN x") == declared


async def test_with_restricts_nothing_by_default(db):
    await build(db, CHAIN)
    await db.create_collection("other")
    assert await rows(db, f"WITH other {search('SHORTEST_PATH')} RETURN x._key") == ["a", "b", "c"]


@pytest.mark.asyncio
async def test_under_pytest_asyncio(tmp_path):
    async with aqlite.connect(tmp_path / "db") as db:
        await build(db, CHAIN)
    async with aqlite.connect(tmp_path / "db") as db:
        assert await rows(db, search("SHORTEST_PATH") + " RETURN x._key") == ["a", "b", "c"]
