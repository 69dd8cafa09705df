"""Key generators, and collections that refuse given keys."""

import uuid

import pytest

import aqlite
from tests.support.helpers import raises, rows


async def keys(collection, count):
    return [each["_key"] for each in await collection.insert_many([{}] * count)]


async def test_autoincrement_steps_from_its_offset_and_past_given_keys(db):
    things = await db.create_collection("things", key_generator="autoincrement", key_offset=10, key_increment=5)
    assert await keys(things, 2) == ["10", "15"]
    await things.insert({"_key": "22"})
    assert await rows(db, "INSERT {} INTO things RETURN NEW._key") == ["25"]
    await things.truncate()
    assert await keys(things, 1) == ["30"]


async def test_padded_keys_ascend_and_run_out(db):
    links = await db.create_collection("links", edge=True, key_generator="padded", last_key=8)
    edge = {"_from": "v/a", "_to": "v/b"}
    await links.insert_many([edge, edge, edge | {"_key": "9" * 30}, edge | {"_key": "1" + "0" * 15}, edge])
    expected = ["0000000000000009", "000000000000000a", "1000000000000000", "1000000000000001", "9" * 30]
    assert await rows(db, "FOR v, e IN OUTBOUND 'v/a' links SORT e._key RETURN e._key") == expected
    assert (await aqlite.check(db))["problems"] == []
    await links.insert(edge | {"_key": "f" * 16})
    with raises(1225):
        await links.insert(edge)


async def test_uuids(db):
    made = await keys(await db.create_collection("things", key_generator="uuid"), 50)
    assert len({uuid.UUID(key) for key in made}) == 50


async def test_without_user_keys_only_stored_keys_can_be_given(db):
    things = await db.create_collection("things", user_keys=False)
    (key,) = await keys(things, 1)
    with raises(1222):
        await things.insert({"_key": "a"})
    with raises(1222):
        await rows(db, "UPSERT {_key: 'a'} INSERT {_key: 'a'} UPDATE {} IN things")
    await things.insert({"_key": key, "n": 1}, overwrite_mode="update")
    assert (await things.update({"_key": key, "m": 2}, return_new=True))["new"]["n"] == 1
    await things.configure(user_keys=True)
    assert (await things.insert({"_key": "a"}))["_key"] == "a"


@pytest.mark.parametrize(
    "options",
    [
        {"key_generator": "random"},
        {"key_generator": "uuid", "key_increment": 2},
        {"key_generator": "autoincrement", "key_increment": 0},
        {"key_generator": "autoincrement", "key_offset": "1"},
    ],
)
async def test_a_bad_generator_is_refused(db, options):
    with raises(1232):
        await db.create_collection("things", **options)
    assert await db.collections() == []
