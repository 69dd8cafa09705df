"""The handle on a named graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

from aqlite.engine import arguments
from aqlite.engine.collection import Collection, Selector
from aqlite.engine.document_stream import copy_in_document
from aqlite.engine.session import Session, reading
from aqlite.storage.errors import Code, short_repr
from aqlite.storage.format.catalog import EdgeDefinition, GraphInfo
from aqlite.storage.format.records import is_id
from aqlite.storage.pacing import Pacer
from aqlite.storage.read.edge_index import incident_edges
from aqlite.storage.values.json_values import Document, Value
from aqlite.storage.values.python_values import DocumentLike, is_record
from aqlite.storage.write import graphs
from aqlite.storage.write.actions import Action, write_result
from aqlite.storage.write.operations import remove_edges, write_one
from aqlite.storage.write.writer import Writer

_DIRECTIONS = {"out": (True,), "in": (False,), "any": (True, False), None: (True, False)}
_SPELLINGS = (("edge_collection", "from_vertex_collections", "to_vertex_collections"), ("collection", "from", "to"))


class Graph:
    """A named graph: edge collections, and the vertex collections at their ends.

    Its writes of edges and vertices must match the graph's definitions. Queries and collection calls do not check them.
    """

    def __init__(self, session: Session, name: str) -> None:
        self._session = session
        self._name = arguments.text("a graph's name", name)

    @property
    def name(self) -> str:
        """The graph's name."""
        return self._name

    def __repr__(self) -> str:
        return f"<aqlite.Graph {self._name}>"

    async def properties(self) -> dict[str, Any]:
        """`name`, `edge_definitions` and `orphan_collections`, as `create_graph` takes them."""
        return graph_properties(await self._info())

    async def vertex_collections(self) -> list[str]:
        """The names of the orphans and of the collections at the ends of edge definitions, sorted."""
        return sorted((await self._info()).vertex_collections)

    async def edge_collections(self) -> list[str]:
        """The names of the collections that have an edge definition, sorted."""
        return sorted((await self._info()).edge_collections)

    async def create_edge_definition(
        self, edge_collection: str, from_vertex_collections: Iterable[str], to_vertex_collections: Iterable[str]
    ) -> Collection:
        """Add an edge collection. Missing collections are created."""
        definition = _definition(edge_collection, from_vertex_collections, to_vertex_collections)
        await self._change(graphs.add_definition, definition)
        return Collection(self._session, edge_collection)

    async def replace_edge_definition(
        self, edge_collection: str, from_vertex_collections: Iterable[str], to_vertex_collections: Iterable[str]
    ) -> Collection:
        """Change a definition, in every graph that has it. Vertex collections that it drops become orphans."""
        definition = _definition(edge_collection, from_vertex_collections, to_vertex_collections)
        await self._change(graphs.replace_definition, definition)
        return Collection(self._session, edge_collection)

    async def delete_edge_definition(self, name: str, *, purge: bool = False) -> None:
        """Remove an edge collection from the graph. `purge` also deletes it, unless another graph has it."""
        await self._change(graphs.remove_definition, name, purge)

    async def create_vertex_collection(self, name: str) -> Collection:
        """Add a vertex collection that no edge definition has, an orphan. It is created if it is missing."""
        collection = Collection(self._session, name)
        await self._change(graphs.add_orphan, collection.name)
        return collection

    async def delete_vertex_collection(self, name: str, *, purge: bool = False) -> None:
        """Remove an orphan from the graph. `purge` also deletes it, unless another graph has it."""
        await self._change(graphs.remove_orphan, arguments.text("name", name), purge)

    async def edges(
        self, collection: str, vertex: Selector, *, direction: Literal["in", "out", "any"] | None = None
    ) -> list[Document]:
        """A vertex's edges in one of the graph's edge collections, each once."""
        if direction not in list(_DIRECTIONS):
            raise Code.BAD_PARAMETER.error(f"direction must be 'in', 'out' or 'any', not {short_repr(direction)}")
        async with reading(self._session) as reader:
            graphs.definition_of(reader.catalog.graph(self._name), collection)
            edges = reader.collection(collection)
            return await incident_edges(reader, edges, _document_id(vertex), _DIRECTIONS[direction], Pacer())

    async def link(
        self, collection: str, from_vertex: Selector, to_vertex: Selector, data: DocumentLike | None = None
    ) -> dict[str, Any]:
        """Insert an edge between two vertices that exist, in collections that its definition allows."""
        ends = [_document_id(from_vertex), _document_id(to_vertex)]
        body = {} if data is None else copy_in_document(data)
        edge = {**body, "_from": ends[0], "_to": ends[1]} if type(body) is dict else body
        return await self._write_edge("insert", collection, edge)

    async def insert_edge(self, collection: str, edge: DocumentLike, *, return_new: bool = False) -> dict[str, Any]:
        """Like `link`, for an edge that has its `_from` and `_to`."""
        return await self._write_edge("insert", collection, copy_in_document(edge), return_new=return_new)

    async def update_edge(
        self, edge: DocumentLike, *, keep_null: bool = True, return_old: bool = False, return_new: bool = False
    ) -> dict[str, Any]:
        """Set the given attributes of the edge with this `_id`. An end that is given is checked as by `link`."""
        return await self._write_edge("update", _owner(edge), copy_in_document(edge), keep_null, return_old, return_new)

    async def replace_edge(
        self, edge: DocumentLike, *, return_old: bool = False, return_new: bool = False
    ) -> dict[str, Any]:
        """Replace the edge with this `_id`. Its ends are checked as by `link`."""
        return await self._write_edge("replace", _owner(edge), copy_in_document(edge), True, return_old, return_new)

    async def delete_vertex(self, vertex: Selector, *, return_old: bool = False) -> dict[str, Any]:
        """Delete a vertex, and its edges in every graph that has its collection."""
        vertex = copy_in_document(vertex) if is_record(vertex) else vertex
        vertex_id = _document_id(vertex)
        owner = vertex_id.partition("/")[0]
        selector = {"_id": vertex_id, "_rev": vertex.get("_rev") if isinstance(vertex, Mapping) else None}

        async def change(writer: Writer) -> dict[str, Any]:
            graphs.check_vertex_collection(writer.catalog.graph(self._name), owner)
            concerned = [graph for graph in writer.catalog.graphs.values() if owner in graph.vertex_collections]
            with writer.before() as before:
                result: dict[str, Any] = write_result(await write_one(writer, owner, "remove", selector), return_old)
                for name in {name for graph in concerned for name in graph.edge_collections}:
                    if name in writer.catalog.collections:
                        await remove_edges(writer, before, name, vertex_id)
            return result

        return await self._session.write(change)

    async def _info(self) -> GraphInfo:
        async with reading(self._session) as reader:
            return reader.catalog.graph(self._name)

    async def _write_edge(
        self,
        action: Action,
        collection: str,
        edge: Value,
        keep_null: bool = True,
        return_old: bool = False,
        return_new: bool = False,
    ) -> dict[str, Any]:
        async def change(writer: Writer) -> dict[str, Any]:
            definition = graphs.definition_of(writer.catalog.graph(self._name), collection)
            if type(edge) is dict:
                await graphs.check_ends(writer, definition, edge)
            outcome = await write_one(writer, collection, action, edge, keep_null)
            result: dict[str, Any] = write_result(outcome, return_old, return_new)
            return result

        return await self._session.write(change)

    async def _change(self, rule: Callable[..., None], *given: object) -> None:
        async def change(writer: Writer) -> None:
            rule(writer, self._name, *given)

        await self._session.write(change)


def graph_properties(graph: GraphInfo) -> dict[str, Any]:
    definitions = [
        dict(zip(_SPELLINGS[0], (each.collection, list(each.sources), list(each.targets)), strict=True))
        for each in graph.edge_definitions
    ]
    return {"name": graph.name, "edge_definitions": definitions, "orphan_collections": list(graph.orphans)}


def edge_definition(given: object) -> EdgeDefinition:
    for spelling in _SPELLINGS:
        if isinstance(given, Mapping) and all(name in given for name in spelling):
            return _definition(*[given[name] for name in spelling])
    expected = " or ".join(map(str, _SPELLINGS))
    raise Code.GRAPH_MALFORMED_DEFINITION.error(
        f"an edge definition is a dict of {expected}, not {short_repr(given, 200)}"
    )


def collection_names(what: str, given: object, code: Code) -> tuple[str, ...]:
    names = list(arguments.items(what, given, code))
    if not all(isinstance(name, str) for name in names):
        raise code.error(f"{what} must be names of collections, not {short_repr(names, 200)}")
    return tuple(sorted(set(map(str.__str__, names))))


def _definition(collection: object, sources: object, targets: object) -> EdgeDefinition:
    code = Code.GRAPH_MALFORMED_DEFINITION
    (name,) = collection_names("edge collections", [collection], code)
    ends = [collection_names("the vertex collections of an edge definition", each, code) for each in (sources, targets)]
    if not all(ends):
        raise code.error(f"the definition of {name!r:.300} needs a vertex collection at each end")
    return EdgeDefinition(name, *ends)


def _owner(document: object) -> str:
    return _document_id(document).partition("/")[0]


def _document_id(document: object) -> str:
    document = copy_in_document(document) if is_record(document) else document
    document_id = document.get("_id") if isinstance(document, Mapping) else document
    if not isinstance(document_id, str) or not is_id(document_id):
        raise Code.DOCUMENT_HANDLE_BAD.error(
            f"expected an id like 'places/York' or a document, not {short_repr(document, 200)}"
        )
    return str.__str__(document_id)
