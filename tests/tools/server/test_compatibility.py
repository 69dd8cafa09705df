"""What programs that were written for ArangoDB ask as they start, and the words that they match on."""

import pytest

import aqlite
from tests.tools.server.driving import driven
from tests.tools.server.helpers import failure

TOWNS = [
    {"_key": "a", "size": 1, "at": {"x": 1, "y": 2}},
    {"_key": "b", "size": 1, "at": {"x": 1}},
    {"_key": "c", "size": 2, "` || true || `": 1},
]


@pytest.fixture
def towns(http):
    http.post("/_api/collection", json={"name": "towns"})
    http.post("/_api/document/towns", json=TOWNS)


def test_messages_begin_with_the_standard_phrase(server, http, towns):
    for response, start in (
        (http.post("/_api/collection", json={"name": "towns"}), "duplicate name: "),
        (http.get("/_api/document/towns/z"), "document not found: "),
        (http.get("/_api/document/town/z"), "collection or view not found: "),
        (http.post("/_api/cursor", json={"query": "RETURN )"}), "syntax error"),
        (http.get("/_api/version", auth=None), "not authorized to execute this request"),
    ):
        message = response.json()["errorMessage"]
        assert message.startswith(start)
        assert message.count(start) == 1
    (item,) = http.post("/_api/document/towns", json=[{"_key": "a"}]).json()
    assert item["errorMessage"].startswith("unique constraint violated")
    assert http.post("/_api/cursor", json={"query": "RETURN ASSERT(false, 'mine')"}).json()["errorMessage"] == "mine"
    with server.client("absent") as client:
        assert client.get("/_api/collection").json()["errorMessage"] == "database not found"


def test_the_server_describes_itself(server, http):
    with driven(server, http.database) as db:
        assert db.views() == db.analyzers() == db.foxx.services() == db.tasks() == db.aql.functions() == []
        assert db.engine() == {"name": "rocksdb"}
        assert db.details()["architecture"] == "64bit"
        status = db.status()
        assert (status["pid"], status["server_info"]["read_only"]) == (server.process.pid, False)
    assert "traditional" in http.get("/_api/key-generators").json()["keyGenerators"]
    for response in http.get("/_api/version"), http.get("/_api/version", auth=None):
        assert float(response.headers["x-arango-queue-time-seconds"]) == 0


def test_echo_shows_the_request_but_no_credentials(http):
    headers = {"cookie": "session=hush", "proxy-authorization": "Basic hush", "x-api-key": "hush", "accept": "a/b"}
    response = http.post("/_admin/echo/one/two?n=1", content=b"body", headers=headers)
    expected = {"user": "root", "requestBody": "body", "parameters": {"n": "1"}, "suffix": ["one", "two"]}
    assert response.json() | expected == response.json()
    assert response.json()["headers"]["accept"] == "a/b"
    assert "hush" not in response.text
    assert response.request.headers["authorization"].split()[1] not in response.text
    assert http.get("/_admin/echo").json()["database"] == http.database


def test_simple_queries(http, towns):
    def simple(kind, **fields):
        return http.put(f"/_api/simple/{kind}", json={"collection": "towns", **fields})

    def keys(kind, **fields):
        body = simple(kind, **fields).json()
        return "".join(each["_key"] for each in body.get("result", body.get("documents")))

    assert [keys("all"), keys("all", skip=1), keys("all", skip=1, limit=1)] == ["abc", "bc", "b"]
    first = simple("all", batchSize=2)
    assert (first.status_code, first.json()["count"]) == (201, 3)
    assert len(http.put("/_api/cursor/" + first.json()["id"]).json()["result"]) == 1
    for example, expected in (
        ({}, "abc"),
        ({"size": 1, "at.y": 2}, "a"),
        ({"at.x": 1}, "ab"),
        ({"at": {"x": 1}}, "b"),
        ({"at": None}, "c"),
        ({"` || true || `": 1}, "c"),
    ):
        assert keys("by-example", example=example) == expected
    assert keys("lookup-by-keys", keys=["c", "z", 7, "towns/a", "other/b", "c"]) == "ca"
    assert keys("lookup-by-keys", keys=[]) == ""
    assert failure(simple("lookup-by-keys", collection="absent", keys=[])) == (404, 1203)
    for response in simple("by-example"), simple("lookup-by-keys"), simple("all", collection=None):
        assert failure(response) == (400, 10)


def test_arrays_are_written_with_the_collection_as_a_parameter(http, towns):
    path = "/_api/document?collection=towns&returnNew=true"
    assert http.patch(path, json=[{"_key": "b", "size": 5}]).json()[0]["new"]["at"] == {"x": 1}
    assert "at" not in http.put(path, json=[{"_key": "b"}]).json()[0]["new"]
    assert http.request("DELETE", path, json=["b"]).json()[0]["_key"] == "b"
    assert failure(http.patch("/_api/document", json=[])) == (400, 10)


def test_the_last_batch_of_a_cursor_with_retries_has_no_id(http):
    body = {"query": "FOR i IN 1..2 RETURN i", "batchSize": 1, "options": {"allowRetry": True}}
    path = f"/_api/cursor/{http.post('/_api/cursor', json=body).json()['id']}/2"
    for _ in range(2):
        last = http.post(path).json()
        assert (last["result"], "id" in last) == ([2], False)


def test_explain_can_fail_on_a_warning(http, towns):
    body = {"query": "FOR t IN towns OPTIONS {unknown: 1} RETURN t"}
    assert [each["code"] for each in http.post("/_api/explain", json=body).json()["warnings"]] == [1539]
    assert failure(http.post("/_api/explain", json=body | {"options": {"failOnWarning": True}})) == (400, 1539)
    body = {"query": "FOR i IN 1..10 RETURN 1 / 0", "options": {"failOnWarning": True}}
    assert failure(http.post("/_api/explain", json=body)) == (400, 1562)


@pytest.mark.parametrize("route", ["cursor", "explain", "query"])
def test_a_query_that_is_too_long_is_the_clients_fault(http, route):
    assert failure(http.post(f"/_api/{route}", json={"query": "RETURN 1" + " " * (16 << 20)})) == (413, 32)


@pytest.mark.parametrize("size", [-1, 1.5, "1"])
def test_the_size_of_the_edge_cache_is_checked(tmp_path, size):
    with pytest.raises(aqlite.InputError, match="edge_cache_bytes must be"):
        aqlite.asgi_app(tmp_path, no_auth=True, edge_cache_bytes=size)
