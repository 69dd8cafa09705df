"""Queries over HTTP."""

import httpx
import pytest

from tests.tools.server.helpers import ENDLESS, eventually, failure, mounted


def run(http, query, **fields):
    return http.post("/_api/cursor", json={"query": query, **fields})


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("rows", [0, 3, 4, 9])
def test_batches_hold_every_row_and_none_is_empty(http, stream, rows):
    fields = {"bindVars": {"rows": list(range(rows))}, "batchSize": 3, "count": True, "options": {"stream": stream}}
    batches = [run(http, "FOR row IN @rows RETURN row", **fields).json()]
    while batches[-1]["hasMore"]:
        batches.append(http.post(f"/_api/cursor/{batches[0]['id']}").json())
    assert [batch["result"] for batch in batches] == [list(range(rows))[at : at + 3] for at in range(0, rows or 1, 3)]
    assert batches[0].get("count") == (None if stream else rows)
    assert batches[-1]["extra"]["warnings"] == []
    if rows > 3:
        assert failure(http.post(f"/_api/cursor/{batches[0]['id']}")) == (404, 1600)


def test_a_batch_is_repeated_only_with_allow_retry(http):
    for allowed in (False, True):
        first = run(http, "FOR i IN 1..3 RETURN i", batchSize=1, options={"allowRetry": allowed}).json()
        path = f"/_api/cursor/{first['id']}"
        assert http.post(f"{path}/{first['nextBatchId']}").json()["result"] == [2]
        assert http.post(f"{path}/2").status_code == (200 if allowed else 400)
        assert failure(http.post(f"{path}/9"))[0] == 404
        assert http.post(f"{path}/3").json()["result"] == [3]
        assert http.post(f"{path}/3").json().get("result") == ([3] if allowed else None)
        assert http.delete(path).status_code == (202 if allowed else 404)


def test_a_cursor_belongs_to_its_database(server, http):
    path = "/_api/cursor/" + run(http, "FOR i IN 1..3 RETURN i", batchSize=1).json()["id"]
    with server.client() as system:
        assert failure(system.post(path)) == failure(system.delete(path)) == (404, 1600)
    assert http.put(path).json()["result"] == [2]


def test_errors_have_their_status(http):
    assert failure(run(http, "RETURN")) == (400, 1501)
    assert failure(run(http, "")) == (400, 1502)
    assert failure(run(http, "RETURN @a")) == (400, 1551)
    assert failure(run(http, "FOR d IN absent RETURN d")) == (404, 1203)
    assert failure(run(http, "RETURN 1 / 0", options={"failOnWarning": True})) == (400, 1562)
    assert failure(run(http, f"{ENDLESS} RETURN 1", options={"maxRuntime": 0.02})) == (410, 1500)
    assert failure(run(http, "FOR i IN 1..100000 RETURN i", memoryLimit=1000)) == (500, 32)
    late = run(http, "FOR i IN 1..9 RETURN i < 3 ? i : FAIL('late')", batchSize=1, options={"stream": True}).json()
    assert failure(http.post(f"/_api/cursor/{late['id']}")) == (400, 1569)
    assert failure(http.post(f"/_api/cursor/{late['id']}")) == (404, 1600)


def test_options_add_reports(http):
    options = {"fullCount": True, "profile": 2, "maxWarningCount": 1}
    extra = run(http, "FOR i IN 1..9 LIMIT 2 RETURN i / (i - i)", options=options).json()["extra"]
    assert extra["stats"]["fullCount"] == 9
    assert [warning["code"] for warning in extra["warnings"]] == [1562]
    assert {"initializing", "parsing", "executing"} <= set(extra["profile"])
    assert extra["plan"]["nodes"][-1]["type"] == "ReturnNode"
    assert extra["stats"]["nodes"][-1]["items"] == 2


def test_explain_and_parse(http):
    for name in ("source", "target"):
        http.post("/_api/collection", json={"name": name})
    query = {"query": "FOR d IN source FILTER d.a == @a INSERT d INTO target", "bindVars": {"a": 1}}
    plan = http.post("/_api/explain", json=query).json()["plan"]
    assert plan["collections"] == [{"name": "source", "type": "read"}, {"name": "target", "type": "write"}]
    assert plan["isModificationQuery"]
    parsed = http.post("/_api/query", json=query).json()
    assert (parsed["collections"], parsed["bindVars"]) == (["source", "target"], ["a"])


def test_long_values_come_back_whole(http):
    rows = [{"n": n, "half": n / 2, "text": 'é"\n'} for n in range(7000)]
    value = {"rows": rows, "nested": [[list(range(300)), []], {}], "wide": {str(n): n for n in range(200)}}
    assert run(http, "RETURN @value", bindVars={"value": value}).json()["result"] == [value]


def test_a_client_that_hangs_up_stops_its_query(http):
    http.post("/_api/collection", json={"name": "things"})
    with pytest.raises(httpx.ReadTimeout):
        http.post("/_api/cursor", json={"query": f"{ENDLESS} INSERT {{}} INTO things"}, timeout=0.3)
    # The query would hold the write lock for hours.
    assert run(http, "INSERT {} INTO things").json()["extra"]["stats"]["writesExecuted"] == 1


async def test_cursors_are_bounded_and_expire(db):
    await db.create_collection("things")
    paged = {"query": "FOR i IN 1..3 RETURN i", "batchSize": 1}
    async with mounted(db, max_cursors=2) as (_, client):

        async def opens(**fields):
            return (await client.post("/_api/cursor", json=paged | fields)).status_code == 201

        kept = (await client.post("/_api/cursor", json=paged)).json()["id"]
        assert await opens(ttl=0.01)
        await eventually(opens)
        assert failure(await client.post("/_api/cursor", json=paged)) == (429, 32)
        assert await opens(batchSize=3)
        written = await client.post(
            "/_api/cursor", json=paged | {"query": "FOR i IN 1..3 INSERT {} IN things RETURN i"}
        )
        assert (written.json()["result"], written.json()["hasMore"]) == ([1, 2, 3], False)
        assert (await client.post(f"/_api/cursor/{kept}")).json()["result"] == [2]


async def test_memory_is_bounded_whatever_the_client_asks_for(db):
    async with mounted(db, max_query_bytes=100_000) as (_, client):
        large = {"query": "FOR i IN 1..100000 RETURN i", "memoryLimit": 1 << 40}
        assert failure(await client.post("/_api/cursor", json=large)) == (500, 32)
        paged = {"query": "FOR i IN 1..1000 RETURN i", "batchSize": 1}
        statuses = [(await client.post("/_api/cursor", json=paged)).status_code for _ in range(20)]
        assert (statuses[0], statuses[-1]) == (201, 429)
