"""Reading ahead warms the cache for searches to come, and changes no answer."""

from tests.support.helpers import rows

STEPS = "FOR v IN OUTBOUND SHORTEST_PATH @a TO @b next OPTIONS {weightAttribute: 'cost'} RETURN v._key"


async def test_a_graph_in_use_is_soon_warm_and_still_follows_writes(db):
    stops = await db.create_collection("stops")
    edges = await db.create_collection("next", edge=True)
    await stops.insert_many({"_key": str(n)} for n in range(2000) if n != 1902)
    await edges.insert_many({"_from": f"stops/{n}", "_to": f"stops/{n + 1}", "cost": 1} for n in range(1999))
    for first in range(0, 1800, 10):
        assert len(await rows(db, STEPS, a=f"stops/{first}", b=f"stops/{first + 9}")) == 10
    misses = db.edge_cache_stats()["misses"]
    assert await rows(db, STEPS, a="stops/1900", b="stops/1903") == ["1900", "1901", None, "1903"]
    assert db.edge_cache_stats()["misses"] == misses

    await edges.insert({"_from": "stops/1900", "_to": "stops/1903", "cost": 2})
    assert await rows(db, STEPS, a="stops/1900", b="stops/1903") == ["1900", "1903"]


async def test_load_indexes_leaves_nothing_to_miss(db):
    stops = await db.create_collection("stops")
    edges = await db.create_collection("next", edge=True)
    await stops.insert_many({"_key": str(n)} for n in range(600))
    await edges.insert_many({"_from": f"stops/{n}", "_to": f"stops/{n + 1}", "cost": 1} for n in range(599))
    await edges.load_indexes()
    before = db.edge_cache_stats()
    assert await rows(db, STEPS, a="stops/500", b="stops/502") == ["500", "501", "502"]
    assert await rows(db, "FOR v IN ANY 'stops/7' next SORT v._key RETURN v._key") == ["6", "8"]
    after = db.edge_cache_stats()
    assert (after["misses"], after["bytes"]) == (before["misses"], before["bytes"])
