"""ArangoDB's own Python drivers, unmodified, against the real server."""

import uuid
from contextlib import closing, contextmanager

import arango
import arangoasync
import pytest
from arangoasync.auth import Auth

# python-arango-async passes `auth=` to aiohttp, which has deprecated it.
pytestmark = pytest.mark.filterwarnings("ignore:.*(BasicAuth|'auth' parameter).*:DeprecationWarning")

TOWNS = [{"_key": key, "size": size, "coast": size % 2 == 1} for size, key in enumerate("abcde")]
ROADS = [
    {"_key": ends, "_from": f"towns/{ends[0]}", "_to": f"towns/{ends[1]}", "km": km}
    for ends, km in {"ab": 1, "be": 5, "ac": 2, "ce": 2, "bd": 1, "de": 1}.items()
]
ENDS = {"start": "towns/a", "target": "towns/e"}
_ROUTE = "@start TO @target GRAPH 'map'"
_BY_KM = "OPTIONS {weightAttribute: 'km'}"
_KEYS = "CONCAT(p.vertices[*]._key)"
SEARCHES = {
    f"FOR v IN OUTBOUND SHORTEST_PATH {_ROUTE} {_BY_KM} RETURN v._key": ["a", "b", "d", "e"],
    f"FOR p IN OUTBOUND K_SHORTEST_PATHS {_ROUTE} {_BY_KM} RETURN [{_KEYS}, p.weight]": [
        ["abde", 3],
        ["ace", 4],
        ["abe", 6],
    ],
    f"FOR p IN 1..3 OUTBOUND K_PATHS {_ROUTE} SORT {_KEYS} RETURN {_KEYS}": ["abde", "abe", "ace"],
    f"FOR p IN OUTBOUND ALL_SHORTEST_PATHS {_ROUTE} SORT {_KEYS} RETURN {_KEYS}": ["abe", "ace"],
}
BAD_QUERIES = {
    "FOR x IN": (400, 1501),
    "": (400, 1502),
    "RETURN @missing": (400, 1551),
    "FOR x IN nowhere RETURN x": (404, 1203),
    "FOR v IN OUTBOUND 'towns/a' GRAPH 'nowhere' RETURN v": (404, 1924),
    "REMOVE 'nobody' IN towns": (404, 1202),
    "INSERT {_key: 'a'} INTO towns": (409, 1210),
}
both_logins = pytest.mark.parametrize("login", ["basic", "jwt"])


@contextmanager
def refused(status, error_number):
    with pytest.raises((arango.ArangoServerError, arangoasync.exceptions.ArangoServerError)) as caught:
        yield
    assert (caught.value.http_code, caught.value.error_code) == (status, error_number), caught.value


def keys(documents):
    return "".join(document["_key"] for document in documents)


@pytest.fixture
def login():
    return "basic"


@pytest.fixture
def client(server, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with closing(arango.ArangoClient(server.url)) as client:
        yield client


@pytest.fixture
def db(server, client, login):
    """A new database with the graph `map`, made and loaded by python-arango."""
    name = f"d{uuid.uuid4().hex}"
    system = client.db("_system", password=server.password, auth_method=login, verify=True)
    system.create_database(name)
    db = client.db(name, password=server.password, auth_method=login, verify=True)
    db.create_graph("map").create_edge_definition("roads", ["towns"], ["towns"])
    db["towns"].insert_many(TOWNS)
    db["roads"].import_bulk(ROADS)
    yield db
    system.delete_database(name)


@both_logins
def test_searches(db):
    assert {query: list(db.aql.execute(query, bind_vars=ENDS)) for query in SEARCHES} == SEARCHES


@pytest.mark.parametrize("stream", [False, True])
def test_cursor_pages(db, stream):
    cursor = db.aql.execute("FOR n IN 1..25 RETURN n", batch_size=10, count=not stream, stream=stream)
    assert (list(cursor.batch()), cursor.has_more()) == (list(range(1, 11)), True)
    assert cursor.count() == (None if stream else 25)
    assert list(cursor) == list(range(1, 26))

    cursor = db.aql.execute("FOR n IN 1..25 RETURN n", batch_size=10, stream=stream)
    assert cursor.close()
    with refused(404, 1600):
        cursor.fetch()


@both_logins
def test_commit_and_abort(db):
    kept = db.begin_transaction(write=["towns", "roads"])
    kept["towns"].insert({"_key": "f"})
    kept.graph("map").link("roads", "towns/e", "towns/f")
    onward = "FOR v IN OUTBOUND 'towns/e' roads RETURN v"
    assert (keys(kept.aql.execute(onward)), keys(db.aql.execute(onward))) == ("f", "")
    kept.commit_transaction()
    assert (kept.transaction_status(), keys(db.aql.execute(onward))) == ("committed", "f")

    undone = db.begin_transaction(write="towns")
    undone.aql.execute("FOR town IN towns REMOVE town IN towns")
    assert undone["towns"].count() == 0
    undone.abort_transaction()
    assert (undone.transaction_status(), db["towns"].count()) == ("aborted", 6)


def test_error_numbers(db):
    towns = db["towns"]
    for query, error in BAD_QUERIES.items():
        with refused(*error):
            db.aql.execute(query)
    with refused(409, 1210):
        towns.insert({"_key": "a"})
    with refused(400, 1221):
        towns.insert({"_key": "no spaces"})
    with refused(412, 1200):
        towns.update({"_key": "a", "_rev": "stale"})
    with refused(400, 1233):
        db["roads"].insert({"km": 1})
    with refused(409, 1207):
        db.create_collection("towns")
    with refused(409, 1925):
        db.create_graph("map")
    assert towns.get("nobody") is None
    duplicate, new = towns.insert_many([{"_key": "a"}, {"_key": "f"}])
    assert (duplicate.error_code, new["_id"]) == (1210, "towns/f")


def test_wrong_password_and_missing_database(server, client):
    with refused(401, 11):
        client.db("_system", password="wrong").collections()
    with refused(401, 401):
        client.db("_system", password="wrong", auth_method="jwt")
    with refused(404, 1228):
        client.db("nowhere", password=server.password).collections()


def test_helpers_that_read_by_aql(db):
    towns = db["towns"]
    assert sorted(keys(towns.all())) == sorted(towns.keys()) == list("abcde")
    assert sorted(towns.ids()) == [f"towns/{key}" for key in "abcde"]
    assert (towns.all(skip=1).count(), towns.all(limit=2).count()) == (4, 2)
    assert keys(towns.find({"coast": True}, sort=[{"sort_by": "size", "sort_order": "desc"}])) == "db"
    assert sorted(keys(towns.find_in_range("size", 1, 3))) == ["b", "c"]
    drawn = {towns.random()["_key"] for _ in range(20)}
    assert len(drawn) > 1
    assert drawn <= set("abcde")


def test_helpers_that_write_by_aql(db):
    towns = db["towns"]
    assert towns.update_match({"coast": True}, {"port": {"open": True}, "size": None}, keep_none=False, sync=True) == 2
    assert sorted(keys(towns.find({"port.open": True}))) == ["b", "d"]
    assert "size" not in towns["b"]
    assert towns.replace_match({"coast": False}, {"ruin": True}, limit=2, sync=False) == 2
    assert towns.delete_match({"ruin": True}) == 2
    assert towns.count() == 3


@pytest.fixture
async def async_db(server, login):
    """The same as `db`, by python-arango-async."""
    name, auth = f"d{uuid.uuid4().hex}", Auth("root", server.password)
    async with arangoasync.ArangoClient(server.url) as client:
        system = await client.db("_system", auth_method=login, auth=auth, verify=True)
        await system.create_database(name)
        db = await client.db(name, auth_method=login, auth=auth, verify=True)
        await db.create_graph("map", edge_definitions=[{"collection": "roads", "from": ["towns"], "to": ["towns"]}])
        await db.collection("towns").insert_many(TOWNS)
        await db.collection("roads").insert_many(ROADS)
        yield db
        await system.delete_database(name)


@pytest.fixture
def anyio_backend():
    """python-arango-async is built on aiohttp."""
    return "asyncio"


async def rows(pending_cursor):
    return [row async for row in await pending_cursor]


@both_logins
async def test_async_searches(async_db):
    assert {query: await rows(async_db.aql.execute(query, bind_vars=ENDS)) for query in SEARCHES} == SEARCHES


async def test_async_cursor_pages(async_db):
    cursor = await async_db.aql.execute("FOR n IN 1..25 RETURN n", batch_size=10, count=True)
    assert (list(cursor.batch), cursor.has_more, cursor.count) == (list(range(1, 11)), True, 25)
    assert [n async for n in cursor] == list(range(1, 26))


@both_logins
async def test_async_commit_and_abort(async_db):
    towns = async_db.collection("towns")
    kept = await async_db.begin_transaction(write="towns")
    await kept.collection("towns").insert({"_key": "f"})
    assert (await kept.collection("towns").has("f"), await towns.has("f")) == (True, False)
    await kept.commit_transaction()
    assert (await kept.transaction_status(), await towns.has("f")) == ("committed", True)

    undone = await async_db.begin_transaction(write="towns")
    await undone.collection("towns").truncate()
    assert await undone.collection("towns").count() == 0
    await undone.abort_transaction()
    assert (await undone.transaction_status(), await towns.count()) == ("aborted", 6)


async def test_async_error_numbers(async_db):
    towns = async_db.collection("towns")
    for query, error in BAD_QUERIES.items():
        with refused(*error):
            await async_db.aql.execute(query)
    with refused(409, 1210):
        await towns.insert({"_key": "a"})
    with refused(412, 1200):
        await towns.update({"_key": "a"}, if_match="stale")
    with refused(404, 1203):
        await async_db.collection("nowhere").get("a")
    assert await towns.get("nobody") is None


async def test_async_helpers_that_use_aql(async_db):
    towns = async_db.collection("towns")
    assert keys(await rows(towns.find({"coast": True}, sort=[{"sort_by": "size", "sort_order": "desc"}]))) == "db"
    assert await towns.update_match({"coast": True}, {"port": True}, wait_for_sync=True) == 2
    assert await towns.replace_match({"port": True}, {"ruin": True}, limit=1) == 1
    assert await towns.delete_match({"ruin": True}) == 1
    assert await towns.count() == 4
