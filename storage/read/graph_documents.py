"""The collection `_graphs`. Its documents are not stored: they are made from the catalog when they are read."""

from hashlib import blake2b

import msgpack

from aqlite.storage.format.catalog import GRAPHS_COLLECTION, Catalog, GraphInfo
from aqlite.storage.format.records import UNDECODABLE, Summary, damaged
from aqlite.storage.kv.store import READ_BYTES, Entry, within
from aqlite.storage.values.json_values import Document


def definition(graph: GraphInfo) -> Document:
    """The attributes of a graph's document that only the graph calls can change."""
    edges = [
        {"collection": each.collection, "from": list(each.sources), "to": list(each.targets)}
        for each in graph.edge_definitions
    ]
    return {"edgeDefinitions": edges, "orphanCollections": list(graph.orphans)}


def packed_graph(graph: GraphInfo) -> bytes:
    """Its document, as it would be stored. The revision is a digest of the rest."""
    try:
        body = definition(graph) | (msgpack.unpackb(graph.attributes) if graph.attributes else {})
    except UNDECODABLE:
        raise damaged(f"the document of the graph '{graph.name}'") from None
    revision = blake2b(msgpack.packb(body), digest_size=8).hexdigest()
    return msgpack.packb({"_key": graph.name, "_id": None, "_rev": revision} | body)


class GraphsSource:
    """Reads as the store would, if it held the collection."""

    def __init__(self, catalog: Catalog) -> None:
        self._graphs = {GRAPHS_COLLECTION.keys.document(name): graph for name, graph in catalog.graphs.items()}

    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        values = map(self._get, keys)
        return list(values) if room is None else within(values, room)

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        keys = sorted([key for key in self._graphs if start <= key < stop], reverse=reverse)[:limit]
        values = await self.get_many(keys, READ_BYTES)
        return [(key, value) for key, value in zip(keys, values, strict=False) if value]

    def _get(self, key: bytes) -> bytes | None:
        if key == GRAPHS_COLLECTION.keys.summary:
            return Summary(len(self._graphs)).pack()
        return packed_graph(self._graphs[key]) if key in self._graphs else None
