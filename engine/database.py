"""`connect`, and the handle on a database."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, Self

from anyio.lowlevel import checkpoint

from aqlite.engine import arguments
from aqlite.engine.aql import AQL
from aqlite.engine.collection import Collection, collection_properties
from aqlite.engine.graph import Graph, collection_names, edge_definition, graph_properties
from aqlite.engine.opening import Opening
from aqlite.engine.program_cache import ProgramCache
from aqlite.engine.session import Session
from aqlite.storage import graphs
from aqlite.storage.catalog import Catalog
from aqlite.storage.errors import Code
from aqlite.storage.storage import Storage
from aqlite.storage.writer import Writer


def connect(
    path: str | os.PathLike[str] | None = None,
    *,
    create: bool = True,
    read_only: bool = False,
    sync: bool = True,
    edge_cache_bytes: int = 256 << 20,
    require_with: bool = False,
    lock_timeout: float = 30,
) -> Opening[Database]:
    """Open the database in the folder `path`, or a temporary one. Await the result, or use it in `async with`.

    With `sync`, a write is on disk before it is acknowledged; without, it survives a killed process but not a power
    cut. A `read_only` handle sees the state at its opening. With `require_with`, a search may use only vertex
    collections that its query declares. A write waits up to `lock_timeout` seconds for the one before it.
    """

    async def open_database() -> Database:
        folder = os.fspath(path) if isinstance(path, os.PathLike) else path
        if folder is not None and (not isinstance(folder, str) or not folder or "\0" in folder):
            raise Code.BAD_PARAMETER.error(f"path must name a folder, or be None, not {path!r:.200}")
        if folder is None and (read_only or not create):
            raise Code.BAD_PARAMETER.error("a temporary database is new, so it needs create=True and read_only=False")
        storage = await Storage.open(
            folder,
            create=create,
            read_only=read_only,
            sync=sync,
            cache_bytes=arguments.whole_number("edge_cache_bytes", edge_cache_bytes, 0),
            lock_timeout=arguments.seconds("lock_timeout", lock_timeout),
        )
        return Database(storage, require_with)

    return Opening(open_database())


class Handles:
    """The way to collections, graphs and queries, all on one session."""

    def __init__(self, session: Session, programs: ProgramCache, require_with: bool) -> None:
        self._session = session
        self._programs = programs
        self._require_with = require_with
        self._aql = AQL(session, programs, require_with)

    @property
    def aql(self) -> AQL:
        return self._aql

    def collection(self, name: str) -> Collection:
        """A handle on a collection. Whether it exists shows when the handle is used."""
        return Collection(self._session, name)

    def graph(self, name: str) -> Graph:
        """A handle on a named graph. Whether it exists shows when the handle is used."""
        return Graph(self._session, name)

    async def has_collection(self, name: str) -> bool:
        return arguments.text("name", name) in (await self._catalog()).collections

    async def collections(self) -> list[dict[str, Any]]:
        """The properties of each collection, by name."""
        return [collection_properties(each) for _, each in sorted((await self._catalog()).collections.items())]

    async def has_graph(self, name: str) -> bool:
        return arguments.text("name", name) in (await self._catalog()).graphs

    async def graphs(self) -> list[dict[str, Any]]:
        """The properties of each graph, by name."""
        return [graph_properties(each) for _, each in sorted((await self._catalog()).graphs.items())]

    async def _catalog(self) -> Catalog:
        await checkpoint()
        with await self._session.read() as reader:
            return reader.catalog


class Database(Handles):
    """An open database, for the tasks of one event loop."""

    def __init__(self, storage: Storage, require_with: bool) -> None:
        super().__init__(storage, ProgramCache(), require_with)
        self._storage = storage

    async def create_collection(self, name: str, *, edge: bool = False) -> Collection:
        async def change(writer: Writer) -> str:
            return writer.create_collection(name, bool(edge)).name

        return self.collection(await self._session.write(change))

    async def delete_collection(self, name: str) -> None:
        """Delete a collection with its documents. Graphs go on naming it."""

        async def change(writer: Writer) -> None:
            writer.drop_collection(arguments.text("name", name))

        await self._session.write(change)

    async def create_graph(
        self,
        name: str,
        *,
        edge_definitions: Iterable[Mapping[str, Any]] | None = None,
        orphan_collections: Iterable[str] | None = None,
    ) -> Graph:
        """Name a set of edge collections and the vertex collections at their ends. Missing collections are created.

        A definition has `edge_collection`, `from_vertex_collections` and `to_vertex_collections`, or else
        `collection`, `from` and `to`.
        """
        given = arguments.items("edge_definitions", edge_definitions or (), Code.GRAPH_MALFORMED_DEFINITION)
        definitions = list(map(edge_definition, given))
        orphans = collection_names("orphan_collections", orphan_collections or (), Code.GRAPH_MALFORMED_ORPHANS)

        async def change(writer: Writer) -> None:
            graphs.create(writer, name, definitions, orphans)

        await self._session.write(change)
        return self.graph(name)

    async def delete_graph(self, name: str, *, drop_collections: bool = False) -> None:
        """Delete a graph, and with `drop_collections` those of its collections that no other graph has."""

        async def change(writer: Writer) -> None:
            graphs.drop(writer, arguments.text("name", name), drop_collections)

        await self._session.write(change)

    def edge_cache_stats(self) -> dict[str, int]:
        """`hits`, `misses` and `evictions`, counted in vertices' edge lists; `bytes` and `limit_bytes`."""
        return self._storage.cache.statistics()

    async def close(self) -> None:
        """Close the database. Its handles then raise, and so does a cursor that has more rows to compute."""
        await self._storage.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
