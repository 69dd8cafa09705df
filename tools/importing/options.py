"""What the caller asked for, checked."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from aqlite.storage.errors import Code, Error
from aqlite.tools.common.arguments import check_switch

GRAPH_FORMATS = {
    "graphml": "GraphML",
    "gexf": "GEXF",
    "gml": "GML",
    "node-link": "node-link JSON",
    "mtx": "Matrix Market",
    "dimacs": "DIMACS",
    "edgelist": "NetworkX's edge list",
    "sif": "SIF",
}
FORMATS = ("csv", "tsv", "json", "jsonl", "parquet", "xlsx", *GRAPH_FORMATS)
DUPLICATE_MODES = ("error", "update", "replace", "ignore")
DATATYPES = ("null", "boolean", "number", "string")
DECIMAL_MARKS = ("point", "comma")
_SWITCHES = (
    "edges",
    "overwrite_collection_prefix",
    "create_collection",
    "overwrite",
    "backslash_escape",
    "ignore_missing",
    "skip_incomplete",
    "convert",
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `import_file`."""

    collection: str
    format: str | None = None
    table: str | None = None
    edges: bool = False
    vertices: str | None = None
    graph: str | None = None
    from_column: str | None = None
    to_column: str | None = None
    key: str | None = None
    from_collection_prefix: str | None = None
    to_collection_prefix: str | None = None
    overwrite_collection_prefix: bool = False
    create_collection: bool = True
    overwrite: bool = False
    on_duplicate: str = "error"
    encoding: str | None = None
    separator: str | None = None
    quote: str = '"'
    backslash_escape: bool = False
    skip_lines: int | None = None
    columns: Sequence[str] = ()
    ignore_missing: bool = False
    skip_incomplete: bool = False
    decimal: str | None = None
    null: Sequence[str] = ()
    convert: bool = True
    datatype: Mapping[str, str] = field(default_factory=dict)
    translate: Mapping[str, str] = field(default_factory=dict)
    remove_attribute: Sequence[str] = ()

    def __post_init__(self) -> None:
        self._check_types()
        if self.format is not None:
            _check_choice("format", self.format, FORMATS)
        _check_choice("on_duplicate", self.on_duplicate, DUPLICATE_MODES)
        if self.decimal is not None:
            _check_choice("decimal", self.decimal, DECIMAL_MARKS)
        for datatype in self.datatype.values():
            _check_choice("a datatype", datatype, DATATYPES)
        if len(self.quote) > 1 or self.quote.isspace():
            raise _bad(f"quote must be one character or empty, not {self.quote!r}")
        if self.separator is not None and (len(self.separator) != 1 or self.separator in f"\r\n{self.quote}"):
            raise _bad(f"separator must be one character, and no quote or line end, not {self.separator!r}")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise _bad(f"unknown encoding {self.encoding!r}") from None

    def _check_types(self) -> None:
        optional = ("table", "vertices", "graph", "from_column", "to_column", "key", "encoding", "separator")
        for name in (*optional, "from_collection_prefix", "to_collection_prefix"):
            if not isinstance(getattr(self, name), str | None):
                raise _bad(f"{name} must be a string or None")
        for name in _SWITCHES:
            check_switch(name, getattr(self, name))
        for name in ("collection", "quote"):
            if not isinstance(getattr(self, name), str):
                raise _bad(f"{name} must be a string")
        for name in ("columns", "null", "remove_attribute"):
            if not isinstance(texts := getattr(self, name), list | tuple) or not _are_texts(texts):
                raise _bad(f"{name} must be a list of strings")
        for name in ("datatype", "translate"):
            if not isinstance(pairs := getattr(self, name), Mapping) or not _are_texts([*pairs, *pairs.values()]):
                raise _bad(f"{name} must map strings to strings")
        if self.skip_lines is not None and (not isinstance(self.skip_lines, int) or self.skip_lines < 0):
            raise _bad(f"skip_lines must be a whole number from 0 up, not {self.skip_lines!r}")

    @property
    def asks_for_edges(self) -> bool:
        ends = (self.from_column, self.to_column, self.from_collection_prefix, self.to_collection_prefix)
        return bool(self.edges or self.vertices or self.graph is not None or any(ends))

    @property
    def homes(self) -> tuple[str | None, str | None]:
        """The collections of bare ends: where edges start, and where they end."""
        start, end = self.from_collection_prefix or "", self.to_collection_prefix or ""
        return start.rstrip("/") or self.vertices, end.rstrip("/") or self.vertices

    @property
    def has_two_sides(self) -> bool:
        return self.homes[0] != self.homes[1]

    def renamed(self, name: str) -> str:
        return self.translate.get(name, name)


def _are_texts(values: Iterable[object]) -> bool:
    return all(isinstance(each, str) for each in values)


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise _bad(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _bad(message: str) -> Error:
    return Code.BAD_PARAMETER.error(message)
