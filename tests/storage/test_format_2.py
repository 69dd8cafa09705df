"""Format 2 is taken on only by a database or dump that needs it. An index with several arrays does."""

import json
import random
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field

import msgpack
import pytest

import aqlite
from aqlite.storage.format.catalog import Catalog, CollectionInfo, IndexInfo
from tests.support.helpers import raises, rows


async def check_raising(location, stored_format, tmp_path):
    async def formats():
        await aqlite.dump(db, tmp_path / "dump", overwrite=True)
        await aqlite.dump(db, tmp_path / "dump.sqlite", overwrite=True)
        with closing(sqlite3.connect(tmp_path / "dump.sqlite")) as archive:
            (version,) = archive.execute("PRAGMA user_version").fetchone()
        return stored_format(), json.loads((tmp_path / "dump/dump.json").read_text())["aqlite"]["format"], version

    async with aqlite.connect(location, sync=False) as db:
        things = await db.create_collection("things")
        await things.insert({"a": [1], "b": [2]})
        await things.add_index(fields=["a[*]", "b"])
        tx = await db.transaction()
        await tx.collection("things").add_index(fields=["a[*]", "b[*]"])
        await tx.abort()
        assert await formats() == (1, 1, 1)
        await things.add_index(fields=["a[*]", "b[*]"], name="pairs")
        assert await formats() == (2, 2, 2)
    for name in ("dump", "dump.sqlite"):
        async with aqlite.connect(sync=False) as restored:
            assert (await aqlite.restore(restored, tmp_path / name))["warnings"] == []
            assert (await restored.collection("things").indexes())[-1]["fields"] == ["a[*]", "b[*]"]
    async with aqlite.connect(location, sync=False) as db:
        await db.collection("things").delete_index("pairs")
        assert await formats() == (2, 1, 1)


async def test_a_folder_is_raised_when_needed(tmp_path):
    marker = tmp_path / "db" / "AQLITE"
    await check_raising(tmp_path / "db", lambda: int(marker.read_text().removeprefix("aqlite format ")), tmp_path)


async def test_tables_are_raised_when_needed(postgres_url, tmp_path):
    import psycopg

    with psycopg.connect(postgres_url, autocommit=True) as connection:
        await check_raising(
            postgres_url, lambda: connection.execute("SELECT format FROM aqlite_state").fetchone()[0], tmp_path
        )


def test_a_later_field_is_stored_only_when_it_is_set():
    @dataclass(frozen=True)
    class Later(CollectionInfo):
        ttl: int = field(default=0, metadata={"format": 2})

    index = {"name": "i", "id": 2, "space": 2, "fields": ("a",), "unique": False, "sparse": False}
    released = {"name": "c", "id": 1, "space": 1, "is_edge": False, "carried": (), "indexes": [index]}
    for ttl, number, added in [(0, 1, {}), (5, 2, {"ttl": 5, "format": 2})]:
        catalog = Catalog({"c": Later("c", 1, 1, False, (), (IndexInfo(**index),), ttl=ttl)})
        assert catalog.format == number
        assert catalog.pack() == msgpack.packb({"collections": [released | added], "graphs": []})
    with raises(1106, "format 99"):
        Catalog.unpack(msgpack.packb({"collections": [released | {"format": 99}], "graphs": []}))


@pytest.mark.parametrize("sparse", [False, True])
async def test_an_index_with_several_arrays_finds_what_a_scan_does(db, sparse):
    rng = random.Random(1)

    def body():
        arrays = [rng.choices([0, 1, 2, None], k=rng.randrange(4)) for _ in range(2)]
        return {"a": rng.choice([arrays[0], arrays[0], 1]), "b": [{"c": each} for each in arrays[1]]}

    things = await db.create_collection("things")
    await things.insert_many([body() for _ in range(60)])
    await things.add_index(fields=["a[*]", "b[*].c"], sparse=sparse)
    await things.replace_many([body() | {"_key": str(key)} for key in range(1, 30)])
    for condition, is_served in {
        "1 IN d.a AND 2 IN d.b[*].c": True,
        "1 IN d.a[*] AND d.b[*].c ANY IN [0, 1, 2]": True,
        "d.a ANY IN [0, 1] AND d.b[*].c ANY IN [1, 2]": True,
        "null IN d.a AND 1 IN d.b[*].c": not sparse,
        "1 IN d.a": False,
    }.items():
        cursor = await db.aql.execute(f"FOR d IN things FILTER {condition} RETURN d._key")
        expected = await rows(db, f"FOR d IN things OPTIONS {{disableIndex: true}} FILTER {condition} RETURN d._key")
        assert expected
        assert sorted(await cursor.to_list()) == sorted(expected)
        assert bool(cursor.statistics["scanned_index"]) is is_served
    assert (await aqlite.check(db))["problems"] == []


async def test_combinations_are_unique_and_bounded(db):
    things = await db.create_collection("things")
    await things.add_index(fields=["a[*]", "b[*]"], unique=True)
    await things.insert_many([{"a": [1, 2, 2], "b": [1]}, {"a": [1, 2], "b": [2]}])
    with raises(1210):
        await things.insert({"a": [3, 2], "b": [3, 2]})
    with raises(32, "combinations"):
        await things.insert({"a": list(range(5, 1000)), "b": list(range(1000))})
    assert await things.count() == 2
