"""Puts the imported edges into a named graph."""

from __future__ import annotations

from aqlite import core
from aqlite.storage.errors import Code


async def add_to_graph(transaction: core.Transaction, name: str, edges: str, starts: set[str], ends: set[str]) -> None:
    """Creates the graph if it is missing. `starts` and `ends` are the collections that the new edges join."""
    holders = {
        graph["name"]: definition
        for graph in await transaction.graphs()
        for definition in graph["edge_definitions"]
        if definition["edge_collection"] == edges
    }
    # All graphs that have an edge collection share its definition.
    known = [
        sorted({each for definition in holders.values() for each in definition[side]})
        for side in ("from_vertex_collections", "to_vertex_collections")
    ]
    sources, targets = sorted({*starts, *known[0]}), sorted({*ends, *known[1]})
    if not sources or not targets:
        raise Code.BAD_PARAMETER.error(f"no edge shows the vertex collections of the graph '{name}': pass --vertices")
    if holders and [sources, targets] != known:
        await transaction.graph(next(iter(holders))).replace_edge_definition(edges, sources, targets)
    if not await transaction.has_graph(name):
        await transaction.create_graph(name, edge_definitions=[{"collection": edges, "from": sources, "to": targets}])
    elif name not in holders:
        await transaction.graph(name).create_edge_definition(edges, sources, targets)
