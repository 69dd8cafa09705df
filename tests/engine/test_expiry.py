"""TTL indexes."""

import time
from datetime import UTC, datetime, timedelta, timezone

import pytest

import aqlite
from aqlite.storage.tuning import TUNING
from tests.support.helpers import raises, rows


@pytest.fixture
async def sessions(db, monkeypatch):
    monkeypatch.setattr(TUNING, "expiry_seconds", 0)
    collection = await db.create_collection("sessions")
    await collection.add_index("ttl", fields=["at.time"], expire_after=600)
    return collection


def at(value, **others):
    return {"at": {"time": value}} | others


async def test_numbers_and_date_strings_expire_and_nothing_else(db, sessions):
    now, east, west = datetime.now(UTC), timezone(timedelta(hours=5)), timezone(timedelta(hours=-5))
    expired = [0, time.time() - 700, "2019-05-27", (now - timedelta(seconds=700)).astimezone(east).isoformat()]
    kept = [time.time() - 500, time.time() * 1000, now.astimezone(west).isoformat(), None, True, [1], "soon", -1]
    await sessions.insert_many(map(at, expired + kept))
    assert await rows(db, "FOR d IN sessions FILTER d.at.time == '2019-05-27' RETURN 1") == [1]
    assert await db.remove_expired() == len(expired)
    assert await rows(db, "FOR d IN sessions RETURN d.at.time") == kept
    assert (await aqlite.check(db))["problems"] == []


async def test_each_write_removes_a_few_but_none_that_it_renewed(db, sessions, monkeypatch):
    monkeypatch.setattr(TUNING, "expired_at_once", 3)
    others = await db.create_collection("others")
    await sessions.insert_many([at(n, _key=str(n)) for n in range(20)])
    assert await sessions.count() == 20
    async with db.transaction() as tx:
        await tx.collection("sessions").update(at(time.time(), _key="0"))
    assert await sessions.count() == 18
    await others.insert({})
    assert await sessions.count() == 15
    assert await db.remove_expired() == 14
    assert await rows(db, "FOR d IN sessions RETURN d._key") == ["0"]


async def test_a_backlog_goes_in_full_batches(db, sessions):
    await sessions.insert_many(map(at, range(3500)), silent=True)
    for left in (2500, 1500, 500, 0):
        await sessions.insert({"_key": "kept"}, overwrite_mode="replace")
        assert await sessions.count() == left + 1


async def test_an_expired_edge_leaves_searches(db):
    links = await db.create_collection("links", edge=True)
    await links.insert_many([{"_from": "v/a", "_to": "v/b", "at": 1}, {"_from": "v/a", "_to": "v/c"}])
    await links.add_index("ttl", fields=["at"], expire_after=0)
    query = "FOR v, e IN OUTBOUND 'v/a' links RETURN e._to"
    assert len(await rows(db, query)) == 2
    await links.insert({"_from": "v/b", "_to": "v/c"})
    assert await rows(db, query) == ["v/c"]


async def test_nothing_expires_in_a_restore_or_when_read_only(db, sessions, tmp_path):
    await sessions.insert(at(1))
    await aqlite.dump(db, tmp_path / "dump")
    await sessions.rename("earlier")
    await aqlite.restore(db, tmp_path / "dump")
    assert await db.remove_expired() == 2
    async with aqlite.connect(tmp_path / "db", sync=False) as other:
        await aqlite.restore(other, tmp_path / "dump")
    async with aqlite.connect(tmp_path / "db", read_only=True) as other:
        with raises(1004):
            await other.remove_expired()
        assert await other.collection("sessions").count() == 1


async def test_a_collection_has_one_ttl_index_on_one_field(db, sessions):
    index = (await sessions.indexes())[-1]
    assert (index["type"], index["expire_after"], index["sparse"]) == ("ttl", 600, True)
    assert await sessions.add_index("ttl", fields=["at.time"], expire_after=600) == index
    with raises(10, "one TTL index"):
        await sessions.add_index("ttl", fields=["at.time"], expire_after=1)
    await sessions.insert(at(1))
    await sessions.delete_index(index["name"])
    assert await db.remove_expired() == 0
    changes = [{"expire_after": each} for each in (None, -1, "1", float("inf"))]
    for change in [*changes, {"fields": ["a", "b"]}, {"fields": ["a[*]"]}, {"unique": True}, {"type": "persistent"}]:
        with raises(10):
            await sessions.add_index(**{"type": "ttl", "fields": ["a"], "expire_after": 1} | change)
