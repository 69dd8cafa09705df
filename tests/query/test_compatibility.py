"""Corners of AQL that ArangoDB's manual leaves open, and the syntax and functions of its 4.x manual."""

import pytest

from tests.support.helpers import raises, rows, rows_and_warnings

NESTED = "[{t: [{n: 1}, {n: [2]}]}, {t: [{n: 3}]}]"
VALUES = {
    f"{NESTED}[*].t[**].n": [1, [2], 3],
    f"{NESTED}[*].t[*].n[***]": [1, 2, 3],
    f"{NESTED}[*].t[**].n[** FILTER CURRENT > 1 LIMIT 1]": [2],
    f"{NESTED}[* RETURN CURRENT.t[*].n[**]]": [[1, 2], [3]],
    "[1 NOT IN null, 1 NOT IN 'a', 1 NOT IN [], NOT (1 IN null)]": [False, False, True, True],
    "[[] ALL IN 1, [1] NONE IN {}, [1] NONE NOT IN 1, [1] AT LEAST (0) IN null, [] ALL IN []]": [False] * 4 + [True],
    "[CONTAINS('a', ''), CONTAINS('', null), CONTAINS('a', '', true)]": [False, False, -1],
    "{inbound: 1, Outbound: 2, any: 3, all: 4, none: 5}": {"inbound": 1, "Outbound": 2, "any": 3, "all": 4, "none": 5},
    "{like: 1, into: 2, with: 3, window: 4, limit: 5}": {"like": 1, "into": 2, "with": 3, "window": 4, "limit": 5},
    "APPEND(FOR i IN 1..2 RETURN i, LET j = 2 RETURN j, true)": [1, 2],
    "['ab' NOT =~ 'b', 'ab' not =~ 'c', 'ab' NOT !~ 'b', 'ab' NOT !~ 'c']": [False, True, True, False],
    "(FOR x IN [[1, 1], [2, 1], [1, 2]] SORT x[0] 'asc', x[1] false RETURN x)": [[1, 2], [1, 1], [2, 1]],
    "(FOR x IN [2, 1] SORT x true RETURN x)": [1, 2],
    "(FOR x IN [-0.5, -2.5, -3.5, 0.9, 2.9] RETURN CONCAT(REMOVE_NTH([1, 2, 3], x)))": ["12", "23", "123", "23", "12"],
    "DATE_SUBTRACT('2021-03-31', 0.5, 'month')": "2021-03-16T00:00:00.000Z",
    "[IS_SAME_COLLECTION({_id: 'a/1'}, 'a'), IS_SAME_COLLECTION('a/1', 'a/2')]": [True, True],
    "[IS_SAME_COLLECTION('a', 'a'), IS_SAME_COLLECTION('a/b', 'b')]": [True, False],
    "[0, 1, 2, ...3..4, ...[[5]], 6, ...(RETURN 7),]": [0, 1, 2, 3, 4, [5], 6, 7],
    "{a: 1, b: {c: 1}, ...{a: 2, b: {d: 1}, e: 1}, e: 2, e: 3}": {"a": 2, "b": {"d": 1}, "e": 3},
    "[{a: 1, a: 2}, 1...5]": [{"a": 1}, [1, 0]],
    "UNION_DISTINCT_STABLE([3, 1, 3], [2, 1], [0])": [3, 1, 2, 0],
    "(FOR n IN [1, 2, 3, -1, -2, -3] RETURN CONCAT_SEPARATOR('|', PARTITION('a<>b<>c', '<>', n)))": [
        *("a|<>|b<>c", "a<>b|<>|c", "a<>b<>c||", "a<>b|<>|c", "a|<>|b<>c", "||a<>b<>c")
    ],
}


async def test_values(db):
    for expression, expected in VALUES.items():
        assert await rows_and_warnings(db, f"RETURN {expression}") == ([expected], set()), expression


async def test_warnings_and_errors(db):
    assert await rows_and_warnings(db, "RETURN [1, ...null, ...42, ...{}]") == ([[1]], {1563})
    assert await rows_and_warnings(db, "RETURN {a: 1, ...null, ...[{b: 1}]}") == ([{"a": 1}], {1564})
    for arguments in ("1, 'a'", "'a', 1", "'a', ''", "'a', 'a', 0", "'a', 'a', 1.5"):
        assert await rows_and_warnings(db, f"RETURN PARTITION({arguments})") == ([None], {1542})
    await db.create_collection("c")
    for query in ("FOR x IN [] SORT x 'up' RETURN x", "UPSERT {...{}} INSERT {} UPDATE {} IN c", "RETURN ABS(...[1])"):
        with raises(1501):
            await rows(db, query)


async def test_statements(trains):
    for query, expected in {
        "WITH places circles, connections RETURN 1": [1],
        "INSERT {n: 1} INTO 'places' OPTIONS {skipDocumentValidation: true} RETURN NEW.n": [1],
        "FOR p IN places OPTIONS {...{waitForSync: true}} FILTER p.n RETURN p.n": [1],
        "FOR i IN 1..2 WINDOW i WITH {...{preceding: 1}} AGGREGATE s = SUM(i) RETURN s": [1, 3],
        "FOR p IN places FILTER p._key IN [...['York']] OR p._key == 'x' RETURN p._key": ["York"],
        "RETURN IS_SAME_COLLECTION('places/York', places)": [True],
    }.items():
        assert await rows_and_warnings(trains, query) == (expected, set()), query


async def test_only_an_empty_patch_keeps_the_revision(trains):
    for write, keeps in {
        "UPDATE 'York' WITH {}": True,
        "UPDATE {_key: 'York'}": True,
        "UPSERT {_key: 'York'} INSERT {} UPDATE {}": True,
        "UPDATE 'York' WITH {label: 'York'}": False,
        "REPLACE 'York' WITH {}": False,
    }.items():
        before = await trains.collection("places").get("York")
        assert await rows(trains, f"{write} IN places RETURN OLD._rev == NEW._rev") == [keeps]
        assert (await trains.collection("places").get("York") == before) is keeps
    with raises(1200):
        await rows(trains, "UPDATE {_key: 'York', _rev: 'old'} IN places OPTIONS {ignoreRevs: false}")


@pytest.mark.parametrize(
    "loop",
    [
        "v, e, p IN 0..2 OUTBOUND 'places/York'",
        "p IN 0..2 OUTBOUND K_PATHS 'places/York' TO 'places/York'",
        "p IN 1..3 OUTBOUND K_PATHS 'places/York' TO 'places/Edinburgh'",
    ],
)
async def test_a_moved_membership_test_still_needs_an_array(trains, loop):
    times = "p.edges[*].travelTime"
    conditions = [f"{times} {each} {test} @x" for each in ("ALL", "NONE") for test in ("IN", "NOT IN")]
    conditions += [f"NOT ({times} ANY {test} @x)" for test in ("IN", "NOT IN")]
    conditions += ["p.edges[* FILTER CURRENT.travelTime > 3].travelTime NONE IN @x"]
    conditions += ["p.edges[? ALL FILTER CURRENT.travelTime NOT IN @x]"]
    for condition in conditions:
        query = f"FOR {loop} connections FILTER {condition} RETURN p.edges[*]._key"
        for value in (None, [1, 3.5]):
            plain = await trains.aql.execute(query, bind_vars={"x": value}, optimizer_rules=["-all"])
            assert sorted(await rows(trains, query, x=value)) == sorted(await plain.to_list()), (condition, value)
        assert "move-path-conditions" in (await trains.aql.explain(query, bind_vars={"x": []}))["rules"]


async def test_the_names_of_arangodbs_rules(trains):
    async def applied(*switches):
        query = "FOR p IN places LET unused = 1 FILTER p._key == 'York' RETURN p"
        return set((await trains.aql.explain(query, optimizer_rules=switches))["rules"])

    assert await applied() - await applied("-remove-unnecessary-calculations") == {"remove-unused-lets"}
    assert await applied("-all", "+remove-unnecessary-calculations-2") == {"remove-unused-lets"}
    assert await applied("-interchange-adjacent-enumerations", "-cluster-one-shard") == await applied()
    with raises(10, "did you mean 'optimize-traversals'"):
        await applied("-optimise-traversals")
