"""Queries that would never end, or are very large: they meet their limits, and large state is still right."""

import subprocess
import sys
import time
import weakref

import pytest

import aqlite
from aqlite.storage.deferred_free import drained, free_in_background
from tests.paths.graphs import build, ladder
from tests.support.helpers import raises, rows

STEPS = 50
ENDS = f"'v/n0' TO 'v/n{STEPS}' e"
SOURCES = {
    "range": "FOR i IN 1..1e12 LET x = [i]",
    "k paths": f"FOR p IN 1..99 OUTBOUND K_PATHS {ENDS} LET x = p.edges[*].w",
    "k shortest": f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ENDS} LET x = p.edges[*].w",
    "traversal": "FOR v, e, p IN 1..99 OUTBOUND 'v/n0' e LET x = p.edges[*].w",
}
KEEPERS = {
    "sort": "{} SORT x RETURN x",
    "collect": "{} COLLECT k = x RETURN k",
    "collect into": "{} COLLECT k = 1 INTO g = x RETURN g",
    "distinct": "FOR y IN ({} RETURN DISTINCT x) RETURN 1",
    "subquery": "RETURN ({} RETURN x)",
    "to_list": "{} RETURN x",
}


@pytest.fixture
def anyio_backend():
    """Nothing here depends on the loop, and the work is heavy."""
    return "asyncio"


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
async def test_keeping_endless_rows_meets_the_memory_limit(db, source):
    await build(db, ladder(STEPS))
    for keeper in KEEPERS.values():
        with raises(32, "memory_limit of 1000000 bytes"):
            await (await db.aql.execute(keeper.format(source), memory_limit=10**6)).to_list()


@pytest.mark.parametrize(
    "head",
    [
        f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ENDS}",
        "FOR v IN 99 OUTBOUND 'v/n0' e OPTIONS {order: 'bfs'}",
        "FOR v IN 99 OUTBOUND 'v/n0' e OPTIONS {order: 'weighted'}",
        "FOR v IN 1e12 ANY 'v/n0' e OPTIONS {uniqueEdges: 'none'}",
    ],
)
async def test_state_of_a_search_meets_the_memory_limit(db, head):
    await build(db, ladder(STEPS))
    with raises(32, "memory_limit"):
        await (await db.aql.execute(f"{head} COLLECT WITH COUNT INTO n RETURN n", memory_limit=6 << 20)).to_list()


async def test_value_that_all_sorted_rows_share_counts_once(db):
    query = "LET many = (FOR i IN 1..5000 RETURN i) FOR i IN many SORT -i RETURN i + LENGTH(many)"
    assert await (await db.aql.execute(query, memory_limit=5 << 20)).to_list() == list(range(10_000, 5000, -1))


async def test_large_tables_lose_and_repeat_nothing(db):
    numbers = "FOR i IN 0..99999 LET k = i % 50000"
    assert await rows(db, f"{numbers} RETURN DISTINCT k") == list(range(50_000))
    assert await rows(db, f"{numbers} COLLECT g = k WITH COUNT INTO n RETURN g * n") == list(range(0, 100_000, 2))


async def test_large_row_is_copied_whole_and_shares_nothing(db):
    [row] = await rows(db, "LET many = (FOR i IN 1..30000 RETURN {i}) RETURN {a: many, b: [many, 1]}")
    expected = [{"i": i} for i in range(1, 30_001)]
    assert row == {"a": expected, "b": [expected, 1]}
    assert row["a"][-1] is not row["b"][0][-1]


def test_discarded_state_is_freed():
    items = [set() for _ in range(50_000)]
    last = weakref.ref(items[0])
    free_in_background(drained(items))
    deadline = time.monotonic() + 60
    while last() is not None and time.monotonic() < deadline:
        time.sleep(0.01)
    assert last() is None


@pytest.mark.slow
async def test_path_of_100_000_edges(db):
    length = 100_000 if aqlite.COMPILED else 10_000
    await build(db, [(f"n{step}", f"n{step + 1}") for step in range(length)])
    ends = f"'v/n0' TO 'v/n{length}' e"
    for head in (
        f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ends}",
        f"FOR p IN OUTBOUND ALL_SHORTEST_PATHS {ends}",
        f"FOR p IN 1..{length} OUTBOUND K_PATHS {ends}",
        f"FOR v, e, p IN {length} OUTBOUND 'v/n0' e",
    ):
        assert await rows(db, f"{head} RETURN LENGTH(p.edges)") == [length]
    [path] = await rows(db, "FOR v, e, p IN 9000 OUTBOUND 'v/n0' e RETURN p")
    assert [vertex["_id"] for vertex in path["vertices"]] == [f"v/n{step}" for step in range(9001)]
    assert [edge["_from"] for edge in path["edges"]] == [f"v/n{step}" for step in range(9000)]
    assert await rows(db, f"FOR v IN OUTBOUND SHORTEST_PATH {ends} COLLECT WITH COUNT INTO n RETURN n") == [length + 1]
    lengths = await rows(db, f"FOR v, e, p IN 1..{length} OUTBOUND 'v/n0' e RETURN LENGTH(p.edges)")
    assert lengths == list(range(1, length + 1))


GROWTH = """
import asyncio, re, sys, aqlite

def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])

async def main():
    async with aqlite.connect(sync=False) as db:
        await (await db.aql.execute("RETURN 1")).to_list()
        before = peak()
        try:
            await (await db.aql.execute(sys.argv[1], memory_limit=int(sys.argv[2]))).to_list()
        except aqlite.Error as error:
            print(error.error_code, peak() - before)

asyncio.run(main())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_real_memory_stays_near_the_limit():
    limit = 40 << 20
    query = KEEPERS["sort"].format(SOURCES["range"])
    code, growth = subprocess.check_output([sys.executable, "-c", GROWTH, query, str(limit)], timeout=100).split()
    assert int(code) == 32
    assert limit / 3 < int(growth) < 1.5 * limit
