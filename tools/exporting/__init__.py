"""Writes a collection, a query's result or a graph to a file.

`exporter` checks the request and takes a snapshot. `rows`, `parquet` or `graphml` encodes it for `destination`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import os

    from _typeshed import SupportsWrite

    from aqlite.core import Database

__all__ = ["export"]


async def export(
    db: Database,
    target: str | os.PathLike[str] | SupportsWrite[bytes],
    *,
    collection: str | None = None,
    query: str | None = None,
    bind_vars: Mapping[str, Any] | None = None,
    graph: str | None = None,
    format: str | None = None,
    fields: Sequence[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[str, int], object] | None = None,
) -> dict[str, Any]:
    """Write a `collection` or a `query`'s result as "json", "jsonl", "csv" or "parquet", or a `graph` as "graphml".

    Give exactly one of the three. A query may only read, and takes `bind_vars`. All comes from one state of the
    database. `fields` chooses attributes, and their order. Parquet needs the extra `parquet`.

    `target` is a binary file, which is left open, or a path, which appears only once complete and is replaced only with
    `overwrite`. A path's suffix gives the default `format`, and `.gz` compresses. `progress` is called with a
    collection's name, or "rows", and its count so far.

    The result has the `count` of rows or documents, and the query's `warnings` (`code` and `message`).
    """
    from aqlite.tools.exporting.exporter import Request

    return await Request(target, collection, query, bind_vars, graph, format, fields, overwrite, progress).run(db)
