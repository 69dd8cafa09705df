"""Numeric functions and DISTANCE, against the `statistics` module and known values."""

import math
import random
import statistics

import pytest

from tests.support.helpers import raises, rows, rows_and_warnings

RESULTS = [
    ("[ABS('-3'), ABS(null), CEIL(-0.5), FLOOR([2.7]), FLOOR(1e300)]", [3, 0, 0, 2, 1e300]),
    ("[ROUND(0.5), ROUND(-0.5), ROUND(-1.6), ROUND(0.49999999999999994)]", [1, 0, -2, 0]),
    ("[SQRT(-1), LOG(0), LOG2(-1), LOG10(0), ASIN(2), ACOS(-2)]", [None] * 6),
    ("[EXP(1000), EXP2(1024), POW(0, -1), POW(-8, 1 / 3), DEGREES(1e308)]", [None] * 5),
    ("[POW(2, 10), EXP2(-1), LOG10(1000), DEGREES(PI()), COS(0), ATAN2(0, 1)]", [1024, 0.5, 3, 180, 1, 0]),
    ("[RANGE(3, 1), RANGE(-1.9, 1.9), RANGE(5, 0, -2), RANGE(2, 2, -1)]", [[3, 2, 1], [-1, 0, 1], [5, 3, 1], [2]]),
    ("[RANGE(1, 0, -0.5), RANGE(1, 2, null), RANGE(1e300, 1e300)]", [[1, 0.5, 0], [1, 2], [1e300]]),
    ("[MIN([null, 'a', 3, true]), MAX([2, 'a', 'B']), MAX([[], {}, 9]), MIN([null])]", [True, "B", {}, None]),
    ("[SUM([null]), PRODUCT([]), PRODUCT([2, null, -3]), PRODUCT([1e300, 1e300])]", [0, 1, -6, None]),
    ("[AVG([]), MEDIAN([null]), PERCENTILE([], 5), VARIANCE([]), STDDEV_SAMPLE([1])]", [None] * 5),
    ("[0, 25, 26, 100][* RETURN PERCENTILE([40, 10, null, 30, 20], CURRENT)]", [10, 10, 20, 40]),
    ("[0, 10, 30, 90][* RETURN PERCENTILE([4, 1, 3, 2], CURRENT, 'interpolation')]", [1, 1, 1.5, 4]),
    ("[L1_DISTANCE([0, 0], [[3, -4], [1, 0]]), L2_DISTANCE([0, 0], [3, -4])]", [[7, 1], 5]),
    ("COSINE_SIMILARITY([[2, 0], [0, 3], [-1, 0]], [5, 0])", [1, 0, -1]),
    ("DECAY_GAUSS([9, 16, 0], 10, 4, 2, 0.5)", [1, 0.5, pytest.approx(1 / 16)]),
    ("[DECAY_EXP([9, 16, 0], 10, 4, 2, 0.5), DECAY_LINEAR([9, 16, 99], 10, 4, 2, 0.5)]", [[1, 0.5, 0.25], [1, 0.5, 0]]),
    ("[DISTANCE(0, 0, 90, 0), DISTANCE(8, 0, -8, 180)]", pytest.approx([math.pi * 6371e3 / 2, math.pi * 6371e3])),
    ("DISTANCE(52.5163, 13.3777, 50.9322, 6.94)", pytest.approx(476918.89688380965, rel=1e-12)),
]
WARNINGS = {
    1504: ["DECAY_EXP(1, 0, 0, 0, 0.5)", "DECAY_GAUSS(1, 0, 1, -1, 0.5)", "DECAY_LINEAR(1, 0, 1, 0, 1)"],
    1542: [
        *("RANGE(1, 2, 0)", "RANGE(1, 2, -1)", "PERCENTILE([1], 101)", "PERCENTILE([1], 5, 'mean')"),
        *("L1_DISTANCE([1], [1, 2])", "L2_DISTANCE([[1], 2], [1])", "DISTANCE(0, 0, null, 0)"),
    ],
    1561: ["AVERAGE([1, true])", "MEDIAN(['1'])", "COSINE_SIMILARITY([0], [1])", "L1_DISTANCE([[1]], [[1]])"],
    1563: ["SUM(1)", "MAX(null)", "VARIANCE({})"],
}
ORACLES = {
    "SUM": math.fsum,
    "MIN": min,
    "MAX": max,
    "AVERAGE": statistics.mean,
    "MEDIAN": statistics.median,
    "VARIANCE": statistics.pvariance,
    "VARIANCE_SAMPLE": statistics.variance,
    "STDDEV": statistics.pstdev,
    "STDDEV_SAMPLE": statistics.stdev,
}


async def test_results(db):
    for expression, expected in RESULTS:
        assert await rows_and_warnings(db, f"RETURN {expression}") == ([expected], set()), expression


async def test_invalid_arguments_give_null_and_a_warning(db):
    for code, expressions in WARNINGS.items():
        for expression in expressions:
            assert await rows_and_warnings(db, f"RETURN {expression}") == ([None], {code}), expression


async def test_statistics_agree_with_python(db):
    chance = random.Random(1)
    samples = [[1e6 + chance.uniform(-9, 9) for _ in range(size)] for size in range(3, 30)]
    for name, oracle in ORACLES.items():
        found = await rows(db, f"FOR sample IN @samples RETURN {name}(sample)", samples=samples)
        assert found == pytest.approx([oracle(sample) for sample in samples], rel=1e-8), name
    found = await rows(db, "FOR sample IN @samples RETURN PERCENTILE(sample, 75, 'interpolation')", samples=samples)
    assert found == pytest.approx([statistics.quantiles(sample)[2] for sample in samples], rel=1e-12)


async def test_whole_results_are_integers_inside_arrays_too(db):
    found = await rows(
        db, "RETURN [RANGE(0.5, 1, 0.5)[1], L2_DISTANCE([[0]], [2])[0], DECAY_EXP([0], 0, 1, 0, 0.5)[0]]"
    )
    assert [type(value) for value in found[0]] == [int, int, int]


async def test_rand_is_drawn_for_each_row(db):
    draws = await rows(db, "FOR i IN 1..50 RETURN RANDOM()")
    assert len(set(draws)) == 50
    assert all(0 <= draw < 1 for draw in draws)


async def test_a_huge_range_is_refused(db):
    for arguments in ("1, 1e12", "0, 1, 1e-300", "-1e308, 1e308, 1"):
        with raises(32):
            await rows(db, f"RETURN RANGE({arguments})")
