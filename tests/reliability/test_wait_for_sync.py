"""A database that was opened with `sync=False` syncs when it is asked to."""

import httpx
import pytest

import aqlite
from aqlite.storage.kv.rocks.store import RocksStore


@pytest.fixture
def syncs(monkeypatch):
    """Gains an item whenever the log is synced."""
    calls, sync_log = [], RocksStore._sync_log

    async def counted(store):
        calls.append(None)
        await sync_log(store)

    monkeypatch.setattr(RocksStore, "_sync_log", counted)
    return calls


async def test_flush_syncs_at_once_or_at_the_commit(tmp_path, syncs):
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        syncs.clear()
        await db.create_collection("things")
        assert not syncs
        await db.flush()
        assert len(syncs) == 1
        async with db.transaction() as transaction:
            await transaction.flush()
            await transaction.collection("things").insert({})
            assert len(syncs) == 1
        assert len(syncs) == 2


async def test_a_mounted_app_syncs_the_requests_that_ask_for_it(tmp_path, syncs):
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        await db.create_graph("g", orphan_collections=["things"])
        app = aqlite.asgi_app(db, password="secret")
        transport = httpx.ASGITransport(app)
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost", auth=("root", "secret")) as http:
            for path, body in (
                ("document/things?", {}),
                ("gharial/g/vertex/things?", {}),
                ("import?collection=things&type=list&", [{}]),
            ):
                for wanted in (0, 1):
                    syncs.clear()
                    (await http.post(f"/_api/{path}waitForSync={wanted}", json=body)).raise_for_status()
                    assert len(syncs) == wanted, path
        await app.close()
