"""The commands, dumps and the server on a PostgreSQL URL."""

import json
from urllib.parse import urlsplit

import pytest

import aqlite
from tests.tools.dump_helpers import state
from tests.tools.server.helpers import failure, mounted
from tests.tools.server.process import Server
from tests.tools.test_cli import run

ROUTE = "FOR v IN OUTBOUND SHORTEST_PATH 'places/Aberdeen' TO 'places/London' connections RETURN v._key"


@pytest.fixture
def command(postgres_url, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks that neither its output nor that folder gives the URL away."""
    monkeypatch.chdir(tmp_path)
    password = urlsplit(postgres_url).password

    def checked(*arguments, status=0):
        output = "".join(run(*arguments, status=status))
        assert password not in output
        assert not list(tmp_path.glob("*postgres*"))
        return output

    return checked


@pytest.mark.parametrize("scheme", ["postgresql", "postgres"])
def test_every_command_takes_a_url(command, postgres_url, tmp_path, scheme):
    url = postgres_url.replace("postgresql", scheme, 1)
    place = f"{scheme}://{url.partition('@')[2]}"
    assert f"into {place}:" in command("example", url, "kShortestPathsGraph")
    assert "Leuchars" in command("query", url, ROUTE)
    assert "SHORTEST_PATH" in command("query", url, ROUTE, "--explain")
    command("query", url, "INSERT {_key: 'Hull'} INTO places")
    (tmp_path / "more.csv").write_text("_key\nBath\n")
    assert "1 created" in command("import", url, "more.csv", "--collection", "places")
    command("export", url, "places.json", "--collection", "places")
    assert {"Hull", "Bath", "York"} <= {each["_key"] for each in json.loads((tmp_path / "places.json").read_text())}
    assert f"{place} is sound" in command("check", url)
    assert f"{place} is sound" in command("check", url, "--repair")
    command("dump", url, "copy")
    assert f"from {place}." in command("example", url, "kShortestPathsGraph", "--drop")
    assert f"into {place}." in command("restore", url, "copy")
    assert "Leuchars" in command("query", url, ROUTE)


def test_a_password_among_the_parameters_is_not_shown(command, postgres_url):
    parts = urlsplit(postgres_url)
    url = f"postgresql://{parts.hostname}:{parts.port}{parts.path}?user={parts.username}&password={parts.password}"
    assert parts.path in command("example", url, "traversalGraph")


def test_a_url_in_the_wrong_place_is_refused(command, postgres_url):
    command("example", "trains.db", "kShortestPathsGraph")
    for arguments in (
        ("dump", "trains.db", postgres_url),
        ("restore", "trains.db", postgres_url),
        ("import", "trains.db", postgres_url, "--collection", "c"),
        ("export", "trains.db", postgres_url, "--collection", "places"),
        ("export", "trains.db", f"--output={postgres_url}", "--collection", "places"),
    ):
        assert "not the URL" in command(*arguments, status=1)
    command("example", "traversalGraph", postgres_url, status=2)
    command("check", "trains.db", postgres_url, status=2)
    command(postgres_url, status=2)
    command("example", postgres_url.replace("postgresql", "postgresql+psycopg", 1), "traversalGraph", status=1)


def test_commands_that_need_a_database_make_none(command, postgres, postgres_url):
    for arguments in (("query", "RETURN 1"), ("check",), ("dump", "copy"), ("export", "--collection", "c")):
        assert "[1228]" in command(arguments[0], postgres_url, *arguments[1:], status=1)
    tables = "SELECT tablename FROM pg_tables WHERE schemaname NOT IN ('pg_catalog', 'information_schema')"
    assert postgres.sql(tables, urlsplit(postgres_url).path[1:]) == []


def test_a_failed_import_or_restore_changes_nothing(command, postgres_url, tmp_path):
    def contents():
        command("dump", postgres_url, "now", "--overwrite")
        return {each.name: each.read_bytes() for each in (tmp_path / "now").glob("*.structure.json")}, command(
            "query", postgres_url, "RETURN [(FOR d IN places RETURN d), (FOR d IN connections RETURN d)]"
        )

    command("example", postgres_url, "kShortestPathsGraph")
    before = contents()
    # Large enough for a part to be stored before the fault is met.
    rows = "".join(f"k{number},{'x' * 2000}\n" for number in range(4000))
    (tmp_path / "twice.csv").write_text(f"_key,text\n{rows}k0,again\n")
    assert "4002" in command("import", postgres_url, "twice.csv", "--collection", "places", "--overwrite", status=1)
    assert contents() == before
    command("dump", postgres_url, "broken")
    next((tmp_path / "broken").glob("places*.data.json*")).write_bytes(b"{")
    command("restore", postgres_url, "broken", "--overwrite", status=1)
    assert contents() == before
    assert "is sound" in command("check", postgres_url)


@pytest.mark.parametrize("name", ["folder", "archive.sqlite"])
async def test_dumps_move_a_database_between_the_stores(trains, postgres_url, tmp_path, name):
    await trains.collection("places").add_index(fields=["label"], unique=True)
    await trains.collection("connections").insert_many(
        [{"_key": f"e{number}", "_from": "places/York", "_to": "places/Hull", "n": number} for number in range(300)]
    )
    expected = await state(trains)
    await aqlite.dump(trains, tmp_path / f"there-{name}")
    async with aqlite.connect(postgres_url) as remote, aqlite.connect(tmp_path / "home") as home:
        await aqlite.restore(remote, tmp_path / f"there-{name}")
        await aqlite.dump(remote, tmp_path / f"back-{name}")
        await aqlite.restore(home, tmp_path / f"back-{name}")
        for db in (remote, home):
            assert await state(db) == expected
            assert (await aqlite.check(db))["ok"]


async def test_the_server_has_one_database(postgres_url):
    async with aqlite.connect(postgres_url) as db:
        await db.create_collection("places")
        for source in (postgres_url, db):
            async with mounted(source) as (_, client):
                assert (await client.post("/_api/document/places", json={})).is_success
                refused = await client.post("/_api/database", json={"name": "second"})
                assert failure(refused) == (400, 9)
                assert "PostgreSQL" in refused.json()["errorMessage"]
                assert (await client.get("/_api/database")).json()["result"] == ["_system"]
                assert failure(await client.get("/_db/second/_api/collection")) == (404, 1228)
        assert await db.collection("places").count() == 2


def test_serve_takes_a_url(command, postgres_url):
    command("example", postgres_url, "kShortestPathsGraph")
    server = Server(postgres_url)
    try:
        with server.client() as client:
            assert "Leuchars" in client.post("/_api/cursor", json={"query": ROUTE}).json()["result"]
    finally:
        assert server.stop() == 0
    assert urlsplit(postgres_url).password not in server.printed + server.log
