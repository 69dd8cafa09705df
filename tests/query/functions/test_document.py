"""Functions on objects and documents."""

from tests.query.functions.tables import Warns, check_table


async def test_reading_attributes(db):
    await check_table(
        db,
        {
            "[HAS({a: null}, 'a'), HAS({}, 'a'), HAS({'1': 0}, 1), HAS(['a'], 'a')]": [True, False, True, False],
            "ATTRIBUTES({B: 1, a: 2, _c: 3})": ["B", "a", "_c"],
            "KEYS({B: 1, a: 2, _c: 3}, true, true)": ["a", "B"],
            "[VALUES({_a: 1, b: 2}), VALUES({_a: 1, b: 2}, true)]": [[1, 2], [2]],
            "ENTRIES({a: [1], b: null})": [["a", [1]], ["b", None]],
            "[['a', 1, 'b'], ['a', 2], ['a', '0'], ['x', 0]][* RETURN VALUE({a: [0, {b: 5}]}, CURRENT)]": [
                5,
                None,
                None,
                None,
            ],
            "[TRANSLATE(1, {'1': null}, 2), TRANSLATE(1, {}), TRANSLATE(1, {}, null)]": [None, 1, None],
            "ATTRIBUTES([])": Warns(1542),
            "VALUE({}, [null])": Warns(1542),
        },
    )


async def test_matching(db):
    await check_table(
        db,
        {
            "[{}, {a: 1, b: null}, {a: true}, {b: 1}][* RETURN MATCHES({a: 1}, CURRENT)]": [True, True, False, False],
            "[MATCHES({a: 1}, [{a: 2}, {a: 1}, {}], true), MATCHES({a: 1}, {a: 2}, true)]": [1, -1],
            "MATCHES(null, {})": False,
            "MATCHES({}, [1, {}], true)": Warns(1542, 1),
            "MATCHES({}, [])": Warns(1542, False),
        },
    )


async def test_building_objects(db):
    await check_table(
        db,
        {
            "KEEP({a: {c: 1}, b: 2, c: 3, '4': 4}, 'a', ['b', 'x'], 4)": {"a": {"c": 1}, "b": 2, "4": 4},
            "UNSET({a: {c: 1}, b: 2, c: 3}, ['b'], 'c')": {"a": {"c": 1}},
            "KEEP_RECURSIVE({a: {a: [{b: 1}], b: 2}, b: {a: 3}}, 'a')": {"a": {"a": [{"b": 1}]}},
            "UNSET_RECURSIVE({a: {a: [{b: 1}], b: 2}, b: {a: 3}}, 'b')": {"a": {"a": [{"b": 1}]}},
            "MERGE({a: {x: 1}, b: 1}, {a: {y: 2}}, {b: null})": {"a": {"y": 2}, "b": None},
            "[MERGE([{a: 1}, {a: 2}]), MERGE([]), MERGE({a: 1})]": [{"a": 2}, {}, {"a": 1}],
            "MERGE_RECURSIVE({a: {b: {x: 1}, c: 1}}, {a: {b: {y: 2}, c: null}})": {
                "a": {"b": {"x": 1, "y": 2}, "c": None}
            },
            "MERGE_RECURSIVE([{a: {x: 1}}, {a: 0}, {a: {y: 2}}, {a: {z: 3}}])": {"a": {"y": 2, "z": 3}},
            "(LET a = {b: {x: 1}} RETURN [MERGE_RECURSIVE(a, {b: {x: 2}}).b.x, MERGE(a, {b: 3}).b, a.b.x])": [
                [2, 3, 1]
            ],
            "ZIP(['a', 1, 'a'], [1, 2, 3])": {"a": 1, "1": 2},
            "ZIP(['a'], [])": Warns(1542),
            "MERGE({}, null)": Warns(1542),
            "MERGE([{}], {})": Warns(1542),
            "KEEP(null, 'a')": Warns(1542),
        },
    )


async def test_identifiers(db):
    await db.create_collection("towns")
    await check_table(
        db,
        {
            "PARSE_IDENTIFIER('a/b')": {"collection": "a", "key": "b"},
            "[PARSE_COLLECTION({_id: 'a/b'}), PARSE_KEY({_id: 'a/b', _key: 'c'})]": ["a", "b"],
            "[IS_SAME_COLLECTION(towns, 'towns/x'), IS_SAME_COLLECTION('town', {_id: 'towns/x'})]": [True, False],
            "PARSE_KEY('b')": Warns(1542),
            "PARSE_KEY('a/b/c')": Warns(1542),
            "IS_SAME_COLLECTION('a', {})": Warns(1542),
            "IS_SAME_COLLECTION('a', 1)": Warns(1542),
        },
    )
