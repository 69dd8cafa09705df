"""Persistent indexes: their API, the uniqueness that they enforce, their upkeep, and their use by queries."""

import pytest

import aqlite
from tests.support.helpers import raises, rows

LONG = "x" * 3000


@pytest.fixture
async def things(db):
    return await db.create_collection("things")


async def measured(db, query, /, **binds):
    """A query's rows, and how many documents it read by scanning and through indexes."""
    cursor = await db.aql.execute(query, bind_vars=binds)
    return await cursor.to_list(), cursor.statistics["scanned_full"], cursor.statistics["scanned_index"]


async def keys_where(db, condition, collection="things"):
    """The keys that an index, and nothing else, finds."""
    found, scanned, indexed = await measured(db, f"FOR d IN {collection} FILTER {condition} RETURN d._key")
    assert (scanned, indexed) == (0, len(found))
    return "".join(sorted(found))


async def test_indexes_are_added_listed_and_deleted(db, things):
    named = await things.add_index(fields=["a", "b.c"], unique=True, name="pair")
    unnamed = await things.add_index("persistent", fields=["tags[*]"], sparse=True)
    expected = {"name": "pair", "type": "persistent", "fields": ["a", "b.c"], "unique": True, "sparse": False}
    assert named.items() >= expected.items()
    assert (unnamed["unique"], unnamed["sparse"]) == (False, True)
    assert [each["name"] for each in await things.indexes()] == ["primary", "pair", unnamed["name"]]

    await things.delete_index("pair")
    await things.delete_index(unnamed["id"])
    assert [each["type"] for each in await things.indexes()] == ["primary"]
    with raises(1212, "pair"):
        await things.delete_index("pair")
    links = await db.create_collection("links", edge=True)
    assert [each["type"] for each in await links.indexes()] == ["primary", "edge"]


async def test_a_bad_definition_is_refused(things):
    for fields in ([], "a", [1], [""], ["a..b"], ["a", "a"], ["a[*].b[*]"]):
        with raises(10):
            await things.add_index(fields=fields)
    with pytest.raises(aqlite.Error, match="geo"):
        await things.add_index("geo", fields=["a"])
    assert len(await things.indexes()) == 1


# Fields, sparse, documents that can be stored together, and one that cannot join them.
CLASHES = [
    (["a"], False, [{"a": 1}, {"a": True}, {"a": "1"}, {"a": [1]}], {"a": 1.0}),
    (["a"], False, [{"a": "a"}, {"a": "A"}, {"a": None}], {}),
    (["a"], False, [{"a": {"x": 1, "y": 2}}], {"a": {"y": 2, "x": 1}}),
    (["a"], False, [{"a": LONG}, {"a": LONG + "a"}, {"a": LONG + "b"}], {"a": LONG + "b"}),
    (["a"], True, [{}, {}, {"a": None}, {"a": None}, {"a": 0}], {"a": 0}),
    (["a", "b.c"], False, [{"a": 1, "b": {"c": 1}}, {"a": 1, "b": {"c": 2}}, {"a": 1}], {"a": 1, "b": 5}),
    (["a", "b"], True, [{"a": 1}, {"a": 1}, {"a": LONG, "b": 1}, {"a": LONG, "b": 2}], {"a": LONG, "b": 2}),
    (["a[*]"], False, [{"a": [1, 1, 2]}, {"a": [3]}, {"a": []}, {"a": []}, {"a": 1}], {"a": [4, 2]}),
    (["a[*].b"], True, [{"a": [{"b": 1}, {}]}, {"a": [{"b": 2}, {}]}], {"a": [{"b": 2}]}),
]


async def test_a_unique_index_refuses_a_second_holder(db):
    for number, (fields, sparse, distinct, clash) in enumerate(CLASHES):
        things = await db.create_collection(f"things{number}")
        await things.add_index(fields=fields, unique=True, sparse=sparse, name="only")
        with raises(1210, "only"):
            await things.insert_many([*distinct, clash])
        assert await things.count() == 0

        await things.insert_many(distinct)
        with raises(1210, "only"):
            await things.insert(clash)
        other = await things.insert({"a": [{"b": "other"}]})
        with raises(1210, "only"):
            await things.replace({"_key": other["_key"], **clash})
        assert (await things.get(other["_key"]))["_rev"] == other["_rev"]

        await things.delete_index("only")
        added = await things.insert(clash)
        with raises(1210):
            await things.add_index(fields=fields, unique=True, sparse=sparse)
        assert len(await things.indexes()) == 1
        await things.delete(added["_key"])
        await things.add_index(fields=fields, unique=True, sparse=sparse)


async def test_a_unique_value_is_free_once_its_holder_lets_go(db, things):
    await things.add_index(fields=["n"], unique=True)
    await things.insert_many([{"_key": "a", "n": 1}, {"_key": "b", "n": 2}])
    await things.update({"_key": "a", "n": 1, "note": "the holder may keep it"})
    with raises(1210, "things/b"):
        await things.update({"_key": "a", "n": 2})
    with raises(1210):
        await rows(db, "FOR d IN things UPDATE d WITH {n: 7} IN things")
    assert await keys_where(db, "d.n IN [1, 2]") == "ab"

    await things.update_many([{"_key": "b", "n": 3}, {"_key": "a", "n": 2}])
    await things.delete("b")
    results = await things.insert_many(
        [{"_key": key, "n": n} for key, n in zip("cde", (1, 1, 3), strict=True)], atomic=False
    )
    assert [isinstance(each, aqlite.Error) for each in results] == [False, True, False]
    assert await rows(db, "FOR d IN things SORT d.n RETURN d._key") == ["c", "a", "e"]


async def test_an_index_follows_its_collection(tmp_path):
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        things = await db.create_collection("things")
        await things.insert_many([{"_key": "a", "n": 1, "tags": [1, 2]}, {"_key": "b", "n": 1}])
        await things.add_index(fields=["n"])
        await things.add_index(fields=["tags[*]"], unique=True)
        await things.insert({"_key": "c", "n": 1})
        assert await keys_where(db, "d.n == 1") == "abc"

        await things.update({"_key": "a", "n": 2, "tags": [2, 3]})
        await things.replace({"_key": "b"})
        await things.delete("c")
        assert [await keys_where(db, f"d.n == {n}") for n in ("null", 1, 2)] == ["b", "", "a"]
        assert [await keys_where(db, f"{tag} IN d.tags") for tag in (1, 2, 3)] == ["", "a", "a"]

        await things.truncate()
        assert await keys_where(db, "d.n < 9") == ""
        await things.insert({"_key": "d", "n": 2, "tags": [3]})
        await things.rename("items")
        assert await keys_where(db, "d.n == 2", "items") == "d"
        before = await db.collection("items").indexes()

    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        assert await db.collection("items").indexes() == before
        assert await keys_where(db, "3 IN d.tags", "items") == "d"
        with raises(1210):
            await db.collection("items").insert({"tags": [3]})


async def test_a_cursor_outlives_its_index(db, things):
    await things.insert_many([{"n": n} for n in range(50)])
    await things.add_index(fields=["n"], name="by_n")
    query = "FOR d IN things SORT d.n RETURN d.n"
    cursor = await db.aql.execute(query, batch_size=2)
    first = await anext(cursor)
    await things.delete_index("by_n")
    assert [first, *await cursor.to_list()] == list(range(50))
    assert await measured(db, query) == (list(range(50)), 50, 0)


@pytest.fixture
async def hundred(db, things):
    """The numbers below 100, with an edge from each to its half."""
    links = await db.create_collection("links", edge=True)
    await things.insert_many(
        [
            {"_key": f"k{n}", "n": n, "tens": n // 10, "last": {"digit": n % 10}, "tags": [n, n + 1, n]}
            | ({"rare": n} if n < 3 else {})
            for n in range(100)
        ]
    )
    await links.insert_many([{"_from": f"things/k{n}", "_to": f"things/k{n // 2}", "n": n} for n in range(100)])
    await things.add_index(fields=["n"], unique=True, name="by_n")
    await things.add_index(fields=["tens", "last.digit"], name="by_digits")
    await things.add_index(fields=["tags[*]"], name="by_tag")
    await things.add_index(fields=["rare"], sparse=True, name="by_rare")
    return db


ALL = "FOR d IN things"
# A query up to `RETURN d.n`, its rows, and how many documents it reads by scanning and through indexes.
USES = [
    (f"{ALL} FILTER d.n == 7", [7], 0, 1),
    (f"{ALL} LET m = d.n FILTER 7 == m", [7], 0, 1),
    (f"{ALL} FILTER d.n IN [9, 3, 9, '3', 500]", [3, 9], 0, 2),
    (f"{ALL} FILTER d.n IN 7", [], 0, 0),
    (f"{ALL} FILTER d.n IN 98..1000000000000", [98, 99], 0, 2),
    (f"{ALL} FILTER d.n == 9 OR 3 == d.n OR d.n IN [4]", [3, 4, 9], 0, 3),
    (f"{ALL} FILTER d.n > 4 AND 7 >= d.n", [5, 6, 7], 0, 3),
    (f"{ALL} FILTER d.tens == 4 AND d.last.digit < 2", [40, 41], 0, 2),
    (f"{ALL} FILTER d.tens IN [2, 1] AND d.last.digit IN [5, 0]", [10, 15, 20, 25], 0, 4),
    (f"{ALL} FILTER d.tens == 4 AND d.n == 42", [42], 0, 1),
    (f"{ALL} FILTER d.tens == 4 AND d._key == 'k42'", [42], 0, 1),
    (f"{ALL} FILTER d.last.digit == 0 AND d.n % 50 == 0 SORT -d.n", [50, 0], 100, 0),
    (f"{ALL} FILTER d.n == d.tens", [0], 100, 0),
    (f"{ALL} FILTER d.n == FLOOR(RAND())", [0], 100, 0),
    (f"{ALL} FILTER 5 IN d.tags[*]", [4, 5], 0, 2),
    (f"{ALL} FILTER 5 IN d.tags", [4, 5], 0, 2),
    (f"{ALL} FILTER d.tags[*] ANY == 5", [4, 5], 0, 2),
    (f"{ALL} FILTER d.tags ANY IN [5, 6]", [4, 5, 6], 0, 4),
    (f"{ALL} FILTER d.tags[*] == 5", [], 100, 0),
    (f"{ALL} FILTER d.rare != null SORT d.rare DESC", [2, 1, 0], 0, 3),
    (f"{ALL} FILTER d.rare < 1 AND d.n % 99 == 0 SORT -d.n", [99, 0], 100, 0),
    (f"{ALL} SORT d.rare, d.n LIMIT 1", [3], 100, 0),
    (f"FOR r IN [1, null] {ALL} FILTER d.rare == r AND d.n % 98 == 1", [1, 99], 100, 1),
    (f"FOR r IN [null] {ALL} FILTER d.rare >= r AND d.n % 99 == 0", [0, 99], 100, 0),
    (f"{ALL} SORT d.n LIMIT 2", [0, 1], 0, 2),
    (f"{ALL} SORT d.tens DESC, d.last.digit DESC LIMIT 1, 2", [98, 97], 0, 3),
    (f"{ALL} SORT d.tens DESC, d.last.digit LIMIT 2", [90, 91], 100, 0),
    (f"{ALL} FILTER d.tens == 3 SORT d.last.digit DESC LIMIT 2", [39, 38], 0, 2),
    (f"{ALL} FILTER d.n IN [3, 9, 5] SORT d.n DESC LIMIT 2", [9, 5], 0, 2),
    (f"FOR i IN 1..2 {ALL} FILTER d.n < 2 SORT d.n", [0, 0, 1, 1], 0, 4),
    (f"FOR a IN things FILTER a.n IN [30, 70] {ALL} FILTER d.n == a.tens", [3, 7], 0, 4),
    (f"{ALL} FILTER d.n % 99 == 0 SORT d._key", [0, 99], 100, 0),
    (f"{ALL} SORT d._key LIMIT 3", [0, 1, 10], 0, 3),
    (f"{ALL} FILTER d._key < 'k9' SORT d._key DESC LIMIT 2", [89, 88], 0, 2),
    (f"{ALL} FILTER d._key > 'K98' AND d._key <= 'k99'", [98, 99], 0, 2),
    (f"{ALL} FILTER d._key LIKE 'k9_' AND d.n % 9 == 0", [90, 99], 0, 11),
    (f"{ALL} FILTER STARTS_WITH(d._key, ['k77', 'k55'])", [55, 77], 0, 2),
    (f"{ALL} FILTER d.n LIKE '77%'", [77], 0, 100),
    (f"{ALL} FILTER d.n LIKE 'a%'", [], 0, 0),
    (f"FOR p IN ['%77'] {ALL} FILTER d._key LIKE p", [77], 100, 0),
    (f"{ALL} SORT d.tens, d.last.digit, d._key DESC LIMIT 2", [0, 1], 0, 2),
    (f"{ALL} FILTER 10 IN d.tags SORT d._key", [10, 9], 0, 2),
    (f"{ALL} FILTER d.n == 1 OR d.rare > 0 OR d._key == 'k7'", [1, 2, 7], 0, 4),
    (f"{ALL} FILTER d.n == 1 OR d.last.digit == 10", [1], 100, 0),
    ("FOR d IN links FILTER d._from == 'things/k5' OR d._to == 'things/k5'", [5, 10, 11], 0, 3),
    ("FOR d IN links FILTER d._from IN ['things/k4', 'things/k9'] AND d._to == 'things/k2'", [4], 0, 1),
    ("FOR d IN links FILTER d._from == 'things/k5'", [5], 0, 1),
    ("FOR d IN links FILTER d._to IN ['things/k5', 1, 'things/k5', 'x/y', 'things/k2'] SORT d.n", [4, 5, 10, 11], 0, 4),
    ("FOR a IN things FILTER a.n == 4 FOR d IN links FILTER d._to == a._id SORT d.n", [8, 9], 0, 3),
    (f"{ALL} OPTIONS {{indexHint: ['none', 'by_digits']}} FILTER d.tens == 4 AND d.n == 42", [42], 0, 10),
    (f"{ALL} OPTIONS {{indexHint: 'by_tag'}} FILTER d.n == 42", [42], 0, 1),
    (f"{ALL} OPTIONS {{indexHint: 'primary', forceIndexHint: true}} FILTER d._key == 'k1'", [1], 0, 1),
    (f"{ALL} OPTIONS {{disableIndex: true}} FILTER d._key == 'k1' AND d.n == 1", [1], 100, 0),
]


async def test_a_query_reads_only_what_it_needs(hundred):
    for query, *expected in USES:
        assert list(await measured(hundred, f"{query} RETURN d.n")) == expected, query


async def test_a_forced_hint_must_be_of_use(hundred):
    with raises(1577, "by_tag"):
        await rows(hundred, f"{ALL} OPTIONS {{indexHint: 'by_tag', forceIndexHint: true}} FILTER d.n == 1 RETURN d")


async def test_an_upsert_finds_its_document_by_index(hundred):
    query = (
        "FOR n IN [5, 200, 200] UPSERT {n} INSERT {n, hits: 1} UPDATE {hits: OLD.hits + 10} IN things RETURN NEW.hits"
    )
    assert await measured(hundred, query) == ([10, 1, 11], 0, 2)


async def test_an_update_does_not_meet_the_documents_that_it_moved(db, things):
    await things.insert_many([{"n": n} for n in range(1500)])
    await things.add_index(fields=["n"])
    query = "FOR d IN things FILTER d.n >= 0 UPDATE d WITH {n: d.n + 2000} IN things RETURN NEW.n"
    assert await rows(db, query) == list(range(2000, 3500))
    async with db.transaction() as transaction:
        assert await rows(transaction, query) == list(range(4000, 5500))


async def test_a_range_follows_the_order_of_types(db, things):
    ordered = [None, False, True, -1, 4.5, 5, "", "a", "B", LONG + "a", LONG + "B", LONG + "c", [], [0], {}]
    await things.insert_many([{"x": x, "rank": rank} for rank, x in enumerate(ordered)])
    await things.add_index(fields=["x"])
    for rank, x in enumerate(ordered):
        below = await measured(db, "FOR d IN things FILTER d.x < @x SORT d.x DESC RETURN d.rank", x=x)
        assert below == (list(range(rank))[::-1], 0, rank)
        above = await measured(db, "FOR d IN things FILTER d.x >= @x SORT d.x RETURN d.rank", x=x)
        assert above == (list(range(rank, len(ordered))), 0, len(ordered) - rank)


async def test_the_edges_of_a_hub_are_streamed(db):
    links = await db.create_collection("links", edge=True)
    await links.insert_many([{"_from": "v/hub", "_to": f"v/{n}", "n": n} for n in range(2500)])
    loop = "FOR d IN links FILTER d._from == 'v/hub'"
    assert sorted(await rows(db, f"{loop} RETURN d.n")) == list(range(2500))
    assert await measured(db, f"{loop} LIMIT 3 RETURN 1") == ([1, 1, 1], 0, 3)


async def test_a_hub_is_not_read_for_a_few_of_its_edges(db, things):
    await things.insert_many([{"_key": str(n)} for n in range(600)])
    links = await db.create_collection("links", edge=True)
    ends = [(0, n) for n in range(600)] + [(n, 1) for n in range(1, 300)]
    await links.insert_many([{"_from": f"things/{a}", "_to": f"things/{b}", "n": b} for a, b in ends])
    both = "FOR n IN [1, 7, 600] FOR d IN links FILTER d._from == 'things/0' AND d._to == CONCAT('things/', n)"
    assert await measured(db, f"{both} RETURN d.n") == ([1, 7], 0, 2)

    await links.add_index(fields=["_from", "n"])
    step = "FOR v, d IN OUTBOUND 'things/0' links"
    assert await measured(db, f"{step} FILTER d.n == 7 RETURN v._key") == (["7"], 0, 1)
    assert await measured(db, f"{step} SORT d.n DESC LIMIT 2 RETURN v._key") == (["599", "598"], 0, 2)
    top = "FOR d IN links FILTER d._from == 'things/0' SORT d.n DESC LIMIT 2 RETURN d.n"
    assert await measured(db, top) == ([599, 598], 0, 2)


async def test_an_indexed_traversal_warns_of_a_bad_start_and_a_missing_vertex(db, things):
    await things.insert({"_key": "a"})
    links = await db.create_collection("links", edge=True)
    await links.add_index(fields=["_from", "n"])
    await links.insert({"_from": "things/a", "_to": "things/gone", "n": 1})
    query = "FOR s IN [5, 'things/a'] FOR v, d IN OUTBOUND s links FILTER d.n == 1 RETURN v"
    cursor = await db.aql.execute(query)
    assert (await cursor.to_list(), cursor.statistics["scanned_index"]) == ([None], 1)
    assert [each["code"] for each in cursor.warnings] == [10, 1202]


async def test_keys_come_in_the_order_of_strings(db, things):
    keys = [f"{head}{n}{tail}" for head in ("", "a", "A", "_", "a-") for n in range(120) for tail in ("", "_", "Z")]
    await things.insert_many([{"_key": key, "same": 1} for key in keys])
    await things.add_index(fields=["same"])
    (ordered,) = await rows(db, "RETURN SORTED(@keys)", keys=keys)
    for order in ("d._key", "d.same, d._key"):
        assert await measured(db, f"{ALL} SORT {order} RETURN d._key") == (ordered, 0, len(keys))
        assert await measured(db, f"{ALL} SORT {order} DESC LIMIT 50 RETURN d._key") == (ordered[:-51:-1], 0, 50)
    page = f"{ALL} FILTER d._key > @last SORT d._key LIMIT 9 RETURN d._key"
    for at in range(0, len(keys) - 10, 211):
        assert await measured(db, page, last=ordered[at]) == (ordered[at + 1 : at + 10], 0, 9)


async def test_a_sort_before_a_limit_keeps_only_the_top_rows(db):
    query = "FOR i IN 1..20000 SORT i % 1000 DESC LET j = i LIMIT 1, 2 RETURN j"
    cursors = [
        await db.aql.execute(query),
        await db.aql.execute(query, optimizer_rules=["-sort-limit"]),
        await db.aql.execute(query, full_count=True),
    ]
    assert [await each.to_list() for each in cursors] == [[1999, 2999]] * 3
    top, whole, counted = (each.statistics for each in cursors)
    assert top["peak_memory_usage"] * 5 < whole["peak_memory_usage"]
    assert counted["full_count"] == 20000


async def test_rules_are_switched_by_name(hundred):
    query = f"{ALL} FILTER d.n == 1 OR d.n == 2 RETURN d"
    for switches, applied in [
        ([], ["replace-or-with-in", "use-indexes"]),
        (["-use-indexes"], ["replace-or-with-in", "project-documents"]),
        (["-all", "+use-indexes"], ["use-indexes"]),
        (["-all", "use-indexes", "+replace-or-with-in"], ["replace-or-with-in", "use-indexes"]),
    ]:
        assert (await hundred.aql.explain(query, optimizer_rules=switches))["rules"] == applied
    with raises(10, "did you mean 'use-indexes'"):
        await hundred.aql.execute(query, optimizer_rules=["-use-index"])
