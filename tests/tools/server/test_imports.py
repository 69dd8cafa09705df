"""The route of bulk imports."""

import pytest

from tests.tools.server.driving import driven, failure, refused


@pytest.fixture
def arango(server, http):
    with driven(server, http.database) as database:
        yield database


def counts(**nonzero):
    return {"error": False, "created": 0, "errors": 0, "empty": 0, "updated": 0, "ignored": 0} | nonzero


def values(collection, *names):
    return sorted(tuple(each.get(name) for name in names) for each in collection.all())


@pytest.mark.parametrize(
    ("on_duplicate", "counted", "kept"),
    [
        ("error", "errors", (1, None)),
        ("ignore", "ignored", (1, None)),
        ("update", "updated", (1, 2)),
        ("replace", "updated", (None, 2)),
    ],
)
def test_duplicates(arango, on_duplicate, counted, kept):
    things = arango.create_collection("things")
    things.insert({"_key": "a", "x": 1})
    documents = [{"_key": "a", "y": 2}, {"_key": "b"}]
    report = things.import_bulk(documents, halt_on_error=False, details=False, on_duplicate=on_duplicate)
    assert report == counts(created=1, **{counted: 1})
    assert values(things, "_key", "x", "y") == [("a", *kept), ("b", None, None)]


def test_a_complete_import_that_fails_does_not_even_empty_the_collection(arango):
    things = arango.create_collection("things")
    things.insert({"_key": "a"})
    with refused(409, 1210, "at position 1"):
        things.import_bulk([{"_key": "b"}, {"_key": "b"}], overwrite=True)
    assert values(things, "_key") == [("a",)]
    things.import_bulk([{"_key": "b"}], overwrite=True)
    assert values(things, "_key") == [("b",)]


def test_lines_of_documents_and_of_values(arango, http):
    things = arango.create_collection("things")

    def load(body, **parameters):
        return http.post("/_api/import", params={"collection": "things", **parameters}, content=body)

    lines = '{"_key":"a"}\r\n\r\n{oops\r\n{"_key":"a"}\r\n'
    assert failure(load(lines, type="documents", complete=1)) == (400, 400)
    report = load(lines, type="auto", details=1).json()
    assert [each.partition(":")[0] for each in report.pop("details")] == ["at line 3", "at line 4"]
    assert report == counts(created=1, errors=2, empty=1)
    table = '["_key","x"]\n["b",1]\n["c"]'
    assert load(table).json() == counts(created=1, errors=1)
    assert load(table, ignoreMissing=1, onDuplicate="ignore").json() == counts(created=1, ignored=1)
    assert load(' [{"_key":"d"}, 7]', type="auto").json() == counts(created=1, errors=1)
    assert values(things, "_key", "x") == [("a", None), ("b", 1), ("c", None), ("d", None)]
    for body, kind in (("{}", "array"), ("[", "list"), ("{}", ""), ("", "")):
        assert failure(load(body, type=kind)) == (400, 400)
    assert failure(load("[]", type="array", collection="nothing")) == (404, 1203)


def test_prefixes_complete_the_ends_of_edges(arango, http):
    links = arango.create_collection("links", edge=True)
    edges = [{"_from": "a", "_to": "other/b"}]
    links.import_bulk(edges, from_prefix="one", to_prefix="two/")
    http.post("/_api/import?collection=links&type=list&fromPrefix=x&toPrefix=y&overwriteCollectionPrefix=1", json=edges)
    assert values(links, "_from", "_to") == [("one/a", "other/b"), ("x/a", "y/b")]
