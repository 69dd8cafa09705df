"""Dump, restore and check of a folder in which a server's clients have created databases."""

import json
import shutil

import anyio
import pytest

import aqlite
from tests.support.helpers import rows
from tests.tools.test_cli import run

ALL = "--all-databases"
# One name needs percent-encoding, and one looks like a dump's own file.
FOLDERS = {
    "_system": "",
    "shop": "databases/shop",
    "café 1": "databases/caf%C3%A9%201",
    "dump.json": "databases/dump.json",
}


@pytest.fixture
def served(tmp_path):
    """A server's folder. Each database has one document, which holds its name."""

    async def fill():
        for name, folder in FOLDERS.items():
            async with aqlite.connect(tmp_path / "served" / folder, sync=False) as db:
                await (await db.create_collection("notes")).insert({"name": name})

    anyio.run(fill)
    return tmp_path / "served"


@pytest.fixture
def dumped(served, tmp_path):
    run("dump", served, tmp_path / "dump", ALL)
    return tmp_path / "dump"


def notes(location):
    async def read():
        async with aqlite.connect(location, read_only=True) as db:
            return await rows(db, "FOR note IN notes RETURN note.name")

    return anyio.run(read)


def listing(folder):
    return sorted(each.name for each in folder.iterdir())


def rename(subfolder, name):
    """Leave a manifest as arangodump writes it."""
    (subfolder / "dump.json").write_text(json.dumps({"database": name, "properties": {"id": "7", "name": name}}))


def damage(folder):
    (folder / "CURRENT").write_text("garbage")


def test_a_running_server_is_dumped_and_another_serves_the_copy(start_server, tmp_path):
    server = start_server()
    for name in FOLDERS:
        with server.client() as system, server.client(name) as client:
            if name != "_system":
                system.post("/_api/database", json={"name": name}).raise_for_status()
            client.post("/_api/collection", json={"name": "notes"}).raise_for_status()
            client.post("/_api/document/notes", json={"_key": "a", "name": name}).raise_for_status()
    output, errors = run("dump", server.folder, tmp_path / "dump", ALL)
    assert (output.count("Dumped 1 document"), errors) == (4, "")
    assert listing(tmp_path / "dump") == ["_system", "caf%C3%A9%201", "dump.json", "shop"]
    manifest = json.loads((tmp_path / "dump/caf%C3%A9%201/dump.json").read_text())
    assert manifest["properties"] == {"name": "café 1", "isSystem": False}
    assert run("check", server.folder, ALL)[0].count("is sound") == 4
    for command in (["restore", server.folder, tmp_path / "dump", "--overwrite"], ["check", server.folder, "--repair"]):
        output, errors = run(*command, ALL, status=1)
        assert output == "" and errors.count("[1107]") == 1

    assert run("restore", tmp_path / "copy", tmp_path / "dump", ALL)[0].count("Restored 1 document") == 4
    copy = start_server(folder=tmp_path / "copy")
    with copy.client() as system:
        assert sorted(system.get("/_api/database").json()["result"]) == sorted(FOLDERS)
    for name in FOLDERS:
        with copy.client(name) as client:
            assert client.get("/_api/document/notes/a").json()["name"] == name


def test_without_the_flag_what_is_skipped_is_named(served, dumped, tmp_path):
    for errors in (
        run("dump", served, tmp_path / "one")[1],
        run("dump", served, tmp_path / "one.sqlite")[1],
        run("check", served)[1],
        run("restore", tmp_path / "copy", dumped, status=1)[1],
    ):
        assert ALL in errors and "'dump.json', 'shop'" in errors
    assert not (tmp_path / "copy").exists()
    assert run("check", served / "databases/shop")[1] == ""

    async def dump():
        async with aqlite.connect(served) as db:
            return await aqlite.dump(db, tmp_path / "python")

    [warning] = anyio.run(dump)["warnings"]
    assert "'café 1', 'dump.json', 'shop'" in warning["message"]


def test_what_cannot_go_with_the_flag_is_refused(served, dumped, tmp_path):
    copy = tmp_path / "copy"
    assert "name a folder" in run("dump", served, tmp_path / "all.sqlite", ALL, status=2)[1]
    assert "--collection" in run("dump", served, copy, ALL, "--collection", "notes", status=2)[1]
    assert "--collection" in run("restore", copy, dumped, ALL, "--collection", "notes", status=2)[1]
    assert f"without {ALL}" in run("restore", copy, dumped / "shop", ALL, status=1)[1]
    assert "no dump" in run("restore", copy, tmp_path / "absent", ALL, status=1)[1]
    assert "absent" in run("dump", tmp_path / "absent", copy, ALL, status=1)[1]
    assert listing(tmp_path) == ["dump", "served"]


def test_one_damaged_database_fails_the_check_and_the_dump(served, dumped, tmp_path):
    damage(served / "databases/dump.json")
    output, errors = run("check", served, ALL, status=1)
    assert output.count("is sound") == 3 and errors.endswith("could not be checked: 'dump.json'\n")
    before = {path: path.read_bytes() for path in dumped.glob("*/*")}
    assert "the database 'dump.json'" in run("dump", served, dumped, ALL, "--overwrite", status=1)[1]
    assert {path: path.read_bytes() for path in dumped.glob("*/*")} == before
    assert listing(tmp_path) == ["dump", "served"]
    damage(served)
    output, errors = run("check", served, ALL, status=1)
    assert output.count("is sound") == 2 and "'_system', 'dump.json'" in errors


@pytest.mark.parametrize("command", ["dump", "check"])
def test_a_database_that_is_dropped_meanwhile_is_skipped(served, tmp_path, monkeypatch, command):
    connect = aqlite.connect

    def drop_and_connect(*arguments, **options):
        shutil.rmtree(served / "databases/shop", ignore_errors=True)
        return connect(*arguments, **options)

    for module in (aqlite, aqlite.core):
        monkeypatch.setattr(module, "connect", drop_and_connect)
    output, errors = run(command, served, *[tmp_path / "dump"] * (command == "dump"), ALL)
    assert len(output.splitlines()) == 3 and "'shop': it was dropped" in errors
    if command == "dump":
        assert run("restore", tmp_path / "copy", tmp_path / "dump", ALL)[0].count("Restored") == 3


def test_overwrite_replaces_a_dump_and_nothing_else(served, dumped, tmp_path):
    assert "already exists" in run("dump", served, dumped, ALL, status=1)[1]
    assert "more than a dump" in run("dump", served, dumped, "--overwrite", status=1)[1]
    (dumped / "shop/notes.txt").touch()
    assert "'notes.txt'" in run("dump", served, dumped, ALL, "--overwrite", status=1)[1]
    (dumped / "shop/notes.txt").unlink()
    shutil.rmtree(served / "databases/shop")
    run("dump", served, dumped, ALL, "--overwrite")
    assert listing(dumped) == ["_system", "caf%C3%A9%201", "dump.json"]
    run("dump", served, dumped / "monday")
    assert "'monday'" in run("dump", served, dumped, ALL, "--overwrite", status=1)[1]
    run("dump", served, dumped / "monday", ALL, "--overwrite")
    assert listing(dumped / "monday") == ["_system", "caf%C3%A9%201", "dump.json"]


def test_a_database_that_fails_to_restore_does_not_appear(dumped, tmp_path):
    copy = tmp_path / "copy"
    [data] = dumped.glob("dump.json/*.gz")
    whole = data.read_bytes()
    data.write_bytes(whole[:-12])
    assert run("restore", copy, dumped, ALL, status=1)[1].endswith("not restored: 'dump.json'\n")
    assert listing(copy / "databases") == ["caf%C3%A9%201", "shop"]
    data.write_bytes(whole)
    assert "--overwrite" in run("restore", copy, dumped, ALL, status=1)[1]
    run("restore", copy, dumped, ALL, "--overwrite")
    assert [notes(copy / folder) for folder in FOLDERS.values()] == [[name] for name in FOLDERS]


def test_names_come_from_the_manifests_and_are_checked_first(dumped, tmp_path):
    copy = tmp_path / "copy"
    (dumped / "shop").rename(tmp_path / "shop")
    assert "'shop' are missing" in run("restore", copy, dumped, ALL, status=1)[1]
    (dumped / "shop").symlink_to(tmp_path / "shop")
    assert "outside the dump" in run("restore", copy, dumped, ALL, status=1)[1]
    (dumped / "shop").unlink()
    numbered = (tmp_path / "shop").rename(dumped / "7")
    rename(dumped / "_system", "_system")
    for name in ("../up", "_private", "x" * 129, "\ud800"):
        rename(numbered, name)
        assert "illegal database name" in run("restore", copy, dumped, ALL, status=1)[1]
    rename(numbered, "café 1")
    assert "'café 1' too" in run("restore", copy, dumped, ALL, status=1)[1]
    assert listing(tmp_path) == ["dump", "served"]
    rename(numbered, "Läden")
    (dumped / "empty").mkdir()
    shutil.rmtree(dumped / "_system")
    errors = run("restore", copy, dumped, ALL)[1]
    assert "no readable dump: 'empty'" in errors and "lacks the database _system" in errors
    assert notes(copy / "databases/L%C3%A4den") == ["shop"]


def test_postgresql_has_only_the_system_database(dumped, postgres_url, tmp_path):
    assert "only _system" in run("restore", postgres_url, dumped, ALL, status=1)[1]
    run("restore", postgres_url, dumped / "shop")
    run("dump", postgres_url, tmp_path / "again", ALL)
    assert listing(tmp_path / "again") == ["_system"]
    run("restore", postgres_url, tmp_path / "again", ALL, "--overwrite")
    assert notes(postgres_url) == ["shop"]
    assert "is sound" in run("check", postgres_url, ALL)[0]
