"""What a database, a transaction and a snapshot have in common."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from aqlite.engine import arguments
from aqlite.engine.aql import AQL
from aqlite.engine.collection import Collection, collection_properties
from aqlite.engine.collection_settings import checked_settings
from aqlite.engine.graph import Graph, collection_names, edge_definition, graph_properties
from aqlite.engine.program_cache import ProgramCache
from aqlite.engine.session import Session, reading
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.format.key_generators import KeyGenerator
from aqlite.storage.write import graphs
from aqlite.storage.write.writer import Writer


class Handles:
    """Access to collections, graphs and queries through one session."""

    def __init__(self, session: Session, programs: ProgramCache, require_with: bool) -> None:
        self._session = session
        self._programs = programs
        self._require_with = require_with
        self._aql = AQL(session, programs, require_with)

    @property
    def aql(self) -> AQL:
        """Runs, explains and validates queries."""
        return self._aql

    def collection(self, name: str) -> Collection:
        """A handle on a collection. Its existence is checked when the handle is used."""
        return Collection(self._session, name)

    def graph(self, name: str) -> Graph:
        """A handle on a named graph. Its existence is checked when the handle is used."""
        return Graph(self._session, name)

    async def has_collection(self, name: str) -> bool:
        """Whether a collection of this name exists."""
        return (await self._catalog()).has_collection(arguments.text("name", name))

    async def collections(self) -> list[dict[str, Any]]:
        """`id`, `name`, `type` and `edge` of each collection but `_graphs`, by name."""
        named, hidden = (await self._catalog()).collections, self._session.access.unreadable
        return [collection_properties(named[name]) for name in sorted(named.keys() - hidden)]

    async def has_graph(self, name: str) -> bool:
        """Whether a graph of this name exists."""
        return arguments.text("name", name) in (await self._catalog()).graphs

    async def graphs(self) -> list[dict[str, Any]]:
        """The properties of each graph, by name."""
        return [graph_properties(each) for _, each in sorted((await self._catalog()).graphs.items())]

    async def _catalog(self) -> Catalog:
        async with reading(self._session) as reader:
            return reader.catalog


class WritingHandles(Handles):
    """Adds the calls that change the catalog, and `flush`."""

    async def flush(self) -> None:
        """Put all commits so far on disk, even with `sync=False`. In a transaction, its commit does this."""

        async def change(writer: Writer) -> None:
            writer.wants_sync = True

        await self._session.write(change)

    async def create_collection(
        self,
        name: str,
        *,
        edge: bool = False,
        last_key: int = 0,
        key_generator: str = "traditional",
        key_increment: int = 1,
        key_offset: int = 0,
        user_keys: bool = True,
        schema: Mapping[str, Any] | None = None,
    ) -> Collection:
        """Create a collection of documents, or with `edge` of edges. Generated keys begin after `last_key`.

        `key_generator` is "traditional" (1, 2, 3), "autoincrement" (`key_offset` plus multiples of `key_increment`),
        "padded" (16 hex digits, ascending) or "uuid". `Collection.configure` explains `user_keys` and `schema`.
        """
        generator = KeyGenerator(arguments.text("key_generator", key_generator), key_increment, key_offset)
        generator.check()
        settings = await checked_settings(user_keys, {} if schema is None else schema)
        last_key = arguments.whole_number("last_key", last_key, 0)
        if last_key >= 10**254:
            raise Code.BAD_PARAMETER.error("last_key must have at most 254 digits, like any key")

        async def change(writer: Writer) -> str:
            collection = writer.create_collection(name, bool(edge), last_key)
            writer.set_collection(replace(collection, key_generator=generator, **settings))
            return collection.name

        return self.collection(await self._session.write(change))

    async def delete_collection(self, name: str) -> None:
        """Delete a collection with its documents. Graph definitions that name it are left unchanged."""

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
