"""Imports a file into a collection.

A file's way: `source` unpacks it and `encoding` decodes it. `table`, `json_file` or `sqlite_table` reads its records.
`documents` gives them keys and ends, and `loading` stores them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import os
    from typing import IO

    from aqlite import Database

__all__ = ["import_file"]


async def import_file(
    db: Database,
    source: str | os.PathLike[str] | IO[bytes] | IO[str],
    *,
    collection: str,
    type: str = "auto",
    table: str | None = None,
    edges: bool = False,
    vertices: str | None = None,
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
    decimal: str | None = None,
    null: Sequence[str] = (),
    convert: bool = True,
    datatype: Mapping[str, str] | None = None,
    translate: Mapping[str, str] | None = None,
    remove_attribute: Sequence[str] = (),
    progress: Callable[[str, int], None] | None = None,
) -> dict[str, Any]:
    """Store a CSV, TSV, JSON or JSON Lines file, or a table of an SQLite file: all of it or nothing.

    The options are the flags of `aqlite import`. The result has the counts `created`, `updated`, `ignored` and
    `vertices_created`, and `warnings`. `progress` is called with a collection's name and its count so far.
    """
    from aqlite.tools.importing.loading import load
    from aqlite.tools.importing.options import Options

    options = Options(
        collection=collection,
        type=type,
        table=table,
        edges=edges,
        vertices=vertices,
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
        decimal=decimal,
        null=null,
        convert=convert,
        datatype=datatype or {},
        translate=translate or {},
        remove_attribute=remove_attribute,
    )
    return await load(db, source, options, progress)
