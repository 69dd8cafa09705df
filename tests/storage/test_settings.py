"""The format that keys, schemas, expiry and graphs' attributes need, and their check."""

from dataclasses import replace

import pytest

import aqlite
from aqlite.storage.format.key_generators import KeyGenerator
from tests.formats.format_2 import settings
from tests.storage.test_formats import stored_formats
from tests.support.helpers import raises

CHANGES = {
    "generator": lambda db: db.create_collection("new", key_generator="uuid"),
    "system": lambda db: db.create_collection("_new"),
    "user keys": lambda db: db.collection("things").configure(user_keys=False),
    "schema": lambda db: db.collection("things").configure(schema={"rule": {}}),
    "ttl": lambda db: db.collection("things").add_index("ttl", fields=["a"], expire_after=0),
    "deduplicate": lambda db: db.collection("things").add_index(fields=["a[*]"], deduplicate=False),
    "attributes": lambda db: db.collection("_graphs").update({"_key": "g", "a": 1}),
}


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
@pytest.mark.parametrize("change", CHANGES)
async def test_each_alone_needs_format_2(change, tmp_path):
    async def formats():
        for name in ("dump", "dump.sqlite"):
            await aqlite.dump(db, tmp_path / name, overwrite=True)
        return stored_formats(tmp_path)

    async with aqlite.connect(tmp_path / "database", sync=False) as db:
        await db.create_graph("g", orphan_collections=["things"])
        await db.collection("things").configure(schema={}, user_keys=True)
        await db.collection("_graphs").replace(await db.collection("_graphs").get("g"))
        assert await formats() == {1}
        await CHANGES[change](db)
        assert await formats() == {2}


async def test_an_index_that_does_not_deduplicate_checks_stored_documents(db):
    things = await db.create_collection("things")
    await things.insert({"a": [1, 1]})
    await things.add_index(fields=["a[*]"], unique=True)
    await things.add_index(fields=["a[*]"], deduplicate=False)
    with raises(1210, "twice"):
        await things.add_index(fields=["a[*]"], unique=True, deduplicate=False)


async def test_a_repair_keeps_the_settings_and_what_breaks_them(db):
    async def lose_summaries(writer):
        for collection in writer.catalog.collections.values():
            writer.put(collection.keys.summary, None)

    await settings.fill(db)
    await db._storage.write(lose_summaries)
    assert (await aqlite.check(db, repair=True))["found_count"]
    await settings.check_whole(db)
    await settings.check_writes(db)


async def test_damaged_settings_are_found(db):
    async def damage(writer):
        named = writer.catalog.collections
        writer.set_collection(replace(named["people"], schema="{"))
        writer.set_collection(replace(named["_private"], schema='{"rule": {"type": 1}}'))
        writer.set_collection(replace(named["orders"], key_generator=KeyGenerator("autoincrement", 0)))
        writer.set_collection(
            replace(named["sessions"], indexes=(replace(named["sessions"].indexes[0], expire_after=-1),))
        )
        writer.set_catalog(writer.catalog.with_graph(replace(writer.catalog.graphs["social"], attributes=b"\xc1")))

    await settings.fill(db)
    await db._storage.write(damage)
    found = [(each["kind"], each["collection"]) for each in (await aqlite.check(db))["problems"]]
    assert found == [("settings", name) for name in [*sorted(settings.SETTINGS), None]]
