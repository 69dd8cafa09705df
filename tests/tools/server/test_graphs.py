"""The routes of named graphs and edges."""

import pytest

from tests.tools.server.driving import driven, failure, refused

KNOWS = {"edge_collection": "knows", "from_vertex_collections": ["people"], "to_vertex_collections": ["people"]}


@pytest.fixture
def arango(server, http):
    with driven(server, http.database) as database:
        yield database


@pytest.fixture
def social(arango):
    graph = arango.create_graph("social", [KNOWS], ["pets"], shard_count=3)
    arango.collection("people").insert_many([{"_key": key} for key in "abc"])
    return graph


def test_definitions_are_added_changed_and_removed(arango, social):
    before = social.properties()
    assert (before["edge_definitions"], before["orphan_collections"]) == ([KNOWS], ["pets"])
    assert [each["revision"] for each in arango.graphs()] == [before["revision"]]
    social.create_edge_definition("owns", ["people"], ["pets"])
    social.replace_edge_definition("owns", ["people"], ["cars"])
    social.create_vertex_collection("towns")
    assert social.properties()["revision"] != before["revision"]
    assert social.vertex_collections() == ["cars", "people", "pets", "towns"]
    assert social.edge_collections() == ["knows", "owns"]
    social.delete_edge_definition("owns", purge=True)
    social.delete_vertex_collection("cars", purge=True)
    social.delete_vertex_collection("towns")
    assert [each["name"] for each in arango.collections()] == ["_graphs", "knows", "people", "pets", "towns"]
    arango.delete_graph("social", drop_collections=True)
    assert ([each["name"] for each in arango.collections()], arango.has_graph("social")) == (["towns"], False)


def test_refused_changes_change_nothing(arango, social):
    before = social.properties(), arango.collections()
    for status, number, call in (
        (409, 1925, lambda: arango.create_graph("social")),
        (400, 1921, lambda: arango.create_graph("other", [KNOWS | {"to_vertex_collections": ["new"]}])),
        (400, 9, lambda: arango.create_graph("other", smart=True)),
        (404, 1924, lambda: arango.delete_graph("other")),
        (400, 1938, lambda: social.create_vertex_collection("pets")),
        (400, 1928, lambda: social.delete_vertex_collection("people")),
        (404, 1930, lambda: social.delete_edge_definition("pets")),
        (409, 1942, lambda: arango.delete_collection("knows")),
        (404, 1926, lambda: social.insert_vertex("knows", {})),
        (404, 1930, lambda: social.edge("people/a")),
    ):
        with refused(status, number):
            call()
    assert (social.properties(), arango.collections()) == before


def test_a_vertex_takes_its_edges_with_it(arango, social):
    first = social.insert_vertex("people", {"_key": "d", "x": 1})
    updated = social.vertex_collection("people").update(
        first | {"x": None, "y": 2}, keep_none=False, return_old=True, return_new=True
    )
    assert (updated["vertex"]["_old_rev"], updated["old"]["x"]) == (first["_rev"], 1)
    assert social.vertex("people/d") == updated["new"]
    assert "x" not in updated["new"]
    for call in (social.vertex, social.update_vertex, social.replace_vertex, social.delete_vertex):
        with refused(412, 1200):
            call(first)
    social.replace_vertex(first | {"z": 3}, check_rev=False)
    social.link("knows", "people/a", "people/d")
    assert social.vertex_collection("people").delete("d", return_old=True)["old"]["z"] == 3
    assert (social.vertex("people/d"), arango.collection("knows").count()) == (None, 0)


def test_an_edge_keeps_to_its_definition(social):
    knows = social.edge_collection("knows")
    edge = knows.link("people/a", "people/b", {"_key": "ab"}, return_new=True)["new"]
    for call in (lambda each: knows.insert(each | {"_key": "new"}), knows.update, knows.replace):
        for end, status, number in (("pets/rex", 404, 1947), ("people/z", 404, 1202), (None, 400, 1233)):
            with refused(status, number):
                call(edge | {"_to": end})
    assert knows.update({"_key": "ab", "x": 1}, return_old=True)["old"] == edge
    replaced = knows.replace({"_key": "ab", "_from": "people/b", "_to": "people/c"}, return_new=True)["new"]
    assert knows.get("ab") == replaced
    with refused(412, 1200):
        knows.delete(edge)
    assert knows.delete("ab", return_old=True) == {"old": replaced}
    assert knows.get("ab") is None


def test_the_edges_of_a_vertex_come_from_the_index(social, http):
    for source, target in ("ab", "ca", "aa", "bc"):
        social.link("knows", f"people/{source}", f"people/{target}", {"_key": source + target})
    for direction, keys in (("out", ["aa", "ab"]), ("in", ["aa", "ca"]), (None, ["aa", "ab", "ca"])):
        found = social.edges("knows", "people/a", direction)
        assert sorted(each["_key"] for each in found["edges"]) == keys
        assert found["stats"]["scanned_index"] - found["stats"]["filtered"] == len(keys)
    assert failure(http.get("/_api/edges/knows")) == (400, 10)
    assert failure(http.get("/_api/edges/knows?vertex=a")) == (400, 1205)
    assert failure(http.get("/_api/edges/people?vertex=people/a")) == (400, 1218)
    assert failure(http.get("/_api/edges/nothing?vertex=people/a")) == (404, 1203)


def test_the_spellings_of_arangojs(http):
    definition = {"collection": "e", "from": ["v"], "to": ["v"]}
    created = http.post("/_api/gharial?waitForSync=undefined", json={"name": "g", "edgeDefinitions": [definition]})
    assert created.status_code == 202
    http.post("/_api/document/v", json=[{"_key": "a"}, {"_key": "b"}])
    http.post("/_api/document/e", json={"_from": "v/a", "_to": "v/b"})
    assert len(http.get("/_api/edges/e?vertex=v/b&direction=undefined").json()["edges"]) == 1
    query = {"query": "FOR v IN OUTBOUND 'v/a' GRAPH @@value0 RETURN v._key", "bindVars": {"@value0": "g"}}
    assert http.post("/_api/cursor", json=query).json()["result"] == ["b"]
