"""What searches do to the edge cache."""

import pytest

import aqlite
from tests.paths.graphs import SEARCHES, build, ladder, search
from tests.support.helpers import rows

HEADS = [*(search(kind, "'v/n0'", "'v/n5'") for kind in SEARCHES), "FOR x IN 1..5 OUTBOUND 'v/n0' e"]


@pytest.mark.parametrize("head", HEADS)
async def test_second_search_is_served_from_the_cache(db, head):
    await build(db, ladder(5))
    await rows(db, f"{head} RETURN 1")
    cold = db.edge_cache_stats()
    await rows(db, f"{head} RETURN 1")
    warm = db.edge_cache_stats()
    assert warm["misses"] == cold["misses"] > 0
    assert warm["bytes"] == cold["bytes"] > 0
    assert warm["hits"] > cold["hits"]


@pytest.mark.parametrize("head", HEADS)
async def test_use_cache_false_leaves_the_cache_as_it_was(db, head):
    await build(db, ladder(5))
    for warming in ("RETURN 1", "FOR x IN OUTBOUND 'v/n0' e RETURN 1", f"{head} RETURN 1"):
        await rows(db, warming)
        before = db.edge_cache_stats()
        bypassing = await rows(db, f"{head} OPTIONS {{useCache: false}} RETURN 1")
        assert db.edge_cache_stats() == before
    assert bypassing == await rows(db, f"{head} RETURN 1")


async def test_graph_larger_than_the_cache_evicts_and_stays_within_the_limit():
    async with aqlite.connect(sync=False, edge_cache_bytes=20_000) as db:
        await build(db, ladder(1500))
        query = search("SHORTEST_PATH", "'v/n0'", "'v/n1500'") + " OPTIONS {weightAttribute: 'w'} RETURN x._key"
        for _ in range(2):
            assert await rows(db, query) == [f"n{step}" for step in range(1501)]
        stats = db.edge_cache_stats()
        assert stats["evictions"] > 0
        assert stats["bytes"] <= stats["limit_bytes"] == 20_000
