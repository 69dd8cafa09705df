"""Key generators, schemas, TTL indexes, `deduplicate`, system collections and the attributes of graphs."""

import aqlite
from tests.support.helpers import raises, rows

SCHEMA = {"rule": {"required": ["name"]}, "level": "moderate", "message": "needs a name", "type": "json"}
SETTINGS = {
    "_private": {"key_generator": "uuid"},
    "orders": {"key_generator": "autoincrement", "key_increment": 5, "key_offset": 10, "user_keys": False},
    "people": {"schema": SCHEMA},
    "sessions": {"key_generator": "padded"},
}
DOCUMENTS = {
    "_private": [{"_key": "given", "_rev": "r0"}],
    "orders": [{"_key": "10", "_rev": "r0"}, {"_key": "15", "_rev": "r1"}],
    # The second is older than the schema.
    "people": [{"_key": "ann", "_rev": "r0", "name": "Ann", "mails": ["a", "b"]}, {"_key": "nameless", "_rev": "r1"}],
    "sessions": [
        {"_key": f"{9 + number:016x}", "_rev": f"r{number}", "at": at}
        for number, at in enumerate([1550165973.5, "2019-05-27T21:20:00.123+01:30", "9000-01-01", 10**11, "never"])
    ],
}
INDEXES = {
    "people": {"type": "persistent", "fields": ["mails[*]"], "unique": True, "sparse": False, "deduplicate": False},
    "sessions": {"type": "ttl", "fields": ["at"], "unique": False, "sparse": True, "expire_after": 600},
}
ATTRIBUTES = {"networkx": {"name": "Köln", "sizes": [1, 2.5]}, "name": "mine"}


async def fill(db):
    for name, settings in SETTINGS.items():
        keys = {each: value for each, value in settings.items() if each.startswith("key_")}
        collection = await db.create_collection(name, **keys)
        await collection.insert_many(DOCUMENTS[name], keep_revisions=True)
        await collection.configure(schema=settings.get("schema"), user_keys=settings.get("user_keys"))
    for name, index in INDEXES.items():
        await db.collection(name).add_index(name="added", **index)
    await db.create_graph("social", orphan_collections=["people"])
    await db.collection("_graphs").update({"_key": "social"} | ATTRIBUTES)


async def check_whole(db):
    assert [each["name"] for each in await db.collections()] == sorted(DOCUMENTS)
    for name, documents in DOCUMENTS.items():
        assert await rows(db, f"FOR d IN {name} SORT d._rev RETURN UNSET(d, '_id')") == documents
        properties = await db.collection(name).properties()
        assert {each: properties[each] for each in SETTINGS[name]} == SETTINGS[name]
    for name, index in INDEXES.items():
        stored = (await db.collection(name).indexes())[-1]
        assert {each: stored[each] for each in index} == index
    graph = {"_key": "social", "edgeDefinitions": [], "orphanCollections": ["people"]} | ATTRIBUTES
    assert await rows(db, "FOR g IN _graphs RETURN UNSET(g, '_id', '_rev')") == [graph]
    assert (await aqlite.check(db))["problems"] == []


async def check_writes(db):
    assert await db.remove_expired() == 2
    assert await rows(db, "FOR d IN sessions SORT d._key RETURN d.at") == ["9000-01-01", 10**11, "never"]
    assert (await db.collection("sessions").insert({}))["_key"] == "000000000000000e"
    assert (await db.collection("orders").insert({}))["_key"] == "20"
    assert len((await db.collection("_private").insert({}))["_key"]) == 36
    with raises(1222):
        await db.collection("orders").insert({"_key": "mine"})
    people = db.collection("people")
    await people.update({"_key": "nameless", "age": 1})
    with raises(1620, "needs a name"):
        await people.insert({})
    with raises(1210, "twice"):
        await people.insert({"name": "Bo", "mails": ["c", "c"]})
    assert (await aqlite.check(db))["problems"] == []
