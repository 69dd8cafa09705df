"""Reads a NetworkX graph that is in memory."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from aqlite.storage.errors import Code
from aqlite.tools.common.extras import import_extra
from aqlite.tools.conversions.from_frames import without_missing
from aqlite.tools.importing.graphs.exported import exported_vertices
from aqlite.tools.importing.graphs.graph import Graph, batches, held_graph, named_vertices
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.reading import Contents, in_thread
from aqlite.tools.importing.report import Report, shown


def open_graph(graph: Any, scratch: Path, options: Options, edges: bool, report: Report) -> Contents:
    """Blocks while the graph is copied. Values have their types already, so none is judged as a file's would be."""
    if not isinstance(graph, import_extra("networkx", "networkx", "import_networkx()").Graph):
        raise Code.BAD_PARAMETER.error(f"graph must be a NetworkX graph, not {type(graph).__name__}")
    if not options.vertices:
        raise Code.BAD_PARAMETER.error("vertices must name a collection")
    held = _read(graph, options, report)
    vertices = partial(in_thread, partial(batches, held.vertices))
    return Contents(partial(in_thread, partial(batches, held.edges)), options, (), {options.vertices: vertices})


def _read(graph: Any, options: Options, report: Report) -> Graph:
    if not graph.is_directed():
        report.undirected("it is undirected")
    names: dict[Any, Any] = {node: _name(node) for node in graph}
    owners: dict[Any, Any] = {}
    for node, name in names.items():
        if owners.setdefault(name, node) is not node:
            raise report.fault(None, f"the vertices {shown(owners[name])} and {shown(node)} would get the same key")
    nodes = {names[node]: _attributes(each) for node, each in graph.nodes(data=True)}
    edges = [(names[start], names[end], _attributes(each)) for start, end, each in graph.edges(data=True)]
    keys = [key for _, _, key in graph.edges(keys=True)] if graph.is_multigraph() else []
    if all(isinstance(name, str) for name in nodes):
        # `to_networkx` names nodes and edges by their ids.
        ids = [key if isinstance(key, str) else None for key in keys]
        if (vertices := exported_vertices(nodes, edges, ids, options, report, has_json_text=False)) is not None:
            return held_graph(vertices, edges, report)
    for (_, _, attributes), key in zip(edges, keys, strict=False):
        # Integers only number the parallel edges.
        if not isinstance(key, int):
            attributes.setdefault("key", _name(key))
    return held_graph(named_vertices(nodes, report), edges, report)


def _name(node: Any) -> str | int | float:
    """A node that is neither text nor a number has the name that NetworkX writes for it, such as "(0, 1)"."""
    plain = without_missing(node)
    if type(plain) in (str, int, float):
        return plain  # type: ignore[no-any-return]
    return str(tuple(plain) if isinstance(node, tuple) else node)


def _attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    # OSMnx gives roads a Shapely geometry.
    values = {str(name): getattr(value, "__geo_interface__", value) for name, value in attributes.items()}
    return dict(without_missing(values))
