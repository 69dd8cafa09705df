"""What the readers of graph files hand on, and its way to batches of records."""

from __future__ import annotations

import json
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from aqlite.tools.importing import numbers
from aqlite.tools.importing.keys import key_for, name_of
from aqlite.tools.importing.report import BATCH_ROWS, Batch, Report, shown

# A line, or a position where the reader knows no lines, and a record.
Records: TypeAlias = Callable[[], Iterator[tuple[int, dict[str, Any]]]]
Edge: TypeAlias = tuple[Any, Any, dict[str, Any]]

_MAX_UNBACKED_VERTICES = 10_000_000


@dataclass(frozen=True)
class Graph:
    """Edges have bare keys in `_from` and `_to`, and vertices have `_key`."""

    edges: Records
    vertices: Records
    # The vertices where edges end, if the file numbers those apart.
    targets: Records | None = None


def batches(records: Records) -> Generator[Batch, None, None]:
    remaining = records()
    while some := list(islice(remaining, BATCH_ROWS)):
        yield Batch([line for line, _ in some], [record for _, record in some])


def named_vertices(nodes: Mapping[Any, dict[str, Any]], report: Report) -> dict[Any, dict[str, Any]]:
    """Each node's document. If any name is no legal key, all keep their names in `name`."""
    names = {node: name_of(node) for node in nodes}
    owners: dict[str, Any] = {}
    for node, name in names.items():
        if not name:
            raise report.fault(None, f"{shown(node)} cannot name a vertex: it must be text or a number, and not empty")
        if owners.setdefault(name, node) != node:
            raise report.fault(None, f"the vertices {shown(owners[name])} and {shown(node)} would get the same key")
    vertices = {node: {**nodes[node], "_key": key_for(name)} for node, name in names.items()}
    if any(vertices[node]["_key"] != name for node, name in names.items()):
        for node, name in names.items():
            vertex = vertices[node]
            if vertex.setdefault("name", name) != name != vertex["_key"]:
                vertex["_name"] = name
    return vertices


def held_graph(vertices: Mapping[Any, dict[str, Any]], edges: list[Edge], report: Report) -> Graph:
    """A graph that was read whole. `vertices` has the document of each end."""
    report.unit = "item"

    def edge_records() -> Iterator[tuple[int, dict[str, Any]]]:
        for number, (start, end, attributes) in enumerate(edges, 1):
            yield number, {**attributes, "_from": vertices[start]["_key"], "_to": vertices[end]["_key"]}

    return Graph(edge_records, lambda: enumerate(map(dict, vertices.values()), 1))


def numbered_vertices(count: int, line: int, path: Path, report: Report) -> Records:
    if count > _MAX_UNBACKED_VERTICES + path.stat().st_size:
        raise report.fault(line, f"{count:,} vertices are too many for a file of this size: is the line right?")
    return lambda: ((line, {"_key": str(number)}) for number in range(1, count + 1))


def vertex_number(text: str, count: int) -> str:
    if not text.isdecimal() or not 1 <= int(text) <= count:
        raise ValueError(f"{shown(text)} is no vertex from 1 to {count}")
    return str(int(text))


def plain_number(text: str) -> int | float:
    if numbers.is_plain_integer(text):
        return int(text)
    try:
        # Fortran writes exponents with a D.
        return int(text) if text.isdecimal() else float(text.lower().replace("d", "e"))
    except ValueError:
        raise ValueError(f"{shown(text)} is no number") from None


def is_numbering(ids: Iterable[object], count: int) -> bool:
    """Whether ids such as 0, 1, 2 or e1, e2 only count the items."""
    digits = (str(each).removeprefix("e") for each in ids)
    return all(each.isdecimal() and len(each) < 20 and int(each) <= count for each in digits)


def hashable(node: Any) -> Any:
    """JSON has arrays where NetworkX has tuples."""
    return json.dumps(node, ensure_ascii=False) if isinstance(node, list | dict) else node
