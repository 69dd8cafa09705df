"""The calls on collections and their documents."""

import enum
from types import MappingProxyType

import anyio
import pytest

import aqlite
from tests.support.helpers import raises, rows

EDGE = {"_from": "things/a", "_to": "things/b"}


@pytest.fixture
async def things(db):
    return await db.create_collection("things")


def body(document):
    return {name: value for name, value in document.items() if name not in ("_key", "_id", "_rev")}


def nested(levels):
    value = {}
    for _ in range(levels - 1):
        value = {"in": value}
    return value


def codes(results):
    return [each.error_code if isinstance(each, aqlite.Error) else None for each in results]


async def test_create_list_and_delete(db, things):
    links = await db.create_collection("links", edge=True)
    listed = await db.collections()
    assert [each | {"last_key": 0} for each in listed] == [await links.properties(), await things.properties()]
    assert [(each["name"], each["type"], each["edge"]) for each in listed] == [
        ("links", "edge", True),
        ("things", "document", False),
    ]
    with raises(1207):
        await db.create_collection("things", edge=True)
    await things.insert({"_key": "a"})
    await db.delete_collection("things")
    assert (await db.has_collection("things"), await db.has_collection("links")) == (False, True)
    await db.create_collection("things")
    assert (await things.count(), await things.get("a")) == (0, None)
    assert (await things.properties())["id"] not in [each["id"] for each in listed]


async def test_illegal_names(db, things):
    for name in ["", "1st", "_graphs", "a b", "a/b", "é", "a\n", "a" * 257, None, 7, ["a"]]:
        with raises(1208):
            await db.create_collection(name)
        with raises(1208):
            await things.rename(name)
    for call in (db.has_collection, db.delete_collection):
        with raises(10):
            await call(["things"])
    with raises(10):
        db.collection(None)
    assert [each["name"] for each in await db.collections()] == ["things"]


async def test_every_call_names_an_unknown_collection(db, things):
    typo, document = db.collection("thing"), {"_key": "a"}
    calls = [(call, ()) for call in (typo.count, typo.properties, typo.truncate)]
    calls += [(call, (document,)) for call in (typo.get, typo.has, typo.insert, typo.update, typo.replace, typo.delete)]
    calls += [(call, ([],)) for call in (typo.get_many, typo.insert_many, typo.update_many, typo.delete_many)]
    calls += [(typo.rename, ("other",)), (db.delete_collection, ("thing",))]
    for call, arguments in calls:
        with raises(1203, "'thing'; did you mean 'things'"):
            await call(*arguments)


async def test_read_by_key_id_or_document(things):
    written = await things.insert({"_key": "a", "_id": "other/b", "_rev": "mine", "n": 1})
    assert written == {"_key": "a", "_id": "things/a", "_rev": written["_rev"]}
    assert written["_rev"] != "mine"
    for selector in ("a", "things/a", {"_key": "a"}, {"_id": "things/a", "extra": object()}):
        assert await things.get(selector) == {**written, "n": 1}
        assert await things.has(selector)
    for selector in ("b", "", "not a key", "²", "9" * 300):
        assert await things.get(selector) is None
        assert not await things.has(selector)
    for selector, code in [("other/a", 1205), ({}, 1226), ({"_key": 1}, 1221), (1, 1227), (None, 1227)]:
        for call in (things.get, things.delete):
            with raises(code):
                await call(selector)


async def test_get_many_keeps_the_order_and_skips_the_absent(things):
    await things.insert_many({"_key": f"k{n}"} for n in range(0, 1500, 2))
    found = await things.get_many(f"k{n}" for n in reversed(range(1500)))
    assert [each["_key"] for each in found] == [f"k{n}" for n in reversed(range(0, 1500, 2))]


async def test_values_come_back_as_json(things):
    class Colour(enum.StrEnum):
        RED = "red"

    same = {"text": "é\0😀", "": None, "numbers": [2**64 - 1, -(2**63), 0.1, 1e300], "deep": nested(127)}
    given = {**same, "tuple": (1, True), "view": MappingProxyType({Colour.RED: Colour.RED}), "whole": 2.0}
    stored = body(await things.get(await things.insert(given)))
    assert repr(stored) == repr({**same, "tuple": [1, True], "view": {"red": "red"}, "whole": 2})


@pytest.mark.parametrize(
    ("mode", "options", "expected"),
    [
        ("ignore", {}, {"a": {"x": 1}, "b": 1, "c": 1}),
        ("replace", {}, {"a": {"y": 2}, "b": None}),
        ("update", {}, {"a": {"x": 1, "y": 2}, "b": None, "c": 1}),
        ("update", {"keep_null": False, "merge_objects": False}, {"a": {"y": 2}, "c": 1}),
    ],
)
async def test_overwrite_modes(things, mode, options, expected):
    await things.insert_many({"_key": key, "a": {"x": 1}, "b": 1, "c": 1} for key in "kl")
    old, patch = await things.get("k"), {"a": {"y": 2}, "b": None}
    result = await things.insert({"_key": "k", **patch}, overwrite_mode=mode, return_old=True, **options)
    await things.insert_many([{"_key": "l", **patch}], overwrite_mode=mode, **options)
    assert result["old"] == old
    assert (result["_rev"] == old["_rev"]) == (mode == "ignore")
    assert list(map(body, await things.get_many(["k", "l"]))) == [expected, expected]
    assert await things.count() == 2


async def test_update_options(things):
    for options, expected in [
        ({}, {"a": {"x": None, "y": 1, "z": [None]}, "b": None, "c": 1}),
        ({"keep_null": False}, {"a": {"y": 1, "z": [None]}, "c": 1}),
        ({"merge_objects": False}, {"a": {"x": None, "z": [None]}, "b": None, "c": 1}),
    ]:
        one, other = await things.insert_many([{"a": {"x": 1, "y": 1}, "b": 1, "c": 1}] * 2)
        patch = {"a": {"x": None, "z": [None]}, "b": None}
        await things.update({**one, **patch}, **options)
        await things.update_many([{**other, **patch}], **options)
        assert list(map(body, await things.get_many([one, other]))) == [expected, expected]


async def test_old_and_new_follow_a_document_through_its_life(things):
    states = [(await things.insert({"_key": "a", "n": 0}, return_new=True))["new"]]
    both = {"return_old": True, "return_new": True}
    results = [
        await things.update({"_key": "a", "m": 1}, **both),
        *await things.update_many([{"_id": "things/a", "m": 2}], **both),
        await things.replace({"_key": "a", "k": 3}, **both),
        *await things.replace_many([{"_id": "things/a"}], **both),
    ]
    states += [each["new"] for each in results]
    results.append(await things.delete("a", return_old=True))
    assert [each["old"] for each in results] == states
    assert list(map(body, states)) == [{"n": 0}, {"n": 0, "m": 1}, {"n": 0, "m": 2}, {"k": 3}, {}]
    assert len({each["_rev"] for each in states}) == 5
    assert await things.count() == 0


async def test_revisions_are_checked(things):
    stale = await things.insert({"_key": "a"})
    fresh = await things.update(stale)
    for call in (things.update, things.replace, things.delete):
        with raises(1200):
            await call({**stale, "n": 1})
        with raises(1202):
            await call({"_key": "b"})
        with raises(1226):
            await call({"n": 1})
    assert await things.get("a") == fresh
    assert await things.delete(fresh) == fresh


async def test_bad_documents_store_nothing(db, things):
    loop = {}
    loop["self"] = loop
    values = [float("nan"), float("inf"), b"x", {1}, object(), "\ud800", {1: 2}, 10**400, loop, nested(128)]
    cases = [({"v": value}, 1227) for value in values] + [(each, 1227) for each in (None, "a", 1, [{}])]
    cases += [({"_key": key}, 1221) for key in ("", "a b", "a/b", "é", "a\n", "k" * 255, 1, None, ["a"])]
    cases.append(({"_key": "taken"}, 1210))
    taken = await things.insert({"_key": "taken"})
    for document, code in cases:
        with raises(code):
            await things.insert(document)
        with raises(code):
            await things.insert_many([{}, document])
    with raises(1227, r"at \['a'\]\[1\]"):
        await things.update({"_key": "taken", "a": [0, b""]})
    assert await rows(db, "FOR t IN things RETURN t") == [taken]
    assert await things.count() == 1


async def test_bad_arguments(things):
    with raises(10, "overwrite_mode"):
        await things.insert({}, overwrite_mode="merge")
    for call in (things.get_many, things.insert_many, things.update_many, things.replace_many, things.delete_many):
        for documents in ({"_key": "a"}, "ab", None):
            with raises(10, "documents must be a list"):
                await call(documents)


async def test_an_edge_needs_valid_ends(db):
    links = await db.create_collection("links", edge=True)
    edge = (await links.insert(EDGE, return_new=True))["new"]
    for end in ("_from", "_to"):
        for value in (None, "", "a", "things/", "/a", "things/a/b", "things/a b", 1, ["things/a"]):
            for call, document in ((links.insert, EDGE), (links.update, edge), (links.replace, edge)):
                with raises(1233, end):
                    await call({**document, end: value})
    with raises(1233, "missing"):
        await links.replace({"_key": edge["_key"]})
    assert await rows(db, "FOR e IN links RETURN e") == [edge]


async def test_many_is_all_or_nothing(db, things):
    keys = [{"_key": f"k{n}"} for n in range(600)]
    with raises(1210):
        await things.insert_many([*keys, keys[0]])
    assert await things.count() == 0
    written = await things.insert_many(keys)
    for call in (things.update_many, things.replace_many, things.delete_many):
        with raises(1202):
            await call([*keys, {"_key": "absent"}])
    assert await things.get_many(keys) == written


async def test_a_failing_source_stores_nothing(things):
    def source():
        yield from [{}] * 600
        raise KeyError("the caller's own")

    with pytest.raises(KeyError):
        await things.insert_many(source())
    await things.insert({})
    assert await things.count() == 1


async def test_refusals_take_their_place_in_the_list(things):
    a, b, c = ({"_key": key} for key in "abc")
    assert codes(await things.insert_many([a, {"v": b""}, a, {"_key": ""}, b], atomic=False)) == [
        *(None, 1227, 1210, 1221, None)
    ]
    assert codes(await things.update_many([c, {**a, "n": 1}, {}], atomic=False)) == [1202, None, 1226]
    assert codes(await things.replace_many([{**a, "_rev": "x"}, {**b, "n": 2}], atomic=False)) == [1200, None]
    removed, again = await things.delete_many(["b", "b"], atomic=False, return_old=True)
    assert (body(removed["old"]), again.error_code) == ({"n": 2}, 1202)
    assert list(map(body, await things.get_many([a, b, c]))) == [{"n": 1}]
    assert await things.count() == 1


async def test_generated_keys_are_never_used_again(tmp_path):
    keys = []

    async def generate(things):
        keys.extend(int(each["_key"]) for each in await things.insert_many([{}, {}]))

    async with aqlite.connect(tmp_path, sync=False) as db:
        things = await db.create_collection("things")
        await generate(things)
        await things.delete(str(keys[-1]))
        await generate(things)
        keys.append(keys[-1] + 1)
        await things.insert({"_key": str(keys[-1])})
        await generate(things)
        await things.truncate()
    async with aqlite.connect(tmp_path, sync=False) as db:
        things = db.collection("things")
        await generate(things)
        await things.rename("others")
        await generate(things)
    assert keys == sorted(set(keys))


async def test_values_belong_to_the_caller(db, things):
    given = {"_key": "a", "list": [{"n": 1}]}
    await things.insert(given)
    assert given == {"_key": "a", "list": [{"n": 1}]}
    result = await things.update({"_key": "a"}, return_old=True, return_new=True)
    got = [*await things.get_many(["a", "a"]), *await rows(db, "FOR t IN things FOR i IN 1..2 RETURN t")]
    for document in [given, result["old"], result["new"], *got]:
        assert document["list"].pop().pop("n") == 1
    assert body(await things.get("a")) == {"list": [{"n": 1}]}


async def test_a_source_may_reuse_one_dict(things):
    def source():
        document = {}
        for n in range(3):
            document["n"] = n
            yield document

    results = await things.insert_many(source(), return_new=True)
    assert [each["new"]["n"] for each in results] == [0, 1, 2]


async def test_truncate_empties_documents_and_edge_index(db, things):
    links = await db.create_collection("links", edge=True)
    await things.insert_many([{"_key": "a"}, {"_key": "b"}])
    await links.insert({"_key": "ab", **EDGE})
    properties, query = await links.properties(), "FOR v IN OUTBOUND 'things/a' links RETURN v._key"
    assert await rows(db, query) == ["b"]
    await links.truncate()
    assert (await rows(db, query), await links.count(), await links.get("ab")) == ([], 0, None)
    assert (await links.properties(), await things.count()) == (properties, 2)
    await links.insert({"_key": "ab", **EDGE})
    assert await rows(db, query) == ["b"]


async def test_rename(db, things):
    await db.create_collection("taken")
    written = await things.insert({"_key": "a"})
    with raises(1207):
        await things.rename("taken")
    await things.rename("others")
    assert things.name == "others"
    assert await things.get("a") == {**written, "_id": "others/a"}
    assert not await db.has_collection("things")


async def test_concurrent_writers_lose_nothing(things):
    await things.insert({"_key": "shared"})
    async with anyio.create_task_group() as tasks:
        for n in range(10):
            tasks.start_soon(things.insert_many, [{}] * 300)
            tasks.start_soon(things.update, {"_key": "shared", f"n{n}": n})
    assert await things.count() == 3001
    assert body(await things.get("shared")) == {f"n{n}": n for n in range(10)}


async def test_a_cancelled_write_stores_nothing_and_frees_the_lock(things):
    def endless():
        yield from [{}] * 600
        scope.cancel()
        while True:
            yield {}

    with anyio.CancelScope() as scope:
        await things.insert_many(endless())
    await things.insert({})
    assert await things.count() == 1


async def test_only_a_greater_version_is_written(db):
    things = await db.create_collection("things")
    for single, many, options in (
        (things.insert, things.insert_many, {"overwrite_mode": "update"}),
        (things.update, things.update_many, {}),
        (things.replace, things.replace_many, {}),
    ):
        await things.insert({"_key": "a", "v": 2}, overwrite_mode="replace")
        await single({"_key": "a", "v": 1}, version_attribute="v", **options)
        assert (await things.get("a"))["v"] == 2
        await many([{"_key": "a", "v": 4}, {"_key": "a", "v": 3}], version_attribute="v", **options)
        assert (await things.get("a"))["v"] == 4
        with raises(10, "version_attribute must be a string"):
            await single({"_key": "a"}, version_attribute=1)
