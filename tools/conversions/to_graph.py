"""The vertices and edges in a cursor's rows as a NetworkX graph."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from aqlite.storage.errors import Code, short_repr
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.extras import import_extra
from aqlite.tools.common.path_values import is_path

if TYPE_CHECKING:
    from aqlite.core import Cursor


async def to_networkx(cursor: Cursor) -> Any:
    networkx = await run_in_thread(import_extra, "networkx", "networkx", "to_networkx()")
    graph = networkx.MultiDiGraph()
    rows = await cursor.to_list()
    await run_in_thread(_add, graph, rows)
    if not graph and (data := await run_in_thread(_first_scalar, rows)) is not None:
        raise Code.BAD_PARAMETER.error(
            f"the rows hold values such as {short_repr(data)}, but no vertex or edge: "
            "return paths, vertices with `_id`, or edges with `_from` and `_to`"
        )
    return graph


def _add(graph: Any, value: Any) -> None:
    if isinstance(value, list):
        for item in value:
            _add(graph, item)
    elif isinstance(value, dict):
        identity = value.get("_id") if isinstance(value.get("_id"), str) else None
        start, end = value.get("_from"), value.get("_to")
        # Attributes are not passed as keywords, since one may have the name of a parameter.
        if isinstance(start, str) and isinstance(end, str):
            key = graph.add_edge(start, end, identity)
            graph[start][end][key].update(_attributes(value, ("_id", "_rev", "_from", "_to")))
        elif identity is not None:
            graph.add_node(identity)
            graph.nodes[identity].update(_attributes(value, ("_id", "_rev")))
        else:
            _add(graph, list(value.values()))
            return
        # What a document holds is its data, but a query may have merged a path into it.
        _add(graph, [part for part in value.values() if is_path(part)])


def _attributes(document: dict[str, Any], omitted: tuple[str, ...]) -> dict[str, Any]:
    return {name: value for name, value in document.items() if name not in omitted}


def _first_scalar(value: Any) -> Any:
    if not isinstance(value, list | dict):
        return value
    found = map(_first_scalar, value.values() if isinstance(value, dict) else value)
    return next((each for each in found if each is not None), None)
