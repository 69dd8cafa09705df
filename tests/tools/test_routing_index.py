"""A routing index in the commands, in dumps, and under check and repair."""

import json
import shutil
import signal
import subprocess
import sys

import anyio
import msgpack
import pytest
import rocksdict

import aqlite
from aqlite.engine.paths.routing import state as routing_state
from aqlite.storage.cache import edge_cache
from tests.support.helpers import raises
from tests.tools.dump_helpers import state, stem
from tests.tools.server.helpers import mounted
from tests.tools.test_cli import on_terminal, posix_only, run

ROUTE = "FOR v IN OUTBOUND SHORTEST_PATH 'towns/0' TO 'towns/3' @@c OPTIONS {weightAttribute: 'km'} RETURN v._key"
DUMPS = ["dump", "dump.sqlite"]


def road(source, target, km=1):
    return {"_from": f"towns/{source}", "_to": f"towns/{target}", "km": km}


async def fill(db, indexed=True):
    await (await db.create_collection("towns")).insert_many([{"_key": str(number)} for number in range(4)])
    roads = await db.create_collection("roads", edge=True)
    await roads.insert_many([road(0, 1), road(1, 3), road(0, 3, 5)])
    if indexed:
        await roads.add_index("routing", fields=["km"], name="by_km")
    return roads


async def route(db, collection="roads"):
    """The route, and whether the index gave it."""
    await db.collection(collection).load_indexes()
    cursor = await db.aql.execute(ROUTE, bind_vars={"@c": collection})
    return "".join(await cursor.to_list()), bool(cursor.statistics["routing_searches"])


def make(path, indexed=True):
    async def create():
        async with aqlite.connect(path, sync=False) as db:
            await fill(db, indexed)

    anyio.run(create)
    return path


def listed(*arguments):
    return [(each["name"], each["type"], each["fields"]) for each in json.loads(run("index", *arguments)[0])]


@pytest.fixture
def no_room(monkeypatch):
    """From the call on, a few edges are too many for an index."""

    def shrink():
        monkeypatch.setattr(routing_state, "_LEAST_BUILD_BYTES", 20_000)
        monkeypatch.setattr(edge_cache, "_ROUTING_SHARE", 0)

    return shrink


def test_the_command_adds_lists_and_drops(tmp_path):
    path = make(tmp_path / "db", indexed=False)
    adding = "index", path, "roads", "--type=routing", "--field=km", "--name=by_km"
    assert run(*adding) == ("Added the routing index 'by_km' to 'roads'.\n", "")
    assert "already has" in run(*adding)[0]
    run("index", path, "roads", "--type=routing", "--name=hops")
    run("index", path, "towns", "--field=a", "--field=b[*]", "--unique", "--sparse", "--name=ab")
    assert listed(path, "roads")[2:] == [("by_km", "routing", ["km"]), ("hops", "routing", [])]
    assert listed(path) == listed(path, "roads") + listed(path, "towns")
    wanted = {"type": "persistent", "fields": ["a", "b[*]"], "unique": True, "sparse": True}
    assert json.loads(run("index", path, "towns")[0])[1].items() >= wanted.items()
    assert "by_km" in run("index", path, "--format=table")[0]
    assert "Dropped" in run("index", path, "roads", "--drop=by_km")[0]
    assert [name for name, *_ in listed(path, "roads")] == ["primary", "edge", "hops"]


def test_the_command_says_what_is_wrong(tmp_path):
    path = make(tmp_path / "db")
    before = listed(path)
    for arguments, status, reason in [
        ("--type=routing", 2, "COLLECTION"),
        ("roads --unique", 2, "needs --field"),
        ("roads --field=km --drop=by_km", 2, "--drop"),
        ("roads --drop=by_kn", 1, "by_km"),
        ("roads --drop=edge", 1, "cannot be deleted"),
        ("roads --type=routing --field=a --field=b", 1, "one field"),
        ("towns --type=routing", 1, "edge collection"),
        ("raods", 1, "unknown collection"),
    ]:
        assert reason in run("index", path, *arguments.split(), status=status)[1]
    assert listed(path) == before
    run("index", tmp_path / "missing", "roads", "--type=routing", status=1)
    assert not (tmp_path / "missing").exists()


def test_the_command_gives_the_reason_for_a_refusal(tmp_path, no_room):
    path = make(tmp_path / "db", indexed=False)
    run("query", path, "FOR i IN 1..2000 INSERT {_from: 'towns/0', _to: CONCAT('towns/x', i)} INTO roads")
    no_room()
    errors = run("index", path, "roads", "--type=routing", status=1)[1]
    assert "'roads' does not suit a routing index" in errors
    assert "edge_cache_bytes" in errors
    assert len(listed(path, "roads")) == 2


def test_the_command_takes_the_size_of_the_cache(tmp_path, monkeypatch):
    path = make(tmp_path / "db", indexed=False)
    monkeypatch.setattr(routing_state, "_LEAST_BUILD_BYTES", 0)
    adding = "index", path, "roads", "--type=routing"
    assert "edge_cache_bytes" in run(*adding, "--edge-cache-bytes=100", status=1)[1]
    assert "Added" in run(*adding, "--edge-cache-bytes=10000000")[0]


@pytest.mark.parametrize(("size", "status"), [(100, 400), (10_000_000, 201)])
async def test_the_server_takes_the_size_of_each_cache(tmp_path, monkeypatch, size, status):
    monkeypatch.setattr(routing_state, "_LEAST_BUILD_BYTES", 0)
    async with mounted(tmp_path / "db", edge_cache_bytes=size) as (_, client):
        await client.post("/_api/database", json={"name": "other"})
        for api in "/_api", "/_db/other/_api":
            await client.post(f"{api}/collection", json={"name": "roads", "type": 3})
            await client.post(f"{api}/document/roads", json=[road(0, 1), road(1, 2)])
            added = await client.post(f"{api}/index?collection=roads", json={"type": "routing", "fields": ["km"]})
            assert added.status_code == status


@posix_only
def test_the_command_shows_progress_on_a_terminal(tmp_path):
    path = make(tmp_path / "db", indexed=False)
    assert "vertices done" in on_terminal("index", path, "roads", "--type=routing", stream="stderr")


@posix_only
def test_ctrl_c_during_a_build_adds_nothing(tmp_path):
    path = make(tmp_path / "db", indexed=False)
    script = """
import signal
from aqlite.engine.paths.routing import state
from aqlite.tools.cli import main
from anyio import sleep
signal.signal(signal.SIGINT, signal.default_int_handler)
async def endless(*arguments, **options):
    print(flush=True)
    await sleep(60)
state.read_lists = endless
main()
"""
    command = [sys.executable, "-c", script, "index", path, "roads", "--type=routing"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (*process.communicate(), process.returncode) == (b"", b"", 130)
    assert len(listed(path, "roads")) == 2


@pytest.mark.parametrize("name", DUMPS)
async def test_a_dump_keeps_the_index(db, tmp_path, name):
    roads = await fill(db)
    await roads.add_index(fields=["km"])
    await roads.add_index("routing")
    await aqlite.dump(db, tmp_path / name)
    async with aqlite.connect(sync=False) as copy:
        for overwrite in (False, True):
            assert (await aqlite.restore(copy, tmp_path / name, overwrite=overwrite))["warnings"] == []
            assert await state(copy) == await state(db)
            assert await route(copy) == ("013", True)


async def test_arangorestore_does_not_see_it_and_only_its_collection_needs_format_2(db, tmp_path):
    await fill(db)
    for collection, number in [("roads", 2), ("towns", 1)]:
        await aqlite.dump(db, tmp_path / collection, collections=[collection])
        assert json.loads((tmp_path / collection / "dump.json").read_text())["aqlite"]["format"] == number
    assert json.loads((tmp_path / "roads" / f"{stem('roads')}.structure.json").read_text())["indexes"] == []


@pytest.mark.parametrize("name", DUMPS)
async def test_a_graph_that_no_longer_suits_is_restored_whole(db, tmp_path, name, no_room):
    roads = await fill(db)
    await roads.insert_many([road(0, f"x{number}") for number in range(2000)])
    await aqlite.dump(db, tmp_path / name)
    no_room()
    async with aqlite.connect(sync=False) as copy:
        assert (await aqlite.restore(copy, tmp_path / name))["warnings"] == []
        assert await state(copy) == await state(db)
        assert await route(copy) == ("013", False)
        assert (await aqlite.check(copy))["ok"]
        with raises(32, "does not suit"):
            await copy.collection("roads").add_index("routing")


async def test_a_bad_definition_in_a_dump(db, tmp_path):
    await fill(db)
    await aqlite.dump(db, tmp_path / "dump")
    manifest = json.loads((tmp_path / "dump/dump.json").read_text())

    async def restore(indexes):
        manifest["aqlite"]["collections"]["roads"]["indexes"] = indexes
        (tmp_path / "dump/dump.json").write_text(json.dumps(manifest))
        return await aqlite.restore(db, tmp_path / "dump", overwrite=True)

    for indexes in (7, [7], [{"type": "routing", "fields": "km"}]):
        with raises(1100, "dump.json"):
            await restore(indexes)
    result = await restore([{"type": "routing", "fields": ["a", "b"]}])
    assert result["collections"]["roads"] == 3
    assert "one field" in result["warnings"][0]["message"]


def test_a_dump_of_all_databases_keeps_it(tmp_path):
    path = make(tmp_path / "db")
    run("dump", path, tmp_path / "dump", "--all-databases")
    other = shutil.copytree(tmp_path / "dump/_system", tmp_path / "dump/other") / "dump.json"
    other.write_text(other.read_text().replace("_system", "other"))
    run("restore", tmp_path / "copy", tmp_path / "dump", "--all-databases")
    run("dump", tmp_path / "copy", tmp_path / "again", "--all-databases")
    for name in ("_system", "other"):
        run("restore", tmp_path / name, tmp_path / "again" / name)
        assert listed(tmp_path / name) == listed(path)


async def check_life(location):
    async with aqlite.connect(location, sync=False) as db:
        roads = await fill(db)
        await roads.rename("ways")
        assert await route(db, "ways") == ("013", True)
        await roads.truncate()
        await roads.insert_many([road(0, 2), road(2, 3)])
        assert await route(db, "ways") == ("023", True)
    async with aqlite.connect(location, sync=False) as db:
        assert await route(db, "ways") == ("023", True)
        assert (await aqlite.check(db))["ok"]
        await db.delete_collection("ways")
        await (await db.create_collection("ways", edge=True)).insert(road(0, 3))
        assert await route(db, "ways") == ("03", False)
        assert (await aqlite.check(db))["ok"]


async def test_rename_truncate_reopen_and_drop(tmp_path):
    await check_life(tmp_path / "db")


async def test_rename_truncate_reopen_and_drop_on_postgres(postgres_url):
    await check_life(postgres_url)


def amend(path, key, change):
    options = rocksdict.Options(raw_mode=True)
    store = rocksdict.Rdict(str(path), options, column_families={"default": options})
    record = msgpack.unpackb(store[key])
    change(record)
    store[key] = msgpack.packb(record)
    store.close()
    (path / "AQLITE-SEAL").unlink()


@pytest.mark.parametrize(
    "damage", [{"fields": ["a", "b"]}, {"fields": ["a..b"]}, {"name": "by_km"}, {"unique": True}, {"id": 3}]
)
async def test_repair_drops_an_invalid_definition_and_keeps_the_others(tmp_path, damage):
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        roads = await fill(db)
        before = await state(db)
        await roads.add_index("routing", fields=["toll"])
    amend(tmp_path / "db", b"\0catalog", lambda catalog: catalog["collections"][1]["routing_indexes"][1].update(damage))
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        (problem,) = (await aqlite.check(db))["problems"]
        assert (problem["kind"], problem["collection"]) == ("index", "roads")
        assert (await aqlite.check(db, repair=True))["ok"]
        assert await state(db) == before
        assert await route(db) == ("013", True)


async def test_a_counter_that_would_give_its_id_again_is_repaired(tmp_path):
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        await fill(db)
    amend(tmp_path / "db", b"\0counters", lambda counters: counters.update(spaces=2, published=2))
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        report = await aqlite.check(db, repair=True)
        assert (report["ok"], [each["kind"] for each in report["found"]]) == (True, ["counters"])
        await db.collection("roads").add_index("routing")
        assert len({each["id"] for each in await db.collection("roads").indexes()}) == 4
