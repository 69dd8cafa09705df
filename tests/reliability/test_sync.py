"""What is on the disk when a write is acknowledged, as seen from below RocksDB."""

import anyio

import aqlite
from tests.support.helpers import rows


def synced_log(disk, folder):
    """The part of the log that a power cut would leave."""
    (log,) = folder.glob("*.log")
    return log.read_bytes()[: disk.variable("synced_bytes").value]


async def write_in_every_way(disk, folder):
    # So that a write which did not wait for its sync would be seen to return first.
    disk.variable("sync_delay").value = 10_000

    async def transact(mark):
        async with db.transaction() as transaction:
            await transaction.collection("things").insert({"mark": mark})

    async with aqlite.connect(folder) as db:
        things = await db.create_collection("things")
        writes = [
            lambda mark: things.insert({"_key": "a", "mark": mark}),
            lambda mark: things.update({"_key": "a", "mark": mark}),
            lambda mark: things.insert_many([{}, {"mark": mark}]),
            lambda mark: db.aql.execute("INSERT {mark: @mark} INTO things", bind_vars={"mark": mark}),
            lambda mark: things.add_index(fields=["mark"], name=mark),
            db.create_collection,
            db.create_graph,
            transact,
        ]
        for number, write in enumerate(writes):
            await write(f"mark_{number}")
            assert b"mark_%d" % number in synced_log(disk, folder), number

    async with aqlite.connect(folder, sync=False) as db:
        before = disk.variable("log_syncs").value
        await db.collection("things").insert({})
        assert disk.variable("log_syncs").value == before
        await rows(db, "INSERT {mark: 'asked for'} INTO things OPTIONS {waitForSync: true}")
        assert b"asked for" in synced_log(disk, folder)


def test_the_log_is_synced_before_a_write_is_acknowledged(on_test_disk, anyio_backend):
    on_test_disk(write_in_every_way, anyio_backend)


async def write_together(disk, folder):
    disk.variable("sync_delay").value = 50_000

    async def write(mark):
        await things.insert({"mark": mark})
        assert mark.encode() in synced_log(disk, folder)

    async with aqlite.connect(folder) as db:
        things = await db.create_collection("things")
        before = disk.variable("log_syncs").value
        async with anyio.create_task_group() as tasks:
            for number in range(60):
                tasks.start_soon(write, f"<{number}>")
        assert 1 <= disk.variable("log_syncs").value - before <= 20


def test_concurrent_commits_share_a_sync_and_each_waits_for_its_own(on_test_disk, anyio_backend):
    on_test_disk(write_together, anyio_backend)
