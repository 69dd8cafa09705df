# Written by docs/generate.py from the code.
# ruff: noqa
# fmt: off

from _typeshed import SupportsWrite
from aqlite import sync as sync
from aqlite.core import AQL as AQL
from aqlite.core import BusyError as BusyError
from aqlite.core import COMPILED as COMPILED
from aqlite.core import Collection as Collection
from aqlite.core import ConflictError as ConflictError
from aqlite.core import Cursor as Cursor
from aqlite.core import Database as Database
from aqlite.core import Error as Error
from aqlite.core import Graph as Graph
from aqlite.core import InputError as InputError
from aqlite.core import LimitError as LimitError
from aqlite.core import NotFoundError as NotFoundError
from aqlite.core import Opening as Opening
from aqlite.core import OverwriteMode as OverwriteMode
from aqlite.core import QuerySyntaxError as QuerySyntaxError
from aqlite.core import Selector as Selector
from aqlite.core import Snapshot as Snapshot
from aqlite.core import StateError as StateError
from aqlite.core import StorageError as StorageError
from aqlite.core import Transaction as Transaction
from aqlite.core import connect as connect
from aqlite.tools.importing.name_key import key as key
from aqlite.tools.server import asgi_app as asgi_app
from collections.abc import Callable
from collections.abc import Iterable
from collections.abc import Mapping
from collections.abc import Sequence
from typing import Any
from typing import IO
from typing import overload
import networkx
import os

__version__: str

__all__ = ['AQL',
    'COMPILED',
    'BusyError',
    'Collection',
    'ConflictError',
    'Cursor',
    'Database',
    'Error',
    'Graph',
    'InputError',
    'LimitError',
    'NotFoundError',
    'Opening',
    'OverwriteMode',
    'QuerySyntaxError',
    'Selector',
    'Snapshot',
    'StateError',
    'StorageError',
    'Transaction',
    'asgi_app',
    'check',
    'connect',
    'connect_sync',
    'drop_example',
    'dump',
    'export',
    'import_file',
    'import_networkx',
    'key',
    'load_example',
    'restore',
    'sync']

@overload
async def check(db: Database, *, repair: bool=False) -> dict[str, Any]:
    """Verify the documents of one state of the database, and the indexes and counts against them.

    The result has `ok`, `document_count`, `problems` (dicts of `kind`, `collection` and `message`) and `dangling_edges`
    (dicts of `edge` and the `missing` ids), which are no damage. Each list has at most 100 items; `problem_count` and
    `dangling_edge_count` count all, the first as a lower bound if damage is wide.

    With `repair`, what is derived from the documents is rebuilt where it is damaged, in one write. The result then
    describes the state afterwards, and adds what was `found` before, with a `found_count`.
    """

@overload
def check(db: sync.Database, *, repair: bool=False) -> dict[str, Any]:
    """Verify the documents of one state of the database, and the indexes and counts against them.

    The result has `ok`, `document_count`, `problems` (dicts of `kind`, `collection` and `message`) and `dangling_edges`
    (dicts of `edge` and the `missing` ids), which are no damage. Each list has at most 100 items; `problem_count` and
    `dangling_edge_count` count all, the first as a lower bound if damage is wide.

    With `repair`, what is derived from the documents is rebuilt where it is damaged, in one write. The result then
    describes the state afterwards, and adds what was `found` before, with a `found_count`.
    """

def connect_sync(path: str | os.PathLike[str] | None=None, *, create: bool=True, read_only: bool=False, sync: bool=True, edge_cache_bytes: int=256 << 20, require_with: bool=False, lock_timeout: float=30) -> sync.Database:
    """Like `connect`, with the same arguments, for code without `await`. Use the result in `with`, or `close` it.

    It has the calls of `Database`, and each blocks until it is done. So do the collections, graphs, cursors,
    transactions and snapshots that come from it, and the functions that take it as `db`. A cursor is an iterator.

    Any number of threads may share it, also inside a running event loop. Ctrl-C cancels the call that it interrupts.
    """

@overload
async def drop_example(db: Database, name: str) -> None:
    """Remove what `load_example` created. Collections and graphs that only share its names are left alone."""

@overload
def drop_example(db: sync.Database, name: str) -> None:
    """Remove what `load_example` created. Collections and graphs that only share its names are left alone."""

@overload
async def dump(db: Database, target: str | os.PathLike[str], *, collections: Iterable[str] | None=None, overwrite: bool=False, progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Write one state of the database to a folder in arangodump's format, or to an archive that ends in `.sqlite`.

    Writers are not held up, and `target` appears only once it is complete. An earlier dump there is replaced only with
    `overwrite`. With `collections`, only these are written, and the graphs that they make up. `progress` is called with
    a collection's name and its count so far.

    The result has `collections` (each name with its count), `graphs` (names) and `warnings` (`code` and `message`).
    Databases that a server's clients created in this one's folder and its users are skipped, with a warning.
    """

@overload
def dump(db: sync.Database, target: str | os.PathLike[str], *, collections: Iterable[str] | None=None, overwrite: bool=False, progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Write one state of the database to a folder in arangodump's format, or to an archive that ends in `.sqlite`.

    Writers are not held up, and `target` appears only once it is complete. An earlier dump there is replaced only with
    `overwrite`. With `collections`, only these are written, and the graphs that they make up. `progress` is called with
    a collection's name and its count so far.

    The result has `collections` (each name with its count), `graphs` (names) and `warnings` (`code` and `message`).
    Databases that a server's clients created in this one's folder and its users are skipped, with a warning.
    """

@overload
async def export(db: Database, target: str | os.PathLike[str] | SupportsWrite[bytes], *, collection: str | None=None, query: str | None=None, bind_vars: Mapping[str, Any] | None=None, graph: str | None=None, format: str | None=None, fields: Sequence[str] | None=None, overwrite: bool=False, progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Write a `collection` or a `query`'s result as "json", "jsonl", "csv" or "parquet", or a `graph` as "graphml".

    Give exactly one of the three. A query may only read, and takes `bind_vars`. All comes from one state of the
    database. `fields` chooses attributes, and their order. Parquet needs the extra `parquet`.

    `target` is a binary file, which is left open, or a path, which appears only once complete and is replaced only with
    `overwrite`. A path's suffix gives the default `format`, and `.gz` compresses. `progress` is called with a
    collection's name, or "rows", and its count so far.

    The result has the `count` of rows or documents, and the query's `warnings` (`code` and `message`).
    """

@overload
def export(db: sync.Database, target: str | os.PathLike[str] | SupportsWrite[bytes], *, collection: str | None=None, query: str | None=None, bind_vars: Mapping[str, Any] | None=None, graph: str | None=None, format: str | None=None, fields: Sequence[str] | None=None, overwrite: bool=False, progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Write a `collection` or a `query`'s result as "json", "jsonl", "csv" or "parquet", or a `graph` as "graphml".

    Give exactly one of the three. A query may only read, and takes `bind_vars`. All comes from one state of the
    database. `fields` chooses attributes, and their order. Parquet needs the extra `parquet`.

    `target` is a binary file, which is left open, or a path, which appears only once complete and is replaced only with
    `overwrite`. A path's suffix gives the default `format`, and `.gz` compresses. `progress` is called with a
    collection's name, or "rows", and its count so far.

    The result has the `count` of rows or documents, and the query's `warnings` (`code` and `message`).
    """

@overload
async def import_file(db: Database, source: str | os.PathLike[str] | IO[bytes] | IO[str], *, collection: str, format: str | None=None, table: str | None=None, edges: bool=False, vertices: str | None=None, graph: str | None=None, from_column: str | None=None, to_column: str | None=None, key: str | None=None, from_collection_prefix: str | None=None, to_collection_prefix: str | None=None, overwrite_collection_prefix: bool=False, create_collection: bool=True, overwrite: bool=False, on_duplicate: str='error', encoding: str | None=None, separator: str | None=None, quote: str='"', backslash_escape: bool=False, skip_lines: int | None=None, columns: Sequence[str]=(), ignore_missing: bool=False, skip_incomplete: bool=False, decimal: str | None=None, null: Sequence[str]=(), convert: bool=True, datatype: Mapping[str, str] | None=None, translate: Mapping[str, str] | None=None, remove_attribute: Sequence[str]=(), progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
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

@overload
def import_file(db: sync.Database, source: str | os.PathLike[str] | IO[bytes] | IO[str], *, collection: str, format: str | None=None, table: str | None=None, edges: bool=False, vertices: str | None=None, graph: str | None=None, from_column: str | None=None, to_column: str | None=None, key: str | None=None, from_collection_prefix: str | None=None, to_collection_prefix: str | None=None, overwrite_collection_prefix: bool=False, create_collection: bool=True, overwrite: bool=False, on_duplicate: str='error', encoding: str | None=None, separator: str | None=None, quote: str='"', backslash_escape: bool=False, skip_lines: int | None=None, columns: Sequence[str]=(), ignore_missing: bool=False, skip_incomplete: bool=False, decimal: str | None=None, null: Sequence[str]=(), convert: bool=True, datatype: Mapping[str, str] | None=None, translate: Mapping[str, str] | None=None, remove_attribute: Sequence[str]=(), progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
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

@overload
async def import_networkx(db: Database, graph: networkx.Graph, *, collection: str, vertices: str, overwrite: bool=False, on_duplicate: str='error', progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Store a NetworkX graph's edges in `collection` and its nodes in `vertices`: all of it or nothing.

    A node's key is `aqlite.key(node)`, and an undirected edge is stored once. The other arguments and the result are
    those of `import_file`.
    """

@overload
def import_networkx(db: sync.Database, graph: networkx.Graph, *, collection: str, vertices: str, overwrite: bool=False, on_duplicate: str='error', progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Store a NetworkX graph's edges in `collection` and its nodes in `vertices`: all of it or nothing.

    A node's key is `aqlite.key(node)`, and an undirected edge is stored once. The other arguments and the result are
    those of `import_file`.
    """

@overload
async def load_example(db: Database, name: str) -> None:
    """Create the graph "kShortestPathsGraph" or "traversalGraph", with its two collections.

    The first has train lines: `places`, and `connections` with a `travelTime`. The second is a small tree of `circles`
    and `edges`. If one of these names is taken, or anything else fails, the database is left as it was.
    """

@overload
def load_example(db: sync.Database, name: str) -> None:
    """Create the graph "kShortestPathsGraph" or "traversalGraph", with its two collections.

    The first has train lines: `places`, and `connections` with a `travelTime`. The second is a small tree of `circles`
    and `edges`. If one of these names is taken, or anything else fails, the database is left as it was.
    """

@overload
async def restore(db: Database, source: str | os.PathLike[str], *, collections: Iterable[str] | None=None, overwrite: bool=False, progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Load a folder in arangodump's format, or an SQLite archive: all of it, or nothing.

    With `collections`, only these are loaded, and the graphs that they complete. Collections and graphs that exist are
    replaced only with `overwrite`. `progress` is called with a collection's name and its count so far. Other writers
    wait until the restore ends.

    The result has `collections` (each name with its count), `graphs` (names) and `warnings` (`code` and `message`),
    which name what aqlite cannot keep and has skipped.
    """

@overload
def restore(db: sync.Database, source: str | os.PathLike[str], *, collections: Iterable[str] | None=None, overwrite: bool=False, progress: Callable[[str, int], object] | None=None) -> dict[str, Any]:
    """Load a folder in arangodump's format, or an SQLite archive: all of it, or nothing.

    With `collections`, only these are loaded, and the graphs that they complete. Collections and graphs that exist are
    replaced only with `overwrite`. `progress` is called with a collection's name and its count so far. Other writers
    wait until the restore ends.

    The result has `collections` (each name with its count), `graphs` (names) and `warnings` (`code` and `message`),
    which name what aqlite cannot keep and has skipped.
    """
