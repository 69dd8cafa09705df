"""Operators, casts and the calling of functions."""

import itertools
import json
import operator

import pytest

from tests.support.helpers import raises, rows, rows_and_warnings

ARITHMETIC = [
    ("1 + 2 * 3 - 4", 3),
    ("10 - 3 - 2", 5),
    ("1.5 + 1.5", 3),
    ("[7 / 2, 8 / 2]", [3.5, 4]),
    ("[7 % 3, -7 % 3, 7 % -3, 5.5 % 2]", [1, -1, 1, 1.5]),
    ("1e308 * 10", None),
    ("4294967296 * 4294967296", 2.0**64),
    ("[1 + null, 1 + true, 1 + {}, 1 + [], 1 + [['4']], 1 + [2, 3]]", [1, 2, 1, 1, 5, 1]),
    ("[+' 12 ', +'1e2', +'-.5', +'12x', +'1_0', +'nan', +'1e999', +'']", [12, 100, -0.5, 0, 0, 0, 0, 0]),
    ("[-'5', -true, -null, - -3]", [-5, -1, 0, 3]),
]
LOGIC = [
    ("[!null, !0, !'', !false, ![], !{}, !'0', !0.5]", [True] * 4 + [False] * 4),
    ("[0 || '' || 'x', [] || 1, null || 0]", ["x", [], 0]),
    ("[1 && {} && 'x', 1 && '' && 2, null && true]", ["x", "", None]),
    ("[false && 1 / 0, true || 1 / 0, true ? 1 : 1 / 0]", [False, True, 1]),
    ("[[] ? 1 : 2, '' ? 1 : 2, 5 ?: 6, 0 ?: 6]", [1, 2, 5, 6]),
]
COMPARISONS = [
    ("[1 == 1.0, [1] == [1, null], {a: 1, b: 2} == {b: 2, a: 1}, {a: null} == {}]", [True] * 4),
    ("[1 == true, false == 0, [1] == [true], '1' == 1, null == 0]", [False] * 5),
    ("[1 IN [true], true IN [1], [1] IN [[1]], 'a' IN 'abc', 'a' NOT IN null]", [False, False, True, False, False]),
    ("[2 IN 3..1, 1.5 IN 1..3, true IN 1..3, 4 NOT IN 1..3, 5 IN 1..1e12]", [True, False, False, True, True]),
    ("[[] ALL == 1, [] ANY == 1, [] NONE == 1, 1 ALL == 1, 1 NONE == 2]", [True, False, True, False, False]),
    ("[[1, 2] ALL > 0, [1, 2] ALL > 1, [1, 2] ANY > 1, [1, 2] NONE > 1]", [True, False, True, False]),
    ("[[1, 2] ALL IN [2, 1], [1, 2] ANY NOT IN [2, 1]]", [True, False]),
    ("(0..4)[* RETURN [5, 6, 7] AT LEAST (CURRENT) > 5]", [True, True, True, False, False]),
]
ACCESS = [
    ("[-4, -3, -1, 0, 2, 3][* RETURN [5, 6, 7][CURRENT]]", [None, 5, 7, 5, 7, None]),
    ("['1', '-1', 'x', 1.9, true, null][* RETURN [5, 6, 7][CURRENT]]", [6, 7, None, 6, None, None]),
    ("[{'1': 2}[1], {a: {b: 3}}.a.b, {a: 1}.b.c, ('abc')[0], [1].a]", [2, 3, None, None, None]),
    ("{a: 1, b: 2, a: 3}", {"a": 1, "b": 2}),
    ("{[1 + 1]: 1, '2': 2, [null]: 3, [[true, 'é']]: 4}", {"2": 1, "": 3, '[true,"é"]': 4}),
    (
        "{[2e-7]: 0, [1.5e-5]: 0, [-0.25]: 0, [1e20]: 0, [1.5e21]: 0}",
        dict.fromkeys(["2e-7", "0.000015", "-0.25", "100000000000000000000", "1.5e+21"], 0),
    ),
]
ARRAYS = [
    ("[1..3, 1..-1, 2..2, 1.9..'3']", [[1, 2, 3], [1, 0, -1], [2], [1, 2, 3]]),
    ("[[{a: 1}, 2, {}][*].a, {a: 1}[*]]", [[1, None, None], []]),
    ("[{a: [{b: 1}, {b: 2}]}, {a: []}][*].a[*].b", [[1, 2], []]),
    ("[[1, [2, [3]]][**], [1, [2, [3]]][***]]", [[1, 2, [3]], [1, 2, 3]]),
    ("(1..9)[* FILTER CURRENT % 2 LIMIT 1, 2 RETURN CURRENT * 10]", [30, 50]),
    ("[(1..3)[* LIMIT 2], (1..3)[* LIMIT 0], (1..3)[* LIMIT 5, 1]]", [[1, 2], [], []]),
    ("[[1, 2], [3]][* RETURN [CURRENT[* RETURN -CURRENT], CURRENT[0]]]", [[[-1, -2], 1], [[-3], 3]]),
    ("[[0][?], [][?], ('a')[?], [][? ALL FILTER false]]", [True, False, False, True]),
    ("[(1..4)[? 2 FILTER CURRENT > 2], (1..4)[? 1 FILTER CURRENT > 2]]", [True, False]),
    ("[(1..4)[? 2..3 FILTER CURRENT > 1], (1..4)[? 2..3 FILTER CURRENT > 0]]", [True, False]),
    ("[(1..4)[? NONE FILTER CURRENT > 4], (1..4)[? AT LEAST (2) FILTER CURRENT > 3]]", [True, False]),
]
FUNCTIONS = [
    ("[null, true, false, -1.5, 'añb', [0, 0], {a: 1}][* RETURN LENGTH(CURRENT)]", [0, 1, 0, 4, 3, 2, 1]),
    ("count([1])", 1),
    ("[SUM([]), SUM([0.5, null, 1.5]), SUM([1e308, 1e308])]", [0, 2, None]),
    ("[HAS({a: null}, 'a'), HAS({}, 'a'), HAS(['a'], 'a'), HAS({'1': 0}, 1)]", [True, False, False, True]),
    (r"['a\nc' LIKE 'a_c', 'abab' LIKE '%a%b', '' LIKE '%', 'a%' LIKE 'a\\%', LIKE('É', 'é', true)]", [True] * 5),
    (r"['abc' LIKE 'a.c', 'abc' LIKE 'b', 'ab' LIKE 'a\\%', 'a' LIKE 'a%a', 'a' NOT LIKE 'a']", [False] * 5),
    (f"'{'a' * 200}' LIKE '{'%a' * 30}%b'", False),
    ("['abc' =~ 'b.$', 'abc' !~ '^b', REGEX_TEST('ABC', 'b', true), 'ABC' =~ 'b']", [True, True, True, False]),
]
SUBQUERIES = [
    ("1 + LENGTH((FOR i IN 1..3 RETURN i)) * (RETURN 2)[0]", 7),
    ("{a: (RETURN 1), b: [(RETURN 2), 3]}", {"a": [1], "b": [[2], 3]}),
    ("[false && (RETURN 1 / 0), 1 || (RETURN 1 / 0), 0 || (RETURN 1), 1 && (RETURN 0)[0] && 2]", [False, 1, [1], 0]),
    ("[(RETURN 0)[0] ? (RETURN 1 / 0) : 2, 1 ? (RETURN 3) : 4, (RETURN 5) ?: 6]", [2, [3], [5]]),
    ("(FOR i IN 1..5 RETURN i)[* FILTER CURRENT > (RETURN 2)[0] LIMIT 1, 1 RETURN (RETURN 7)]", [[7]]),
    ("(1..4)[? 2 FILTER CURRENT IN (FOR i IN 3..9 RETURN i)]", True),
]
WARNINGS = [
    ("1 / 0", None, 1562),
    ("1.5 % null", None, 1562),
    ("1 / 0 + 2", 2, 1562),
    ("SUM('1')", None, 1563),
    ("SUM([1, 'a'])", None, 1561),
    ("DOCUMENT(1, 'a')", None, 1542),
    ("[1] AT LEAST (-1) == 2", True, 1542),
    ("[1] AT LEAST (1.5) == 1", True, 1542),
    ("'a' =~ '('", None, 1543),
    ("'a' =~ '((a{1000}){1000}){1000}'", None, 1543),
]
ASCENDING = [None, False, True, -1, 0, 0.5, 1, 2, "", "1", "a", "B", [], [0], [1], {}, {"a": 0}]
COMPARATORS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def spelled(value):
    """Unlike `==`, this tells true from 1, and 1 from 1.0."""
    return json.dumps(value, sort_keys=True)


@pytest.mark.parametrize(
    ("expression", "expected"), ARITHMETIC + LOGIC + COMPARISONS + ACCESS + ARRAYS + FUNCTIONS + SUBQUERIES
)
async def test_value(db, expression, expected):
    result, warnings = await rows_and_warnings(db, f"RETURN {expression}")
    assert (spelled(result), warnings) == (spelled([expected]), set())


@pytest.mark.parametrize(("expression", "expected", "code"), WARNINGS)
async def test_warning(db, expression, expected, code):
    result, warnings = await rows_and_warnings(db, f"RETURN {expression}")
    assert (spelled(result), warnings) == (spelled([expected]), {code})


@pytest.mark.parametrize(
    ("expression", "code", "message"),
    [
        ("LENGHT([])", 1540, "LENGHT.*did you mean 'LENGTH'"),
        ("HAS({})", 1541, "HAS.*2 arguments, not 1"),
        ("LIKE('a', 'b', true, 1)", 1541, "2 to 3 arguments, not 4"),
        ("1..1e12", 32, None),
    ],
)
async def test_error(db, expression, code, message):
    with raises(code, message):
        await rows(db, f"RETURN {expression}")


@pytest.mark.parametrize("symbol", COMPARATORS)
async def test_comparisons_follow_the_order_of_types(db, symbol):
    for position, value in enumerate(ASCENDING):
        expected = [[COMPARATORS[symbol](other, position)] * 2 for other in range(len(ASCENDING))]
        query = f"FOR x IN @all RETURN [x {symbol} {json.dumps(value)}, x {symbol} @value]"
        assert await rows(db, query, all=ASCENDING, value=value) == expected


async def test_in_a_long_array_that_changes_between_rows_and_runs(db):
    query = "FOR array IN @arrays FOR x IN @all RETURN x IN array"
    padding = list(range(100, 200))
    for halves in itertools.permutations([0, 1]):
        arrays = [padding + ASCENDING[half::2] for half in halves]
        expected = [position % 2 == half for half in halves for position in range(len(ASCENDING))]
        assert await rows(db, query, arrays=arrays, all=ASCENDING) == expected


@pytest.mark.parametrize("anyio_backend", ["trio"])
async def test_long_and_deep_expressions(db):
    terms = " OR ".join(f"x == {number}" for number in range(2000))
    assert await rows(db, f"FOR x IN [1999, 2000] RETURN {terms}") == [True, False]
    assert await rows(db, f"RETURN {' + '.join(['@x'] * 2000)}", x=1) == [2000]
    assert await rows(db, f"RETURN {'1 + (' * 150}@x{')' * 150}", x=1) == [151]


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("[LENGTH(towns), COUNT(towns), LENGTH('towns')]", [2, 2, 5]),
        ("[DOCUMENT('towns/a').n, DOCUMENT(towns, 'b').n, DOCUMENT('towns', 'towns/a').n]", [1, 2, 1]),
        ("[DOCUMENT('towns/z'), DOCUMENT('a'), DOCUMENT(1), DOCUMENT('other', 'towns/a')]", [None] * 4),
        ("DOCUMENT(towns, ['a', 'z', 7, 'towns/b'])[*].n", [1, 2]),
        ("['a', 'b'][* FILTER DOCUMENT(towns, CURRENT).n > 1 RETURN DOCUMENT(towns, CURRENT)._id]", ["towns/b"]),
    ],
)
async def test_functions_that_read_data(db, expression, expected):
    towns = await db.create_collection("towns")
    await towns.insert_many([{"_key": "a", "n": 1}, {"_key": "b", "n": 2}])
    assert await rows(db, f"RETURN {expression}") == [expected]


async def test_max_runtime_stops_a_regular_expression(db):
    with raises(1500):
        cursor = await db.aql.execute(
            "RETURN @text =~ '^(a|aa)+$'", bind_vars={"text": "a" * 80 + "b"}, max_runtime=0.05
        )
        await cursor.to_list()
