"""Whole queries beside their peers: traversals, scans, warming, loading, starting and planning."""

import asyncio
import math
import sqlite3
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import mean, median
from time import perf_counter
from typing import NamedTuple

import aqlite
from tests.benchmarks.documents import AGES, DistancesInIgraph, PeopleInAqlite, PeopleInLadybug, PeopleInSqlite
from tests.benchmarks.folders import Folder
from tests.benchmarks.peers import Ladybug, OverGraph
from tests.benchmarks.race import WARMING_PAIRS, Lane, disagreements, lead, race
from tests.benchmarks.report import figure, progress, ratio_row, table, verdict
from tests.benchmarks.system import load
from tests.benchmarks.worker import workers

_FEW = 10
_FIRST_RUNS = 3
_BLOCK = 40
_OPENINGS = 3
_STARTS = 9
_NEW_TEXT_MS = 1
_LITERAL_MS = 333
_NOTE = (
    "Medians in ms, and in brackets the number of runs. Vertices have an age, a city and a name, and edges a weight. "
    f"SQLite {sqlite3.sqlite_version} holds the same documents as JSON. Each system is warmed on other inputs, or on "
    "the same query if it takes none. A first run follows an opening, with the system's file cache warm."
)


class Work(NamedTuple):
    title: str
    method: str
    # A key of what `_inputs` makes.
    inputs: str
    # How many times faster than the peer aqlite is to be. Below 1, it may be slower.
    target: float
    first_run_target: float | None = None


_TRAVERSALS = [
    Work("Count all that is reachable", "reachable", "few starts", 3),
    Work("Names within three hops", "three_hops", "few starts", 2),
    Work("Friends of friends: group, count, top ten", "friends_of_friends", "starts", 1),
    Work("Two hops: filter, distinct names", "young_names", "starts", 1),
]
_CONDITIONAL = [Work("Shortest path with an edge condition, as a traversal", "conditional_path", "pairs", 20)]
_DISTANCES = [
    Work("All weighted distances", "distances", "few starts", 1),
    Work("The same, each with its vertex's key", "keyed_distances", "few starts", 1),
]
_SCANS = [
    Work("Scan: filter", "filter", "ages", 1, 1 / 2),
    Work("Scan: group", "group", "none", 1, 1 / 2),
    Work("Scan: top ten", "top_ten", "none", 1, 1 / 2),
]
_EDGE_SCANS = [
    Work("Sum an attribute of all edges", "sum_edges", "none", 1),
    Work("Count all edges", "count_edges", "none", 1),
]
_DEGREES = [Work("Top ten by degree", "top_degrees", "none", 1 / 3)]
_SHORTEST = [Work("Warm unweighted `SHORTEST_PATH`", "shortest", "pairs", 2)]


def engine(run, names):
    """One table for the named PARTS."""
    graph = run.graph("social")
    rows = []
    for name in names:
        for row in PARTS[name](run, graph):
            progress(" | ".join(row))
            rows.append(row)
    table(f"Whole queries, {graph.name}", _NOTE, ["Work", "aqlite", "Peer", "Ratio", "Target"], rows)


def _seconds_row(title, ours, theirs, peer_name, target):
    return ratio_row(title, figure(1000 * ours), f"{figure(1000 * theirs)} {peer_name}", theirs / ours, target)


def _absent(run, peer):
    return peer is not PeopleInSqlite and not any(issubclass(peer, chosen) for chosen in run.peers)


def _skipped(title, peer):
    return [title, "", f"{peer.name} did not run", "", ""]


def _inputs(run, graph):
    """For each kind of input, those to time and those to warm on."""
    pairs = graph.pairs(run.pairs + WARMING_PAIRS)
    starts = list(dict.fromkeys(pair[:1] for pair in pairs))
    ages = [(age,) for age in AGES]
    return {
        "pairs": (pairs[: run.pairs], pairs[run.pairs :]),
        "starts": (starts[: run.pairs], starts[run.pairs :]),
        "few starts": (starts[:_FEW], starts[_FEW : 3 * _FEW]),
        "ages": (ages[:_FEW], ages[-_FIRST_RUNS:]),
        "none": ([()] * _FEW, [()] * _FIRST_RUNS),
    }


def _races(works, peer, run, graph):
    if _absent(run, peer):
        yield from (_skipped(work.title, peer) for work in works)
        return
    inputs = _inputs(run, graph)
    with workers(run, [PeopleInAqlite, peer], graph) as both:
        for work in works:
            timed, warming = inputs[work.inputs]
            if peer is PeopleInSqlite:
                first = work._replace(title=f"{work.title}, first run", target=work.first_run_target)
                yield _race(run, first, both, timed[-_FIRST_RUNS:], [], reopen=True)
            yield _race(run, work, both, timed, warming)


def _race(run, work, both, timed, warming, reopen=False):
    ours, peer = lanes = [Lane(worker, work.method, run.budget_seconds) for worker in both]
    race(lanes, timed, warming, reopen, round_size=math.ceil(len(timed) / 20))
    run.faults += [f"{work.title}, {line}" for line in disagreements(lanes, timed)]
    return ratio_row(work.title, ours.cell(), f"{peer.cell()} {peer.name}", lead(ours, peer), work.target)


def _warming(run, graph):
    """A block's time is the median over several new processes, so that one hiccup does not make it the slowest."""
    pairs = graph.pairs(_BLOCK * (5 if run.small else 25))
    blocks = {"shortest": [], "shortest_uncached": []}
    with workers(run, [PeopleInAqlite], graph) as (worker,):
        for _ in range(_OPENINGS):
            lanes = [Lane(worker, search, math.inf) for search in blocks]
            for lane in lanes:
                worker.stop()
                lane.timings = worker.time(lane.search, pairs, math.inf)
                seconds = [timing.seconds for timing in lane.timings]
                blocks[lane.search].append([mean(seconds[at : at + _BLOCK]) for at in range(0, len(seconds), _BLOCK)])
            run.faults += [f"Searches after opening, {line}" for line in disagreements(lanes, pairs)]
    cached, uncached = (max(map(median, zip(*openings, strict=False))) for openings in blocks.values())
    title = f"The slowest block of {_BLOCK} among {len(pairs):,} searches after opening, mean of a search"
    yield _seconds_row(title, cached, uncached, "with `useCache: false`", 1 / 1.4)


def _loading(run, graph):
    with workers(run, [PeopleInAqlite, PeopleInSqlite], graph, load_anew=True) as both:
        for worker in both:
            [timing] = worker.time("sum_edges", [()], 0)
            run.check(timing.answer in (None, [graph.weights.sum()]), f"{worker.system.name} loaded other weights")
        yield _seconds_row("Load with `insert_many`", *(worker.load_seconds for worker in both), "SQLite", 1.5)


_LADYBUG_COPY = """
import sys, ladybug
connection = ladybug.Connection(ladybug.Database(sys.argv[1] + "/ladybug"))
connection.execute("CREATE NODE TABLE V(id INT64 PRIMARY KEY)")
connection.execute("CREATE REL TABLE E(FROM V TO V, weight DOUBLE)")
connection.execute(f"COPY V FROM '{sys.argv[1]}/vertices.csv' (header=false)")
connection.execute(f"COPY E FROM '{sys.argv[1]}/edges.csv' (header=true)")
print(connection.execute("MATCH ()-[e:E]->() RETURN count(*)").get_all()[0][0])
"""


def _importing(run, graph):
    title = "`aqlite import` of the CSV, whole process"
    if _absent(run, Ladybug):
        yield _skipped(title, Ladybug)
        return

    async def totals(location):
        async with aqlite.connect(location) as db:
            query = "RETURN [LENGTH(v), LENGTH(edges), SUM(FOR e IN edges RETURN e.weight)]"
            return await (await db.aql.execute(query)).next()

    with Folder(None, "import") as folder:
        db, edges = folder.path / "db", folder.path / "edges.csv"
        edges.write_text("from,to,weight\n" + "".join(f"{s},{t},{w}\n" for s, t, w in graph.edges()))
        (folder.path / "vertices.csv").write_text("".join(f"{vertex}\n" for vertex in range(graph.order)))
        command = Path(sys.executable).with_name("aqlite")
        ours, _ = _process(command, "import", db, edges, "--collection", "edges", "--edges", "--vertices", "v")
        theirs, count = _process(sys.executable, "-c", _LADYBUG_COPY, folder.path)
        run.check(int(count) == len(graph.sources), f"Ladybug copied {count} edges")
        found = asyncio.run(totals(db))
        run.check(found == [graph.order, len(graph.sources), graph.weights.sum()], f"The import stored {found}")
    yield _seconds_row(title, ours, theirs, "Ladybug's `COPY`", 1 / 6)


_AQLITE_START = """
import asyncio, sys, aqlite
async def main():
    async with aqlite.connect(sys.argv[1]) as db:
        cursor = await db.aql.execute(f"FOR x IN OUTBOUND 'v/{sys.argv[2]}' edges RETURN x.name")
        print(sorted(await cursor.to_list()))
asyncio.run(main())
"""
_LADYBUG_START = """
import sys, ladybug
connection = ladybug.Connection(ladybug.Database(sys.argv[1]))
rows = connection.execute(f"MATCH (:V {{id: {sys.argv[2]}}})-[:E]->(x:V) RETURN x.name").get_all()
print(sorted(name for (name,) in rows))
"""


def _starting(run, graph):
    title = "Start Python, import, connect, a vertex's neighbours, exit"
    if _absent(run, Ladybug):
        yield _skipped(title, Ladybug)
        return
    with workers(run, [PeopleInAqlite, PeopleInLadybug], graph) as both:
        for worker in both:
            worker.stop()
        rounds = []
        for start, _ in graph.pairs(1 + _STARTS):
            (ours, names), (theirs, their_names) = (
                _process(sys.executable, "-c", program, worker.folder.path / "db", start)
                for program, worker in zip((_AQLITE_START, _LADYBUG_START), both, strict=True)
            )
            run.check(names == their_names, f"The neighbours of {start} differ")
            rounds.append((ours, theirs))
    # The first round fills the file cache.
    yield _seconds_row(title, *map(median, zip(*rounds[1:], strict=True)), "Ladybug", 1 / 2)


def _process(*command):
    """Its seconds and its output."""
    start = perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr}")
    return perf_counter() - start, done.stdout


def _planning(run, _graph):
    """The graph has one edge, so nearly all of the time goes to the text."""

    def traversal(number):
        head = f"FOR x, e IN 1..2 OUTBOUND 'v/0' edges FILTER e.weight < {number + 2}"
        return f"{head} SORT x._key LIMIT 10 RETURN x._key", ["1"]

    def literal(number):
        numbers = list(range(number, number + 10_000))
        return f"RETURN SUM({numbers})", [sum(numbers)]

    async def milliseconds(make, count):
        seconds = []
        async with aqlite.connect() as db:
            await load(db, 2, [(0, 1, 1)])
            for query, expected in map(make, range(1 + count)):
                start = perf_counter()
                rows = await (await db.aql.execute(query)).to_list()
                seconds.append(perf_counter() - start)
                run.check(rows == expected, f"{query:.60} gave {rows}")
        return 1000 * median(seconds[1:])

    for title, make, count, most in (
        ("Plan and run a traversal whose text is new", traversal, 100, _NEW_TEXT_MS),
        ("Plan and run a literal array of 10,000 numbers", literal, 3, _LITERAL_MS),
    ):
        ours = asyncio.run(milliseconds(make, count))
        yield [title, f"{figure(ours)} ({count})", "", "", f"at most {most} ms: {verdict(ours <= most)}"]


PARTS = {
    "engine-traversals": partial(_races, _TRAVERSALS, PeopleInLadybug),
    "engine-conditional": partial(_races, _CONDITIONAL, PeopleInLadybug),
    "engine-distances": partial(_races, _DISTANCES, DistancesInIgraph),
    "engine-scans": partial(_races, _SCANS, PeopleInSqlite),
    "engine-edges": partial(_races, _EDGE_SCANS, PeopleInSqlite),
    "engine-degrees": partial(_races, _DEGREES, PeopleInSqlite),
    "engine-shortest": partial(_races, _SHORTEST, OverGraph),
    "engine-warming": _warming,
    "engine-load": _loading,
    "engine-import": _importing,
    "engine-start": _starting,
    "engine-planning": _planning,
}
