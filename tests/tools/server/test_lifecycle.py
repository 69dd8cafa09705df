"""Starting, stopping and mounting the server, and the databases that clients create."""

import queue
import shutil
import signal
import ssl
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import anyio
import httpx
import pytest
from click.testing import CliRunner

import aqlite
from aqlite.tools.cli import main
from tests.tools.server.helpers import ENDLESS, failure, mounted


@pytest.mark.slow
def test_sigterm_ends_a_busy_server_cleanly(start_server):
    server = start_server(password=None)
    server.password = server.printed.splitlines()[0].removeprefix("Password for root: ")
    assert len(server.password) >= 20
    with server.client() as client, server.client() as slow, ThreadPoolExecutor() as pool:
        client.post("/_api/database", json={"name": "shop"}).raise_for_status()
        client.post("/_api/collection", json={"name": "things"}).raise_for_status()
        client.post("/_api/document/things", json={"_key": "kept"}).raise_for_status()
        begun = client.post("/_api/transaction/begin", json={"collections": {"write": "things"}}).json()["result"]
        client.post("/_api/document/things", json={}, headers={"x-arango-trx-id": begun["id"]}).raise_for_status()
        steps = queue.Queue()
        trace = {"trace": lambda step, _: steps.put(step)}
        waiting = pool.submit(slow.post, "/_api/cursor", json={"query": f"{ENDLESS} RETURN 1"}, extensions=trace)
        while steps.get(timeout=30) != "http11.send_request_body.complete":
            pass
        # Neither the slow query nor the idle transaction holds up a reader.
        for _ in range(5):
            assert client.get("/_api/document/things/kept").status_code == 200
        assert server.stop() == 0
        assert failure(waiting.result()) == (503, 30)
    assert server.log == ""

    again = start_server("--read-only")
    with again.client() as client:
        assert client.get("/_api/collection/things/count").json()["count"] == 1
        assert client.get("/_db/shop/_api/database/user").json()["result"] == ["_system", "shop"]
        for refused in (
            client.post("/_api/document/things", json={}),
            client.post("/_db/shop/_api/collection", json={"name": "things"}),
            client.post("/_api/transaction/begin", json={"collections": {"write": "things"}}),
            client.post("/_api/database", json={"name": "other"}),
            client.delete("/_api/database/shop"),
        ):
            assert failure(refused) == (403, 1004)
    assert again.stop(signal.SIGINT) == 0
    assert again.password not in again.printed + again.log
    for folder in (server.folder, server.folder / "databases" / "shop"):
        assert CliRunner().invoke(main, ["check", str(folder)]).exit_code == 0


@pytest.mark.skipif(shutil.which("openssl") is None, reason="openssl makes the certificate")
def test_tls_and_a_password_file(start_server, tmp_path):
    certificate, key, password = (tmp_path / name for name in ("certificate", "key", "password"))
    request = "req -x509 -nodes -newkey rsa:2048 -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *request.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    password.write_text("sésame\n", encoding="utf-8")
    server = start_server("--tls-cert", certificate, "--tls-key", key, "--password-file", password, password="sésame")
    assert server.url.startswith("https://")
    with server.client(verify=ssl.create_default_context(cafile=certificate)) as client:
        assert client.get("/_api/version").status_code == 200


@pytest.mark.parametrize(
    ("flags", "password", "message"),
    [
        ([], "", "must not be empty"),
        (["--no-auth", "--host", "0.0.0.0", "--read-only"], None, "only on a loopback"),
        (["--max-cursors", "0"], None, "above 0"),
        (["--tls-key", __file__], None, "needs --tls-cert"),
        (["--tls-cert", __file__], None, "cannot load the TLS certificate"),
        (["--read-only"], None, "there is no database"),
    ],
)
def test_a_bad_start_says_why_and_leaves_nothing(tmp_path, flags, password, message):
    command = ["serve", str(tmp_path / "db"), "--port", "0", *flags]
    result = CliRunner().invoke(main, command, env={"AQLITE_PASSWORD": password})
    assert result.exit_code != 0
    assert message in result.output
    assert not list(tmp_path.iterdir())


def test_a_taken_port_or_folder_is_reported(server, tmp_path):
    for folder, port, message in (
        (tmp_path, httpx.URL(server.url).port, "cannot listen"),
        (server.folder, 0, "[1107]"),
    ):
        assert message in CliRunner().invoke(main, ["serve", str(folder), "--port", str(port)]).output


def test_without_the_extra_only_the_server_is_missing(tmp_path):
    script = (
        "import sys; sys.modules.update(jwt=None, starlette=None, uvicorn=None); import aqlite.tools.cli as c; c.main()"
    )
    result = subprocess.run([sys.executable, "-c", script, "serve", tmp_path], capture_output=True, text=True)
    assert result.returncode == 1
    assert "pip install 'aqlite[server]'" in result.stderr


async def test_a_mounted_application_shares_its_handle(tmp_path):
    async with mounted(tmp_path) as (app, client):
        things = await (await app.database()).create_collection("things")
        await things.insert({"_key": "a%2F"})
        assert (await client.get("/_db/_system/_api/document/things/a%252F")).json()["_key"] == "a%2F"
        await client.post("/_api/document/things", json={})
        assert await things.count() == 2
    async with aqlite.connect(tmp_path) as db:
        assert await db.collection("things").count() == 2


def test_lifespan_events_open_and_close_an_application_made_outside_a_loop(tmp_path):
    app = aqlite.asgi_app(tmp_path, password="secret")
    events, sent = ["lifespan.startup", "lifespan.shutdown"], []

    async def receive():
        if sent:
            with pytest.raises(aqlite.BusyError):
                await aqlite.connect(tmp_path)
        return {"type": events.pop(0)}

    async def send(message):
        sent.append(message["type"])

    anyio.run(app, {"type": "lifespan"}, receive, send)
    assert sent == ["lifespan.startup.complete", "lifespan.shutdown.complete"]
    assert CliRunner().invoke(main, ["example", str(tmp_path), "traversalGraph"]).exit_code == 0


async def test_databases_come_and_go(tmp_path, monkeypatch):
    monkeypatch.setattr("aqlite.tools.server.state.databases._KEPT_OPEN", 1)
    async with mounted(tmp_path, max_databases=2) as (_, client):

        def create(name, **fields):
            return client.post("/_api/database", json={"name": name, **fields})

        assert failure(await create("a", users=["jane"])) == (400, 10)
        for name in "ab":
            assert (await create(name)).status_code == 201
            await client.post(f"/_db/{name}/_api/collection", json={"name": f"in_{name}"})
        async with aqlite.connect(tmp_path / "databases" / "a") as closed_to_make_room:
            assert await closed_to_make_room.has_collection("in_a")
        assert failure(await create("a")) == (409, 1207)
        assert failure(await create("c")) == (429, 32)
        assert failure(await client.post("/_db/a/_api/database", json={"name": "c"})) == (403, 1230)
        assert failure(await client.delete("/_api/database/_system")) == (403, 11)

        begun = await client.post("/_db/a/_api/transaction/begin", json={"collections": {"write": "in_a"}})
        transaction = f"/_db/a/_api/transaction/{begun.json()['result']['id']}"
        assert (await client.get("/_db/b/_api/collection/in_b")).status_code == 200
        assert (await client.get(transaction)).json()["result"]["status"] == "running"
        assert (await client.delete("/_api/database/a")).status_code == 200
        assert failure(await client.get(transaction)) == (404, 1228)
        assert [entry.name for entry in (tmp_path / "databases").iterdir()] == ["b"]
        assert (await create("a")).status_code == 201
        assert failure(await client.get("/_db/a/_api/collection/in_a")) == (404, 1203)
