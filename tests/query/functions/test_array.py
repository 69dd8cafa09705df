"""Array functions."""

import random

from tests.query.functions.tables import Warns, check_table
from tests.support.helpers import raises, rows


async def test_reading_elements(db):
    await check_table(
        db,
        {
            "[LENGTH([1, [2, 3]]), COUNT({a: null}), LENGTH('a🥑'), LENGTH(-1.5)]": [2, 1, 2, 4],
            "[LENGTH(true), LENGTH(false), LENGTH(null)]": [1, 0, 0],
            "[FIRST([7, 8]), LAST([7, 8]), FIRST([]), LAST([])]": [7, 8, None, None],
            "[-1, 0, 1.9, '1', 2, 1e300][* RETURN NTH([7, 8], CURRENT)]": [None, 7, 8, 8, None, None],
            "[POSITION([1], true), POSITION([0, false], false, true), CONTAINS_ARRAY([], 1, true)]": [False, 1, -1],
            "POSITION([1, {a: true}, {a: 1, b: null}], {a: 1}, true)": 2,
            "[SLICE(1..5, 3), SLICE(1..5, 1, 2), SLICE(1..5, 1, -2), SLICE(1..5, -2, 9)]": [
                [4, 5],
                [2, 3],
                [2, 3],
                [4, 5],
            ],
            "[SLICE(1..3, -9, 2), SLICE(1..3, 1, 0), SLICE(1..3, 2, null), SLICE(1..3, 1e300)]": [[1, 2], [], [3], []],
            "FIRST('ab')": Warns(1563),
            "SLICE('ab', 0)": Warns(1542),
        },
    )


async def test_adding_and_removing(db):
    await check_table(
        db,
        {
            "[APPEND([1], [[2]]), APPEND([1], 2), APPEND([1, 1], [2, 1], true)]": [[1, [2]], [1, 2], [1, 2]],
            "[APPEND([1, 1], [], true), APPEND([1, 1], null, true), APPEND(null, [1, 1], true)]": [[1, 1]] * 3,
            "[PUSH([1], [2]), PUSH([1, 1], 1, true), PUSH([1], true, true), PUSH(null, 1)]": [
                [1, [2]],
                [1, 1],
                [1, True],
                [1],
            ],
            "[UNSHIFT([1], 1), UNSHIFT([2, 1], 1, true), UNSHIFT([1], 2, true)]": [[1, 1], [2, 1], [2, 1]],
            "[POP([1, 2]), SHIFT([1, 2]), POP([]), SHIFT([]), POP(null), SHIFT(null)]": [[1], [2], [], [], None, None],
            "[-3, -2, -1, 0, 2][* RETURN REMOVE_NTH([7, 8], CURRENT)]": [[7, 8], [8], [7], [8], [7, 8]],
            "[-9, -1, 0, 2][* RETURN REPLACE_NTH([7, 8], CURRENT, 0)]": [[0, 8], [7, 0], [0, 8], [7, 8, 0]],
            "[REPLACE_NTH([7], 3, 0, null), REPLACE_NTH([], -1, 0)]": [[7, None, None, 0], [0]],
            "[0, 1, null, 1e300][* RETURN REMOVE_VALUE([1, true, 1], 1, CURRENT)]": [
                [1, True, 1],
                [True, 1],
                [True],
                [True],
            ],
            "REMOVE_VALUES([1, true, [1], 2, 1, 2], [1, [1]])": [True, 2, 2],
            "PUSH('a', 1)": Warns(1542),
            "REMOVE_VALUES([1], 1)": Warns(1542),
        },
    )
    with raises(1542, "padding"):
        await rows(db, "RETURN REPLACE_NTH([1], 2, 0)")


async def test_rearranging(db):
    await check_table(
        db,
        {
            "[REVERSE([1, [2, 3]]), REVERSE('a🥑b')]": [[[2, 3], 1], "b🥑a"],
            "SORTED([{}, 'B', [], 'a', 2, true, null, 2])": [None, True, 2, 2, "a", "B", [], {}],
            "SORTED_UNIQUE([1, true, 1.0, 0])": [True, 0, 1],
            "[FLATTEN([1, [2, [3, []]]]), FLATTEN([1, [2, [3, []]]], 1e300)]": [[1, 2, [3, []]], [1, 2, 3]],
            "INTERLEAVE([1, null, 3], [], [4], [5, 6])": [1, 4, 5, None, 6, 3],
            "REVERSE(12)": Warns(1563),
            "INTERLEAVE([1], 2)": Warns(1542),
        },
    )


async def test_sets_use_aql_equality(db):
    await check_table(
        db,
        {
            "UNIQUE([1, true, 1.0, '1', {a: 1, b: 2}, {b: 2, a: 1}])": [1, True, "1", {"a": 1, "b": 2}],
            "[COUNT_DISTINCT([0, false, null, 0]), COUNT_UNIQUE([])]": [3, 0],
            "[JACCARD([], []), JACCARD([1], [true]), JACCARD([1, 1, 2], [2])]": [1, 0, 0.5],
            "UNION([1], null)": Warns(1542),
            "MINUS([1], null)": Warns(1563),
        },
    )


async def test_sets_agree_with_python(db):
    generator = random.Random(1)
    query = """RETURN [UNION(@a, @b, @c), UNION_DISTINCT(@a, @b, @c), INTERSECTION(@a, @b, @c), MINUS(@a, @b, @c),
        OUTERSECTION(@a, @b, @c)]"""
    for _ in range(50):
        a, b, c = (generator.choices(range(8), k=generator.randrange(8)) for _ in range(3))
        every = a + b + c
        once = [item for item in every if every.count(item) == 1]
        expected = [every, set(every), set(a) & set(b) & set(c), set(a) - set(b) - set(c), once]
        (results,) = await rows(db, query, a=a, b=b, c=c)
        assert list(map(sorted, results)) == list(map(sorted, expected))


async def test_huge_results_are_refused(db):
    for expression in [
        "REPLACE_NTH([], 1e300, 0, 0)",
        "FLATTEN(a[* RETURN a])",
        "APPLY('UNION', a[* RETURN a])",
        "APPLY('INTERLEAVE', a[* RETURN a])",
    ]:
        with raises(32):
            await rows(db, f"LET a = 1..30000 RETURN LENGTH({expression})")
