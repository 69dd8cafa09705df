"""GraphML from `aqlite export`: its ids are document ids, and its arrays and objects are JSON text."""

from __future__ import annotations

import json
import re
from typing import Any

from aqlite.tools.importing.graphs.graph import Edge
from aqlite.tools.importing.keys import key_for
from aqlite.tools.importing.options import Options
from aqlite.tools.importing.report import Report, shown

_is_id = re.compile(r"[A-Za-z_][\w-]*/[^/\s]+").fullmatch


def exported_vertices(
    nodes: dict[str, dict[str, Any]],
    edges: list[Edge],
    edge_ids: list[str | None],
    options: Options,
    report: Report,
    *,
    has_json_text: bool = True,
) -> dict[str, dict[str, Any]] | None:
    """Each node's document, or None if the graph is no export. Changes the edges in place."""
    if not nodes or not all(map(_is_id, nodes)):
        return None
    keys = {node: node.partition("/")[2] for node in nodes}
    homes = sorted({node.partition("/")[0] for node in nodes})
    has_keys = any(nodes[node].get("_key") == key for node, key in keys.items())
    if not has_keys and homes != [options.vertices] and not (edge_ids and all(_is_id(each or "") for each in edge_ids)):
        return None
    if len(homes) > 1:
        report.warn(None, f"the vertices of {shown(homes)} now share a collection; 'collection' names their old one")
        for node, attributes in nodes.items():
            attributes.setdefault("collection", node.partition("/")[0])
    if len(set(keys.values())) < len(keys):
        report.warn(None, "vertices of different collections had the same key, so keys are now like 'collection:key'")
        keys = {node: node.replace("/", ":") for node in nodes}
    records = [attributes for _, _, attributes in edges]
    edge_keys = [each["_key"] for each in records if "_key" in each]
    if len(set(edge_keys)) < len(edge_keys):
        report.warn(None, "edges of different collections had the same key, so all got new keys")
        for each in records:
            each.pop("_key", None)
    if has_json_text:
        _decode_json(records)
        _decode_json(list(nodes.values()))
    return {node: nodes[node] | {"_key": key_for(key, is_key=True)} for node, key in keys.items()}


def _decode_json(records: list[dict[str, Any]]) -> None:
    """As in a table, an attribute is decoded only if all its texts are arrays or objects."""
    for name in {name for record in records for name, value in record.items() if str(value).startswith(("[", "{"))}:
        holders = [record for record in records if isinstance(record.get(name), str)]
        try:
            values = [json.loads(record[name]) for record in holders]
        except (ValueError, RecursionError):
            continue
        if all(isinstance(value, list | dict) for value in values):
            for record, value in zip(holders, values, strict=True):
                record[name] = value
