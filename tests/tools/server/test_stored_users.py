"""Users outlast releases, repairs, and a dump of all databases."""

import json

import anyio

import aqlite
from tests.formats.format_2.users import check_users, check_writes
from tests.storage.test_formats import copy_of, load_tables
from tests.tools.test_cli import run

ALL = "--all-databases"
SAMPLE = "2/users"


def test_the_frozen_folder(tmp_path):
    folder = copy_of(SAMPLE, tmp_path) / "database"

    async def write():
        async with aqlite.connect(folder) as db:
            await check_writes(db)

    anyio.run(write)
    run("check", folder, "--repair")
    anyio.run(check_users, folder)


def test_the_frozen_tables(postgres_url):
    load_tables(SAMPLE, postgres_url)
    anyio.run(check_users, postgres_url)


def test_the_frozen_dump_is_restored_and_dumped_again(tmp_path):
    frozen = copy_of(SAMPLE, tmp_path) / "dump-all"
    assert "users" not in run("restore", tmp_path / "db", frozen, ALL)[1]
    anyio.run(check_users, tmp_path / "db")
    run("dump", tmp_path / "db", tmp_path / "again", ALL)
    first, second = (json.loads((each / "_system/dump.json").read_text()) for each in (frozen, tmp_path / "again"))
    assert second["aqlite"]["users"] == first["aqlite"]["users"]


def test_only_all_databases_carries_users(tmp_path):
    sample = copy_of(SAMPLE, tmp_path)
    assert "skipped the server's users" in run("dump", sample / "database", tmp_path / "plain")[1]
    assert "scrypt" not in (tmp_path / "plain/dump.json").read_text()
    assert "skipped the server's users" in run("restore", tmp_path / "db", sample / "dump-all/_system")[1]
    assert "users" not in run("dump", tmp_path / "db", tmp_path / "second")[1]


def test_a_restore_neither_replaces_a_user_unasked_nor_takes_a_damaged_one(tmp_path):
    sample = copy_of(SAMPLE, tmp_path)
    assert "already has a user 'ann'" in run("restore", sample / "database", sample / "dump-all", ALL, status=1)[1]
    run("restore", sample / "database", sample / "dump-all", ALL, "--overwrite")
    manifest = sample / "dump-all/_system/dump.json"
    manifest.write_text(manifest.read_text().replace("scrypt:16384", "scrypt:1"))
    assert "user 'ann' is damaged" in run("restore", tmp_path / "db", sample / "dump-all", ALL, status=1)[1]
    assert not (tmp_path / "db").exists()
