"""A graph as GraphML. The format declares its attributes first, so nodes and edges wait in spools."""

import re
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from aqlite.storage.errors import Code
from aqlite.tools.common.printable import printable_json
from aqlite.tools.exporting.streaming import Spool

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# A parser would change white space that is written as it is.
_SPECIAL = re.compile('[&<>"\t\n\r\x7f-\x9f\u2028]')
# NetworkX passes a node's attributes as keywords to a method that has these parameters.
_RESERVED_FOR_NODES = ("self", "node_for_adding")
_LONGS = range(-(2**63), 2**63)
_BATCH = 1000


class GraphML:
    """Blocks, so it belongs in a worker thread. Add all vertices before the first edge."""

    def __init__(self, name: str, fields: Sequence[str] | None) -> None:
        self._name = name
        self._node_keys = _Keys("node", fields, omitted=("_id", "_rev"), reserved=_RESERVED_FOR_NODES)
        self._edge_keys = _Keys("edge", fields, omitted=("_id", "_rev", "_from", "_to"))
        self._nodes: Spool[str] = Spool()
        self._edges: Spool[tuple[str, str]] = Spool()
        self._ids = _VertexIds()

    def add_vertices(self, vertices: list[dict[str, Any]]) -> None:
        self._ids.add([vertex["_id"] for vertex in vertices], is_vertex=True)
        self._nodes.add([f'<node id="{_xml(each["_id"])}">{self._node_keys.data(each)}</node>\n' for each in vertices])

    def add_edges(self, edges: list[dict[str, Any]]) -> None:
        self._ids.add({edge[end] for edge in edges for end in ("_from", "_to")}, is_vertex=False)
        self._edges.add([(_xml(edge["_id"]), self._edge_after_id(edge)) for edge in edges])

    def text(self) -> Iterator[str]:
        yield '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        yield self._node_keys.declarations() + self._edge_keys.declarations()
        yield f'<graph id="{_xml(self._name)}" edgedefault="directed">\n'
        yield from map("".join, self._nodes)
        # GraphML allows no edge without both of its nodes.
        for ids in self._ids.missing():
            yield "".join([f'<node id="{_xml(each)}"/>\n' for each in ids])
        # NetworkX would put an edge's id in the place of its attribute `id`. Without ids, it merges edges by `key`.
        names = self._edge_keys.names()
        has_ids = "id" not in names or "key" in names
        for edges in self._edges:
            yield "".join([f'<edge id="{id_}" {rest}' if has_ids else f"<edge {rest}" for id_, rest in edges])
        yield "</graph>\n</graphml>\n"

    def close(self) -> None:
        self._ids.close()
        self._nodes.close()
        self._edges.close()

    def _edge_after_id(self, edge: dict[str, Any]) -> str:
        return f'source="{_xml(edge["_from"])}" target="{_xml(edge["_to"])}">{self._edge_keys.data(edge)}</edge>\n'


class _Keys:
    """The attributes of nodes, or of edges. One of mixed type gets a key for each, so no number turns into text."""

    def __init__(
        self, domain: str, fields: Sequence[str] | None, omitted: Sequence[str], reserved: Sequence[str] = ()
    ) -> None:
        self._domain = domain
        self._fields = fields
        self._omitted = omitted if fields is None else ()
        self._reserved = reserved
        # By name and type. All numbers count as long here, and `_doubles` has the ids of those that need more.
        self._ids: dict[tuple[str, str], str] = {}
        self._doubles: set[str] = set()

    def data(self, document: dict[str, Any]) -> str:
        elements = []
        for name in self._fields or document:
            value = document.get(name)
            if value is None or name in self._omitted:
                continue
            if isinstance(value, (int, float)):
                kind, text = "boolean" if isinstance(value, bool) else "long", str(value).lower()
            else:
                kind, text = "string", _xml(value if isinstance(value, str) else printable_json(value))
            key = self._ids.get((name, kind))
            if key is None:
                key = self._ids[name, kind] = f"{self._domain[0]}{len(self._ids)}"
            if kind == "long" and (isinstance(value, float) or value not in _LONGS):
                self._doubles.add(key)
            elements.append(f'<data key="{key}">{text}</data>')
        return "".join(elements)

    def names(self) -> dict[str, str]:
        """Each attribute's name in the file. One that has to change takes no other's."""
        names = {name: _legal(name) for name, _ in self._ids}
        taken = {*names, *self._reserved}
        for name, written in names.items():
            if written != name or name in self._reserved:
                while written in taken:
                    written += "_"
                taken.add(written)
                names[name] = written
        return names

    def declarations(self) -> str:
        names = self.names()
        return "".join(
            f'<key id="{key}" for="{self._domain}" attr.name="{_xml(names[name])}" '
            f'attr.type="{"double" if key in self._doubles else kind}"/>\n'
            for (name, kind), key in self._ids.items()
        )


class _VertexIds:
    """Finds the ends of edges that are no vertices. SQLite keeps the set on disk once it outgrows a small cache."""

    def __init__(self) -> None:
        self._connection: sqlite3.Connection | None = None
        # After asyncio's own cancellation, `close` can come while another thread is still at work.
        self._turn = threading.Lock()

    def add(self, ids: Iterable[str], *, is_vertex: bool) -> None:
        with self._table() as table:
            table.executemany("INSERT OR IGNORE INTO ids VALUES (?, ?)", [(each, is_vertex) for each in ids])

    def missing(self) -> Iterator[list[str]]:
        with self._table() as table:
            found = table.execute("SELECT id FROM ids WHERE NOT is_vertex")
        while True:
            with self._table():
                rows = found.fetchmany(_BATCH)
            if not rows:
                return
            yield [each for (each,) in rows]

    def close(self) -> None:
        with self._turn:
            if self._connection is not None:
                self._connection.close()

    @contextmanager
    def _table(self) -> Iterator[sqlite3.Connection]:
        with self._turn:
            try:
                if self._connection is None:
                    self._connection = sqlite3.connect("", check_same_thread=False)
                    self._connection.execute("CREATE TABLE ids (id TEXT PRIMARY KEY, is_vertex) WITHOUT ROWID")
                yield self._connection
            except sqlite3.OperationalError as fault:
                code = Code.DISK_FULL if fault.sqlite_errorcode == sqlite3.SQLITE_FULL else Code.IO_ERROR
                raise code.error(f"cannot write a temporary file: {fault}") from fault


def _legal(text: str) -> str:
    """XML has no way to write most control characters, so they are spelt as in JSON."""
    return _FORBIDDEN.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def _xml(text: str) -> str:
    return _SPECIAL.sub(lambda found: f"&#{ord(found[0])};", _legal(text))
