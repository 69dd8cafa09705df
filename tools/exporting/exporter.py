"""Checks what an export is asked for, and reads it from one state of the database."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.common.arguments import Progress, check_database, check_progress, check_switch
from aqlite.tools.exporting.destination import destination
from aqlite.tools.exporting.formats import FORMATS
from aqlite.tools.exporting.graphml import GraphML
from aqlite.tools.exporting.parquet import write_parquet
from aqlite.tools.exporting.rows import write_rows
from aqlite.tools.exporting.streaming import Write, closing_in_thread, feed, write_all

_SUFFIXES = {f".{name}": name for name in FORMATS} | {".ndjson": "jsonl"}
# JSON under one of these names would mislead.
_FOREIGN_SUFFIXES = {".gexf", ".gml", ".ods", ".sqlite", ".tsv", ".xls", ".xlsx", ".zip"}


@dataclass(frozen=True)
class Request:
    target: object
    collection: str | None
    query: str | None
    bind_vars: Mapping[str, Any] | None
    graph: str | None
    format: str | None
    fields: Sequence[str] | None
    overwrite: bool
    progress: Progress | None

    async def run(self, db: core.Database) -> dict[str, Any]:
        self._check(db)
        path = os.fsdecode(self.target) if isinstance(self.target, (str, os.PathLike)) else None
        name = PurePath(path or "").name.lower()
        format = self._format(PurePath(name.removesuffix(".gz")).suffix)
        if format == "parquet" and name.endswith(".gz"):
            raise Code.BAD_PARAMETER.error("Parquet is compressed already: leave out .gz")
        async with (
            db.snapshot() as state,
            destination(path or self.target, compress=name.endswith(".gz"), overwrite=self.overwrite) as write,
        ):
            if self.graph is not None:
                return {"count": await self._write_graph(state, self.graph, write), "warnings": []}
            async with await self._rows(state) as cursor:
                counter = self._counter(self.collection or "rows")
                if format == "parquet":
                    count = await write_parquet(cursor, write, self.fields, counter)
                else:
                    count = await write_rows(cursor, format, write, self.fields, counter)
                return {"count": count, "warnings": cursor.warnings}

    def _check(self, db: object) -> None:
        refusal = Code.BAD_PARAMETER.error
        check_database(db)
        check_switch("overwrite", self.overwrite)
        check_progress(self.progress)
        sources = [each for each in (self.collection, self.query, self.graph) if each is not None]
        if len(sources) != 1:
            raise refusal("say what to export: exactly one of collection, query and graph")
        if not isinstance(sources[0], str):
            raise refusal(f"a collection, query or graph is given as a string, not {type(sources[0]).__name__}")
        if self.bind_vars and self.query is None:
            raise refusal("bind parameters need a query")
        if self.fields is not None and not _are_names(self.fields):
            raise refusal(f"fields must be a list of one or more different names, not {self.fields!r:.300}")

    def _format(self, suffix: str) -> str:
        refusal = Code.BAD_PARAMETER.error
        format = self.format
        if format is None:
            format = suffix if suffix in _FOREIGN_SUFFIXES else _SUFFIXES.get(suffix)
        if format is None:
            return "json" if self.graph is None else "graphml"
        if format not in FORMATS:
            raise refusal(f"cannot export as {format!r:.300}: the format must be one of {', '.join(FORMATS)}")
        if format == "graphml" and self.graph is None:
            raise refusal("GraphML is for a named graph; rows are exported as json, jsonl, csv or parquet")
        if format != "graphml" and self.graph is not None:
            raise refusal(f"a graph is exported as graphml; for {format}, export its collections one by one")
        return format

    async def _rows(self, state: core.Snapshot) -> core.Cursor:
        if self.query is None:
            return await _documents(state, str(self.collection))
        if (await state.aql.explain(self.query, bind_vars=self.bind_vars))["writes"]:
            raise Code.READ_ONLY.error("an export only reads, but this query writes")
        return await state.aql.execute(self.query, bind_vars=self.bind_vars)

    async def _write_graph(self, state: core.Snapshot, name: str, write: Write) -> int:
        graph = await state.graph(name).properties()
        vertices, edges = set(graph["orphan_collections"]), set()
        for definition in graph["edge_definitions"]:
            vertices.update(definition["from_vertex_collections"], definition["to_vertex_collections"])
            edges.add(definition["edge_collection"])
        count = 0
        async with closing_in_thread(GraphML(name, self.fields)) as document:
            for collections, add in ((vertices, document.add_vertices), (edges, document.add_edges)):
                for collection in sorted(collections):
                    async with await _documents(state, collection) as cursor:
                        count += await feed(cursor, add, self._counter(collection))
            await write_all(document.text(), write)
        return count

    def _counter(self, label: str) -> Callable[[int], object] | None:
        return None if self.progress is None else partial(self.progress, label)


async def _documents(state: core.Snapshot, collection: str) -> core.Cursor:
    return await state.aql.execute("FOR document IN @@name RETURN document", bind_vars={"@name": collection})


def _are_names(fields: object) -> bool:
    if not isinstance(fields, Sequence) or isinstance(fields, str):
        return False
    # A lone surrogate, as from an undecodable argument, names no attribute and cannot be written.
    is_text = all(isinstance(name, str) and name.encode(errors="replace").decode() == name for name in fields)
    return is_text and 0 < len(fields) == len(set(fields))
