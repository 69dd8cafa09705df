"""What aqlite alone is asked: the cache's size, awkward searches and writes, and starting up."""

import asyncio
import subprocess
import sys
import tempfile
from contextlib import asynccontextmanager
from itertools import chain
from statistics import median
from time import perf_counter

import aqlite
from tests.benchmarks.race import WARMING_PAIRS
from tests.benchmarks.report import figure, table, verdict
from tests.benchmarks.system import Searches, edge_document, load

_BYTES_TARGET = 32
_REPEATS = 15


async def cache_bytes(run):
    rows = []
    for graph in map(run.graph, ("social", "country")):
        edges = len(graph.sources)
        async with _loaded(graph.order, graph.edges()) as db:
            sizes = []
            for direction in ("OUTBOUND", "OUTBOUND", "INBOUND"):
                cursor = await db.aql.execute(
                    f"FOR start IN v FOR x IN {direction} start edges "
                    "OPTIONS {order: 'weighted', weightAttribute: 'weight'} COLLECT WITH COUNT INTO n RETURN n"
                )
                run.check(await cursor.to_list() == [edges], f"{graph.name}: {direction} did not read every edge")
                sizes.append(db.edge_cache_stats()["bytes"])
            run.check(not db.edge_cache_stats()["evictions"], f"{graph.name} does not fit in the cache")
        # Two runs have brought in all that is cached of the vertices, so the other direction adds lists alone.
        lists = (sizes[2] - sizes[1]) / edges
        rows.append([graph.name, figure(lists), figure(sizes[2] / edges / 2), verdict(0 < lists <= _BYTES_TARGET)])
    header = ["Graph", "Edge lists", "With the vertices' ids", f"Lists at most {_BYTES_TARGET}"]
    table("Cache size", "Bytes for each edge and direction, with one weight, when all are cached.", header, rows)


async def unreachable(run):
    rows = []
    for graph in map(run.graph, ("social", "country")):
        order, pairs = graph.order, graph.pairs(run.pairs)
        copy = ((source + order, target + order, weight) for source, target, weight in graph.edges())
        async with _loaded(2 * order + 1, chain(graph.edges(), copy)) as db:
            searches = Searches(db)
            for place, cut_off in (
                ("has no edges", [(source, 2 * order) for source, _ in pairs]),
                ("is in a separate copy", [(source, target + order) for source, target in pairs]),
            ):
                row = [f"{graph.name}: the target {place}"]
                for search in (searches.shortest, searches.lightest):
                    run.check(await search(*cut_off[-1]) == [[]], f"{row[0]}, yet there is a path")
                    row.append(await _median_ms(search, cut_off, run.budget_seconds))
                rows.append(row)
    table("An unreachable target", "Medians in ms, after one other search.", ["Case", "Shortest", "Weighted"], rows)


async def hub(run):
    degree = 10_000 if run.small else 1_000_000
    rows = []
    async with _loaded(degree + 1, ((0, leaf, 1.0) for leaf in range(1, degree + 1))) as db:
        edges, searches = db.collection("edges"), Searches(db)
        for name, source in (("1 edge", 1), (f"{degree:,} edges", 0)):
            inserts = []
            for target in range(2, 2 + _REPEATS):
                # So that the insert has cached lists to remove.
                await searches.shortest(source, target)
                inserts.append(await _seconds(edges.insert(edge_document(source, target, 1.0))))
            rows.append([name, _ms(inserts)])
    table("An insert on a large vertex", "Medians in ms, synced to disk.", ["The vertex has", "Insert"], rows)


async def after_writes(run):
    rows = []
    for graph in map(run.graph, ("social", "country")):
        pairs = graph.pairs(run.pairs + WARMING_PAIRS)
        async with _loaded(graph.order, graph.edges()) as db:
            edges, searches = db.collection("edges"), Searches(db)
            for name, search in (("Shortest path", searches.shortest), ("Weighted", searches.lightest)):
                await _median_ms(search, pairs[run.pairs :], run.budget_seconds)
                before, writes, after = [], [], []
                for source, target in _within(run.budget_seconds, pairs[: run.pairs]):
                    [path] = await search(source, target)
                    before.append(await _seconds(search(source, target)))
                    # A heavy twin of an edge on the path: it touches lists that the search needs, and changes no cost.
                    middle = (len(path) - 1) // 2
                    twin = {"_from": path[middle], "_to": path[middle + 1], "weight": 1e9}
                    writes.append(await _seconds(edges.insert(twin)))
                    after.append(await _seconds(search(source, target)))
                rows.append([f"{name}, {graph.name}", _ms(before), _ms(writes), _ms(after)])
    note = "Medians in ms. A search whose edges are all cached, a synced insert on its path, and the search again."
    table("Searches right after single writes", note, ["Work", "Before", "Insert", "After"], rows)


async def importing(_run):
    program = "from time import perf_counter as now; start = now(); import aqlite; print(now() - start)"
    seconds = [
        float(await asyncio.to_thread(subprocess.check_output, [sys.executable, "-c", program]))
        for _ in range(_REPEATS)
    ]
    table("Importing", "The median in ms, in new processes.", ["Work", "Time"], [["`import aqlite`", _ms(seconds)]])


async def opening(run):
    async def seconds_to_open(folder):
        start = perf_counter()
        async with aqlite.connect(folder):
            return perf_counter() - start

    graph = run.graph("social")
    with tempfile.TemporaryDirectory(prefix="aqlite-bench-") as folder:
        new = [await seconds_to_open(f"{folder}/{number}") for number in range(_REPEATS)]
        async with aqlite.connect(f"{folder}/0") as db:
            await load(db, graph.order, graph.edges())
        full = [await seconds_to_open(f"{folder}/0") for _ in range(_REPEATS)]
    table("Opening", "Medians in ms.", ["Database", "`connect`"], [["A new one", _ms(new)], [graph.name, _ms(full)]])


@asynccontextmanager
async def _loaded(order, edges):
    with tempfile.TemporaryDirectory(prefix="aqlite-bench-") as folder:
        async with aqlite.connect(folder) as db:
            await load(db, order, edges)
            yield db


def _within(seconds, items):
    """The first item, and more until the time is up."""
    deadline = perf_counter() + seconds
    for item in items:
        yield item
        if perf_counter() > deadline:
            return


async def _seconds(work):
    start = perf_counter()
    await work
    return perf_counter() - start


async def _median_ms(search, pairs, seconds):
    return _ms([await _seconds(search(*pair)) for pair in _within(seconds, pairs)])


def _ms(seconds):
    return figure(1000 * median(seconds))
