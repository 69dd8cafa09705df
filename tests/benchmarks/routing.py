"""The routing index beside in-memory libraries and the ordinary search: queries, building and catching up."""

import math
from dataclasses import replace
from itertools import product
from random import Random
from statistics import mean

from tests.benchmarks import graphs
from tests.benchmarks.peers import NetworKit
from tests.benchmarks.race import WARMING_PAIRS, Lane, disagreements, lead, race
from tests.benchmarks.report import TIMES, figure, progress, ratio_row, table, verdict
from tests.benchmarks.routers import LargeRoadsInAqlite, RoadsInAqlite, RoadsInNetworKit, RoutingKit
from tests.benchmarks.worker import workers

_REPEATS = 5
_TABLE_SIDE = 100
_UNINDEXED = "without the index"
# The title, the search, and how many times faster aqlite is to be.
_BESIDE_LIBRARIES = [("Weighted shortest path", "lightest", 20), ("Unweighted", "shortest", 5)]
_BESIDE_ITSELF = [("Ten shortest", "many_lightest", 5), ("One with an edge condition", "toll_free", 5)]
_TABLE_TARGET = 50
# The title, the write, and the most milliseconds until the index answers.
_WRITES = [
    ("changing a weight", "change_weight", 100),
    ("removing an edge", "remove_edge", 100),
    ("a new road", "add_road", 1000),
]
_REOPENING_MS = 1000
_NOTE = (
    "Medians in ms, and in brackets the number of runs. A search is timed from `execute` to its last row, with vertex "
    "keys, after warming on other pairs. The condition forbids one road in twenty. NetworKit searches from both ends; "
    "its table is the mean of a random sample of the cells, times their number. RoutingKit runs every pair. "
    "Full speed is back when a query that is repeated from the commit or the opening on has been answered by the index."
)


def routing(run):
    for role in ("country", "city"):
        _report(run, run.graph(role), RoadsInAqlite, has_targets=True)


def routing_scale(run):
    """The targets are set for the smaller graphs."""
    patient = replace(run, budget_seconds=10 * run.budget_seconds, limit_seconds=10 * run.limit_seconds)
    _report(patient, graphs.continent(run.small), LargeRoadsInAqlite, has_targets=False)


def _report(run, graph, system, has_targets):
    libraries = [RoadsInNetworKit] * (NetworKit in run.peers) + [RoutingKit] * run.with_routingkit
    pairs = graph.pairs(run.pairs + WARMING_PAIRS)
    rows = []
    with workers(run, [system, *libraries], graph, load_anew=True) as (ours, *peers):
        # Writes come last, since the libraries do not get them.
        for part in (_building, _searches, _distance_table, _opening, _writes):
            for row in part(run, ours, peers, pairs):
                rows.append(row[: 5 if has_targets else 4])
                progress(" | ".join(rows[-1]))
    sizes = (
        f"{graph.order:,} vertices and {len(graph.sources):,} edges, with a cache of {system.cache_bytes >> 20} MiB."
    )
    header = ["Work", "aqlite", "Peer", "Ratio", "Target"][: len(rows[0])]
    table(f"Routing index, {graph.name}", f"{sizes} {_NOTE}", header, rows)


def _once(worker, method, *arguments):
    (timing,) = worker.time(method, [arguments], 0)
    if timing.answer is None:
        raise RuntimeError(f"{worker.system.name} was stopped in `{method}`; raise --limit")
    return timing


def _compare(run, title, lanes, inputs):
    run.faults += [f"{title}, {line}" for line in disagreements(lanes, inputs)]


def _building(_run, ours, _peers, _pairs):
    for title, fields in (("Building, weighted", ["weight"]), ("Building, unweighted", [])):
        seconds, (size,) = _once(ours, "build", *fields)
        loading = f"{figure(1000 * ours.load_seconds)} loading the graph"
        yield ratio_row(title, figure(1000 * seconds), loading, ours.load_seconds / seconds, 1)
        yield ["Its memory", f"{figure(size / 2**20)} MiB", "", "", ""]
    _once(ours, "warm")


def _searches(run, ours, peers, pairs):
    timed, warming = pairs[: run.pairs], pairs[run.pairs :]
    for title, search, target in _BESIDE_LIBRARIES + _BESIDE_ITSELF:
        if (title, search, target) in _BESIDE_ITSELF:
            rivals = {_UNINDEXED: Lane(ours, f"{search}_without_index", run.budget_seconds)}
        else:
            rivals = {peer.system.name: Lane(peer, search, run.budget_seconds) for peer in peers}
        lane = Lane(ours, search, run.budget_seconds)
        race([lane, *rivals.values()], timed, warming)
        _compare(run, title, [lane, *rivals.values()], timed)
        if not rivals.keys() & {NetworKit.name, _UNINDEXED}:
            yield [title, lane.cell(), "NetworKit did not run", "", ""]
        for name, rival in rivals.items():
            goal = None if name == RoutingKit.name else target
            yield ratio_row(title, lane.cell(), f"{rival.cell()} {name}", lead(lane, rival), goal)


def _distance_table(run, ours, peers, pairs):
    side = _TABLE_SIDE // 10 if run.small else _TABLE_SIDE
    title = f"A {side} {TIMES} {side} table of distances"
    # Every table has other ends, and the first is for warming.
    first, *tables = [tuple(zip(*pairs[at : at + side], strict=True)) for at in range(0, 4 * side, side)]
    lane = Lane(ours, "table", math.inf)
    _once(ours, "table", *first)
    lane.timings = [_once(ours, "table", *ends) for ends in tables]
    if NetworKit not in run.peers:
        yield [title, lane.cell(), "NetworKit did not run", "", ""]
    for peer in peers:
        if peer.system is RoutingKit:
            rival = Lane(peer, "table", math.inf, [_once(peer, "table", *ends) for ends in tables])
            run.check(not any(disagreements([lane, rival], tables)), f"{title}: RoutingKit has other distances")
            yield ratio_row(title, lane.cell(), f"{rival.cell()} RoutingKit", lead(lane, rival), None)
            continue
        cells = [
            cell for cell in zip(product(*tables[0]), lane.timings[0].answer, strict=True) if len(set(cell[0])) == 2
        ]
        Random(graphs.SEED).shuffle(cells)
        timings = peer.time("distance", [pair for pair, _ in cells], run.budget_seconds)
        for (pair, distance), (_, answer) in zip(cells, timings, strict=False):
            run.check(answer is None or math.isclose(distance, *answer), f"{title}, for {pair}: {distance}, {answer}")
        whole = 1000 * side * side * mean(timing.seconds for timing in timings)
        theirs = f"{figure(whole)} NetworKit, from {len(timings)} cells"
        yield ratio_row(title, lane.cell(), theirs, whole / lane.milliseconds(), _TABLE_TARGET)


def _opening(run, ours, _peers, pairs):
    title, pairs = "The first weighted search in a new process", pairs[:_REPEATS]
    indexed, plain = lanes = [Lane(ours, search, math.inf) for search in ("lightest", "lightest_without_index")]
    for pair, lane in product(pairs, lanes):
        ours.stop()
        lane.timings.append(_once(ours, lane.search, *pair))
    _compare(run, title, lanes, pairs)
    yield ratio_row(title, indexed.cell(), f"{plain.cell()} {_UNINDEXED}", lead(indexed, plain), None)
    yield _recovery(run, ours, pairs, "reopening", None, _REOPENING_MS)


def _writes(run, ours, _peers, pairs):
    for place, (title, write, most) in enumerate(_WRITES, 1):
        yield _recovery(run, ours, pairs[place * _REPEATS :][:_REPEATS], title, write, most)


def _recovery(run, ours, pairs, event, write, most):
    """Without a `write`, the database is opened anew."""
    title = f"Back at full speed after {event}"
    indexed, plain = lanes = [Lane(ours, search, math.inf) for search in ("until_indexed", "distance_without_index")]
    for pair in pairs:
        if write:
            _once(ours, write, *pair)
        indexed.timings += ours.time(indexed.search, [pair], 0, reopen=not write)
        plain.timings.append(_once(ours, plain.search, *pair))
    _compare(run, title, lanes, pairs)
    slowest = figure(1000 * max(timing.seconds for timing in indexed.timings))
    is_met = indexed.milliseconds() <= most
    return [title, f"{indexed.cell()}, at worst {slowest}", "", "", f"at most {most:,} ms: {verdict(is_met)}"]
