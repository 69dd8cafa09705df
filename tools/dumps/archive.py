"""The single-file archive: an SQLite database with each document as JSON in a row."""

from __future__ import annotations

import os
import zlib
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager
from itertools import repeat
from typing import Any

from aqlite.storage.errors import Code
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.sqlite import Row, SQLite, open_sqlite
from aqlite.tools.dumps.contents import (
    FIRST_FORMAT,
    Batch,
    NamedGraph,
    Structure,
    Texts,
    check_format,
    damaged,
    is_collection_name,
    last_key_of,
    parsed,
    to_json,
)
from aqlite.tools.dumps.structure_file import add_index, add_settings, described_settings

APPLICATION_ID = int.from_bytes(b"AQLT")

# One table has all documents, since SQL would take the collections `a` and `A` for the same table.
_TABLES = {
    "collections": "name TEXT PRIMARY KEY, type TEXT NOT NULL, last_key TEXT NOT NULL, count INTEGER, checksum INTEGER",
    "indexes": "collection TEXT NOT NULL, definition TEXT NOT NULL",
    "graphs": "name TEXT PRIMARY KEY, edge_definitions TEXT NOT NULL, orphan_collections TEXT NOT NULL",
    "documents": "collection TEXT NOT NULL, key TEXT NOT NULL, document TEXT NOT NULL",
}
# Format 2 adds these, each only if it has a row. A row has the name of a collection or graph, and a JSON object.
_SETTINGS, _ATTRIBUTES = "collection_settings", "graph_attributes"


def check_not_in_use(path: str) -> None:
    """SQLite would apply the old file's journal to the new one."""
    for journal in (f"{path}-wal", f"{path}-journal"):
        if os.path.isfile(journal) and os.path.getsize(journal):
            raise Code.DATABASE_LOCKED.error(f"{path} is not replaced, since {journal} shows that it is in use")


@asynccontextmanager
async def create(path: str | os.PathLike[str]) -> AsyncIterator[ArchiveWriter]:
    async with open_sqlite(path, read_only=False) as connection:
        # An unfinished file is thrown away, so it needs no journal.
        for setting in ("journal_mode = OFF", "synchronous = OFF"):
            await connection.execute(f"PRAGMA {setting}")
        await connection.execute("BEGIN")
        for name, columns in _TABLES.items():
            await connection.execute(f"CREATE TABLE {name} ({columns})")
        await connection.execute("CREATE INDEX documents_by_collection ON documents (collection)")
        yield ArchiveWriter(connection)


class ArchiveWriter:
    def __init__(self, connection: SQLite) -> None:
        self._connection = connection
        self._format = FIRST_FORMAT

    async def add(self, structure: Structure, texts: AsyncIterator[Texts]) -> None:
        name, checksum = structure.name, 0
        self._format = max(self._format, structure.format)
        async for keys, documents in texts:
            checksum = zlib.crc32("".join(documents).encode(), checksum)
            await self._insert("documents", 3, list(zip(repeat(name), keys, documents)))
        kind = "edge" if structure.is_edge else "document"
        await self._insert("collections", 5, [(name, kind, str(structure.last_key), structure.count, checksum)])
        await self._insert("indexes", 2, [(name, to_json(index)) for index in structure.indexes])
        if structure.settings:
            await self._add_object(_SETTINGS, name, described_settings(structure))

    async def finish(self, graphs: list[NamedGraph]) -> None:
        rows = [(each.name, to_json(each.edge_definitions), to_json(each.orphans)) for each in graphs]
        await self._insert("graphs", 3, rows)
        for graph in graphs:
            self._format = max(self._format, graph.format)
            if graph.attributes:
                await self._add_object(_ATTRIBUTES, graph.name, graph.attributes)
        await self._connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        await self._connection.execute(f"PRAGMA user_version = {self._format}")
        await self._connection.execute("COMMIT")

    async def _add_object(self, table: str, name: str, value: dict[str, Any]) -> None:
        await self._connection.execute(
            f"CREATE TABLE IF NOT EXISTS {table} (name TEXT PRIMARY KEY, value TEXT NOT NULL)"
        )
        await self._insert(table, 2, [(name, to_json(value))])

    async def _insert(self, table: str, width: int, rows: list[Row]) -> None:
        await self._connection.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * width)})", rows)


@asynccontextmanager
async def read(path: str) -> AsyncIterator[ArchiveReader]:
    async with open_sqlite(path, read_only=True) as connection:
        # All reads see one state, even if an SQL tool writes meanwhile.
        await connection.execute("BEGIN")
        await _check_format(connection, path)
        rows = await connection.execute("SELECT name, type, last_key, count, checksum FROM collections")
        yield ArchiveReader(connection, path, rows)


async def _check_format(connection: SQLite, path: str) -> None:
    names = ("application_id", "user_version", "page_size")
    application, number, page_size = [(await connection.execute(f"PRAGMA {name}"))[0][0] for name in names]
    if application != APPLICATION_ID or number < 1:
        raise Code.DATABASE_INVALID.error(
            f"{path} is not an aqlite archive; `aqlite import --table` reads other tables"
        )
    check_format(number, path)
    # SQLite notices a lost page, but fills up a part of one with zeros.
    if await run_in_thread(os.path.getsize, path) % page_size:
        raise damaged(path, "the file is cut off")
    tables = await connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    for name in sorted(_TABLES.keys() - {name for (name,) in tables}):
        raise damaged(path, f"the table '{name}' is missing")


class ArchiveReader:
    def __init__(self, connection: SQLite, path: str, collections: list[Row]) -> None:
        self.path = path
        self.names = [row[0] for row in collections]
        self.skipped: dict[str, str] = {}
        self._connection = connection
        self._collections = {name: rest for name, *rest in collections}
        for name in self.names:
            if type(name) is not str or not is_collection_name(name):
                raise Code.ILLEGAL_NAME.error(f"{path}: illegal collection name {name!r:.300}")

    async def check_complete(self) -> None:
        unlisted = "SELECT DISTINCT collection FROM documents EXCEPT SELECT name FROM collections"
        for (name,) in await self._connection.execute(f"{unlisted} LIMIT 1"):
            raise damaged(self.path, f"the table 'collections' lacks {name!r:.300}, which has documents")

    async def graphs(self) -> list[NamedGraph]:
        graphs = []
        columns = "rowid, name, CAST(edge_definitions AS BLOB), CAST(orphan_collections AS BLOB)"
        for number, name, definitions, orphans in await self._connection.execute(f"SELECT {columns} FROM graphs"):
            place = self._place("graphs")
            values = [_value(text, place, number) for text in (definitions, orphans)]
            graphs.append(NamedGraph.of_dumped(name, values[0], values[1], f"{place} {number}"))
            graphs[-1].attributes = await self._object(_ATTRIBUTES, name)
        return graphs

    async def structure(self, name: str) -> Structure:
        kind, last_key, _, _ = self._collections[name]
        origin = f"{self.path}, collection '{name}'"
        if kind not in ("document", "edge"):
            raise damaged(origin, f"the type is 'document' or 'edge', not {kind!r:.80}")
        structure = Structure(name, kind == "edge", last_key_of(last_key, origin), [], origin=origin)
        add_settings(structure, await self._object(_SETTINGS, name))
        for number, text in await self._connection.execute(_rows_query("indexes", "definition"), [name]):
            add_index(structure, _value(text, self._place("indexes"), number), origin)
        return structure

    async def batches(self, name: str) -> AsyncGenerator[Batch]:
        _, _, expected_count, expected_checksum = self._collections[name]
        count = checksum = 0
        async for rows in await self._connection.select(_rows_query("documents", "document"), [name], batch_size=5000):
            yield await run_in_thread(_batch, rows, self._place("documents"))
            count += len(rows)
            checksum = zlib.crc32(b"".join([text for _, text in rows]), checksum)
        if expected_checksum is not None and (count, checksum) != (expected_count, expected_checksum):
            raise damaged(
                f"{self.path}, collection '{name}'",
                f"the {count} documents are not the {expected_count} that were dumped: the checksum differs. "
                "If you have edited them, run: UPDATE collections SET checksum = NULL",
            )

    async def _object(self, table: str, name: str) -> dict[str, Any]:
        if await self._connection.execute("SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?", [table]):
            query = f"SELECT rowid, CAST(value AS BLOB) FROM {table} WHERE name = ?"
            for number, text in await self._connection.execute(query, [name]):
                if type(value := _value(text, self._place(table), number)) is not dict:
                    raise damaged(f"{self._place(table)} {number}", "expected a JSON object")
                return value
        return {}

    def _place(self, table: str) -> str:
        return f"{self.path}, table '{table}', row"


def _rows_query(table: str, column: str) -> str:
    """As bytes, so that text which is not UTF-8 is reported with its row."""
    return f"SELECT rowid, CAST({column} AS BLOB) FROM {table} WHERE collection = ? ORDER BY rowid"


def _batch(rows: list[Row], place: str) -> Batch:
    batch = Batch(place, [_value(text, place, number) for number, text in rows], [number for number, _ in rows])
    for document, number in zip(batch.documents, batch.numbers, strict=True):
        if type(document) is not dict or type(document.get("_key")) is not str:
            raise damaged(f"{place} {number}", "expected a JSON object with a string `_key`")
    return batch


def _value(text: bytes | None, place: str, number: int) -> Any:
    try:
        return parsed(text or b"")
    except ValueError as fault:
        raise damaged(f"{place} {number}", str(fault)) from None
