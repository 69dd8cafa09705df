"""Keys, schemas, expiry, `_graphs` and system collections, through the server."""

import pytest

import aqlite
from aqlite.tools.server.state import databases, expiry
from tests.tools.server.driving import driven, refused
from tests.tools.server.helpers import eventually, mounted


@pytest.fixture
def arango(server, http):
    with driven(server, http.database) as database:
        yield database


def test_keys(arango):
    options = {"key_generator": "autoincrement", "key_increment": 9, "key_offset": 100, "user_keys": False}
    things = arango.create_collection("things", **options)
    assert [each["_key"] for each in things.insert_many([{}, {}])] == ["100", "109"]
    assert things.properties()["key_options"] == options | {"key_last_value": 109}
    with refused(400, 1222):
        things.insert({"_key": "a"})
    with refused(400, 1232):
        arango.create_collection("others", key_generator="random")


def test_a_schema_is_set_kept_and_removed(arango, http):
    schema = {"rule": {"required": ["n"]}, "level": "moderate", "message": "needs n", "type": "json"}
    things = arango.create_collection("things", schema=schema)
    assert things.configure(sync=True)["schema"] == schema
    with refused(400, 1620, "needs n"):
        things.insert({})
    assert things.import_bulk([{}, {"n": 1}], halt_on_error=False)["errors"] == 1
    with refused(400, 1621):
        things.configure(schema={"rule": {"type": 1}})
    assert http.put("/_api/collection/things/properties", json={"schema": None}).json()["schema"] is None
    things.insert({})


def test_index_options_are_reported(arango):
    things = arango.create_collection("things")
    for wanted in ({"type": "ttl", "expireAfter": 10}, {"type": "persistent", "deduplicate": False}):
        index = things.add_index(wanted | {"fields": ["a"]})
        assert wanted.items() <= index.items()
        assert not things.add_index(wanted | {"fields": ["a"]})["isNewlyCreated"]


def test_system_collections(arango, http):
    with refused(400, 1208):
        arango.create_collection("_mine")
    assert arango.create_collection("_mine", system=True).properties()["system"]
    assert [each["name"] for each in arango.collections()] == ["_mine"]
    assert http.get("/_api/collection?excludeSystem=true").json()["result"] == []
    with refused(403, 11):
        arango.delete_collection("_mine")
    assert arango.delete_collection("_mine", system=True)


def test_a_graphs_document_takes_attributes(arango):
    graph = arango.create_graph("g")
    arango.update_document({"_id": "_graphs/g", "networkx": {"a": 1, "b": None}}, keep_none=False, silent=True)
    graph.create_vertex_collection("v")
    document = arango.document("_graphs/g")
    assert (document["networkx"], document["_rev"]) == ({"a": 1}, graph.properties()["revision"])


async def test_documents_expire_in_open_and_closed_databases(tmp_path, monkeypatch):
    monkeypatch.setattr(expiry, "_OPEN_SECONDS", 0.02)
    monkeypatch.setattr(databases, "_KEPT_OPEN", 1)
    folders = [tmp_path / "db", tmp_path / "db/databases/one", tmp_path / "db/databases/two"]
    for folder in folders:
        async with aqlite.connect(folder, sync=False) as db:
            things = await db.create_collection("things")
            await things.insert_many([{"at": 1}, {}])
            await things.add_index("ttl", fields=["at"], expire_after=0)

    async def are_gone():
        for folder in folders:
            async with aqlite.connect(folder, read_only=True) as db:
                if await db.collection("things").count() != 1:
                    return False
        return True

    async with mounted(folders[0]) as (app, _):
        await app.database()
        await eventually(are_gone)
