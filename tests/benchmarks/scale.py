"""One million edges against ten million. Each measurement has a new process. Memory is read from Linux's /proc."""

import asyncio
import multiprocessing
import random
import re
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median
from time import perf_counter

import aqlite
from tests.benchmarks.report import figure, progress, table, verdict
from tests.benchmarks.system import Searches, load

_DEGREE = 10
_REACH = 50
_LONG_SEARCH = 2000
_NEAR_SEARCHES = 300
_LOAD_GROWTH = 12
_SEARCH_GROWTH = 1.5
_MIB = 1 << 20


def scale(run):
    sizes = (20_000, 200_000) if run.small else (1_000_000, 10_000_000)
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
