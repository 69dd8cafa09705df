"""The routes of documents."""

from urllib.parse import quote

import pytest

from tests.tools.server.driving import driven, failure, refused


@pytest.fixture
def arango(server, http):
    with driven(server, http.database) as database:
        yield database


@pytest.fixture
def things(arango):
    return arango.create_collection("things")


def content(document):
    return {name: value for name, value in document.items() if not name.startswith("_")}


def test_a_document_is_inserted_updated_replaced_and_deleted(things):
    first = things.insert({"_key": "a", "x": {"y": 1}, "z": 1}, return_new=True)
    assert things.get("a") == first["new"]
    second = things.update({"_key": "a", "x": {"w": 2}, "z": None}, keep_none=False, return_old=True, return_new=True)
    assert (second["_old_rev"], second["old"]) == (first["_rev"], first["new"])
    assert content(second["new"]) == {"x": {"y": 1, "w": 2}}
    assert content(things.update({"_key": "a", "x": {}}, merge=False, return_new=True)["new"]) == {"x": {}}
    assert set(things.replace({"_id": "things/a", "n": 1})) == {"_id", "_key", "_rev", "_old_rev"}
    assert content(things.delete("a", return_old=True)["old"]) == {"n": 1}
    assert (things.get("a"), things.has("a"), things.delete("a", ignore_missing=True)) == (None, False, False)
    with refused(404, 1202):
        things.update({"_key": "a"})
    with refused(400, 1221):
        things.insert({"_key": "a b"})


def test_overwrite_modes_and_versions(things):
    first = things.insert({"_key": "a", "v": 2})
    with refused(409, 1210):
        things.insert({"_key": "a"})
    assert things.insert({"_key": "a"}, overwrite_mode="ignore", return_old=True, return_new=True) == first
    assert things.insert({"_key": "a", "x": 1}, overwrite_mode="update")["_old_rev"] == first["_rev"]
    things.update({"_key": "a", "v": 1}, version_attribute="v")
    things.replace_many([{"_key": "a", "v": 2}], version_attribute="v")
    assert content(things["a"]) == {"v": 2, "x": 1}
    things.insert({"_key": "a", "v": 3}, overwrite=True, version_attribute="v")
    assert content(things["a"]) == {"v": 3}


def test_revisions_are_checked_only_on_request(things, http):
    stale = things.insert({"_key": "a"})
    things.update(stale)
    for call in (things.get, things.update, things.replace, things.delete):
        with refused(412, 1200):
            call(stale)
    revision = things.replace(stale, check_rev=False)["_rev"]
    path = "/_api/document/things/a"
    assert http.patch(path, json={}, headers={"If-Match": stale["_rev"]}).json()["_rev"] == revision
    assert http.head(path, headers={"If-Match": f'"{revision}"'}).headers["etag"] == f'"{revision}"'
    assert http.get(path, headers={"If-None-Match": f'"{revision}"'}).status_code == 304
    assert http.get(path, headers={"If-None-Match": stale["_rev"]}).status_code == 200
    assert http.put("/_api/document/things?onlyget=1&ignoreRevs=0", json=[stale]).json()[0]["errorNum"] == 1200
    assert things.delete_many([stale])[0].error_code == 1200
    assert things.delete_many([stale], check_rev=False)[0]["_rev"] == revision


def test_each_item_of_an_array_succeeds_or_fails_alone(things, http):
    response = http.post("/_api/document/things", json=[{"_key": "a"}, {"_key": "a"}, 7, {"_key": "b"}, {"_key": "b"}])
    assert [each.get("_key") or each["errorNum"] for each in response.json()] == ["a", 1210, 1227, "b", 1210]
    assert (response.status_code, response.headers["x-arango-error-codes"]) == (202, "1210:2,1227:1")
    assert [
        each["errorNum"] for each in http.post("/_api/document/things?silent=1", json=[{"_key": "c"}, 7]).json()
    ] == [1227]
    found = http.put("/_api/document/things?onlyget=true", json=["b", "things/a", {"_key": "z"}, "other/a", 7]).json()
    assert [each.get("_key") or each["errorNum"] for each in found] == ["b", "a", 1202, 1205, 1227]
    updated, missing = things.update_many([{"_key": "a", "x": 1}, {"_key": "z"}], return_new=True)
    assert (updated["new"], missing.error_code) == (things["a"], 1202)
    assert [each["_key"] for each in things.delete_many(["a", "things/b", {"_key": "c"}])] == ["a", "b", "c"]
    assert failure(http.put("/_api/document/nothing?onlyget=true", json=[])) == (404, 1203)
    assert failure(http.request("DELETE", "/_api/document/things", json={})) == (400, 1227)


def test_any_legal_key_works_in_a_path(things, http):
    for key in ("_-:.@()+,=;$!*'%", "%41", "a%2Fb", "a+b"):
        location = http.post("/_api/document/things", json={"_key": key}).headers["location"]
        path = f"/_api/document/things/{quote(key, safe='')}"
        assert http.get(http.base_url.join(location)).json()["_key"] == key
        assert http.patch(path, json={"_key": "other"}).json()["_key"] == key
        assert http.delete(path).json()["_key"] == key
    for key in ("things%2Fa", "%00", "%ff", "é", "k" * 2000):
        assert http.get(f"/_api/document/things/{key}").status_code in (400, 404)


def test_statuses_tell_whether_a_sync_was_asked_for(things, http):
    path = "/_api/document/things"
    assert http.post(path, json={"_key": "a"}).status_code == 202
    assert http.put(f"{path}/a?waitForSync=true", json={}).status_code == 201
    assert failure(http.delete(f"{path}/a?silent=perhaps")) == (400, 10)
    assert http.delete(f"{path}/a?waitForSync=1").status_code == 200


def test_documents_in_a_stream_transaction(arango, things):
    arango.create_collection("other")
    transaction = arango.begin_transaction(write="things")
    inside = transaction.collection("things")
    inside.insert({"_key": "a"})
    inside.import_bulk([{"_key": "b"}])
    with refused(400, 9, "overwrite"):
        inside.import_bulk([{}], overwrite=True)
    with refused(400, 1652):
        transaction.collection("other").insert({})
    assert (inside.count(), inside.has("a"), things.count()) == (2, True, 0)
    transaction.commit_transaction()
    assert things.count() == 2
