"""Reads GML, through NetworkX."""

from __future__ import annotations

import re
from pathlib import Path

from aqlite.tools.common.extras import import_extra
from aqlite.tools.importing.graphs.graph import Graph, held_graph, is_numbering, named_vertices
from aqlite.tools.importing.keys import name_of
from aqlite.tools.importing.report import Report
from aqlite.tools.importing.values import json_object

# NetworkX would read 1e-5 as the number 1 and an attribute e of -5.
_BARE_EXPONENT = re.compile(r'"[^"]*"|(?<=\s)([-+]?[0-9]+)([eE][-+]?[0-9]+)(?=[\s\]])')


def read_gml(path: Path, encoding: str, report: Report) -> Graph:
    networkx = import_extra("networkx", "networkx", "importing GML")
    text = path.read_text(encoding).strip("\ufeff\x1a")
    text = _BARE_EXPONENT.sub(lambda found: f"{found[1]}.0{found[2]}" if found[1] else found[0], text)
    try:
        try:
            graph = networkx.parse_gml(text.split("\n"), label=None)
        except networkx.NetworkXError as error:
            if not re.match(r"edge .* is duplicated", str(error)):
                raise
            # Only NetworkX's own files declare that they have parallel edges.
            text = re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
            graph = networkx.parse_gml(text.split("\n"), label=None)
    except (networkx.NetworkXError, ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise report.fault(None, f"invalid GML: {error!s:.200}") from None
    nodes = {node: json_object(attributes, report) for node, attributes in graph.nodes(data=True)}
    names = {node: name_of(attributes.get("label")) for node, attributes in nodes.items()}
    if all(names.values()) and len(set(names.values())) == len(names):
        if not is_numbering(nodes, len(nodes)):
            nodes = {node: {"id": node, **attributes} for node, attributes in nodes.items()}
    else:
        if any(names.values()):
            report.warn(None, "not every node has a label of its own, so the ids became the keys")
        names = {node: node for node in nodes}
    if not graph.is_directed():
        report.undirected("the graph is undirected")
    edges = [(names[start], names[end], json_object(each, report)) for start, end, each in graph.edges(data=True)]
    return held_graph(named_vertices({names[node]: each for node, each in nodes.items()}, report), edges, report)
