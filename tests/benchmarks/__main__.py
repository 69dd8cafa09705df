"""The benchmark's command line."""

import argparse
import asyncio
import inspect
import sys
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from tests.benchmarks import comparison, costs, engine, fairness, graphs, postgres, report, routing, scale, serving
from tests.benchmarks.peers import PEERS
from tests.benchmarks.routers import RoutingKit

MAIN_TABLE = [*comparison.WORKS, "load"]
# RoutingKit runs in the routing parts alone.
PACKAGES = [*PEERS, RoutingKit.package]
PARTS = {
    "uncached": comparison.uncached,
    "first-query": comparison.first_query,
    "cache-bytes": costs.cache_bytes,
    "unreachable": costs.unreachable,
    "hub": costs.hub,
    "after-writes": costs.after_writes,
    "fairness": fairness.fairness,
    "import": costs.importing,
    "open": costs.opening,
    "server": serving.server,
    "postgres": postgres.postgres,
    "routing": routing.routing,
    "routing-scale": routing.routing_scale,
    "scale": scale.scale,
    "scale-queries": scale.queries,
}


@dataclass
class Run:
    """What was asked for, and the wrong answers so far."""

    folder: Path | None
    keep: Path | None
    small: bool
    peers: list
    with_routingkit: bool
    pairs: int
    budget_seconds: float
    limit_seconds: float
    faults: list[str] = field(default_factory=list)

    def graph(self, role):
        return graphs.obtain(role, self.folder, self.small)

    def check(self, holds, fault):
        if not holds:
            self.faults.append(fault)


def _positive(kind):
    def number(text):
        if not 0 < kind(text) < float("inf"):
            raise argparse.ArgumentTypeError(f"{text} is not a positive number")
        return kind(text)

    return number


def _arguments():
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks",
        description="Time aqlite beside its peers and print Markdown tables. The status is 1 if answers disagree.",
    )
    add = parser.add_argument
    names = ["searches", *MAIN_TABLE, "engine", *engine.PARTS, *PARTS]
    add("--graphs", type=Path, metavar="FOLDER", help=f"has {', '.join(graphs.FILES.values())} (default: generate)")
    add("--keep", type=Path, metavar="FOLDER", help="keep loaded databases there, and use those that it has")
    add("--small", action="store_true", help="generate small graphs, to check the benchmark itself")
    add(
        "--only",
        nargs="+",
        choices=names,
        default=[name for name in names if "scale" not in name],
        metavar="NAME",
        help=f"searches (the main table), its rows {', '.join(MAIN_TABLE)}; engine (whole queries), its parts "
        f"{', '.join(engine.PARTS)}; or {', '.join(PARTS)} (default: all but routing-scale and scale, "
        "which includes scale-queries)",
    )
    add("--systems", nargs="+", choices=["aqlite", *PACKAGES], default=PACKAGES, help="aqlite always runs")
    add("--pairs", type=_positive(int), default=200, help="the most pairs for a cell (default: 200)")
    add("--budget", type=_positive(float), default=3, metavar="SECONDS", help="a peer's time for a cell (default: 3)")
    add("--limit", type=_positive(float), default=12, metavar="SECONDS", help="stop a search after this (default: 12)")
    arguments = parser.parse_args()
    if absent := [name for name in arguments.systems if not find_spec(name)]:
        parser.error(f"not installed: {', '.join(absent)}; run `make bench`, or choose others with --systems")
    if arguments.graphs and (absent := [f for f in graphs.FILES.values() if not (arguments.graphs / f).is_file()]):
        parser.error(f"{arguments.graphs} lacks {', '.join(absent)}")
    return arguments


def main():
    arguments = _arguments()
    packages = [name for name in PACKAGES if name in arguments.systems]
    peers = [PEERS[name] for name in packages if name in PEERS]
    run = Run(
        arguments.graphs,
        arguments.keep,
        arguments.small,
        peers,
        RoutingKit.package in packages,
        arguments.pairs,
        arguments.budget,
        arguments.limit,
    )
    report.setting(packages)
    if rows := [name for name in MAIN_TABLE if {name, "searches"} & set(arguments.only)]:
        comparison.searches(run, rows)
    if parts := [name for name in engine.PARTS if {name, "engine"} & set(arguments.only)]:
        engine.engine(run, parts)
    for name, part in PARTS.items():
        if name not in arguments.only:
            continue
        if inspect.iscoroutinefunction(part):
            asyncio.run(part(run))
        else:
            part(run)
    if run.faults:
        sys.exit("\n".join(["Answers disagree:", *run.faults]))


if __name__ == "__main__":
    main()
