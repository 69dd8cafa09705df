"""Reads node-link JSON, as NetworkX, D3 and Cytoscape write it."""

from __future__ import annotations

from typing import Any

from aqlite.tools.importing import roles
from aqlite.tools.importing.graphs.graph import Edge, Graph, hashable, held_graph, named_vertices
from aqlite.tools.importing.keys import name_of
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report, shown


def is_node_link(record: dict[str, Any]) -> bool:
    return _lists(record) is not None


def read_node_link(record: dict[str, Any], options: Options, report: Report) -> Graph:
    lists = _lists(record)
    if lists is None:
        raise report.fault(None, "node-link JSON is one object with the arrays 'nodes' and 'links' or 'edges'")
    report.unit = "item"
    nodes = [dict(_unwrapped(each)) if isinstance(each, dict) else {"id": each} for each in lists[0]]
    ids = _take_ids(nodes, report)
    edges = [_edge(number, each, record, options, report) for number, each in enumerate(lists[1], 1)]
    ends = [end for edge in edges for end in edge[:2]]
    are_positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    known = {name_of(each): each for each in ids}
    has_ids = any(isinstance(each, dict) and "id" in _unwrapped(each) for each in lists[0])
    if are_positions and not (has_ids and all(name_of(end) in known for end in ends)):
        if has_ids and any(name_of(end) in known for end in ends):
            report.warn(None, "some ends are no ids, so all were taken for positions in 'nodes'")
        edges = [(ids[start], ids[end], attributes) for start, end, attributes in edges]
    else:
        edges = [(_known(start, known), _known(end, known), attributes) for start, end, attributes in edges]
    listed = dict(zip(ids, nodes, strict=True))
    unlisted: dict[Any, dict[str, Any]] = {end: {} for edge in edges for end in edge[:2] if end not in listed}
    if unlisted and listed:
        report.warn(None, f"{len(unlisted)} end(s), such as {shown(next(iter(unlisted)))}, are not among 'nodes'")
    if record.get("directed") is False:
        report.undirected("the graph is undirected")
    return held_graph(named_vertices(listed | unlisted, report), edges, report)


def _lists(record: dict[str, Any]) -> tuple[list[Any], list[Any]] | None:
    for holder in (record, record.get("elements"), record.get("graph")):
        if isinstance(holder, dict) and isinstance(holder.get("nodes"), list):
            for name in ("links", "edges"):
                if isinstance(holder.get(name), list):
                    return holder["nodes"], holder[name]
    return None


def _unwrapped(item: dict[str, Any]) -> dict[str, Any]:
    """Cytoscape keeps all of an item's data, its id too, in `data`."""
    data = item.get("data")
    if isinstance(data, dict) and item.keys().isdisjoint(("id", "source", "from")) and data.keys() & {"id", "source"}:
        return data | {name: value for name, value in item.items() if name != "data"}
    return item


def _take_ids(nodes: list[dict[str, Any]], report: Report) -> list[Any]:
    for field in ("id", "key", "name", "label"):
        ids = [hashable(node.get(field)) for node in nodes]
        if None not in ids and len(set(ids)) == len(ids):
            for node in nodes if field == "id" else ():
                del node["id"]
            return ids
        if field == "id" and any(each is not None for each in ids):
            seen: set[Any] = {None}
            for number, each in enumerate(ids, 1):
                if each in seen:
                    raise report.fault(number, f"the node's id {shown(each)} is missing, or is another node's too")
                seen.add(each)
    return list(range(len(nodes)))


def _edge(number: int, link: Any, graph: dict[str, Any], options: Options, report: Report) -> Edge:
    attributes = dict(_unwrapped(link)) if isinstance(link, dict) else {}
    columns = roles.find_ends(attributes, options)
    if columns is None:
        raise report.fault(number, roles.no_ends(attributes))
    ends = [attributes.pop(column) for column in columns]
    # A D3 simulation puts the node itself in the place of its id.
    start, end = (hashable(each.get("id", each.get("index")) if isinstance(each, dict) else each) for each in ends)
    if graph.get("multigraph") and type(attributes.get("key")) is int:
        del attributes["key"]
    return start, end, attributes


def _known(end: Any, known: dict[str, Any]) -> Any:
    return known.setdefault(name_of(end), end)
