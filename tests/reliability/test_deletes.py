"""What is deleted gives its disk back, and does not slow down the reads around it."""

import random

import anyio
import pytest

import aqlite
from aqlite.storage.kv.rocks import iteration
from tests.postgres.cluster import name_in
from tests.support.helpers import raises, rows
from tests.tools.test_cli import run

MEGABYTE = 1 << 20


def size_of(folder):
    return sum(file.stat().st_size for file in folder.iterdir() if file.suffix in (".sst", ".log"))


async def fill(db):
    chance = random.Random(1)
    await (await db.create_collection("kept")).insert({"_key": "one"})
    things = await db.create_collection("things")
    await things.insert_many({"page": chance.randbytes(5000).hex()} for _ in range(500))


@pytest.mark.parametrize("how", ["drop", "truncate", "in a transaction"])
async def test_dropped_collections_give_their_space_back_by_the_close(tmp_path, how):
    async with aqlite.connect(tmp_path) as db:
        await fill(db)
    assert size_of(tmp_path) > 4 * MEGABYTE
    async with aqlite.connect(tmp_path) as db:
        if how == "in a transaction":
            async with db.transaction() as tx:
                await tx.delete_collection("things")
        else:
            await (db.delete_collection("things") if how == "drop" else db.collection("things").truncate())
    assert size_of(tmp_path) < MEGABYTE / 10
    async with aqlite.connect(tmp_path) as db:
        assert await rows(db, "FOR d IN kept RETURN d._key") == ["one"]


async def test_compact_frees_what_no_snapshot_sees(tmp_path):
    async with aqlite.connect(tmp_path) as db:
        await fill(db)
        async with db.snapshot() as snapshot:
            await rows(db, "FOR d IN things LIMIT 490 REMOVE d IN things")
            await db.compact()
            assert await rows(snapshot, "FOR d IN things COLLECT AGGREGATE n = SUM(LENGTH(d.page)) RETURN n") == [5e6]
        await db.compact()
        assert size_of(tmp_path) < MEGABYTE / 4
        assert (await aqlite.check(db))["document_count"] == 11
    async with aqlite.connect(tmp_path, read_only=True) as db:
        with raises(1004):
            await db.compact()


def test_the_command_compacts(tmp_path):
    async def fill_and_remove():
        async with aqlite.connect(tmp_path) as db:
            await fill(db)
            await rows(db, "FOR d IN things REMOVE d IN things")

    anyio.run(fill_and_remove)
    run("compact", tmp_path)
    assert size_of(tmp_path) < MEGABYTE / 10
    assert "no database" in run("compact", tmp_path / "absent", status=1)[1]


@pytest.mark.slow
@pytest.mark.parametrize("how", ["compact", "drop"])
async def test_postgres_gives_space_back_too(postgres, postgres_url, how):
    def size():
        return int(postgres.sql("SELECT pg_total_relation_size('aqlite_entries')", name_in(postgres_url))[0][0])

    async with aqlite.connect(postgres_url) as db:
        await fill(db)
    assert size() > 4 * MEGABYTE
    async with aqlite.connect(postgres_url) as db:
        if how == "drop":
            await db.delete_collection("things")
        else:
            await rows(db, "FOR d IN things REMOVE d IN things")
            await db.compact()
    assert size() < MEGABYTE


async def test_a_run_of_deleted_keys_is_walked_once(db, monkeypatch):
    """Only the unlimited iterator can pass more than a few, so the distance that its seeks cover is the work."""
    passed, seek = [], iteration.seek

    def measured(iterator, key, reverse):
        seek(iterator, key, reverse)
        if iterator.valid():
            ends = [int.from_bytes(each[8:9]) < 255 and each[9:].rstrip(b"\0") for each in (key, iterator.key())]
            if all(end and end.isdigit() for end in ends):
                passed.append(abs(int(ends[1]) - int(ends[0])))
            elif any(end and end.isdigit() for end in ends):
                passed.append(max(int(end) for end in ends if end and end.isdigit()))

    queue = await db.create_collection("queue")
    await queue.delete_many(await queue.insert_many([{} for _ in range(5000)]))
    await queue.insert_many([{} for _ in range(10)])
    monkeypatch.setattr(iteration, "seek", measured)
    async with db.snapshot() as before:
        for number in range(5001, 5300):
            await queue.insert({})
            assert await rows(db, "FOR d IN queue LIMIT 1 REMOVE d IN queue RETURN OLD._key") == [str(number)]
        for _ in range(20):
            assert await rows(before, "FOR d IN queue LIMIT 1 RETURN d._key") == ["5001"]
        assert await before.collection("queue").get_many(map(str, range(1, 200))) == []
    assert 5000 <= sum(passed) < 4 * 5000
