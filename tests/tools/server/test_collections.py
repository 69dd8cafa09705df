"""The routes of collections and indexes."""

import json

import pytest

from tests.tools.server.driving import driven, failure, refused


@pytest.fixture
def arango(server, http):
    with driven(server, http.database) as database:
        yield database


def test_a_collection_is_created_renamed_emptied_and_deleted(arango):
    things = arango.create_collection("things", shard_count=3, replication_factor=2, sync=True)
    arango.create_collection("links", edge=True)
    assert [(each["name"], each["type"]) for each in arango.collections()] == [
        ("links", "edge"),
        ("things", "document"),
    ]
    things.insert_many([{}, {"_key": "41"}])
    assert things.properties()["key_options"] == {
        "key_generator": "traditional",
        "user_keys": True,
        "key_last_value": 41,
    }
    assert things.configure(sync=True) == things.properties()
    assert things.statistics()["indexes"] == {"count": 1}
    with refused(409, 1207):
        things.rename("links")
    with refused(409, 1207):
        arango.create_collection("things")
    with refused(400, 1208):
        arango.create_collection("no good")
    things.rename("stuff")
    assert (things.info()["name"], things.count()) == ("stuff", 2)
    things.truncate()
    assert things.compact()["name"] == "stuff"
    assert arango.compact() == {}
    assert things.count() == 0
    assert [arango.delete_collection("stuff", ignore_missing=True) for _ in range(2)] == [True, False]
    for call in (things.info, things.count, things.properties, things.truncate, things.revision, things.indexes):
        with refused(404, 1203):
            call()


def test_revision_and_checksum_follow_the_content(arango):
    one, other = arango.create_collection("one"), arango.create_collection("other")
    one.insert({"_key": "a", "x": 1, "y": 2})
    other.insert({"_key": "a", "y": 2, "x": 1})
    assert one.checksum(with_data=True) == other.checksum(with_data=True)
    assert one.checksum(with_rev=True) != other.checksum(with_rev=True)
    revision = one.revision()
    assert one.revision() == revision
    one.update({"_key": "a", "x": 2})
    assert one.revision() != revision
    assert one.checksum() == other.checksum()
    assert one.checksum(with_data=True) != other.checksum(with_data=True)


def test_what_is_lacking_is_refused_by_name(arango):
    with refused(400, 9, "computed values"):
        arango.create_collection("things", computedValues=[{"name": "a"}])
    things = arango.create_collection("things")
    for kind in ("geo", "inverted", "mdi", "vector"):
        with refused(400, 9, kind):
            things.add_index({"type": kind, "fields": ["a"]})
    assert len(things.indexes()) == 1


def test_an_index_is_ensured_enforced_and_deleted(arango, http):
    things = arango.create_collection("things")
    things.insert_many([{"a": 1, "b": 1}, {"a": 2, "b": 1}])
    wanted = {"type": "persistent", "fields": ["a"], "unique": True, "name": "by_a", "inBackground": True}
    index = things.add_index(wanted)
    assert index["isNewlyCreated"]
    assert things.add_index(wanted) == index | {"isNewlyCreated": False}
    assert things.get_index(index["id"]) == things.get_index("by_a") == things.indexes()[1]
    assert list(http.get("/_api/index?collection=things").json()["identifiers"]) == [
        "things/0",
        f"things/{index['id']}",
    ]
    with refused(409, 1210):
        things.insert({"a": 1})
    with refused(409, 1210):
        things.add_index({"type": "hash", "fields": ["b"], "unique": True})
    with refused(403, 11):
        things.delete_index("0")
    assert [things.delete_index(index["id"], ignore_missing=True) for _ in range(2)] == [True, False]
    assert things.insert({"a": 1})


def test_bodies_of_the_wrong_shape_are_never_a_server_error(arango, http):
    definition = {"collection": "links", "from": ["things"], "to": ["things"]}
    http.post("/_api/gharial", json={"name": "g", "edgeDefinitions": [definition]}).raise_for_status()
    arango.collection("things").insert({"_key": "a"})
    edge = {"_key": "a", "_from": "things/a", "_to": "things/a"}
    arango.collection("links").insert(edge)
    graph = {"name": "h", "edgeDefinitions": [], "orphanCollections": [], "options": {}}
    for method, path, good in (
        ("POST", "collection", {"name": "new", "type": 2, "keyOptions": {}}),
        ("PUT", "collection/things/rename", {"name": "links"}),
        ("POST", "index?collection=things", {"type": "persistent", "fields": ["a"], "name": "n", "unique": False}),
        ("POST", "gharial", graph),
        ("POST", "gharial/g/vertex", {"collection": "more"}),
        ("POST", "gharial/g/edge", definition),
        ("PUT", "gharial/g/edge/links", definition),
        ("POST", "gharial/g/edge/links", edge),
        ("PATCH", "gharial/g/edge/links/a", edge),
        ("PUT", "document/links/a?ignoreRevs=0", {"_rev": None}),
    ):
        for odd in (None, 7, "\ud800", [[]], {"a": []}):
            assert 400 <= send(http, method, path, [odd]).status_code < 500, (path, odd)
            for name in good:
                assert send(http, method, path, good | {name: odd}).status_code < 500, (path, name, odd)
        assert failure(http.request(method, f"/_api/{path}", content="{")) == (400, 600)


def send(http, method, path, body):
    return http.request(method, f"/_api/{path}", content=json.dumps(body))


def test_a_read_only_server_refuses_every_write(start_server):
    first = start_server()
    definition = {"collection": "links", "from": ["things"], "to": ["things"]}
    with first.client() as http:
        http.post("/_api/gharial", json={"name": "g", "edgeDefinitions": [definition]}).raise_for_status()
        http.post("/_api/document/things", json={"_key": "a"}).raise_for_status()
    first.stop()
    with start_server("--read-only").client() as http:
        for method, path, body in (
            ("POST", "collection", {"name": "new"}),
            ("PUT", "collection/things/truncate", {}),
            ("PUT", "collection/things/compact", {}),
            ("PUT", "collection/things/properties", {}),
            ("POST", "document/things", [{}]),
            ("DELETE", "document/things/a", {}),
            ("POST", "import?collection=things&type=array", [{}]),
            ("POST", "index?collection=things", {"type": "persistent", "fields": ["a"]}),
            ("DELETE", "gharial/g", {}),
            ("PATCH", "gharial/g/vertex/things/a", {}),
        ):
            assert failure(send(http, method, path, body)) == (403, 1004), path
        assert send(http, "PUT", "document/things?onlyget=true", ["a"]).json()[0]["_id"] == "things/a"


def test_one_index_too_many_is_the_clients_fault(http):
    http.post("/_api/collection", json={"name": "things"})
    for number in range(65):
        answer = http.post("/_api/index?collection=things", json={"type": "persistent", "fields": [f"a{number}"]})
    assert failure(answer) == (400, 32)


def test_a_routing_index_is_ensured_used_and_deleted(arango, http):
    arango.create_collection("towns").insert_many([{"_key": key} for key in "abc"])
    roads = arango.create_collection("roads", edge=True)
    roads.insert_many([{"_from": f"towns/{a}", "_to": f"towns/{b}", "km": 1} for a, b in ["ab", "bc"]])
    wanted = {"type": "routing", "fields": ["km"], "name": "by_km", "inBackground": True}
    index = roads.add_index(wanted)
    assert index["isNewlyCreated"]
    assert roads.add_index(wanted) == index | {"isNewlyCreated": False}
    hops = roads.add_index({"type": "routing"})
    assert [(each["type"], each["fields"]) for each in roads.indexes()[2:]] == [("routing", ["km"]), ("routing", [])]
    assert roads.get_index("by_km") == roads.get_index(index["id"]) == roads.indexes()[2]

    def route():
        query = "FOR v IN OUTBOUND SHORTEST_PATH 'towns/a' TO 'towns/c' roads RETURN v._key"
        answer = http.post("/_api/cursor", json={"query": query}).json()
        return "".join(answer["result"]), answer["extra"]["stats"]["routingSearches"]

    assert route() == ("abc", 1)
    roads.insert({"_from": "towns/a", "_to": "towns/c"})
    assert http.put("/_api/collection/roads/loadIndexesIntoMemory").json()["result"]
    assert route() == ("ac", 1)
    assert roads.delete_index(hops["id"])
    assert route() == ("ac", 0)
    for name, more in [("towns", {}), ("roads", {"unique": True}), ("roads", {"fields": ["a", "b"]})]:
        assert failure(http.post(f"/_api/index?collection={name}", json={"type": "routing"} | more)) == (400, 10)
