"""Reads GraphML and GEXF, through NetworkX.

NetworkX merges edges that share an id, turns undirected ones around, and passes over nested graphs. So it gets a copy
of the document in which all edges are directed and numbered, and all nodes are in one graph.
"""

from __future__ import annotations

import io
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, tostring

from aqlite.tools.common.extras import import_extra
from aqlite.tools.importing.graphs.exported import exported_vertices
from aqlite.tools.importing.graphs.graph import Edge, Graph, held_graph, is_numbering, named_vertices
from aqlite.tools.importing.graphs.xml_tree import parse_xml
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report, shown
from aqlite.tools.importing.values import json_object

_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_GEXF = "http://www.gexf.net/1.2draft"
# NetworkX passes attributes as keywords, so their names get a prefix that no parameter has.
_PREFIX = "attribute:"
_TYPES = {
    **dict.fromkeys(("int", "integer", "long", "short", "byte", "biginteger"), "long"),
    **dict.fromkeys(("float", "double", "bigdecimal"), "double"),
    "boolean": "boolean",
}


def read_graphml(path: Path, encoding: str, options: Options, report: Report) -> Graph:
    networkx = import_extra("networkx", "networkx", "importing GraphML")
    root, graph = _parse(path, encoding, "graphml", report)
    if root.find(".//hyperedge") is not None:
        raise report.fault(None, "the GraphML has hyperedges, which cannot be stored as edges")
    typed = set()
    for key in root.findall("key"):
        key.set("attr.name", _PREFIX + (key.get("attr.name") or key.get("id", "")))
        if _declare_type(key, "attr.type") != "string":
            typed.add(key.get("id"))
        if key.get("for", "all") == "all":
            key.set("for", "node")
            root.insert(0, twin := copy(key))
            twin.attrib = {**key.attrib, "for": "edge"}
    undirected = sum(
        edge.get("directed", "true" if each.get("edgedefault") == "directed" else "false") in ("false", "0")
        for each in graph.iter("graph")
        for edge in each.findall("edge")
    )
    graph[:] = [*graph.iter("node"), *graph.iter("edge")]
    for item in graph:
        item[:] = [each for each in item.findall("data") if each.get("key") not in typed or _strip(each)]
        item.attrib = {name: item.attrib[name] for name in ("id", "source", "target") if name in item.attrib}
    graph.set("edgedefault", "directed")
    root[:] = [*root.findall("key"), graph]
    ids = _number_edges(graph, undirected, report)
    read = _read(root, _GRAPHML, lambda file: networkx.read_graphml(file, force_multigraph=True), report)
    nodes, edges = _items(read, {key: (start, end, data) for start, end, key, data in read.edges(keys=True, data=True)})
    nodes, edges = _plain(nodes, edges, report)
    vertices = exported_vertices(nodes, edges, ids, options, report)
    if vertices is None:
        _keep_ids(edges, ids)
    return held_graph(vertices or named_vertices(nodes, report), edges, report)


def read_gexf(path: Path, encoding: str, report: Report) -> Graph:
    networkx = import_extra("networkx", "networkx", "importing GEXF")
    root, graph = _parse(path, encoding, "gexf", report)
    for element in root.iter():
        if "/viz}" in element.tag:
            element.tag = f"{{{_GEXF}/viz}}{element.tag.partition('}')[2]}"
    for attribute in graph.iter("attribute"):
        attribute.set("title", _PREFIX + (attribute.get("title") or attribute.get("id", "")))
        _declare_type(attribute, "type")
    default = graph.get("defaultedgetype", "undirected")
    undirected = sum(edge.attrib.pop("type", default) != "directed" for edge in graph.iter("edge"))
    graph.set("defaultedgetype", "directed")
    kinds = [edge.get("kind") for edge in graph.iter("edge")]
    ids = _number_edges(graph, undirected, report)
    root[:] = [graph]
    read = _read(root, _GEXF, networkx.read_gexf, report)
    nodes, edges = _items(read, {int(data.pop("id")): (start, end, data) for start, end, data in read.edges(data=True)})
    if len(edges) != len(ids):
        raise report.fault(None, "invalid GEXF: some edges stand outside the one element 'edges'")
    nodes, edges = _plain(nodes, edges, report)
    for (_, _, attributes), kind in zip(edges, kinds, strict=True):
        attributes.pop("networkx_key", None)
        if kind:
            attributes.setdefault("kind", kind)
    _keep_ids(edges, ids)
    return held_graph(named_vertices(nodes, report), edges, report)


def _parse(path: Path, encoding: str, tag: str, report: Report) -> tuple[Element, Element]:
    root = parse_xml(path, encoding, report)
    if root.tag != tag:
        raise report.fault(None, f"the XML starts with {shown(root.tag)}, not with {shown(tag)}")
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise report.fault(None, f"the file has {len(graphs)} graphs, and an import takes one")
    for name, needed in (("node", ("id",)), ("edge", ("source", "target"))):
        for number, item in enumerate(graphs[0].iter(name), 1):
            if not all(map(item.get, needed)):
                raise report.fault(None, f"{name} {number} lacks its {' or '.join(needed)}")
    return root, graphs[0]


def _declare_type(declaration: Element, attribute: str) -> str:
    """Types that NetworkX lacks become the nearest one, or text. An empty default is none."""
    declaration.set(attribute, kind := _TYPES.get(declaration.get(attribute, "").lower(), "string"))
    declaration[:] = [each for each in declaration.findall("default") if _strip(each)]
    return kind


def _strip(element: Element) -> str:
    element.text = (element.text or "").strip()
    return element.text


def _number_edges(graph: Element, undirected: int, report: Report) -> list[str | None]:
    """Returns the ids that the edges had."""
    edges = list(graph.iter("edge"))
    ids = [edge.get("id") for edge in edges]
    for number, edge in enumerate(edges):
        edge.set("id", str(number))
    if undirected:
        some = f"{undirected:,} of {len(edges):,} edges are undirected"
        report.undirected("the graph is undirected" if undirected == len(edges) else some)
    return ids


def _read(root: Element, namespace: str, read: Callable[[io.BytesIO], Any], report: Report) -> Any:
    root.attrib = {"xmlns": namespace}
    try:
        # A parser would turn a carriage return in text into a line feed.
        return read(io.BytesIO(tostring(root).replace(b"\r", b"&#13;")))
    except MemoryError:
        raise
    except Exception as error:  # NetworkX lets errors of every kind through.
        cause = f"unexpected {error}" if isinstance(error, KeyError) else str(error)
        raise report.fault(None, f"invalid {'GEXF' if namespace == _GEXF else 'GraphML'}: {cause:.200}") from None


def _items(graph: Any, numbered: dict[int, Edge]) -> tuple[dict[str, dict[str, Any]], list[Edge]]:
    """The nodes, and the edges in the file's order, with the defaults that the file declares."""
    node_default, edge_default = (graph.graph.get(name) or {} for name in ("node_default", "edge_default"))
    nodes = {node: node_default | data for node, data in graph.nodes(data=True)}
    return nodes, [(start, end, edge_default | data) for _, (start, end, data) in sorted(numbered.items())]


def _plain(
    nodes: dict[str, dict[str, Any]], edges: list[Edge], report: Report
) -> tuple[dict[str, dict[str, Any]], list[Edge]]:
    def plain(data: dict[str, Any]) -> dict[str, Any]:
        # What an item says itself, such as a GEXF weight, comes last and so replaces a default.
        return json_object(
            {name.removeprefix(_PREFIX): each for name, each in data.items() if each is not None}, report
        )

    return {node: plain(data) for node, data in nodes.items()}, [
        (start, end, plain(data)) for start, end, data in edges
    ]


def _keep_ids(edges: list[Edge], ids: list[str | None]) -> None:
    if not is_numbering(filter(None, ids), len(ids)):
        for (_, _, attributes), each in zip(edges, ids, strict=True):
            if each:
                attributes.setdefault("id", each)
