"""The tables that set aqlite beside its peers, with the targets."""

from typing import NamedTuple

from tests.benchmarks.race import WARMING_PAIRS, Lane, disagreements, lead, race
from tests.benchmarks.report import TIMES, figure, progress, table, verdict
from tests.benchmarks.system import Aqlite, UncachedAqlite
from tests.benchmarks.worker import workers

_FASTEST = "the fastest"
_LOAD_TARGET = 10


class Work(NamedTuple):
    search: str
    graph: str
    # How many times faster than a peer aqlite is to be.
    targets: dict[str, int]


WORKS = {
    "shortest-social": Work("shortest", "social", {"OverGraph": 1}),
    "weighted-social": Work("lightest", "social", {"NetworKit": 1}),
    "all-shortest": Work("all_shortest", "social", {_FASTEST: 20}),
    "ten-social": Work("many_lightest", "social", {_FASTEST: 100}),
    "shortest-road": Work("shortest", "country", {"Ladybug": 20, "OverGraph": 2}),
    "weighted-road": Work("lightest", "country", {"NetworKit": 1}),
    "ten-road": Work("many_lightest", "city", {_FASTEST: 100}),
    "k-paths": Work("within_hops", "flights", {"NetworKit": 1}),
}
_TITLES = {
    "shortest": "Shortest path",
    "lightest": "Weighted",
    "first_lightest": "Weighted by `K_SHORTEST_PATHS`",
    "all_shortest": "All shortest",
    "many_lightest": "10 shortest",
    "within_hops": "`K_PATHS` 1..5",
}
_NOTE = (
    "Medians in ms, and in brackets the number of pairs that fitted in the time. "
    "A lead is the peer's median over aqlite's, on the pairs that both took."
)


def searches(run, names):
    """The main table: the named WORKS, and "load"."""
    works = [work for name, work in WORKS.items() if name in names]
    systems = [Aqlite, *run.peers]
    rows, load_rows = [], []
    for role in dict.fromkeys([work.graph for work in works] + ["social"] * ("load" in names)):
        graph = run.graph(role)
        here = [work for work in works if work.graph == role]
        report_load = role == "social" and "load" in names
        needed = [s for s in systems if any(hasattr(s, w.search) for w in here) or (report_load and s.is_database)]
        with workers(run, needed, graph, load_anew=report_load) as loaded:
            for work in here:
                rows += _race_rows(run, work, graph, loaded, systems)
            if report_load:
                load_rows.append(_load_row(graph, loaded, systems))
    table("Searches", _NOTE, _header(systems), rows + load_rows)


def uncached(run):
    """Searches that get nothing from the edge cache, beside Ladybug."""
    systems = [UncachedAqlite, *(peer for peer in run.peers if peer.name == "Ladybug")]
    rows = _ladybug_rows(run, systems, {"Ladybug": 1}, reopen=False)
    table("With `useCache: false`", _NOTE, _header(systems), rows)


def first_query(run):
    systems = [Aqlite, *(peer for peer in run.peers if peer.name == "Ladybug")]
    note = f"The database is opened anew for each pair; the system's file cache stays warm. {_NOTE}"
    table("The first query after opening", note, _header(systems), _ladybug_rows(run, systems, {}, reopen=True))


def _ladybug_rows(run, systems, targets, reopen):
    rows = []
    for role in ("social", "country"):
        graph = run.graph(role)
        with workers(run, systems, graph) as loaded:
            for work in WORKS.values():
                if work.graph == role and work.search != "many_lightest":
                    rows += _race_rows(run, work._replace(targets=targets), graph, loaded, systems, reopen)
    return rows


def _header(systems):
    return ["Work", *(system.name for system in systems), "Lead, and target"]


def _race_rows(run, work, graph, loaded, systems, reopen=False):
    our_searches = ["lightest", "first_lightest"] if work.search == "lightest" else [work.search]
    # aqlite gets longer, since every ratio needs its time for the pair.
    ours = [Lane(loaded[0], search, 2 * run.budget_seconds) for search in our_searches]
    peers = [Lane(w, work.search, run.budget_seconds) for w in loaded[1:] if hasattr(w.system, work.search)]
    pairs = graph.pairs(run.pairs + WARMING_PAIRS)
    timed, warming = pairs[: run.pairs], pairs[run.pairs :]
    race(ours + peers, timed, [] if reopen else warming, reopen)
    run.faults += [f"{_TITLES[work.search]}, {graph.name}, {line}" for line in disagreements(ours + peers, timed)]
    for lane in ours:
        cells = {entrant.name: entrant.cell() for entrant in (lane, *peers)}
        outcomes = [_outcome(lane, peers, rival, target) for rival, target in work.targets.items()]
        row = [f"{_TITLES[lane.search]}, {graph.name}", *(cells.get(s.name, "") for s in systems), "; ".join(outcomes)]
        progress(" | ".join(row))
        yield row


def _outcome(ours, peers, rival, target):
    rivals = [peer for peer in peers if rival in (peer.name, _FASTEST)]
    if not rivals:
        return f"{rival} did not run"
    closest = min(rivals, key=lambda peer: lead(ours, peer))
    times = lead(ours, closest)
    return (
        f"{'> ' * closest.is_lower_bound()}{figure(times)}{TIMES} {closest.name}, "
        f"target {target}{TIMES}: {verdict(times >= target)}"
    )


def _load_row(graph, loaded, systems):
    seconds = {worker.system.name: worker.load_seconds for worker in loaded if worker.system.is_database}
    outcome = "Ladybug did not run"
    if "Ladybug" in seconds:
        times = seconds["aqlite"] / seconds["Ladybug"]
        outcome = f"{figure(times)}{TIMES} Ladybug's time, at most {_LOAD_TARGET}: {verdict(times <= _LOAD_TARGET)}"
    cells = [figure(seconds[system.name]) if system.is_database else "" for system in systems]
    return [f"Load {graph.name}, in s", *cells, outcome]
