"""Chooses the reader for a file, and runs it off the event loop."""

from __future__ import annotations

import codecs
import re
from collections.abc import AsyncGenerator, Callable, Generator
from contextlib import aclosing, closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeAlias, TypeVar

from aqlite.storage.threads import run_in_thread
from aqlite.tools.importing import roles
from aqlite.tools.importing.attributes import Attributes
from aqlite.tools.importing.delimited.reader import Table
from aqlite.tools.importing.encoding import find_encoding
from aqlite.tools.importing.formats import find_format
from aqlite.tools.importing.graphs.dimacs import Dimacs
from aqlite.tools.importing.graphs.edge_lists import read_edge_list, read_sif
from aqlite.tools.importing.graphs.gml import read_gml
from aqlite.tools.importing.graphs.graph import Graph, Records, batches
from aqlite.tools.importing.graphs.matrix_market import read_matrix_market
from aqlite.tools.importing.graphs.node_link import is_node_link, read_node_link
from aqlite.tools.importing.json_file import JsonFile
from aqlite.tools.importing.options import GRAPH_FORMATS, Options
from aqlite.tools.importing.parquet_table import parquet_batches
from aqlite.tools.importing.report import BATCH_CHARACTERS, Batch, Report
from aqlite.tools.importing.source import Source, binary_format, first_bytes, plain_file
from aqlite.tools.importing.workbook import write_sheet

T = TypeVar("T")
# Each call reads the file from its start.
Reader: TypeAlias = Callable[[], AsyncGenerator[Batch, None]]

_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", re.IGNORECASE)


@dataclass(frozen=True)
class Contents:
    read: Reader
    # The caller's options, and what the file adds to them.
    options: Options
    # Texts that stand for no value in a key or an end.
    nulls: tuple[str, ...] = ("\\N",)
    # The vertices that a graph file lists, by their collection. They are read after the edges.
    vertices: dict[str, Reader] = field(default_factory=dict)


async def in_thread(steps: Callable[[], Generator[T, None, None]]) -> AsyncGenerator[T, None]:
    with closing(steps()) as generator:
        while (item := await run_in_thread(next, generator, None)) is not None:
            yield item


def open_contents(source: Source, scratch: Path, options: Options, edges: bool, report: Report) -> Contents:
    """Blocks while the file is unpacked, decoded and, if it is a table or is read whole, checked."""
    path, name = plain_file(source, scratch, report)
    format = binary_format(path, options.format, report)
    if format is not None:
        report.unit = "row"
    if format == "sqlite":
        from aqlite.tools.importing.sqlite_table import table_batches

        return _typed(partial(table_batches, path, options.table, report), options, edges, report)
    if format == "xlsx":
        write_sheet(path, scratch / "sheet", options, report)
        options = replace(options, separator="\t", quote='"', backslash_escape=False)
        return _table(Table(scratch / "sheet", "utf-8", options, edges, report))
    if options.table is not None:
        raise report.fault(None, "--table needs an SQLite database or a workbook, and this is neither")
    if format == "parquet":
        return _typed(partial(in_thread, partial(parquet_batches, path, report)), options, edges, report)
    return _text(path, name, options, edges, report)


def _text(path: Path, name: str, options: Options, edges: bool, report: Report) -> Contents:
    encoding = find_encoding(path, options.encoding or _declared_encoding(path), report)
    with path.open(encoding=encoding) as file:
        start = file.read(BATCH_CHARACTERS).lstrip("\ufeff")
    if "\0" in start.replace("\0\n", "") and any(control in start for control in "\1\2\3\4\5\6"):
        raise report.fault(None, "the file is not text")
    format = find_format(start, name, options, edges, report)
    if format in ("csv", "tsv"):
        return _table(Table(path, encoding, options, edges, report))
    if format in ("json", "jsonl"):
        objects = JsonFile(path, encoding, report)
        only = objects.only_object() if edges else None
        if only is None or roles.find_ends(only, replace(options, translate={})) or not is_node_link(only):
            return _typed(partial(in_thread, objects.batches), options, edges, report)
        _check_homes("node-link", options, report)
        return _graph(read_node_link(only, options, report), options, report)
    if format == "dimacs" and (dimacs := Dimacs(path, encoding, report)).has_coordinates:
        if edges:
            raise report.fault(None, "the file has DIMACS coordinates: pass only --collection, the one of the vertices")
        return _typed(partial(in_thread, partial(batches, dimacs.coordinates)), options, edges, report)
    _check_homes(format, options, report)
    return _graph(_read_graph(format, path, encoding, options, report), options, report)


def _declared_encoding(path: Path) -> str | None:
    if declared := _XML_ENCODING.match(first_bytes(path)):
        with suppress(LookupError, ValueError):
            "".encode(name := codecs.lookup(declared[1].decode()).name)
            return name
    return None


def _check_homes(format: str, options: Options, report: Report) -> None:
    if None in options.homes:
        advice = "--collection takes its edges, so pass --vertices NAME for its vertices"
        raise report.fault(None, f"the file is a graph in {GRAPH_FORMATS[format]} format: {advice}")


def _read_graph(format: str, path: Path, encoding: str, options: Options, report: Report) -> Graph:
    from aqlite.tools.importing.graphs.xml_graphs import read_gexf, read_graphml

    readers: dict[str, Callable[[], Graph]] = {
        "graphml": lambda: read_graphml(path, encoding, options, report),
        "gexf": lambda: read_gexf(path, encoding, report),
        "gml": lambda: read_gml(path, encoding, report),
        "node-link": lambda: read_node_link(JsonFile(path, encoding, report).only_object() or {}, options, report),
        "mtx": lambda: read_matrix_market(path, encoding, options, report),
        "dimacs": lambda: Dimacs(path, encoding, report).graph(),
        "edgelist": lambda: read_edge_list(path, encoding, report),
        "sif": lambda: read_sif(path, encoding, report),
    }
    return readers[format]()


def _table(table: Table) -> Contents:
    return Contents(partial(in_thread, table.batches), table.options, ("\\N", "NULL"))


def _typed(read: Reader, options: Options, edges: bool, report: Report) -> Contents:
    return Contents(partial(_adjusted, read, Attributes(options, edges, report)), options)


def _graph(graph: Graph, options: Options, report: Report) -> Contents:
    options = replace(options, from_column=None, to_column=None)

    def reader(records: Records, options: Options, edges: bool) -> Reader:
        return _typed(partial(in_thread, partial(batches, records)), options, edges, report).read

    sides = _sides(graph) if options.has_two_sides else (graph.vertices, graph.vertices)
    homes = zip(options.homes, sides, strict=True) if options.vertices else ()
    vertices = {home: reader(records, replace(options, key=None), False) for home, records in homes if home}
    return Contents(reader(graph.edges, options, True), options, (), vertices)


def _sides(graph: Graph) -> tuple[Records, Records]:
    """The vertices where edges start, with those that have no edges, and the vertices where edges end."""
    if graph.targets is not None:
        return graph.vertices, graph.targets
    starts, ends = ({edge[side] for _, edge in graph.edges()} for side in ("_from", "_to"))
    return (
        lambda: (each for each in graph.vertices() if each[1]["_key"] in starts or each[1]["_key"] not in ends),
        lambda: (each for each in graph.vertices() if each[1]["_key"] in ends),
    )


async def _adjusted(read: Reader, attributes: Attributes) -> AsyncGenerator[Batch, None]:
    async with aclosing(read()) as some:
        async for batch in some:
            yield await run_in_thread(attributes.adjust, batch)
