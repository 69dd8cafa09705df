"""Imports a file into a collection.

A file's way: `source` unpacks it, `encoding` decodes it and `formats` recognises it. `reading` chooses the reader of
its records. `documents` gives them keys and ends, and `loading` stores them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import os
    from typing import IO

    import networkx

    from aqlite.core import Database

__all__ = ["import_file", "import_networkx"]


async def import_file(
    db: Database,
    source: str | os.PathLike[str] | IO[bytes] | IO[str],
    *,
    collection: str,
    format: str | None = None,
    table: str | None = None,
    edges: bool = False,
    vertices: str | None = None,
    graph: str | None = None,
    from_column: str | None = None,
    to_column: str | None = None,
    key: str | None = None,
    from_collection_prefix: str | None = None,
    to_collection_prefix: str | None = None,
    overwrite_collection_prefix: bool = False,
    create_collection: bool = True,
    overwrite: bool = False,
    on_duplicate: str = "error",
    encoding: str | None = None,
    separator: str | None = None,
    quote: str = '"',
    backslash_escape: bool = False,
    skip_lines: int | None = None,
    columns: Sequence[str] = (),
    ignore_missing: bool = False,
    skip_incomplete: bool = False,
    decimal: str | None = None,
    null: Sequence[str] = (),
    convert: bool = True,
    datatype: Mapping[str, str] | None = None,
    translate: Mapping[str, str] | None = None,
    remove_attribute: Sequence[str] = (),
    progress: Callable[[str, int], object] | None = None,
) -> dict[str, Any]:
    """Store a table, a JSON file or a graph file: all of it or nothing.

    `source` is a path or an open file, and may be packed with gzip, bzip2, xz or zip. What is not given is judged from
    its name and content. Other writers wait until the import ends. `progress` is called with a collection's name and
    its count so far.

    - The file: `format` is "csv", "tsv", "json", "jsonl", "parquet", "xlsx", "graphml", "gexf", "gml", "node-link",
      "mtx", "dimacs", "edgelist" (NetworkX's) or "sif". `table` names a sheet of a workbook, or a table or view of an
      SQLite file. `encoding` is for a file without a byte-order mark.
    - The `collection`: it is created if `create_collection`, and emptied first if `overwrite`. `key` names the column
      that gives the keys. If one is taken, `on_duplicate` decides: "error", "update", "replace" or "ignore".
    - `edges`: `from_column` and `to_column` name their ends. Bare keys there belong to the collection `vertices`, in
      which missing vertices are created, or to `from_collection_prefix` and `to_collection_prefix`. With
      `overwrite_collection_prefix`, so do ends that name another collection. A graph file's own vertices go to
      `vertices` too. `skip_incomplete` skips rows that lack an end or the key. The edges join the named `graph`,
      which is created if it is missing.
    - A table's layout: `separator`, `quote` and `backslash_escape` are its dialect. `skip_lines` counts the lines above
      it, `columns` stands in for a header, and `ignore_missing` accepts rows with too few cells.
    - Values: `decimal` is "point" or "comma", and `null` lists texts that stand for no value. `datatype` maps a column
      to "number", "string", "boolean" or "null"; without `convert`, other cells stay text. `translate` maps old names
      of columns to new ones, and `remove_attribute` lists columns to leave out.

    The result has the counts `created`, `updated`, `ignored` and `vertices_created`, and `warnings` (`code` and
    `message`).
    """
    from aqlite.tools.importing.loading import load
    from aqlite.tools.importing.options import Options

    options = Options(
        collection=collection,
        format=format,
        table=table,
        edges=edges,
        vertices=vertices,
        graph=graph,
        from_column=from_column,
        to_column=to_column,
        key=key,
        from_collection_prefix=from_collection_prefix,
        to_collection_prefix=to_collection_prefix,
        overwrite_collection_prefix=overwrite_collection_prefix,
        create_collection=create_collection,
        overwrite=overwrite,
        on_duplicate=on_duplicate,
        encoding=encoding,
        separator=separator,
        quote=quote,
        backslash_escape=backslash_escape,
        skip_lines=skip_lines,
        columns=columns,
        ignore_missing=ignore_missing,
        skip_incomplete=skip_incomplete,
        decimal=decimal,
        null=null,
        convert=convert,
        datatype=datatype or {},
        translate=translate or {},
        remove_attribute=remove_attribute,
    )
    return await load(db, source, options, progress)


async def import_networkx(
    db: Database,
    graph: networkx.Graph,
    *,
    collection: str,
    vertices: str,
    overwrite: bool = False,
    on_duplicate: str = "error",
    progress: Callable[[str, int], object] | None = None,
) -> dict[str, Any]:
    """Store a NetworkX graph's edges in `collection` and its nodes in `vertices`: all of it or nothing.

    A node's key is `aqlite.key(node)`, and an undirected edge is stored once. The other arguments and the result are
    those of `import_file`.
    """
    from aqlite.tools.importing.loading import store
    from aqlite.tools.importing.networkx_graph import open_graph
    from aqlite.tools.importing.options import Options

    options = Options(collection=collection, vertices=vertices, overwrite=overwrite, on_duplicate=on_duplicate)
    return await store(db, "the graph", partial(open_graph, graph), options, progress)
