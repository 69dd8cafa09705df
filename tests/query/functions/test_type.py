"""Type tests and casts."""

from tests.query.functions.tables import check_table
from tests.support.helpers import raises, rows

SAMPLES = [None, False, 0, 1.5, "", [], {}]
TYPES = ["null", "bool", "number", "number", "string", "array", "object"]


async def test_each_value_has_one_type(db):
    assert await rows(db, "FOR v IN @values RETURN TYPENAME(v)", values=SAMPLES) == TYPES
    for suffix, kind in {**{kind: kind for kind in TYPES}, "list": "array", "document": "object"}.items():
        answers = await rows(db, f"FOR v IN @values RETURN IS_{suffix}(v)", values=SAMPLES)
        assert answers == [each == kind for each in TYPES], suffix


async def test_casts(db):
    await check_table(
        db,
        {
            "[null, 0, '', '0', -1, [], {}][* RETURN TO_BOOL(CURRENT)]": [False] * 3 + [True] * 4,
            "[true, ' 1.5 ', '1e2', [['3']]][* RETURN TO_NUMBER(CURRENT)]": [1, 1.5, 100, 3],
            "[null, '1x', '1e999', 'nan', [1, 2], {}][* RETURN TO_NUMBER(CURRENT)]": [0] * 6,
            "[null, true, 2.0, 3e-7, {a: [null, 'é']}][* RETURN TO_STRING(CURRENT)]": [
                "",
                "true",
                "2",
                "3e-7",
                '{"a":[null,"é"]}',
            ],
            "[TO_ARRAY(null), TO_ARRAY(false), TO_ARRAY([1]), TO_LIST({a: [1]})]": [[], [False], [1], [[1]]],
            "['a:1', '', 'a/b', 'é', 'a\\n', 1][* RETURN IS_KEY(CURRENT)]": [True] + [False] * 5,
        },
    )


async def test_a_value_that_shares_its_parts_is_measured_before_it_is_unfolded(db):
    doubling = "LET v0 = 1 " + " ".join(f"LET v{n + 1} = {{a: v{n}, b: v{n}}}" for n in range(60))
    for call in [
        "TO_STRING(v60)",
        "HAS({}, v60)",
        "HASH(v60)",
        "UNSET_RECURSIVE(v60, 'c')",
        "MERGE_RECURSIVE(v60, v60)",
    ]:
        with raises(32):
            await rows(db, f"{doubling} RETURN IS_NULL({call})")
