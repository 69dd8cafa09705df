"""The rules for changing named graphs. A graph is only a catalog entry: it owns no documents."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import msgpack

from aqlite.storage.errors import Code, short_repr
from aqlite.storage.format.catalog import GRAPHS, EdgeDefinition, GraphInfo, check_graph_name
from aqlite.storage.format.records import is_id, unpack_document
from aqlite.storage.read import graph_documents
from aqlite.storage.values.json_values import Document
from aqlite.storage.write.writer import Writer

# They are in the catalog, which is written whole at each change.
_MAX_ATTRIBUTE_BYTES = 1 << 20


def create(writer: Writer, name: str, definitions: Sequence[EdgeDefinition], orphans: Iterable[str]) -> None:
    name = check_graph_name(name)
    if name in writer.catalog.graphs:
        raise Code.GRAPH_DUPLICATE.error(f"a graph named '{name}' exists already")
    _store(writer, GraphInfo(name, (), ()), (), orphans)
    for definition in definitions:
        add_definition(writer, name, definition)


def drop(writer: Writer, name: str, drop_collections: bool) -> None:
    graph = writer.catalog.graph(name)
    writer.set_catalog(writer.catalog.without_graph(name))
    if drop_collections:
        _drop_unused(writer, graph.vertex_collections.union(graph.edge_collections))


def add_definition(writer: Writer, name: str, definition: EdgeDefinition) -> None:
    graph = writer.catalog.graph(name)
    if definition.collection in graph.edge_collections:
        raise Code.GRAPH_COLLECTION_MULTI_USE.error(f"graph '{name}' has two definitions of '{definition.collection}'")
    for other in writer.catalog.graphs.values():
        if definition.collection in other.edge_collections and definition not in other.edge_definitions:
            raise Code.GRAPH_DEFINITION_CLASH.error(
                f"graph '{other.name}' defines '{definition.collection}' with other vertex collections"
            )
    _store(writer, graph, (*graph.edge_definitions, definition), graph.orphans)


def replace_definition(writer: Writer, name: str, new: EdgeDefinition) -> None:
    """An edge collection has one definition, so this changes every graph that uses it."""
    definition_of(writer.catalog.graph(name), new.collection)
    for graph in writer.catalog.graphs.values():
        if new.collection in graph.edge_collections:
            definitions = [new if each.collection == new.collection else each for each in graph.edge_definitions]
            _store(writer, graph, definitions, graph.vertex_collections)


def remove_definition(writer: Writer, name: str, collection: str, purge: bool) -> None:
    graph = writer.catalog.graph(name)
    old = definition_of(graph, collection)
    _store(writer, graph, [each for each in graph.edge_definitions if each != old], graph.vertex_collections)
    if purge:
        _drop_unused(writer, [collection])


def add_orphan(writer: Writer, name: str, collection: str) -> None:
    graph = writer.catalog.graph(name)
    if collection in graph.orphans:
        raise Code.GRAPH_ALREADY_AN_ORPHAN.error(f"graph '{name}' has the vertex collection '{collection}' already")
    if collection in graph.vertex_collections:
        raise Code.GRAPH_COLLECTION_IN_DEFINITION.error(f"'{collection}' is in an edge definition of graph '{name}'")
    _store(writer, graph, graph.edge_definitions, (*graph.orphans, collection))


def remove_orphan(writer: Writer, name: str, collection: str, purge: bool) -> None:
    graph = writer.catalog.graph(name)
    check_vertex_collection(graph, collection)
    if collection not in graph.orphans:
        raise Code.GRAPH_NOT_AN_ORPHAN.error(f"'{collection}' is still in an edge definition of graph '{name}'")
    _store(writer, graph, graph.edge_definitions, set(graph.orphans) - {collection})
    if purge:
        _drop_unused(writer, [collection])


def follow_rename(writer: Writer, old: str, new: str) -> None:
    def renamed(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted({new if name == old else name for name in names}))

    # Graphs go on naming a deleted collection, so they may have `new` already.
    if {old, new} <= {name for graph in writer.catalog.graphs.values() for name in graph.edge_collections}:
        raise Code.GRAPH_COLLECTION_MULTI_USE.error(f"'{old}' and '{new}' each have an edge definition; delete one")
    for graph in writer.catalog.graphs.values():
        definitions = [
            EdgeDefinition(renamed([each.collection])[0], renamed(each.sources), renamed(each.targets))
            for each in graph.edge_definitions
        ]
        writer.set_catalog(writer.catalog.with_graph(_assembled(graph, definitions, renamed(graph.orphans))))


def put_document(writer: Writer, name: str | None, body: Document) -> Document:
    """A write to `_graphs`. It can change any attribute of a graph's document but those that define the graph."""
    if name not in writer.catalog.graphs:
        raise Code.FORBIDDEN.error(f"a document is added to '{GRAPHS}' only by creating a graph")
    graph = writer.catalog.graphs[name]
    fixed = graph_documents.definition(graph)
    if changed := [each for each in fixed if body.get(each, fixed[each]) != fixed[each]]:
        raise Code.FORBIDDEN.error(f"`{changed[0]}` of '{GRAPHS}/{name}' is changed only through the graph")
    others = {each: value for each, value in body.items() if each not in ("_key", "_id", "_rev", *fixed)}
    graph = replace(graph, attributes=msgpack.packb(others) if others else b"")
    if len(graph.attributes) > _MAX_ATTRIBUTE_BYTES:
        raise Code.DOCUMENT_TOO_LARGE.error(f"a graph's attributes can take {_MAX_ATTRIBUTE_BYTES >> 20} MiB")
    writer.set_catalog(writer.catalog.with_graph(graph))
    return unpack_document(GRAPHS, graph_documents.packed_graph(graph))


def definition_of(graph: GraphInfo, collection: str) -> EdgeDefinition:
    for definition in graph.edge_definitions:
        if definition.collection == collection:
            return definition
    raise Code.GRAPH_EDGE_COLLECTION_NOT_USED.error(
        f"graph '{graph.name}' has no edge collection {short_repr(collection, 300)}"
    )


def check_vertex_collection(graph: GraphInfo, collection: str) -> None:
    if collection not in graph.vertex_collections:
        raise Code.GRAPH_VERTEX_COLLECTION_NOT_FOUND.error(
            f"graph '{graph.name}' has no vertex collection {short_repr(collection, 300)}"
        )


async def check_ends(writer: Writer, definition: EdgeDefinition, edge: Document) -> None:
    """Check an edge's endpoints against its definition. A missing or malformed one is left for the write to judge."""
    sides = [(edge.get("_from"), definition.sources), (edge.get("_to"), definition.targets)]
    ends = [(end, allowed) for end, allowed in sides if type(end) is str and is_id(end)]
    for (end, allowed), exists in zip(ends, await writer.exist([end for end, _ in ends]), strict=True):
        if end.partition("/")[0] not in allowed:
            raise Code.GRAPH_VERTEX_OUTSIDE_DEFINITION.error(
                f"this end of a '{definition.collection}' edge must be in {' or '.join(allowed)}, but it is '{end}'"
            )
        if not exists:
            raise Code.DOCUMENT_NOT_FOUND.error(f"the vertex '{end}' does not exist")


def _assembled(old: GraphInfo, definitions: Sequence[EdgeDefinition], vertices: Iterable[str]) -> GraphInfo:
    """Build a graph. The collections in `vertices` that no edge definition uses become its orphans."""
    graph = replace(old, edge_definitions=tuple(definitions), orphans=())
    return replace(graph, orphans=tuple(sorted(set(vertices) - graph.vertex_collections)))


def _store(writer: Writer, old: GraphInfo, definitions: Sequence[EdgeDefinition], vertices: Iterable[str]) -> None:
    """Collections new to the graph are created."""
    graph = _assembled(old, definitions, vertices)
    for name in graph.edge_collections:
        if name not in old.edge_collections:
            collection = writer.catalog.collections.get(name) or writer.create_collection(name, is_edge=True)
            if not collection.is_edge:
                raise Code.GRAPH_DEFINITION_IS_DOCUMENT.error(f"'{name}' is not an edge collection")
    for name in sorted(graph.vertex_collections - old.vertex_collections - writer.catalog.collections.keys()):
        writer.create_collection(name, is_edge=False)
    writer.set_catalog(writer.catalog.with_graph(graph))


def _drop_unused(writer: Writer, names: Iterable[str]) -> None:
    for name in names:
        graphs = writer.catalog.graphs.values()
        used = any(name in graph.vertex_collections or name in graph.edge_collections for graph in graphs)
        if name in writer.catalog.collections and not used:
            writer.drop_collection(name)
