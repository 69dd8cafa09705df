"""`cursor.notices` is the same whether lists are loaded, cached or kept out of the cache."""

import subprocess
import sys
from itertools import permutations

import pytest

import aqlite

SEARCHES = [
    "FOR v IN OUTBOUND SHORTEST_PATH 'v/0' TO 'v/9' e OPTIONS {weightAttribute: @w, useCache: @cache} RETURN 1",
    "FOR p IN ANY K_SHORTEST_PATHS 'v/0' TO 'v/9' e OPTIONS {weightAttribute: @w, useCache: @cache}"
    " FILTER p.edges[*].km ALL > 0 LIMIT 1 RETURN 1",
    "FOR v IN 1..9 OUTBOUND 'v/0' e OPTIONS {order: 'weighted', weightAttribute: @w, useCache: @cache} RETURN 1",
    "FOR v IN 1..9 OUTBOUND 'v/0' e OPTIONS {order: 'weighted', weightAttribute: @w, useCache: @cache}"
    " FILTER v._id == 'v/9' LIMIT 1 RETURN 1",
]


async def notices(db, query, **binds):
    cursor = await db.aql.execute(query, bind_vars=binds, fail_on_warning=True)
    await cursor.to_list()
    return [f"{each['kind']}: {each['message']}" for each in cursor.notices]


async def chain(db, **more):
    await (await db.create_collection("v")).insert_many([{"_key": key} for key in [*"0123456789xyz"]])
    edges = [{"_from": f"v/{n}", "_to": f"v/{n + 1}", "km": 1, "text": "1", "cost": {"fuel": 2}} for n in range(9)]
    edges[5]["rare"] = 1
    edges += [{"_from": "v/x", "_to": "v/y", "elsewhere": 1}, {"_from": "v/gone", "_to": "v/y"}]
    await (await db.create_collection("e", edge=True)).insert_many([each | more for each in edges])


@pytest.mark.parametrize("more", [{}, {"a": 1, "b": 1, "c": 1, "d": 1}])
async def test_a_weight_that_no_edge_has(db, more):
    await chain(db, **more)
    hints = {"Kms": "did you mean 'km'?", "text": "string", "cost.fuel": "['cost', 'fuel']", "elsewhere": "weighs 1"}
    for query in SEARCHES:
        for cache in (False, True, True):
            for weight in ("km", "rare", ["cost", "fuel"]):
                assert await notices(db, query, w=weight, cache=cache) == []
            for weight, hint in [*hints.items(), (["cost", "feul"], "'cost.fuel'?")]:
                (notice,) = await notices(db, query, w=weight, cache=cache)
                assert notice.startswith("weight_not_found: ")
                assert notice.endswith(hint)


async def test_a_later_search_that_meets_the_weight_withdraws_the_notice(db):
    await chain(db)
    query = """FOR ends IN @pairs RETURN (
        FOR v IN OUTBOUND SHORTEST_PATH ends[0] TO ends[1] e OPTIONS {weightAttribute: 'elsewhere'} RETURN 1)"""
    assert len(await notices(db, query, pairs=[["v/0", "v/3"], ["v/1", "v/2"]])) == 1
    assert await notices(db, query, pairs=[["v/0", "v/3"], ["v/x", "v/y"], ["v/1", "v/2"]]) == []
    assert await notices(db, query, pairs=[["v/0", "v/0"]]) == []


async def test_a_weight_that_is_ignored(db):
    await chain(db)
    for loop in ("OUTBOUND 'v/0'", "ANY K_PATHS 'v/0' TO 'v/1'", "ANY ALL_SHORTEST_PATHS 'v/0' TO 'v/1'"):
        (notice,) = await notices(db, f"FOR x IN {loop} e OPTIONS {{weightAttribute: 'km'}} RETURN 1")
        assert notice.startswith("weight_ignored: weightAttribute 'km'")


async def test_an_end_that_does_not_exist(db):
    await chain(db)
    search, traversal = "FOR v IN ANY SHORTEST_PATH @a TO @b e RETURN 1", "FOR s IN @a FOR v IN ANY s e RETURN 1"
    for _ in range(2):
        assert await notices(db, search, a="v/0", b="v/z") == []
        assert await notices(db, search, a="v/0", b="v/gone") == ["missing_vertex: the target 'v/gone' does not exist"]
        assert (await notices(db, search, a="V/0", b="v/1"))[0].endswith("no collection 'V'; did you mean 'v'?")
        assert await notices(db, traversal, a=["v/z", "v/0", "v/z"]) == []
        assert await notices(db, traversal, a=["v/gone", "v/0", "v/no", "v/no"]) == [
            f"missing_vertex: the start 'v/{key}' does not exist" for key in ("gone", "no")
        ]
    for attribute, absent, isolated in [("_id", "v/no", "v/z"), ("_key", "no", "z")]:
        fixed = f"FOR v IN 1..9 OUTBOUND 'v/0' e FILTER v.{attribute} == @b RETURN 1"
        assert await notices(db, fixed, b=absent) == [f"missing_vertex: the target '{absent}' does not exist"]
        assert await notices(db, fixed, b=isolated) == []
    assert len(await notices(db, traversal, a=[f"v/no{n}" for n in range(50)])) == 10


async def test_a_path_filter_that_rejects_many_paths(db):
    await (await db.create_collection("v")).insert_many([{"_key": str(n)} for n in range(8)])
    edges = [{"_from": f"v/{a}", "_to": f"v/{b}", "km": a} for a, b in permutations(range(8), 2)]
    await (await db.create_collection("e", edge=True)).insert_many(edges)
    query = "FOR v, e, p IN 1..@depth OUTBOUND 'v/0' e LET total = PRODUCT(p.edges[*].km) FILTER {} RETURN 1"
    (notice,) = await notices(db, query.format("total == 7"), depth=4)
    assert notice.startswith("path_filter_not_moved: FILTER total == 7")
    assert await notices(db, query.format("total == 7"), depth=2) == []
    assert await notices(db, query.format("p.edges[*].km ALL == 0"), depth=4) == []
    assert await notices(db, query.format("e.km == 9"), depth=4) == []


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_the_command_line_and_the_shell_print_them(tmp_path):
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        await chain(db)
    for command in ("query", "shell"):
        arguments = [sys.executable, "-m", "aqlite.tools.cli", command, tmp_path / "db"]
        query = "FOR v IN ANY 'v/no' e RETURN v"
        done = subprocess.run(arguments, input=query, capture_output=True, text=True, check=True)  # noqa: ASYNC221
        assert done.stderr == "Notice: the start 'v/no' does not exist\n"
        assert "Notice" not in done.stdout
