"""Miscellaneous functions, and what all functions share."""

import random
import time
from datetime import datetime

import anyio

import aqlite
from aqlite.query.functions import all_functions
from tests.query.functions.tables import Warns, check_table
from tests.support.helpers import raises, rows

AWKWARD = [
    *[None, True, 0, -1, 2, 0.5, -1e308, 1e308, 2**64 - 1, -(2**63), "", "a", "a/b", "é\0🥑", "LENGTH"],
    *[[], [None], [1, [2, [3]], "a", {}], [1e308, -1e308], [{"a": 1}], {}, {"_id": 1}, {"a": {"a": [0]}, "_id": "a/b"}],
]


async def test_choosing_and_comparing(db):
    await check_table(
        db,
        {
            "[NOT_NULL(null, false, 1), NOT_NULL(0, 1), NOT_NULL(null)]": [False, 0, None],
            "[FIRST_LIST({}, [], [1]), FIRST_LIST(1), FIRST_DOCUMENT([], {}, {a: 1}), FIRST_DOCUMENT(1)]": [
                [],
                None,
                {},
                None,
            ],
            "[MIN_MATCH(true, 0, [], 2), MIN_MATCH(true, 0, [], 3), MIN_MATCH(false, 0)]": [True, False, True],
            "(1..3)[* RETURN IN_RANGE(CURRENT, 1, 3, true, false)]": [True, True, False],
            "(1..3)[* RETURN IN_RANGE(CURRENT, 1, 3, false, true)]": [False, True, True],
            "[IN_RANGE('a', 1, [], false, false), IN_RANGE(2, 3, 1, true, true)]": [True, False],
            "[NOOPT(1), NOEVAL(2), PASSTHRU(3), CHECK_DOCUMENT({}), CHECK_DOCUMENT([])]": [1, 2, 3, True, False],
            "HASH({a: 1, b: [2]}) == HASH({b: [2.0], a: 1})": True,
            "COUNT_DISTINCT([1, '1', true, [1], [1, null], [null, 1], {}, {a: null}][* RETURN HASH(CURRENT)])": 8,
            "MIN_MATCH(true, true)": Warns(1542),
            "IN_RANGE(1, 0, 2, 1, true)": Warns(1542),
        },
    )


async def test_the_database(db):
    towns = await db.create_collection("towns")
    await db.create_collection("roads", edge=True)
    await towns.insert_many([{"_key": str(number)} for number in range(1200)])
    await check_table(
        db,
        {
            "[LENGTH(towns), LENGTH('towns'), COLLECTION_COUNT(towns), COLLECTION_COUNT('roads')]": [1200, 5, 1200, 0],
            "COLLECTIONS()[* RETURN [CURRENT.name, IS_STRING(CURRENT._id)]]": [["roads", True], ["towns", True]],
            "[DOCUMENT('towns/1')._key, DOCUMENT(towns, '1')._key, DOCUMENT(roads, 'towns/1')]": ["1", "1", None],
            "DOCUMENT(towns, ['1', 'x', null, 'towns/2'])[*]._key": ["1", "2"],
            "COUNT_DISTINCT(DOCUMENT(towns, (0..1300)[* RETURN TO_STRING(CURRENT)]))": 1200,
            "[CURRENT_DATABASE(), CURRENT_USER(), VERSION()]": ["_system", None, "3.12.0"],
            "DECODE_REV('_YU0HOEG--A')": {"date": "2019-03-11T16:15:05.314Z", "count": 2},
            "DECODE_REV('no way')": Warns(1542),
            "DECODE_REV('99999999999')": Warns(1542),
        },
    )
    with raises(1203):
        await rows(db, "RETURN COLLECTION_COUNT('nowhere')")


async def test_a_revision_tells_when_it_was_written(db):
    towns = await db.create_collection("towns")
    before = time.time()
    written = await towns.insert({})
    (date,) = await rows(db, "RETURN DECODE_REV(@revision).date", revision=written["_rev"])
    assert before - 0.002 <= datetime.fromisoformat(date).timestamp() <= time.time()


async def test_calls_by_name(trains):
    await check_table(
        trains,
        {
            "[CALL('nth', [7, 8], '1'), APPLY('APPEND', [[1], 2]), APPLY('CURRENT_USER')]": [8, [1, 2], None],
            "CALL('APPLY', 'DOCUMENT', ['places/York'])._key": "York",
            "CALL('JACCARD', [1], [1])": 1,
            "CALL('FIRST', 1)": Warns(1563),
            "CALL(1)": Warns(1542),
            "APPLY('FIRST', 1)": Warns(1542),
        },
    )
    for expression, code in {"CALL('NOPE')": 1540, "CALL('FIRST')": 1541, "APPLY('V8', [1])": 9}.items():
        with raises(code):
            await rows(trains, f"RETURN {expression}")
    with raises(1524):
        await rows(trains, "RETURN APPLY('CALL', (1..1100)[* RETURN 'CALL'])")


async def test_complaints_are_made_even_if_their_result_is_unused(db):
    await check_table(
        db, {"[ASSERT([], 'no'), WARN(1, 'no'), true || FAIL()]": [True] * 3, "WARN(0, 'x')": Warns(1594, False)}
    )
    for call, code in {"FAIL('why')": 1569, "ASSERT(false, 'why')": 1593}.items():
        with raises(code, "why"):
            await rows(db, f"LET unused = {call} RETURN 1")
    cursor = await db.aql.execute("FOR i IN 1..2 LET unused = WARN(false, 'why') FILTER i > 5 RETURN i")
    assert await cursor.to_list() == []
    assert cursor.warnings == [{"code": 1594, "message": "why"}] * 2


async def test_sleep_ends_with_its_time_its_deadline_or_its_task(db):
    await check_table(db, {"SLEEP(0.002)": None, "SLEEP(-1)": Warns(1542), "SLEEP('1')": Warns(1542)})
    with raises(1500):
        await (await db.aql.execute("LET unused = SLEEP(1e300) RETURN 1", max_runtime=0.01)).to_list()
    with anyio.move_on_after(0.01) as scope:
        await rows(db, "RETURN SLEEP(1e300)")
    assert scope.cancelled_caught


async def test_functions_that_are_left_out_are_refused_before_the_query_runs(db):
    for name in [
        "BM25",
        "TOKENS",
        "MINHASH",
        "geo_point",
        "FULLTEXT",
        "APPROX_NEAR_L2",
        "SHARD_ID",
        "my::own",
    ]:
        with raises(9, rf"(?i)'{name}\(\)' is not supported"):
            await rows(db, f"FOR i IN [] RETURN {name}(i)")


async def test_awkward_arguments_raise_only_our_errors_and_stay_unchanged(db):
    generator = random.Random(1)
    families = ("array", "document", "type", "misc")
    for name in [each.name for each in all_functions() if each.family in families and each.name != "SLEEP"]:
        codes = set()
        for count in [0, 1, 2, 3, 4, 5] * 5:
            arguments = generator.choices(AWKWARD, k=count)
            try:
                ((_, after),) = await rows(db, "RETURN [APPLY(@name, @all), @all]", name=name, all=arguments)
            except aqlite.Error as error:
                codes.add(error.error_code)
            else:
                assert after == arguments, name
        assert codes <= {32, 1203, 1540, 1541, 1542, 1569, 1593}, name
