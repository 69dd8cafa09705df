"""A handle serves one event loop at a time, and never waits for the application's threads."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import anyio
from anyio import from_thread, to_thread

import aqlite
from tests.support.helpers import raises, rows


def in_new_loop(call, *arguments, backend="asyncio"):
    """In a thread of its own."""

    async def main():
        return await call(*arguments)

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(partial(anyio.run, main, backend=backend)).result()


async def test_threads_that_hold_all_of_anyios_tokens_can_call_in(location, tmp_path):
    async def use():
        async with aqlite.connect(location) as db:
            await (await db.create_collection("things")).insert({"a": 1})
            await aqlite.export(db, tmp_path / "things.jsonl", collection="things")
            await aqlite.import_file(db, tmp_path / "things.jsonl", collection="copies")
            await aqlite.dump(db, tmp_path / "dump")
            await db.compact()
        async with aqlite.connect() as db:
            await aqlite.restore(db, tmp_path / "dump")
            return await rows(db, "FOR d IN copies RETURN d.a")

    limiter = to_thread.current_default_thread_limiter()
    before, limiter.total_tokens = limiter.total_tokens, 1
    try:
        assert await to_thread.run_sync(from_thread.run, use) == [1]
    finally:
        limiter.total_tokens = before


def test_loops_and_threads_take_turns(location):
    db = in_new_loop(aqlite.connect, location)
    things = in_new_loop(db.create_collection, "things")
    for number in range(50):
        backend = "trio" if number % 3 else "asyncio"
        in_new_loop(things.insert, {}, backend=backend)
        assert in_new_loop(things.count, backend=backend) == number + 1
    tx = in_new_loop(db.transaction)
    cursor = in_new_loop(db.aql.execute, "FOR d IN things RETURN 1")
    in_new_loop(tx.collection("things").truncate)
    in_new_loop(tx.commit)
    assert (len(in_new_loop(cursor.to_list)), in_new_loop(things.count)) == (50, 0)
    in_new_loop(db.close)


async def test_a_second_loop_is_refused_while_a_call_or_transaction_is_under_way(db):
    things = await db.create_collection("things")
    cursor = await db.aql.execute("RETURN 1")

    def refused():
        for call in (things.count, partial(things.insert, {}), cursor.to_list, db.transaction, db.snapshot, db.close):
            with raises(28, "another thread"):
                in_new_loop(call)
        yield {}

    await things.insert_many(refused())
    async with db.transaction() as tx:
        await tx.collection("things").insert_many(list(refused()))
    assert (in_new_loop(things.count), in_new_loop(cursor.to_list)) == (2, [1])


def test_two_busy_loops_lose_no_write(location):
    db = in_new_loop(aqlite.connect, location)
    things = in_new_loop(db.create_collection, "things")
    together, keys = threading.Barrier(2), []

    async def work():
        together.wait()
        for _ in range(100):
            try:
                keys.append((await things.insert({}))["_key"])
            except aqlite.StateError as error:
                assert error.error_code == 28
            await anyio.sleep(0.001)

    with ThreadPoolExecutor(2) as threads:
        for outcome in [threads.submit(anyio.run, work, backend=backend) for backend in ("asyncio", "trio")]:
            outcome.result()
    assert keys
    assert sorted(in_new_loop(rows, db, "FOR d IN things RETURN d._key")) == sorted(keys)
    in_new_loop(db.close)
