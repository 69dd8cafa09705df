"""A query's statistics, profile and plan, in ArangoDB's words."""

from dataclasses import dataclass
from typing import Any

from aqlite import core

_STATISTICS = {
    "writes_executed": "writesExecuted",
    "writes_ignored": "writesIgnored",
    "document_lookups": "documentLookups",
    "scanned_full": "scannedFull",
    "scanned_index": "scannedIndex",
    "filtered": "filtered",
    "edges_visited": "edgesVisited",
    "routing_searches": "routingSearches",
    "peak_memory_usage": "peakMemoryUsage",
    "execution_time": "executionTime",
    "full_count": "fullCount",
}


@dataclass(frozen=True)
class Profiling:
    """What a profile shows besides the run. The `plan` is there only if the client asked for each step's figures."""

    phases: dict[str, float]
    plan: dict[str, Any] | None


def extra(cursor: core.Cursor, max_warnings: int, profiling: Profiling | None) -> dict[str, Any]:
    statistics = {_STATISTICS[name]: figure for name, figure in cursor.statistics.items() if name in _STATISTICS}
    report: dict[str, Any] = {"warnings": cursor.warnings[:max_warnings], "stats": statistics | {"httpRequests": 0}}
    if profiling is not None:
        report["profile"] = profiling.phases | {"executing": statistics["executionTime"]}
        if profiling.plan is not None:
            report["plan"] = profiling.plan
            report["stats"]["nodes"] = [
                {"id": number, "calls": step["calls"], "items": step["rows"], "runtime": step["seconds"]}
                | {"type": step["type"], "text": step["text"]}
                for number, step in enumerate(cursor.profile or (), 1)
            ]
    return report


def plan(explained: dict[str, Any]) -> dict[str, Any]:
    """aqlite's planner estimates no costs, and its nodes name their variables in `text`."""
    written = explained["written_collections"]
    return {
        "nodes": [
            {**node, "id": number, "dependencies": [number - 1] if number > 1 else []}
            for number, node in enumerate(explained["nodes"], 1)
        ],
        "rules": explained["rules"],
        "collections": [
            {"name": name, "type": "write" if name in written else "read"} for name in explained["collections"]
        ],
        "variables": [],
        "estimatedCost": 0,
        "estimatedNrItems": 0,
        "isModificationQuery": explained["writes"],
    }
