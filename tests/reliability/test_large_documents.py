"""Reads go by bytes, so large documents take no more memory than a few batches, on either store."""

import tracemalloc
from contextlib import contextmanager

import pytest

import aqlite
from tests.support.helpers import raises, rows, rows_and_warnings

COUNT = 120
PAGE = "x" * 400_000
LIMIT = 4 << 20
NUMBERS = list(range(COUNT))
KEYS = [f"k{n:03}" for n in NUMBERS]
IDS = [f"v/{key}" for key in KEYS]

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("anyio_backend", ["asyncio"])]


@pytest.fixture
def db_location(location):
    return location


async def _fill(db, page):
    """The edges in `e` lead from `a` to `z` through any one of the numbered vertices, and in `chain` through all."""
    vertices = await db.create_collection("v")
    await vertices.add_index(fields=["n"])
    await vertices.insert_many([{"_key": "a"}, {"_key": "z"}])
    await vertices.insert_many({"_key": key, "n": n, "page": page(n)} for n, key in enumerate(KEYS))
    edges = await db.create_collection("e", edge=True)
    await edges.insert_many(
        {"_from": "v/a", "_to": each, "n": n, "cost": {"n": n}, "page": page(n)} for n, each in enumerate(IDS)
    )
    await edges.insert_many({"_from": each, "_to": "v/z"} for each in IDS)
    chain = await db.create_collection("chain", edge=True)
    await chain.insert_many({"_from": one, "_to": other} for one, other in zip(["v/a", *IDS], IDS, strict=False))


@pytest.fixture
async def large(db):
    await _fill(db, lambda n: PAGE)
    return db


@contextmanager
def in_little_memory(db_location, what):
    """Each collection has 48 MB. On PostgreSQL, a view also keeps what was prefetched."""
    tracemalloc.start()
    try:
        yield
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < (40 << 20 if "://" in db_location else 20 << 20), what


async def limited(db, query, limit=LIMIT):
    binds = {name: value for name, value in {"keys": KEYS, "ids": IDS}.items() if f"@{name}" in query}
    return await (await db.aql.execute(query, bind_vars=binds, memory_limit=limit)).to_list()


READS = [
    "FOR d IN v FILTER d.n >= 0 RETURN d.n",
    "FOR d IN v FILTER d.n IN 0..999 AND d.page RETURN d.n",
    "FOR n IN 0..999 FOR d IN v FILTER d.n == n RETURN d.n",
    "FOR d IN v FILTER d._key IN @keys RETURN d.n",
    "FOR key IN @keys FOR d IN v FILTER d._key == key RETURN d.n",
    "FOR d IN e FILTER d._from == 'v/a' RETURN d.n",
    "FOR id IN @ids LET d = DOCUMENT(id) FILTER d.page LET again = DOCUMENT(d._id) RETURN MIN([d.n, again.n])",
    "FOR key IN @keys LET found = (FOR d IN v FILTER d._key == key RETURN d) RETURN found[0].n",
    "FOR d, edge IN OUTBOUND 'v/a' e RETURN MIN([d.n, edge.n])",
    "FOR d IN OUTBOUND 'v/a' e OPTIONS {useCache: false} RETURN TO_NUMBER(SUBSTRING(d._key, 1))",
    "FOR d, edge IN 1..2 OUTBOUND 'v/a' e PRUNE d.page == edge.page AND d.page RETURN d.n",
    "FOR d, edge, p IN OUTBOUND 'v/a' e FILTER p.edges[*].n ALL >= 0 AND p.vertices[1].page RETURN d.n",
    "FOR d, edge IN OUTBOUND 'v/a' e OPTIONS {order: 'weighted', weightAttribute: ['cost', 'n']} RETURN edge.n",
    "FOR d IN OUTBOUND SHORTEST_PATH 'v/k000' TO 'v/k119' chain RETURN d.n",
    "FOR p IN OUTBOUND ALL_SHORTEST_PATHS 'v/a' TO 'v/z' e RETURN MIN([p.vertices[1].n, p.edges[0].n])",
    "FOR p IN 2 OUTBOUND K_PATHS 'v/a' TO 'v/z' e FILTER p.vertices[*].n NONE == -1 RETURN p.edges[0].n",
    "FOR p IN OUTBOUND K_SHORTEST_PATHS 'v/a' TO 'v/z' e RETURN VALUE(p, ['vertices', 1, 'n'])",
]


async def test_queries_read_large_documents_within_a_small_limit(large, db_location):
    for query in READS:
        with in_little_memory(db_location, query):
            assert sorted(await limited(large, query)) == NUMBERS, query
    with in_little_memory(db_location, "the first of a sort"):
        assert await limited(large, "FOR d IN v FILTER d.n >= 0 SORT -d.n LIMIT 2 RETURN d.n") == [119, 118]
    with in_little_memory(db_location, "a stream"):
        query = "FOR id IN @ids RETURN DOCUMENT(id)"
        cursor = await large.aql.execute(query, bind_vars={"ids": IDS}, memory_limit=LIMIT)
        assert [each["n"] async for each in cursor] == NUMBERS

    for query in [
        "FOR p IN OUTBOUND K_SHORTEST_PATHS 'v/a' TO 'v/k119' chain RETURN p.vertices",
        "RETURN SUM(DOCUMENT(@ids)[*].n)",
        "LET found = (FOR d IN v FILTER d.n >= 0 LIMIT 90 RETURN d) RETURN SUM(found[*].n)",
    ]:
        with in_little_memory(db_location, query), raises(32, "memory_limit"):
            await limited(large, query)


async def test_short_batches_change_no_result(db):
    await _fill(db, lambda n: "x" * (30_000 if n % 7 in (2, 3) else 1))
    for query in READS:
        assert await limited(db, query, 400_000) == await limited(db, query, 0), query


async def test_each_start_that_no_edge_names_has_its_own_document(db):
    await (await db.create_collection("v")).insert_many([{"_key": "a"}, {"_key": "b"}])
    await db.create_collection("e", edge=True)
    found, warnings = await rows_and_warnings(db, "FOR s IN ['v/a', 'v/x', 'v/b'] FOR d IN 0 ANY s e RETURN d")
    assert ([each and each["_key"] for each in found], len(warnings)) == (["a", None, "b"], 1)


async def test_calls_read_large_documents_in_little_memory(large, db_location, tmp_path):
    assert [each["n"] for each in await large.collection("v").get_many(["absent", *KEYS])] == NUMBERS
    with in_little_memory(db_location, "check"):
        report = await aqlite.check(large)
    assert (report["ok"], report["dangling_edge_count"]) == (True, 0)
    with in_little_memory(db_location, "export"):
        await aqlite.export(large, tmp_path / "v.jsonl", collection="v")
    assert (tmp_path / "v.jsonl").read_bytes().count(b"\n") == COUNT + 2

    definition = {"edge_collection": "e", "from_vertex_collections": ["v"], "to_vertex_collections": ["v"]}
    graph = await large.create_graph("g", edge_definitions=[definition])
    assert sorted(each["n"] for each in await graph.edges("e", "v/a")) == NUMBERS
    with in_little_memory(db_location, "removing edges"):
        await graph.delete_vertex("v/a")
    assert await large.collection("e").count() == COUNT


WRITES = [
    "FOR key IN APPEND(0..19, @keys) REPLACE TO_STRING(key) WITH {was: true} IN v RETURN OLD.n",
    "FOR key IN APPEND(0..19, @keys) UPSERT {_key: TO_STRING(key)} INSERT {} REPLACE {was: true} IN v RETURN OLD.n",
    None,
]


@pytest.mark.parametrize("query", WRITES, ids=["replace", "upsert", "call"])
async def test_a_write_meets_large_documents_after_small_ones(db, db_location, query):
    vertices = await db.create_collection("v")
    small = [str(n) for n in range(20)]
    await vertices.insert_many({"_key": key} for key in small)
    await vertices.insert_many({"_key": key, "n": n, "page": PAGE} for n, key in enumerate(KEYS))
    with in_little_memory(db_location, query):
        if query:
            assert await limited(db, query) == [None] * 20 + NUMBERS
        else:
            keys = [*small, *KEYS[:50], "no key", "absent", *KEYS[50:]]
            results = await vertices.replace_many([{"_key": key, "was": True} for key in keys], atomic=False)
            assert [each.position for each in results if isinstance(each, aqlite.Error)] == [70, 71]
    assert await rows(db, "FOR d IN v RETURN [d.was, d.page]") == [[True, None]] * (20 + COUNT)
