"""Which collections and graphs a dump or a restore takes in, and how its result names them."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from aqlite.storage.errors import Code, suggestion
from aqlite.tools.dumps.contents import GRAPHS, NamedGraph


class Choice:
    """All collections, or the named ones. The name `_graphs` stands for all graphs, as it does for arangodump."""

    def __init__(self, collections: Iterable[str] | None) -> None:
        is_list = isinstance(collections, Iterable) and not isinstance(collections, str)
        names = list(collections or ()) if is_list else []
        if collections is not None and not (names and all(isinstance(name, str) for name in names)):
            raise Code.BAD_PARAMETER.error("collections must be a list of one or more names, or None for all")
        self.is_all = collections is None
        self.names = set(names) - {GRAPHS}
        self._all_graphs = self.is_all or GRAPHS in names

    def collections(self, available: Collection[str], holder: str) -> list[str]:
        for name in sorted(self.names.difference(available)):
            near = suggestion(name, available)
            raise Code.COLLECTION_NOT_FOUND.error(f"{holder} has no collection {name!r:.300}{near}")
        return sorted(available if self.is_all else self.names)

    def graphs(self, graphs: list[NamedGraph], others: Collection[str], warnings: list[str]) -> list[NamedGraph]:
        """The graphs that have a chosen collection, and need none of the `others` that was not chosen."""
        if self._all_graphs:
            return graphs
        taken = []
        for graph in graphs:
            if graph.collections.isdisjoint(self.names):
                continue
            if lacking := graph.collections.intersection(others) - self.names:
                warnings.append(f"skipped the graph {graph.name!r}: it also needs {listed(lacking)}")
            else:
                taken.append(graph)
        return taken


def listed(names: Iterable[str]) -> str:
    ordered = sorted(names)
    more = f" and {len(ordered) - 10} more" if len(ordered) > 10 else ""
    return ", ".join(f"{name!r:.300}" for name in ordered[:10]) + more


def outcome(counts: Mapping[str, int | None], graphs: list[NamedGraph], warnings: list[str]) -> dict[str, Any]:
    """The result of a dump or a restore."""
    return {
        "collections": counts,
        "graphs": sorted(each.name for each in graphs),
        "warnings": as_warnings(warnings),
    }


def as_warnings(messages: Iterable[str]) -> list[dict[str, Any]]:
    """Warnings in the shape of a cursor's."""
    return [{"code": Code.BAD_PARAMETER.number, "message": message} for message in messages]
