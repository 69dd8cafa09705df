"""A primary with a hot standby: reading from the standby, and failing over to it."""

import anyio
import pytest
from anyio import to_thread

import aqlite
from tests.postgres import workload
from tests.postgres.cluster import PATIENCE, Cluster, name_in
from tests.support.helpers import raises, rows


@pytest.fixture(scope="module")
def standby(postgres):
    with Cluster(standby_of=postgres, max_standby_streaming_delay=0) as cluster:
        yield cluster


async def test_a_read_only_handle_follows_a_hot_standby(standby, postgres_url):
    url = standby.url(name_in(postgres_url))
    async with aqlite.connect(postgres_url) as db:
        await workload.prepare(db)
        standby.catch_up()
        # The primary's snapshot keeps old rows, as `hot_standby_feedback` would after a while.
        async with aqlite.connect(url, read_only=True) as replica, replica.snapshot() as before, db.snapshot():
            for number in range(1, 7):
                await workload.advance(db)
                standby.catch_up()
                assert await workload.observe(replica, number) == number
            assert await workload.observe(before, 0) == 0
            assert await workload.audit(replica) == await workload.audit(db)
            with raises(1004):
                await workload.advance(replica)
    with pytest.raises(aqlite.Error, match=r"read.only|standby"):
        await aqlite.connect(url)


@pytest.mark.parametrize("anyio_backend", ["trio"])
async def test_a_snapshot_that_the_standby_gives_up_says_why(postgres, standby, postgres_url):
    async with aqlite.connect(postgres_url) as db:
        await workload.prepare(db)
        standby.catch_up()
        async with aqlite.connect(standby.url(name_in(postgres_url)), read_only=True) as replica:
            async with replica.snapshot() as before:
                await workload.advance(db)
                postgres.sql("VACUUM aqlite_entries", name_in(postgres_url))
                standby.catch_up()
                with pytest.raises(aqlite.Error, match="conflict with recovery"):
                    await workload.observe(before, 0)
            assert await workload.observe(replica, 1) == 1


@pytest.mark.slow
async def test_a_failover_under_load_loses_nothing_and_the_handles_go_on(postgres_installed):
    acknowledged, errors, searches = [], [], []

    async def persist(step, db):
        while not finished:
            try:
                await step(db)
            except aqlite.Error as error:
                errors.append(str(error))
                await anyio.sleep(0.02)

    async def write(db):
        acknowledged.append((db, await workload.advance(db)))

    async def search(db):
        await workload.observe(db, max((number for _, (number, _) in acknowledged), default=0))
        searches.append((db, None))

    async def wait_for_progress(*handles):
        marks = [(done, len(done)) for done in (acknowledged, searches)]
        with anyio.fail_after(PATIENCE):
            for db in handles:
                for done, start in marks:
                    while sum(who is db for who, _ in done[start:]) < 5:  # noqa: ASYNC110
                        await anyio.sleep(0.01)

    with Cluster() as primary, Cluster(standby_of=primary) as standby:
        primary.await_standby()
        # One handle has to pass over the standby to find the primary, and the other over the dead primary.
        urls = [primary.url(ports=ports) for ports in ([primary.port, standby.port], [standby.port, primary.port])]
        async with aqlite.connect(urls[0]) as first, aqlite.connect(urls[1]) as second:
            await workload.prepare(first)
            finished = False
            async with anyio.create_task_group() as tasks:
                for db in (first, second):
                    tasks.start_soon(persist, write, db)
                    tasks.start_soon(persist, search, db)
                await wait_for_progress(first, second)
                assert errors == []
                await to_thread.run_sync(primary.kill)
                await to_thread.run_sync(standby.promote)
                await wait_for_progress(first, second)
                finished = True
            log = await workload.audit(first)
            assert await workload.audit(second) == log

    written = [entry for _, entry in acknowledged]
    assert len(set(written)) == len(written)
    assert set(written) <= set(log)
    assert len(log) - len(written) <= sum("unknown" in message for message in errors)
    assert errors and not any(primary.password in message for message in errors)


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_commits_that_a_lagging_standby_never_got_leave_the_cache_too(postgres_installed):
    """After such a failover, other commits get the numbers of the lost ones."""
    neighbours = "FOR v, e IN OUTBOUND 'v/hub' e RETURN e._key"

    async def link(db, key):
        await db.collection("e").insert({"_key": key, "_from": "v/hub", "_to": f"v/{key}"})

    with Cluster() as primary, Cluster(standby_of=primary) as standby:
        async with aqlite.connect(primary.url(ports=[primary.port, standby.port])) as db:
            await db.create_collection("v")
            await db.create_collection("e", edge=True)
            await link(db, "kept")
            standby.catch_up()
            standby.promote()
            await link(db, "lost")
            assert await rows(db, neighbours) == ["kept", "lost"]
            primary.kill()
            async with aqlite.connect(standby.url()) as other:
                await link(other, "new")
            assert await rows(db, neighbours) == ["kept", "new"]
            await link(db, "newer")
            assert (await aqlite.check(db))["problems"] == []
