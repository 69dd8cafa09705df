"""Async jobs, and listing and killing queries."""

import time

import anyio
import pytest

import aqlite
from tests.tools.server.driving import driven, refused
from tests.tools.server.helpers import ENDLESS, eventually, failure, mounted

STORE, FORGET = {"x-arango-async": "store"}, {"x-arango-async": "true"}
SLEEP = "RETURN SLEEP(100)"


async def submit(client, query, **fields):
    """Gives the job's path."""
    response = await client.post("/_api/cursor", json={"query": query, **fields}, headers=STORE)
    assert (response.status_code, response.content) == (202, b"")
    return "/_api/job/" + response.headers["x-arango-async-id"]


async def finished(client, job):
    async def is_done():
        return (await client.get(job)).status_code != 204

    await eventually(is_done)


async def result(client, job):
    await finished(client, job)
    return await client.put(job)


async def running(client, count, prefix=""):
    async def has_count():
        queries[:] = (await client.get(f"{prefix}/_api/query/current")).json()
        return len(queries) == count

    queries = []
    await eventually(has_count)
    return queries


async def cancel_all(client):
    for job_id in (await client.get("/_api/job/pending")).json():
        await client.put(f"/_api/job/{job_id}/cancel")


@pytest.fixture
async def db():
    async with aqlite.connect(sync=False, lock_timeout=0.05) as db:
        await db.create_collection("towns")
        yield db


def test_a_driver_runs_jobs(server, http):
    with driven(server, http.database) as db:
        later = db.begin_async_execution()
        db.create_collection("towns")
        jobs = [later.collection("towns").insert({"_key": "Hull"}), later.aql.execute("nonsense")]
        while db.async_jobs("pending"):
            time.sleep(0.01)
        assert db.async_jobs("done") == [job.id for job in jobs]
        assert db.async_jobs("done", count=1) == [jobs[0].id]
        assert jobs[0].result()["_id"] == "towns/Hull"
        with refused(400, 1501):
            jobs[1].result()
        with refused(404, 404):
            jobs[0].result()


async def test_a_result_is_the_requests_own_answer_and_is_given_once(db):
    async with mounted(db) as (_, client):
        accepted = await client.post("/_api/document/towns", json={"_key": "a"}, headers=STORE)
        job = "/_api/job/" + accepted.headers["x-arango-async-id"]
        answer = await result(client, job)
        assert answer.status_code == 202
        assert answer.headers["etag"] == f'"{(await db.collection("towns").get("a"))["_rev"]}"'
        assert answer.headers["x-arango-async-id"] == accepted.headers["x-arango-async-id"]
        assert answer.headers.get_list("x-arango-queue-time-seconds") == ["0.000000"]
        assert failure(await client.put(job)) == (404, 404)

        first = (await result(client, await submit(client, "FOR i IN 1..3 RETURN i", batchSize=2))).json()
        assert first["result"] + (await client.post(f"/_api/cursor/{first['id']}")).json()["result"] == [1, 2, 3]


async def test_jobs_outwait_an_open_transaction(db):
    async def are_written():
        return await db.collection("towns").count() == 40

    async with mounted(db) as (_, client):
        begun = await client.post("/_api/transaction/begin", json={"collections": {"write": "towns"}})
        for _ in range(40):
            accepted = await client.post("/_api/document/towns", json={}, headers=FORGET)
            assert (accepted.status_code, accepted.headers.get("x-arango-async-id")) == (202, None)
        assert failure(await client.post("/_api/document/towns", json={})) == (409, 18)
        assert (await client.get("/_api/job/pending")).json() == []
        await client.put("/_api/transaction/" + begun.json()["result"]["id"])
        await eventually(are_written)


async def test_cancelling_stops_a_job_and_deleting_does_not(db):
    async with mounted(db) as (_, client):
        job = await submit(client, f"FOR x IN 1..2 INSERT {{n: x == 2 ? COUNT({ENDLESS} RETURN x) : 0}} INTO towns")
        assert (await running(client, 1))[0]["modificationQuery"] is True
        assert (await client.put(job)).status_code == 204
        assert (await client.put(f"{job}/cancel")).json() == {"result": True}
        assert failure(await result(client, job)) == (410, 21)
        assert await db.collection("towns").count() == 0

        job = await submit(client, "INSERT {slept: SLEEP(0.1)} INTO towns")
        assert (await client.delete(job)).json() == {"result": True}
        assert failure(await client.get(job)) == (404, 404)
        await eventually(db.collection("towns").count)


async def test_old_results_are_deleted(db):
    async with mounted(db) as (_, client):
        await finished(client, old := await submit(client, "RETURN 1"))
        stamp = time.time()
        await finished(client, new := await submit(client, "RETURN 2"))
        await client.delete("/_api/job/expired", params={"stamp": stamp})
        assert [(await client.get(job)).status_code for job in (old, new)] == [404, 200]
        await client.delete("/_api/job/all")
        assert (await client.get("/_api/job/done")).json() == []
        for path in ("expired", "expired?stamp=nan", ""):
            assert failure(await client.delete(f"/_api/job/{path}")) == (400, 400)
        for path in ("other", "done?count=-1"):
            assert failure(await client.get(f"/_api/job/{path}")) == (400, 400)
        assert failure(await client.get("/_api/version", headers={"x-arango-async": "later"})) == (400, 10)


async def test_jobs_are_bounded(db):
    async with mounted(db, max_jobs=2, max_job_bytes=5000) as (_, client):
        assert failure(await client.post("/_api/document/towns", json={"a": "x" * 5000}, headers=FORGET)) == (429, 32)
        dropped = await result(client, await submit(client, "RETURN 1..5000"))
        assert failure(dropped) == (429, 32)
        assert "ended with status 201" in dropped.json()["errorMessage"]

        await finished(client, large := await submit(client, "RETURN REPEAT('x', 3000)"))
        assert failure(await client.post("/_api/document/towns", json={"a": "x" * 2000}, headers=STORE)) == (429, 32)
        await submit(client, SLEEP)
        assert failure(await client.get("/_api/version", headers=FORGET)) == (429, 32)
        await client.put(large)
        assert (await client.get("/_api/version", headers=FORGET)).status_code == 202
        await cancel_all(client)


async def test_only_some_jobs_run_at_once(db):
    async with mounted(db) as (_, client):
        jobs = [await submit(client, SLEEP) for _ in range(16)]
        last = await submit(client, "RETURN 1")
        await running(client, 16)
        assert (await client.get(last)).status_code == 204
        await client.put(f"{jobs[0]}/cancel")
        assert (await result(client, last)).json()["result"] == [1]
        await cancel_all(client)


async def test_jobs_and_queries_belong_to_their_database(db):
    async with mounted(db) as (_, client):
        await client.post("/_api/database", json={"name": "other"})
        accepted = await client.post("/_db/other/_api/cursor", json={"query": SLEEP}, headers=STORE)
        job = "/_api/job/" + accepted.headers["x-arango-async-id"]
        (query,) = await running(client, 1, "/_db/other")
        assert (await client.get("/_api/job/pending")).json() == await running(client, 0)
        for method, path in ("GET", job), ("PUT", job), ("PUT", f"{job}/cancel"), ("DELETE", job):
            assert failure(await client.request(method, path)) == (404, 404)
        assert failure(await client.delete(f"/_api/query/{query['id']}")) == (404, 1591)
        assert [each["database"] for each in (await client.get("/_api/query/current?all=true")).json()] == ["other"]
        assert failure(await client.get("/_db/other/_api/query/current?all=true")) == (403, 11)

        async def have_ended():
            return not (await client.get("/_api/query/current?all=true")).json()

        await client.delete("/_api/database/other")
        await eventually(have_ended)
        assert failure(await client.get("/_db/other/_api/version", headers=STORE)) == (404, 1228)


def test_shutdown_lets_short_jobs_end_and_stops_the_rest(start_server):
    server = start_server()
    with server.client() as client:
        client.post("/_api/collection", json={"name": "towns"})
        client.post("/_api/cursor", json={"query": "RETURN 'the grammar is loaded'"})
        for query in (SLEEP, "INSERT {slept: SLEEP(0.3)} INTO towns"):
            assert client.post("/_api/cursor", json={"query": query}, headers=FORGET).status_code == 202
    assert server.stop() == 0
    assert server.log == "unfinished async jobs stopped at shutdown: 1\n"
    with aqlite.connect_sync(server.folder) as db:
        assert db.collection("towns").count() == 1


async def test_a_running_query_is_listed_and_killed(db):
    async def ask():
        body = {"query": f"{ENDLESS} RETURN @x", "bindVars": {"x": 1}}
        assert failure(await client.post("/_api/cursor", json=body)) == (410, 1500)

    async with mounted(db) as (_, client), anyio.create_task_group() as group:
        group.start_soon(ask)
        (query,) = await running(client, 1)
        expected = {"user": "root", "query": f"{ENDLESS} RETURN @x", "bindVars": {"x": 1}, "modificationQuery": False}
        assert query | expected == query
        assert (await client.delete(f"/_api/query/{query['id']}")).status_code == 200
        await running(client, 0)
        assert failure(await client.delete(f"/_api/query/{query['id']}")) == (404, 1591)


async def test_a_streamed_query_runs_until_its_cursor_ends(db):
    async with mounted(db) as (_, client):
        body = {"query": "FOR i IN 1..9 RETURN i", "batchSize": 2}
        computed = (await client.post("/_api/cursor", json=body)).json()["id"]
        streamed = (await client.post("/_api/cursor", json=body | {"options": {"stream": True}})).json()["id"]
        (query,) = await running(client, 1)
        assert query["stream"] is True
        await client.delete(f"/_api/query/{query['id']}")
        await running(client, 0)
        assert failure(await client.post(f"/_api/cursor/{streamed}")) == (404, 1600)
        assert (await client.post(f"/_api/cursor/{computed}")).json()["result"] == [3, 4]
