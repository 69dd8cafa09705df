"""Opening, closing and opening again."""

import asyncio
import importlib.metadata
import subprocess
import sys
import tempfile

import anyio
import pytest

import aqlite
from tests.support.helpers import raises, rows

ROUTE = (
    "FOR v, e IN OUTBOUND SHORTEST_PATH 'places/Aberdeen' TO 'places/London' GRAPH 'kShortestPathsGraph' RETURN [v, e]"
)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


async def state(db):
    counts = [await db.collection(each["name"]).count() for each in await db.collections()]
    return await db.collections(), await db.graphs(), counts, await rows(db, ROUTE)


async def test_reopening_finds_everything(tmp_path):
    path = tmp_path / "new" / "trains é.db"
    db = await aqlite.connect(path)
    await aqlite.load_example(db, "kShortestPathsGraph")
    before = await state(db)
    await db.close()
    assert before[-1]
    for options in ({"create": False}, {"read_only": True}):
        async with aqlite.connect(str(path), **options) as db:
            assert await state(db) == before


@pytest.mark.parametrize("sync", [True, False])
def test_a_write_outlives_a_process_that_never_closes(tmp_path, sync):
    script = f"""
import asyncio, os, sys, aqlite
async def main():
    db = await aqlite.connect(sys.argv[1], sync={sync})
    await (await db.create_collection("things")).insert({{"_key": "a"}})
    os._exit(0)
asyncio.run(main())
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)

    async def keys():
        async with aqlite.connect(tmp_path, create=False) as db:
            return await rows(db, "FOR t IN things RETURN t._key")

    assert asyncio.run(keys()) == ["a"]


async def test_a_temporary_database_is_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    async with aqlite.connect():
        assert len(list(tmp_path.iterdir())) == 1
    assert list(tmp_path.iterdir()) == []


async def test_bad_arguments_create_nothing(tmp_path):
    for path in ("", "a\0b", b"bytes", 7):
        with raises(10, "path"):
            await aqlite.connect(path)
    for options in ({"create": False}, {"read_only": True}):
        with raises(10, "temporary"):
            await aqlite.connect(**options)
        with raises(1228):
            await aqlite.connect(tmp_path / "typo", **options)
    for name in ("edge_cache_bytes", "lock_timeout"):
        for value in (-1, "1", None):
            with raises(10, name):
                await aqlite.connect(tmp_path / "db", **{name: value})
    assert files(tmp_path) == {}


async def test_one_writer_and_readers_beside_it(tmp_path):
    (tmp_path / "alias").symlink_to(tmp_path / "db")
    async with aqlite.connect(tmp_path / "db", sync=False) as db:
        things = await db.create_collection("things")
        await things.insert({})
        for name in ("db", "alias"):
            with raises(1107):
                await aqlite.connect(tmp_path / name)
        async with aqlite.connect(tmp_path / "db", read_only=True) as reader:
            await things.insert({})
            assert (await reader.collection("things").count(), await things.count()) == (1, 2)


def writes(db):
    places, graph, york = db.collection("places"), db.graph("kShortestPathsGraph"), {"_key": "York"}
    return [
        (db.create_collection, "new"),
        (db.delete_collection, "places"),
        (db.create_graph, "new"),
        (db.delete_graph, graph.name),
        (places.insert, {}),
        (places.update, york),
        (places.replace, york),
        (places.delete, york),
        (places.truncate,),
        (places.rename, "new"),
        (graph.create_vertex_collection, "new"),
        (graph.link, "connections", "places/York", "places/London"),
        (graph.delete_vertex, "places/York"),
    ]


async def test_read_only_changes_no_file(tmp_path):
    async with aqlite.connect(tmp_path, sync=False) as db:
        await aqlite.load_example(db, "kShortestPathsGraph")
    before = files(tmp_path)
    async with aqlite.connect(tmp_path, read_only=True) as db:
        for call, *arguments in writes(db):
            with raises(1004):
                await call(*arguments)
    assert files(tmp_path) == before


async def test_a_closed_database_refuses_every_call(trains):
    await trains.close()
    await trains.close()
    places = trains.collection("places")
    reads = [(trains.collections,), (trains.graphs,), (places.count,), (places.get, "York")]
    for call, *arguments in [*writes(trains), *reads, (trains.aql.execute, "RETURN 1")]:
        with raises(30):
            await call(*arguments)


async def test_closing_amid_writes_keeps_exactly_the_acknowledged(tmp_path):
    acknowledged, under_way = [], anyio.Event()

    async def write(things):
        with raises(30):
            while True:
                acknowledged.append((await things.insert({}))["_key"])
                if len(acknowledged) == 8:
                    under_way.set()

    async with anyio.create_task_group() as tasks, aqlite.connect(tmp_path) as db:
        things = await db.create_collection("things")
        for _ in range(4):
            tasks.start_soon(write, things)
        await under_way.wait()
    async with aqlite.connect(tmp_path) as db:
        assert sorted(await rows(db, "FOR t IN things RETURN t._key")) == sorted(acknowledged)


async def test_a_write_waits_only_for_the_lock_timeout():
    begun = anyio.Event()

    def endless():
        begun.set()
        while True:
            yield {}

    async with aqlite.connect(sync=False, lock_timeout=0.01) as db:
        things = await db.create_collection("things")
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(things.insert_many, endless())
            await begun.wait()
            with raises(18):
                await things.insert({})
            tasks.cancel_scope.cancel()
        await things.insert({})
        assert await things.count() == 1


def test_version_is_that_of_the_package():
    assert aqlite.__version__ == importlib.metadata.version("aqlite")
