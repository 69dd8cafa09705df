"""Connections break or are refused. The error is clear, tells no secret, and the handle goes on."""

import itertools
import traceback

import pytest

import aqlite
from tests.postgres import workload
from tests.postgres.cluster import name_in
from tests.postgres.tcp_proxy import Relay
from tests.support.helpers import rows


@pytest.fixture
def relay(postgres):
    with Relay(postgres.port) as relay:
        yield relay


@pytest.fixture
def db_location(postgres, postgres_url, relay):
    return postgres.url(name_in(postgres_url), ports=[relay.port])


def in_full(error):
    return "".join(traceback.format_exception(error))


async def test_a_write_that_is_cut_at_any_packet_says_truly_what_became_of_it(db, postgres, postgres_url, relay):
    outcomes = set()
    neighbours = "FOR v, e IN OUTBOUND 'v/hub' e RETURN e._key"
    await db.create_collection("v")
    edges = await db.create_collection("e", edge=True)
    async with aqlite.connect(postgres_url) as direct:
        for packets in itertools.count():
            await edges.insert({"_from": "v/hub", "_to": "v/spoke"})
            await rows(db, neighbours)
            key = f"cut{packets}"
            relay.cut_after(packets)
            try:
                await edges.insert({"_key": key, "_from": "v/hub", "_to": f"v/{key}"})
                told = "written"
            except aqlite.Error as error:
                assert "connect" in str(error) and postgres.password not in in_full(error)
                told = "unknown" if "unknown" in str(error) else "failed"
            was_cut = relay.down
            relay.mend()
            # This waits for the lock, so the fate of the write is sealed.
            await direct.collection("v").insert({})
            outcomes.add((told, await direct.collection("e").has(key)))
            assert await rows(db, neighbours) == await rows(direct, neighbours)
            if not was_cut:
                break
    assert outcomes - {("unknown", False), ("unknown", True)} == {("failed", False), ("written", True)}
    assert (await aqlite.check(db))["problems"] == []


async def test_a_commit_whose_answer_is_lost_is_called_unknown_and_shows_later(db, postgres, relay):
    await workload.prepare(db)
    await workload.observe(db, 0)
    relay.cut_at_answer_to(b"COMMIT\0")
    with pytest.raises(aqlite.Error, match="outcome of the commit is unknown") as caught:
        await workload.advance(db)
    assert postgres.password not in in_full(caught.value)
    relay.mend()
    assert await workload.observe(db, 1) == 1
    await workload.advance(db)
    assert len(await workload.audit(db)) == 2


async def test_reads_fail_while_the_network_is_down_and_work_once_it_is_back(db, postgres, relay):
    await workload.prepare(db)
    await workload.observe(db, 0)
    relay.cut()
    with pytest.raises(aqlite.Error, match="connect") as caught:
        await workload.observe(db, 0)
    assert postgres.password not in in_full(caught.value)
    assert "unknown" not in str(caught.value)
    relay.mend()
    assert await workload.observe(db, 0) == 0


async def test_connections_that_broke_while_idle_are_replaced_unnoticed(db, relay):
    await workload.prepare(db)
    for call in (workload.advance, workload.audit):
        relay.cut()
        relay.mend()
        assert await call(db)


async def test_a_transaction_that_lost_its_lock_cannot_commit(db, postgres_url, relay):
    await workload.prepare(db)
    tx = await db.transaction()
    await tx.collection("stops").update({"_key": "start", "number": -1})
    relay.cut()
    relay.mend()
    async with aqlite.connect(postgres_url) as direct:
        written = await workload.advance(direct)
    with pytest.raises(aqlite.Error, match="connect"):
        await tx.commit()
    assert await workload.audit(db) == [written]


async def test_a_snapshot_never_moves_on_with_a_new_connection(db, relay):
    await workload.prepare(db)
    async with db.snapshot() as snapshot:
        relay.cut()
        relay.mend()
        await workload.advance(db)
        try:
            assert (await snapshot.collection("stops").get("start"))["number"] == 0
        except aqlite.Error as error:
            assert "connect" in str(error)


async def test_no_refusal_shows_a_password(postgres, postgres_url, relay):
    relay.cut()
    secret, server = postgres.password, f"127.0.0.1:{postgres.port}"
    refused = [
        postgres_url.replace(secret, f"{secret}x"),
        postgres.url("absent"),
        postgres.url(ports=[relay.port]),
        f"{postgres_url}?no_such_option=1",
        f"{postgres_url}?sslmode=sideways",
        f"postgresql://tester@{server}/absent?password={secret}",
        f"postgres://tester@{server}/absent?pass%77ord={secret}",
        f"postgresql://tester:{secret}%zz@{server}/absent",
        f"postgresql://tester:{secret}%00@{server}/absent",
        f"postgresql://tester:{secret}\0@{server}/absent",
        f"postgresql://tester:{secret}@[{server}/absent",
        f"postgresql://tester@{server}/absent?password={secret}=",
    ]
    for url in refused:
        with pytest.raises(aqlite.Error) as caught:
            await aqlite.connect(url)
        assert secret not in in_full(caught.value), url
    with pytest.raises(aqlite.NotFoundError) as caught:
        await aqlite.connect(postgres_url, create=False)
    assert secret not in in_full(caught.value)
    async with aqlite.connect(postgres_url) as db:
        assert secret not in f"{db!r} {db.path}"
