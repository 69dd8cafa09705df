"""Dump and restore between aqlite databases, in both forms."""

import gzip
import json
import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import anyio
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aqlite
from aqlite.tools.common.sqlite import open_sqlite
from tests.support.helpers import raises, rows
from tests.tools.dump_helpers import state, stem

NAMES = ["a", "A", "b-1", "sqlite_master", "x" * 207, "y" * 256]
KEYS = st.text("aB0_-:.@()+,=;$!*'%", min_size=1, max_size=4) | st.integers(0, 10**25).map(str)
SCALARS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(allow_nan=False, allow_infinity=False),
    st.text(max_size=5),
    st.sampled_from(["},null,{", "\n\r\u2028\0", [{}, None, {}]]),
)
VALUES = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=2), inner), max_leaves=4
)
BODIES = st.dictionaries(st.sampled_from(["type", "data", "key", "é"]), VALUES, max_size=3)
COLLECTIONS = st.tuples(st.booleans(), st.dictionaries(KEYS, BODIES, max_size=5), st.booleans())


@pytest.fixture(params=["dump", "dump.sqlite"])
def target(request, tmp_path):
    return tmp_path / request.param


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def content(path):
    if path.is_dir():
        return {each.name: each.read_bytes() for each in path.iterdir()}
    return [sql(path, f"SELECT * FROM {table}") for table in ("collections", "documents", "indexes", "graphs")]


# Both loops would get the same examples, so each takes one form. Other tests run each form under both.
@pytest.mark.parametrize(("anyio_backend", "ending"), [("asyncio", ""), ("trio", ".sqlite")])
@given(collections=st.dictionaries(st.sampled_from(NAMES), COLLECTIONS, max_size=3))
async def test_dump_restore_and_dump_again_gives_the_same(ending, collections):
    async with aqlite.connect(sync=False) as db:
        for name, (is_edge, documents, deletes) in collections.items():
            collection = await db.create_collection(name, edge=is_edge)
            ends = {"_from": "a/1", "_to": "gone/2"} if is_edge else {}
            await collection.insert_many([{"_key": key} | ends | body for key, body in documents.items()])
            await collection.add_index(fields=["type", "data[*].x"], sparse=deletes)
            if deletes:
                await collection.add_index(fields=["_key"], unique=True, name="by-key")
                await collection.delete(await collection.insert(ends))
            if is_edge:
                definition = {"collection": name, "from": [name, "gone"], "to": ["gone"]}
                await db.create_graph(name[:254], edge_definitions=[definition], orphan_collections=["alone"])
                await db.delete_collection("gone")
        expected = await state(db)
        with tempfile.TemporaryDirectory() as folder:
            first, second = Path(folder, f"first{ending}"), Path(folder, f"second{ending}")
            await aqlite.dump(db, first)
            async with aqlite.connect(sync=False) as copy:
                await aqlite.restore(copy, first)
                assert await state(copy) == expected
                await aqlite.dump(copy, second)
            assert content(first) == content(second)


async def test_the_folder_is_what_arangorestore_needs(trains, tmp_path):
    await trains.collection("places").add_index(fields=["label"], unique=True, name="by_label")
    await aqlite.dump(trains, tmp_path / "d")
    files = content(tmp_path / "d")
    assert files["ENCRYPTION"] == b"none"
    assert json.loads(files["dump.json"])["useEnvelope"] is False
    index = {"name": "by_label", "type": "persistent", "fields": ["label"], "unique": True, "sparse": False}
    assert json.loads(files[f"{stem('places')}.structure.json"])["indexes"] == [index]
    assert json.loads(files[f"{stem('connections')}.structure.json"])["parameters"]["type"] == 3
    assert json.loads(files[f"{stem('_graphs')}.structure.json"])["parameters"]["isSystem"] is True
    places, graphs = (
        list(map(json.loads, gzip.decompress(files[f"{stem(name)}.data.json.gz"]).splitlines()))
        for name in ("places", "_graphs")
    )
    assert places == await rows(trains, "FOR p IN places RETURN p")
    definition = {"collection": "connections", "from": ["places"], "to": ["places"]}
    assert graphs[0] == {"_key": "kShortestPathsGraph", "edgeDefinitions": [definition], "orphanCollections": []}


async def test_sql_reads_the_archive(trains, tmp_path):
    await aqlite.dump(trains, path := tmp_path / "d.sqlite")
    query = "SELECT json_extract(document, '$.label') FROM documents WHERE collection = 'places' AND key = 'York'"
    assert sql(path, query) == [("York",)]
    assert sql(path, "SELECT * FROM pragma_application_id, pragma_user_version") == [(0x41514C54, 1)]


async def test_chosen_collections_bring_the_graphs_that_they_complete(trains, target):
    result = await aqlite.dump(trains, target, collections=["places", "connections", "circles"])
    assert (list(result["collections"]), result["graphs"]) == (
        ["circles", "connections", "places"],
        ["kShortestPathsGraph"],
    )
    assert result["warnings"] == [{"code": 10, "message": "skipped the graph 'traversalGraph': it also needs 'edges'"}]
    async with aqlite.connect(sync=False) as copy:
        result = await aqlite.restore(copy, target, collections=["places"])
        assert (list(result["collections"]), await copy.graphs(), len(result["warnings"])) == (["places"], [], 1)
        result = await aqlite.restore(copy, target, collections=["connections"])
        assert (result["graphs"], result["warnings"]) == (["kShortestPathsGraph"], [])
        for call in aqlite.dump, aqlite.restore:
            with raises(1203, "did you mean 'places'"):
                await call(copy, target, collections=["place"], overwrite=True)
            with raises(10, "a list"):
                await call(copy, target, collections="places")


async def test_restore_replaces_only_on_request(trains, target):
    await aqlite.dump(trains, target)
    dumped = await state(trains)
    await trains.collection("places").insert({})
    await trains.graph("traversalGraph").create_vertex_collection("places")
    changed = await state(trains)
    with raises(1207, "'circles'.*--overwrite"):
        await aqlite.restore(trains, target)
    with raises(1925, "'traversalGraph'.*--overwrite"):
        await aqlite.restore(trains, target, collections=["_graphs"])
    assert await state(trains) == changed
    await aqlite.restore(trains, target, overwrite=True)
    assert await state(trains) == dumped
    assert (await aqlite.check(trains))["ok"]


async def test_dump_replaces_only_on_request(trains, target):
    await aqlite.dump(trains, target, collections=["places"])
    before = content(target)
    with pytest.raises(aqlite.Error, match="exists"):
        await aqlite.dump(trains, target)
    assert content(target) == before
    await aqlite.dump(trains, target, overwrite=True)
    assert content(target) != before
    assert os.listdir(target.parent) == [target.name]


async def test_dump_never_deletes_other_files(tmp_path):
    async with aqlite.connect(tmp_path / "db.sqlite", sync=False) as db:
        await aqlite.dump(db, tmp_path / "d")
        (tmp_path / "d/notes.txt").write_text("mine")
        for path, code in {"d": 11, ".": 11, "d/notes.txt": 10, "db.sqlite": 10}.items():
            with raises(code):
                await aqlite.dump(db, tmp_path / path, overwrite=True)
    assert (tmp_path / "d/notes.txt").read_text() == "mine"


async def test_a_dump_is_one_state_and_appears_when_complete(trains, target):
    expected = await state(trains)

    async def write():
        assert not target.exists()
        await trains.collection("places").truncate()
        written.append(True)

    written = []
    async with anyio.create_task_group() as tasks:
        await aqlite.dump(trains, target, progress=lambda name, _: name == "circles" and tasks.start_soon(write))
        assert written
    await aqlite.restore(trains, target, overwrite=True)
    assert await state(trains) == expected


async def test_cancelling_changes_nothing(trains, target):
    with anyio.CancelScope() as scope:
        await aqlite.dump(trains, target, progress=lambda *_: scope.cancel())
    assert os.listdir(target.parent) == []
    await aqlite.dump(trains, target)
    await trains.collection("circles").truncate()
    expected = await state(trains)
    with anyio.CancelScope() as scope:
        await aqlite.restore(
            trains, target, overwrite=True, progress=lambda name, _: name == "edges" and scope.cancel()
        )
    assert scope.cancelled_caught
    assert await state(trains) == expected


async def test_our_folder_notices_what_is_missing(trains, tmp_path):
    await aqlite.dump(trains, folder := tmp_path / "d")
    packed, plain = (folder / f"{stem('places')}.data.json{ending}" for ending in (".gz", ""))
    plain.write_bytes(b"".join(gzip.decompress(packed.read_bytes()).splitlines(keepends=True)[:3]))
    for lost, message in [
        (packed, r"data\.json, line 4: the file is cut off"),
        (plain, "data file is missing"),
        (folder / f"{stem('places')}.structure.json", "the files of 'places' are missing"),
    ]:
        lost.unlink()
        with raises(1100, message):
            await aqlite.restore(trains, folder, overwrite=True)
    assert (await aqlite.restore(trains, folder, collections=["edges"], overwrite=True))["collections"] == {"edges": 10}


async def test_a_damaged_archive_is_refused(trains, tmp_path):
    await aqlite.dump(trains, path := tmp_path / "d.sqlite")
    sound, expected = path.read_bytes(), await state(trains)
    unchecked = "UPDATE collections SET checksum = NULL"
    for damage, code, message in [
        (sound[:-100], 1100, "cut off"),
        (sound[: len(sound) // 8192 * 4096], 1100, "malformed"),
        (sound.replace(b'"York"', b'"Yorq"'), 1100, "'places'.*checksum"),
        (b"", 1106, "not an aqlite archive"),
        (b"some other file" * 100, 10, "not an SQLite database"),
        ("PRAGMA user_version = 99", 1106, "format 99.*upgrade"),
        ("DROP TABLE graphs", 1100, "'graphs' is missing"),
        ("DELETE FROM collections WHERE name = 'edges'", 1100, "lacks 'edges'"),
        ("UPDATE collections SET name = '../x' WHERE name = 'edges'", 1208, "illegal"),
        ("UPDATE documents SET document = '{' WHERE rowid = 5", 1100, "row 5: the JSON"),
        (
            f"UPDATE documents SET document = json_object('_key', 'a b') WHERE rowid = 5; {unchecked}",
            1221,
            "row 5: illegal",
        ),
    ]:
        path.write_bytes(damage if type(damage) is bytes else sound)
        for statement in damage.split(";") if type(damage) is str else ():
            sql(path, statement)
        with raises(code, f"d.sqlite.*{message}"):
            await aqlite.restore(trains, path, overwrite=True)
    assert await state(trains) == expected


async def test_an_endless_sql_statement_can_be_cancelled(tmp_path):
    async with open_sqlite(tmp_path / "a ?#%.sqlite", read_only=False) as connection:
        with anyio.move_on_after(0.02) as scope:
            await connection.execute("WITH RECURSIVE r(x) AS (SELECT 1 UNION ALL SELECT x FROM r) SELECT max(x) FROM r")
    assert scope.cancelled_caught
    assert os.listdir(tmp_path) == ["a ?#%.sqlite"]


async def test_large_rows_after_small_ones_come_in_small_batches(tmp_path):
    numbers = "WITH RECURSIVE r(x) AS (SELECT 1 UNION ALL SELECT x + 1 FROM r LIMIT 1200)"
    async with open_sqlite(tmp_path / "d.sqlite", read_only=False) as connection:
        batches = await connection.select(f"{numbers} SELECT x, zeroblob((x > 1000) * 100000) FROM r")
        found = [[number for number, _ in batch] async for batch in batches]
    assert [number for batch in found for number in batch] == list(range(1, 1201))
    assert max(sum(number > 1000 for number in batch) for batch in found) < 120


KILLED = """
import os, sys, anyio, aqlite

async def main(call, database, path):
    async with aqlite.connect(database) as db:
        await getattr(aqlite, call)(db, path, overwrite=True, progress=lambda name, _: name == "places" and os._exit(9))

anyio.run(main, *sys.argv[1:])
"""


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_a_kill_leaves_dump_and_database_as_they_were(target, anyio_backend):
    database = target.with_name("db")
    async with aqlite.connect(database, sync=False) as db:
        await aqlite.load_example(db, "kShortestPathsGraph")
        await aqlite.dump(db, target)
        await db.collection("connections").truncate()
        expected = await state(db), content(target)
    for call in ("dump", "restore"):
        done = await anyio.run_process([sys.executable, "-c", KILLED, call, database, target], check=False)
        assert done.returncode == 9, done.stderr
        async with aqlite.connect(database) as db:
            assert (await state(db), content(target)) == expected


async def run(*arguments, status=0):
    """The standard output and standard error of a command, in a process of its own."""
    done = await anyio.run_process([sys.executable, "-m", "aqlite.tools.cli", *arguments], check=False)
    assert done.returncode == status, done.stderr
    return done.stdout.decode(), done.stderr.decode()


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_commands(tmp_path, anyio_backend):
    source, copy, target = (tmp_path / name for name in ("source", "copy", "d"))
    assert "no database" in (await run("dump", source, target, status=1))[1]
    assert "no dump" in (await run("restore", copy, target, status=1))[1]
    assert "standard output" in (await run("dump", source, "-", status=2))[1]
    assert os.listdir(tmp_path) == []
    async with aqlite.connect(source) as db:
        await aqlite.load_example(db, "traversalGraph")
        async with db.transaction() as tx:
            await tx.collection("circles").truncate()
            output, errors = await run("dump", source, target)
    assert (output, errors) == (f"Dumped 21 documents in 2 collections, and 1 graph, to {target}.\n", "")
    output, errors = await run("restore", copy, target, "--collection", "circles")
    assert output == f"Restored 11 documents in 1 collection, and 0 graphs, into {copy}.\n"
    assert errors == "Warning: [10] skipped the graph 'traversalGraph': it also needs 'edges'\n"


@pytest.mark.parametrize("overwrite", [False, True])
async def test_an_empty_working_folder_is_filled_in_place(db, tmp_path, monkeypatch, overwrite):
    await aqlite.load_example(db, "traversalGraph")
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    with pytest.raises(ZeroDivisionError):
        await aqlite.dump(db, ".", overwrite=overwrite, progress=lambda name, count: 1 / 0)
    assert os.listdir() == []
    dumped = await aqlite.dump(db, ".", overwrite=overwrite)
    assert not [name for name in os.listdir() if name.startswith(".")]
    assert await aqlite.restore(db, ".", overwrite=True) == dumped


async def test_the_tools_refuse_the_same_mistakes(db, tmp_path):
    async def never_awaited(name, count):
        pass

    await aqlite.load_example(db, "traversalGraph")
    await aqlite.dump(db, tmp_path / "dump")
    await aqlite.export(db, tmp_path / "circles.json", collection="circles")
    for tool, name, options in (
        (aqlite.dump, "dump", {}),
        (aqlite.restore, "dump", {}),
        (aqlite.export, "circles.json", {"collection": "circles"}),
        (aqlite.import_file, "circles.json", {"collection": "circles"}),
    ):
        with pytest.raises(aqlite.InputError, match="db must be"):
            await tool("a.db", tmp_path / name, **options)
        for argument, value in (("overwrite", "false"), ("progress", 3), ("progress", never_awaited)):
            with pytest.raises(aqlite.InputError, match=f"{argument} must be"):
                await tool(db, tmp_path / name, **options, **{argument: value})
    for tool in (aqlite.load_example, aqlite.drop_example):
        with pytest.raises(aqlite.InputError, match="db must be"):
            await tool("a.db", "traversalGraph")
