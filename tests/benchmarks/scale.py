"""One million edges against ten million. Each measurement has a new process. Memory is read from Linux's /proc."""

import asyncio
import multiprocessing
import random
import re
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import aqlite
from tests.benchmarks.folders import Folder
from tests.benchmarks.report import figure, progress, table, verdict
from tests.benchmarks.system import Searches, load

_DEGREE = 10
_REACH = 50
_LONG_SEARCH = 2000
_NEAR_SEARCHES = 300
_LOAD_GROWTH = 12
_SEARCH_GROWTH = 1.5
_QUERY_GROWTH = 12
_PEAK_NOISE = 1.05
_MIB = 1 << 20
# Each gives a count, and a sum that makes it read an attribute.
_QUERIES = {
    "Traversal": """FOR x, e IN 1..100000000 OUTBOUND 'v/0' edges OPTIONS {order: 'bfs', uniqueVertices: 'global'}
                    COLLECT AGGREGATE n = COUNT(1), total = SUM(e.weight) RETURN [n, total]""",
    "Scan": "FOR e IN edges COLLECT AGGREGATE n = COUNT(1), total = SUM(e.weight) RETURN [n, total]",
}


def scale(run):
    sizes = _sizes(run)
    with tempfile.TemporaryDirectory(prefix="aqlite-bench-") as parent:
        graphs = [(Path(parent, str(size)), size // _DEGREE) for size in sizes]
        loads, peaks = _loads(*graphs)
        near = _in_new_process(_near_searches, graphs)
        folder, order = graphs[-1]
        limit = sum(file.stat().st_size for file in folder.rglob("*")) // 10
        progress("Searching the whole graph, with a small cache and with none")
        # RocksDB may still have files of the load to merge, and the memory for that is not the cache's.
        _in_new_process(_memory_growth, folder, order, 0)
        growth, statistics = _in_new_process(_memory_growth, folder, order, limit)
        own_growth, _ = _in_new_process(_memory_growth, folder, order, 0)
        query_rows = _query_rows(run, graphs)
    table(
        "Scale",
        f"A ring in which each vertex has {_DEGREE} edges to others within {_REACH} places. Edges are generated as "
        "they are loaded. Searches start at random vertices, with `useCache: false`.",
        ["Measure", *(f"{size:,} edges" for size in sizes), "Growth", "Target"],
        [
            _growth_row("Load, in s", loads, _LOAD_GROWTH),
            _growth_row("Peak memory of the load, in MiB", peaks),
            _growth_row("Shortest path between near neighbours, median in ms", near, _SEARCH_GROWTH),
        ],
    )
    within = statistics["evictions"] > 0 and growth <= limit + own_growth
    table(
        "Memory under a small cache",
        f"Weighted searches all round the ring of {sizes[-1]:,} edges, with a cache of a tenth of its size on disk. "
        "The growth without a cache is the searches' own state and RocksDB's block cache. Sizes are in MiB. "
        "The target is a growth within that plus the cache's limit.",
        ["Cached", "Growth of the peak", "Cache's limit", "Growth without a cache", "Evictions", "Target"],
        [
            [
                *(figure(size / _MIB) for size in (statistics["bytes"], growth, limit, own_growth)),
                f"{statistics['evictions']:,}",
                verdict(within),
            ]
        ],
    )
    _query_table(sizes, query_rows)


def queries(run):
    """The last table of `scale` alone, on databases that can be kept."""
    with ExitStack() as stack:
        graphs = []
        for size in _sizes(run):
            folder = stack.enter_context(Folder(run.keep, f"ring-{size}"))
            graphs.append((folder.path / "db", size // _DEGREE))
            if not folder.is_loaded():
                progress(f"Loading {size:,} edges")
                _in_new_process(_load, *graphs[-1])
                folder.mark_loaded()
        _query_table(_sizes(run), _query_rows(run, graphs))


def _sizes(run):
    return (20_000, 200_000) if run.small else (1_000_000, 10_000_000)


def _query_rows(run, graphs):
    # A byte for each edge of the smaller graph, so that no attribute of either fits.
    limit = graphs[0][1] * _DEGREE
    rows = []
    for name, query in _QUERIES.items():
        progress(f"{name} of the whole graph, with a small cache and with none")
        _, own_peak, uncached = _in_new_process(_query_twice, graphs[-1][0], query, 0)
        seconds, peaks, answers = zip(*(_in_new_process(_query_twice, f, query, limit) for f, _ in graphs), strict=True)
        for (_, order), found in zip(graphs, answers, strict=True):
            count = order * _DEGREE if name == "Scan" else order - 1
            run.check([n for n, _ in found] == [count] * 2, f"{name} of {order:,} vertices gave {found}")
        # A traversal's sum depends on which of the tied edges it took.
        run.check(name != "Scan" or answers[-1] == uncached, f"{name} gave {answers[-1]}, and uncached {uncached}")
        most = _PEAK_NOISE * own_peak + limit
        memory = _growth_row(f"{name}, peak memory in MiB", [peak / _MIB for peak in peaks])
        memory[-1] = f"at most {figure(most / _MIB)} MiB: {verdict(peaks[-1] <= most)}"
        rows += [_growth_row(f"{name}, in s", seconds, _QUERY_GROWTH), memory]
    return rows


def _query_table(sizes, rows):
    table(
        "Whole queries under a small cache",
        f"A breadth-first traversal of the whole ring and a scan of its edges, each summing weights, with a cache of "
        f"{sizes[0]:,} bytes. A time is the mean of a new process's first two runs. The target for memory is the peak "
        f"without a cache, {_PEAK_NOISE - 1:.0%} for noise, and the cache's limit. A traversal must remember the "
        "vertices that it has seen.",
        ["Measure", *(f"{size:,} edges" for size in sizes), "Growth", "Target"],
        rows,
    )


async def _query_twice(folder, query, cache_bytes):
    """The mean seconds, the peak bytes, and both answers."""
    async with aqlite.connect(folder, edge_cache_bytes=cache_bytes) as db:
        start = perf_counter()
        answers = [await (await db.aql.execute(query)).next() for _ in range(2)]
        return (perf_counter() - start) / 2, _peak_bytes(), answers


def _loads(small, large):
    """Mean seconds and peak MiB for each graph. A machine's speed drifts, so small loads surround the large one."""
    runs = {small: [], large: []}
    for graph in (small, small, large, small, small):
        folder, order = graph
        progress(f"Loading {order * _DEGREE:,} edges")
        shutil.rmtree(folder, ignore_errors=True)
        runs[graph].append(_in_new_process(_load, folder, order))
    return (
        [mean(seconds for seconds, _ in each) for each in runs.values()],
        [max(peak for _, peak in each) / _MIB for each in runs.values()],
    )


def _growth_row(title, figures, most=None):
    growth = figures[1] / figures[0]
    return [title, *map(figure, figures), figure(growth), f"at most {most}: {verdict(growth <= most)}" if most else ""]


def _in_new_process(measure, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_run, measure, arguments).result()


def _run(measure, arguments):
    return asyncio.run(measure(*arguments))


def _peak_bytes():
    # Not `ru_maxrss`, which a child inherits from its parent.
    return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def _ring(order):
    chance = random.Random(1)
    steps = [step for step in range(-_REACH, _REACH + 1) if step not in (0, 1)]
    for vertex in range(order):
        # The step to the next vertex keeps the ring connected.
        for step in (1, *chance.sample(steps, _DEGREE - 1)):
            yield vertex, (vertex + step) % order, chance.randint(1, 100)


async def _load(folder, order):
    start = perf_counter()
    async with aqlite.connect(folder) as db:
        await load(db, order, _ring(order))
    return perf_counter() - start, _peak_bytes()


async def _near_searches(graphs):
    """The median for each graph, in ms. They take turns, and neither is cached: the small one would gain more."""
    chance = random.Random(2)
    searches = [Searches(await aqlite.connect(folder), use_cache=False) for folder, _ in graphs]
    times = [[] for _ in graphs]
    for _ in range(_NEAR_SEARCHES):
        for search, (_, order), seconds in zip(searches, graphs, times, strict=True):
            source = chance.randrange(order)
            start = perf_counter()
            [path] = await search.shortest(source, (source + 2 * _REACH) % order)
            seconds.append(perf_counter() - start)
            assert path
    for search in searches:
        await search.db.close()
    return [1000 * median(seconds) for seconds in times]


async def _memory_growth(folder, order, cache_bytes):
    async with aqlite.connect(folder, edge_cache_bytes=cache_bytes) as db:
        searches = Searches(db)
        await searches.lightest(0, 1)
        before = _peak_bytes()
        for source in range(0, order, 2 * _LONG_SEARCH):
            [path] = await searches.lightest(source, (source + _LONG_SEARCH) % order)
            assert path
        return _peak_bytes() - before, db.edge_cache_stats()
