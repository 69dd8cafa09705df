"""The rules of `FOR v, e, p IN min..max`."""

import pytest

from tests.paths.graphs import build
from tests.support.helpers import raises, rows, rows_and_warnings

FROM_A = "OUTBOUND 'circles/A' GRAPH 'traversalGraph'"
# The direct way from a to c is closed.
DETOUR = [("a", "c", {"open": False}), *[(*ends, {"open": True}) for ends in ("ab", "bc", "cd")]]


@pytest.mark.parametrize(("depth", "keys"), [("", "BG"), ("0", "A"), ("2", "CEHJ"), ("3..1000000000000", "DFIK")])
async def test_depth(trains, depth, keys):
    assert await rows(trains, f"FOR v IN {depth} {FROM_A} SORT v._key RETURN v._key") == list(keys)


async def test_depth_zero_is_the_start_with_no_edge(trains):
    query = f"FOR v, e, p IN 0 {FROM_A} RETURN [v._key, e, p.vertices[*]._key, p.edges]"
    assert await rows(trains, query) == [["A", None, ["A"], []]]


async def test_depth_first_finishes_one_branch_before_the_next(trains):
    keys = "".join(await rows(trains, f"FOR v IN 1..3 {FROM_A} RETURN v._key"))
    left, right = ("BCDEF", "BEFCD"), ("GHIJK", "GJKHI")
    assert keys in [order for one in left for other in right for order in (one + other, other + one)]


async def test_bfs_option_beats_order(trains):
    query = f"FOR v, e, p IN 1..3 {FROM_A} OPTIONS {{order: 'dfs', bfs: true}} RETURN LENGTH(p.edges)"
    assert await rows(trains, query) == [1, 1, 2, 2, 2, 2, 3, 3, 3, 3]


async def test_weighted_order_lists_running_totals(db):
    await build(db, [("a", "c", {"w": 5}), ("a", "b", {"w": 1}), ("b", "c", {})])
    query = """FOR v, e, p IN 1..2 OUTBOUND 'v/a' e OPTIONS {order: 'WEIGHTED', weightAttribute: 'w', defaultWeight: 2}
               RETURN [v._key, p.weights]"""
    assert await rows(db, query) == [["b", [0, 1]], ["c", [0, 1, 3]], ["c", [0, 5]]]


async def test_loop_is_met_twice_under_any(db):
    await build(db, [("a", "a")])
    assert await rows(db, "FOR x IN 1..3 ANY 'v/a' e RETURN x._key") == ["a", "a"]
    assert await rows(db, "FOR x IN 1..3 OUTBOUND 'v/a' e OPTIONS {uniqueEdges: 'none'} RETURN x._key") == ["a"] * 3


async def test_pruned_walk_is_returned_but_not_extended(trains):
    query = f"FOR v IN 1..3 {FROM_A} PRUNE stop = v._key IN ['C', 'G'] SORT v._key RETURN [v._key, stop]"
    assert await rows(trains, query) == [["B", False], ["C", True], ["E", False], ["F", False], ["G", True]]


async def test_prune_also_sees_walks_below_the_least_depth(trains):
    assert await rows(trains, f"FOR v, e IN 1..3 {FROM_A} PRUNE e.label != 'left_bar' RETURN v") == []
    query = f"FOR key IN ['B', 'G'] FOR v IN 3 {FROM_A} PRUNE v._key == key SORT key, v._key RETURN v._key"
    assert await rows(trains, query) == list("IKDF")


@pytest.mark.parametrize(
    ("condition", "paths"),
    [
        ("p.edges[*].open ALL == true", [list("abcd")]),
        ("p.edges[*].open NONE == false", [list("abcd")]),
        ("p.edges[0].open == true", [list("abcd")]),
        ("p.vertices[1]._key != 'c'", [list("abcd")]),
        ("(p.edges[*].open ALL == true OR v._key == 'nobody')", []),
        ("p.edges[-2].open == true", []),
    ],
)
async def test_rejected_edge_does_not_use_up_a_globally_unique_vertex(db, condition, paths):
    await build(db, DETOUR)
    query = f"""FOR v, e, p IN 1..9 OUTBOUND 'v/a' e OPTIONS {{bfs: true, uniqueVertices: 'global'}}
                FILTER v._key == 'd' AND {condition} LIMIT 1 RETURN p.vertices[*]._key"""
    assert await rows(db, query) == paths


async def test_filter_on_the_last_edge_does_not_stop_the_descent(db):
    await build(db, DETOUR)
    query = """FOR v, e IN 1..9 OUTBOUND 'v/a' e OPTIONS {bfs: true, uniqueVertices: 'global'}
               FILTER e.open == true RETURN v._key"""
    assert await rows(db, query) == ["b", "d"]


async def test_vertex_first_reached_below_the_least_depth_is_never_returned(db):
    await build(db, DETOUR)
    query = "FOR x IN 2..9 OUTBOUND 'v/a' e OPTIONS {bfs: true, uniqueVertices: 'global'} RETURN x._key"
    assert await rows(db, query) == ["d"]


async def test_absent_vertices_are_walked_also_as_the_start(db):
    await build(db, [("a", "b"), ("b", "c")], absent=["a", "b"])
    assert await rows_and_warnings(db, "FOR x IN 0..2 OUTBOUND 'v/a' e RETURN x._key") == ([None, None, "c"], {1202})


@pytest.mark.parametrize("start", [None, 7, "A", {}])
async def test_malformed_start_warns(trains, start):
    assert await rows_and_warnings(trains, "FOR v IN OUTBOUND @start edges RETURN v", start=start) == ([], {10})


async def test_collection_restrictions_spare_only_the_start(trains):
    await trains.collection("connections").insert({"_from": "circles/A", "_to": "places/Toronto"})
    query = "FOR v IN 0..1 OUTBOUND 'circles/A' edges, connections OPTIONS {%s} SORT v._key RETURN v._key"
    assert await rows(trains, query % "vertexCollections: 'places'") == ["A", "Toronto"]
    assert await rows(trains, query % "edgeCollections: ['edges']") == ["A", "B", "G"]
    assert await rows(trains, query % "edgeCollections: [], vertexCollections: []") == ["A", "B", "G", "Toronto"]


@pytest.mark.parametrize(
    ("option", "code"),
    [
        ("order: 'random'", 10),
        ("uniqueVertices: 'global'", 10),
        ("uniqueEdges: 'global', bfs: true", 10),
        ("defaultWeight: -1", 1948),
        ("edgeCollections: 7", 10),
        ("edgeCollections: 'missing'", 1203),
        ("edgeCollections: 'circles'", 1218),
        ("edgeCollections: 'connections'", 1939),
        ("vertexCollections: 'missing'", 1203),
        ("vertexCollections: 'places'", 1926),
    ],
)
async def test_refused_options(trains, option, code):
    with raises(code):
        await rows(trains, f"FOR v IN {FROM_A} OPTIONS {{{option}}} RETURN v")


@pytest.mark.parametrize(
    ("option", "warnings"),
    [("colour: 1", {1539}), ("uniqueEdges: 1", {1539}), ("uniqueEdges: 'x'", set()), ("parallelism: 2", set())],
)
async def test_ignored_options(trains, option, warnings):
    query = f"FOR v IN {FROM_A} OPTIONS {{{option}}} SORT v._key RETURN v._key"
    assert await rows_and_warnings(trains, query) == (["B", "G"], warnings)
