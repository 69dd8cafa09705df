"""A random multigraph, kept both in a database and in the oracle, and changed in both at random."""

from hypothesis import note

from tests.paths.oracle import Graph, collection_of

VERTEX_COLLECTIONS = ("towns", "ports")
EDGE_COLLECTIONS = ("roads", "rails", "ferries")
# Sums of these are exact in binary, so totals can be compared with ==. The last three count as the default weight.
WEIGHTS = (0, 0, 0.25, 1, 1, 1.5, 2, 3, 7, None, "3", True)


class Mirror:
    def __init__(self, db, rng, size):
        self.db = db
        self.rng = rng
        self.graph = Graph()
        # The same keys occur in both collections.
        self.ids = [f"{VERTEX_COLLECTIONS[number % 2]}/v{number // 2}" for number in range(size)]
        self.keys_given = 0

    async def populate(self):
        ends = {"from": list(VERTEX_COLLECTIONS), "to": list(VERTEX_COLLECTIONS)}
        await self.db.create_graph("all", edge_definitions=[{"collection": name, **ends} for name in EDGE_COLLECTIONS])
        for vertex in self.ids:
            await self._put_vertex(vertex)
        for name in EDGE_COLLECTIONS:
            await self._insert_edges(name, self.rng.randint(len(self.ids) // 2, len(self.ids) + 1))

    async def change(self):
        """Make one write."""
        rng = self.rng
        edge = rng.choice(list(self.graph.edges)) if self.graph.edges else None
        vertex = rng.choice(self.ids)
        (kind,) = rng.choices(["insert", "update", "replace", "delete", "vertex", "truncate"], [6, 6, 3, 5, 4, 1])
        if kind == "truncate":
            await self._truncate(rng.choice(EDGE_COLLECTIONS * 2 + VERTEX_COLLECTIONS))
        elif kind == "vertex":
            leaves = vertex in self.graph.vertices and rng.random() < 0.3
            await (self._delete(vertex) if leaves else self._put_vertex(vertex))
        elif kind == "insert" or edge is None:
            await self._insert_edges(rng.choice(EDGE_COLLECTIONS), rng.randint(1, 3))
        elif kind == "delete":
            await self._delete(edge)
        elif kind == "replace":
            await self._write("replace", edge, self._edge())
        else:
            await self._write("update", edge, dict(rng.sample(list(self._edge().items()), 2)))

    def _edge(self):
        rng = self.rng
        optional = {"length": rng.choice(WEIGHTS), "cost": {"hours": rng.choice(WEIGHTS)}}
        edge = {"_from": rng.choice(self.ids), "_to": rng.choice(self.ids), "open": rng.random() < 0.75}
        return edge | {name: value for name, value in optional.items() if rng.random() < 0.85}

    def _key(self):
        """Half of the edges leave their key to the database."""
        self.keys_given += 1
        return self.rng.choice([{}, {}, {"_key": f"e{self.keys_given}"}, {"_key": f"00{self.keys_given}"}])

    def _documents(self, collection):
        return self.graph.edges if collection in EDGE_COLLECTIONS else self.graph.vertices

    async def _insert_edges(self, collection, count):
        edges = [self._edge() | self._key() for _ in range(count)]
        for edge, stored in zip(edges, await self.db.collection(collection).insert_many(edges), strict=True):
            note(f"insert {edge | stored}")
            self.graph.edges[stored["_id"]] = edge | stored

    async def _put_vertex(self, vertex):
        call = "update" if vertex in self.graph.vertices else "insert"
        await self._write(call, vertex, {"open": self.rng.random() < 0.85})

    async def _write(self, call, document_id, attributes):
        note(f"{call} {document_id} {attributes}")
        collection, key = document_id.split("/")
        stored = await getattr(self.db.collection(collection), call)({"_key": key, **attributes})
        documents = self._documents(collection)
        documents[document_id] = (documents[document_id] if call == "update" else {}) | attributes | stored

    async def _delete(self, document_id):
        note(f"delete {document_id}")
        collection, key = document_id.split("/")
        await self.db.collection(collection).delete(key)
        del self._documents(collection)[document_id]

    async def _truncate(self, collection):
        note(f"truncate {collection}")
        await self.db.collection(collection).truncate()
        documents = self._documents(collection)
        for document_id in [each for each in documents if collection_of(each) == collection]:
            del documents[document_id]
