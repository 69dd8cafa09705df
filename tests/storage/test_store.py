"""The contract of `storage/kv/store.py`, on both stores. The oracle is a dict."""

import os
import random
import subprocess
import sys

import anyio
import pytest

import aqlite
from aqlite.storage.changes import CommitNotice, Invalidations
from aqlite.storage.kv.factory import open_store
from tests.postgres.cluster import name_in, wait_until

NO_CHANGES = CommitNotice(Invalidations(), False)
END = b"\xff" * 9


@pytest.fixture
async def store(location):
    opened = await open_store(os.fspath(location), create=True, read_only=False, sync=False)
    yield opened
    await opened.close()


def batch_of(store, changes):
    batch = store.batch()
    batch.add(sorted(changes), changes)
    return batch


async def commit(store, batch):
    holder = object()
    (await store.begin(holder, 5)).release()
    try:
        return await store.commit(batch, NO_CHANGES)
    finally:
        store.end(holder)


async def everything(view, start=b"", stop=END, reverse=False):
    entries = []
    while part := await view.scan(start, stop, 7, reverse):
        entries += part
        start, stop = (start, part[-1][0]) if reverse else (part[-1][0] + b"\0", stop)
    return entries


async def test_each_view_keeps_its_commit_through_random_changes(store):
    chance, model, views = random.Random(8), {}, []

    def key():
        return bytes(chance.choices(b"\0\1'\\a\x80\xff", k=chance.randint(1, 3)))

    for _ in range(12):
        batch = store.batch()
        for _ in range(3):
            changes = {key(): chance.choice([None, b"", key(), chance.randbytes(3000)]) for _ in range(20)}
            batch.add(sorted(changes), changes)
            model = {key: value for key, value in (model | changes).items() if value is not None}
            start, stop = sorted([key(), key()])
            if start < stop and chance.random() < 0.3:
                batch.clear(start, stop)
                model = {key: value for key, value in model.items() if not start <= key < stop}
        number = await commit(store, batch)
        views.append((await store.view(), model))
        assert batch.is_stored
        assert number == views[-1][0].commit == views[0][0].commit + len(views) - 1
    for view, model in views:
        keys, ranges = [b"", *(key() for _ in range(40))], [tuple(sorted([key(), key()])) for _ in range(4)]
        await view.prefetch(keys[:20], ranges[:2], 5)
        assert await view.get_many(keys) == list(map(model.get, keys))
        for start, stop in [(b"", END), *ranges]:
            expected = sorted(entry for entry in model.items() if start <= entry[0] < stop)
            assert await everything(view, start, stop) == expected
            assert await everything(view, start, stop, reverse=True) == expected[::-1]
        view.release()


async def test_a_scan_of_large_values_is_short_but_never_empty(store):
    changes = {
        bytes([number]): random.Random(number).randbytes(size << 20) for number, size in enumerate([3, 1, 1, 1, 1])
    }
    await commit(store, batch_of(store, changes))
    view = await store.view()
    await view.prefetch([], [(b"\1", b"\2"), (b"\2", END), (b"\0", b"\1")], 10)
    assert [key for key, _ in await view.scan(b"", b"\x09", 100)] == [b"\0"]
    assert await everything(view, b"\2") == sorted(changes.items())[2:]
    assert await everything(view, b"\0", b"\1") == [(b"\0", changes[b"\0"])]
    assert await everything(view) == sorted(changes.items())


async def test_a_get_of_large_values_is_short_but_never_empty(store):
    changes = {bytes([number]): bytes([number]) * 1000 for number in range(5)}
    await commit(store, batch_of(store, changes))
    view, keys = await store.view(), [b"\3", b"absent", b"\1", b"\3", b"\0", b"absent"]
    for _ in ("latest", "old and partly prefetched"):
        for room, count in [(0, 1), (1000, 3), (2999, 4), (4000, 6)]:
            assert await view.get_many(keys, room) == list(map(changes.get, keys[:count]))
        await commit(store, batch_of(store, dict.fromkeys(changes)))
        await view.prefetch([b"\1"])


@pytest.mark.parametrize("location", ["rocksdb"], indirect=True)
async def test_scans_find_the_keys_between_long_runs_of_deleted_ones(store):
    chance, views = random.Random(5), []
    keys = [number.to_bytes(2) for number in range(3000)]
    model = dict.fromkeys(keys, b"first")
    await commit(store, batch_of(store, model))
    for _ in range(30):
        first = chance.randrange(-300, len(keys))
        changes = dict.fromkeys(keys[max(first, 0) : first + chance.randrange(300, 900)])
        changes |= dict.fromkeys(chance.sample(keys, chance.randrange(4)), b"again")
        await commit(store, batch_of(store, changes))
        model = {key: value for key, value in (model | changes).items() if value is not None}
        views.append((await store.view(), sorted(model.items())))
        for view, entries in (views[-1], chance.choice(views)):
            for _ in range(8):
                start, stop = sorted(chance.sample([*keys[::40], *(key for key, _ in entries[:40]), b"", END], 2))
                expected = [entry for entry in entries if start <= entry[0] < stop]
                assert await view.scan(start, stop, 1) == expected[:1]
                assert await view.scan(start, stop, 1, reverse=True) == expected[-1:]
            assert await everything(view) == entries == (await everything(view, reverse=True))[::-1]


async def test_tasks_share_a_view_and_a_cancelled_read_spoils_nothing(store):
    changes = {number.to_bytes(2): b"%d" % number * 20 for number in range(5000)}
    await commit(store, batch_of(store, changes))
    view, results = await store.view(), []
    await commit(store, batch_of(store, dict.fromkeys(changes)))

    async def read(wait_seconds):
        with anyio.move_on_after(wait_seconds):
            results.append(await view.get_many(list(changes)))

    async with anyio.create_task_group() as tasks:
        for wait_seconds in (0.001, None, 0, None, 0.003, None):
            tasks.start_soon(read, wait_seconds)
    assert len(results) >= 3
    assert all(result == list(changes.values()) for result in results)


async def test_hundreds_of_views_can_be_open(store):
    views = []

    async def take():
        views.append(await store.view())

    for number in range(3):
        await commit(store, batch_of(store, {b"n": b"%d" % number}))
        async with anyio.create_task_group() as tasks:
            for _ in range(100):
                tasks.start_soon(take)
    assert [await view.get_many([b"n"]) for view in views] == [[b"%d" % (place // 100)] for place in range(300)]


async def test_a_spill_keeps_the_lock_and_outlives_an_abort(store):
    holder, rival = object(), object()
    before = await store.begin(holder, 5)
    after = await store.spill(batch_of(store, {b"a": b"1"}))
    with pytest.raises(aqlite.BusyError, match="still held the lock"):
        await store.begin(rival, 0.01)
    store.end(rival)
    store.end(holder)
    latest = await store.begin(holder, 5)
    assert [await view.get_many([b"a"]) for view in (before, after, latest)] == [[None], [b"1"], [b"1"]]
    assert before.commit + 1 == after.commit == latest.commit


async def test_writers_take_turns(store):
    async def increment():
        holder = object()
        view = await store.begin(holder, 30)
        (count,) = await view.get_many([b"count"])
        view.release()
        await anyio.lowlevel.checkpoint()
        number = await store.commit(batch_of(store, {b"count": b"%d" % (int(count or 0) + 1)}), NO_CHANGES)
        store.end(holder)
        await store.make_durable(number, always=True)

    async with anyio.create_task_group() as tasks:
        for _ in range(20):
            tasks.start_soon(increment)
    assert await (await store.view()).get_many([b"count"]) == [b"20"]


async def test_a_closed_store_refuses_all_but_release(store):
    view = await store.view()
    await store.close()
    for call in (
        store.view,
        lambda: store.begin(object(), 1),
        lambda: view.get_many([b"a"]),
        lambda: view.scan(b"", END, 1),
    ):
        with pytest.raises(aqlite.StateError, match="closed"):
            await call()
    view.release()


async def test_opening_honours_create_and_read_only(location):
    location = os.fspath(location)
    for create, read_only in ((False, False), (True, True)):
        with pytest.raises(aqlite.NotFoundError):
            await open_store(location, create=create, read_only=read_only, sync=True)
    writing = await open_store(location, create=True, read_only=False, sync=True)
    await commit(writing, batch_of(writing, {b"a": b"1"}))
    await writing.close()
    reading = await open_store(location, create=False, read_only=True, sync=True)
    assert await everything(await reading.view()) == [(b"a", b"1")]
    with pytest.raises(aqlite.StateError, match="read-only"):
        await reading.begin(object(), 1)
    await reading.close()


async def test_handles_that_open_at_once_make_the_tables_once(postgres_url):
    async def create(name):
        async with aqlite.connect(postgres_url) as db:
            await db.create_collection(name)

    async with anyio.create_task_group() as tasks:
        for name in "abcd":
            tasks.start_soon(create, name)
    async with aqlite.connect(postgres_url, create=False) as db:
        assert [await db.has_collection(name) for name in "abcd"] == [True] * 4


async def test_a_handle_that_opens_during_the_first_commit_sees_its_rows(postgres, postgres_url):
    """A lock holds the handle between the start of its statement and its finding the table, as a race can."""
    import psycopg

    name = name_in(postgres_url)
    waiting = f"SELECT 1 FROM pg_stat_activity WHERE datname = '{name}' AND wait_event_type = 'Lock'"

    def commit_once_awaited(creator):
        wait_until(lambda: postgres.sql(waiting), "the handle waits for the table")
        creator.commit()

    async with aqlite.connect(postgres_url) as db:
        await db.create_collection("things")
    postgres.sql("DELETE FROM aqlite_state", name)
    with psycopg.connect(postgres_url) as creator:
        creator.execute("LOCK aqlite_state; INSERT INTO aqlite_state VALUES (1)")
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(anyio.to_thread.run_sync, commit_once_awaited, creator)
            async with aqlite.connect(postgres_url) as db:
                assert await db.has_collection("things")


async def test_a_newer_format_stops_writers_and_new_handles(postgres, postgres_url):
    async with aqlite.connect(postgres_url) as db:
        postgres.sql("UPDATE aqlite_state SET format = 999", name_in(postgres_url))
        for call in (lambda: db.create_collection("things"), lambda: aqlite.connect(postgres_url)):
            with pytest.raises(aqlite.StorageError, match=r"format 999.*upgrade"):
                await call()


def test_psycopg_is_needed_only_for_a_url(postgres_url):
    program = """
import asyncio, sys, aqlite
async def main():
    await (await aqlite.connect()).close()
    assert "psycopg" not in sys.modules
    sys.modules["psycopg"] = None
    await aqlite.connect(sys.argv[1])
asyncio.run(main())
"""
    done = subprocess.run([sys.executable, "-c", program, postgres_url], capture_output=True, text=True)
    assert "InputError: PostgreSQL needs the extra 'postgres'" in done.stderr
