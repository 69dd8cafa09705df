"""Stream transactions over HTTP."""

import pytest

from tests.tools.server.helpers import failure, mounted

INSERT = "INSERT {} INTO things"


@pytest.fixture(autouse=True)
def collections(request):
    if "http" in request.fixturenames:
        for name in ("things", "others"):
            request.getfixturevalue("http").post("/_api/collection", json={"name": name}).raise_for_status()


def begin(http, collections, **fields):
    return http.post("/_api/transaction/begin", json={"collections": collections, **fields})


def begun(http, collections, **fields):
    return begin(http, collections, **fields).json()["result"]["id"]


def run(http, query, transaction=None):
    headers = {} if transaction is None else {"x-arango-trx-id": transaction}
    return http.post("/_api/cursor", json={"query": query}, headers=headers)


def count(http, transaction=None):
    return run(http, "RETURN LENGTH(things)", transaction).json()["result"][0]


@pytest.mark.parametrize(
    ("end", "opposite", "status", "stored"), [("PUT", "DELETE", "committed", 1), ("DELETE", "PUT", "aborted", 0)]
)
def test_a_transaction_ends_once(http, end, opposite, status, stored):
    transaction = begun(http, {"write": "things"}, waitForSync=True)
    path = f"/_api/transaction/{transaction}"
    assert run(http, INSERT, transaction).status_code == 201
    assert (count(http, transaction), count(http)) == (1, 0)
    assert http.get("/_api/transaction").json()["transactions"] == [{"id": transaction, "state": "running"}]
    for method in (end, end, "GET"):
        assert http.request(method, path).json()["result"] == {"id": transaction, "status": status}
    assert failure(http.request(opposite, path))[0] == 400
    assert failure(run(http, INSERT, transaction))[0] == 410
    assert count(http) == stored


def test_a_transaction_keeps_to_what_it_declared(http):
    assert failure(begin(http, {"read": "absent"})) == (404, 1203)
    transaction = begun(http, {"exclusive": ["others"]}, allowImplicit=False)
    assert failure(run(http, INSERT, transaction)) == (400, 1652)
    assert failure(run(http, "FOR d IN things RETURN d", transaction)) == (400, 1652)
    assert failure(http.get("/_api/document/things/a", headers={"x-arango-trx-id": transaction})) == (400, 1652)
    assert run(http, "INSERT {} INTO others", transaction).status_code == 201


def test_one_that_only_reads_is_a_snapshot(http):
    transaction = begun(http, {"read": "things"})
    assert run(http, INSERT).status_code == 201
    assert (count(http, transaction), count(http)) == (0, 1)
    assert failure(run(http, INSERT, transaction)) == (400, 1652)
    assert http.put(f"/_api/transaction/{transaction}").json()["result"]["status"] == "committed"


def test_the_next_request_on_the_connection_waits_like_any_other_writer(http):
    # A long body makes the server pause and resume its reading, which passes on the task's context variables.
    begun(http, {"write": "things"}, padding=" " * 200_000)
    assert failure(begin(http, {"write": "things"}, lockTimeout=0.05)) == (409, 18)


def test_a_transaction_belongs_to_its_database(server, http):
    transaction = begun(http, {"write": "things"})
    with server.client() as system:
        assert failure(run(system, "RETURN 1", transaction)) == (404, 1655)
        assert failure(system.put(f"/_api/transaction/{transaction}")) == (404, 1655)
        assert failure(system.get(f"/_api/transaction/{transaction}")) == (404, 10)
        assert failure(system.get("/_api/transaction/abc")) == (400, 10)


def test_size_is_bounded(http):
    headers = {"x-arango-trx-id": begun(http, {"write": "things"}, maxTransactionSize=1000)}
    responses = [http.post("/_api/document/things", json={"text": "a" * 600}, headers=headers) for _ in range(2)]
    assert responses[0].is_success
    assert failure(responses[1]) == (413, 32)


async def test_an_idle_one_expires_without_a_further_request(db):
    things = await db.create_collection("things")
    async with mounted(db, transaction_idle_seconds=0.05) as (_, client):
        transaction = (await begin(client, {"write": "things"})).json()["result"]["id"]
        await things.insert({})
        assert failure(await run(client, INSERT, transaction)) == (410, 1654)


async def test_their_number_is_bounded_and_closing_aborts_them(db):
    things = await db.create_collection("things")
    async with mounted(db, max_transactions=1) as (_, client):
        transaction = (await begin(client, {"write": "things"})).json()["result"]["id"]
        assert (await run(client, INSERT, transaction)).status_code == 201
        assert failure(await begin(client, {})) == (429, 32)
    await things.insert({})
    assert await things.count() == 1
