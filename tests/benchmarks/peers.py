"""The other databases and libraries. Each is imported only in the process that runs it."""

from itertools import islice

from tests.benchmarks.system import MANY_PATHS, MOST_HOPS, System


class Ladybug(System):
    name = "Ladybug"
    is_database = True
    warming_share = 0.15
    vertex_columns = "id INT64 PRIMARY KEY"
    _DEEPEST = 5000

    def vertex_rows(self):
        return zip(range(self.graph.order))

    def prepare(self):
        import ladybug  # noqa: F401

        (self.folder / "vertices.csv").write_text("".join(f"{','.join(map(str, row))}\n" for row in self.vertex_rows()))
        (self.folder / "edges.csv").write_text("".join(f"{s},{t},{w}\n" for s, t, w in self.graph.edges()))

    async def load(self):
        await self.open()
        self._connection.execute(f"CREATE NODE TABLE V({self.vertex_columns})")
        self._connection.execute("CREATE REL TABLE E(FROM V TO V, weight DOUBLE)")
        self._connection.execute(f"COPY V FROM '{self.folder / 'vertices.csv'}' (header=false)")
        self._connection.execute(f"COPY E FROM '{self.folder / 'edges.csv'}' (header=false)")
        await self.close()

    async def open(self):
        import ladybug

        self._db = ladybug.Database(str(self.folder / "db"))
        self._connection = ladybug.Connection(self._db)
        self._connection.execute(f"CALL var_length_extend_max_depth={self._DEEPEST}")

    async def close(self):
        self._connection.close()
        self._db.close()

    async def shortest(self, source, target):
        return self._paths("SHORTEST", source, target)

    async def lightest(self, source, target):
        return self._paths("WSHORTEST(weight)", source, target)

    async def all_shortest(self, source, target):
        return self._paths("ALL SHORTEST", source, target)

    def _paths(self, search, source, target):
        rows = self._connection.execute(
            f"MATCH (:V {{id: {source}}})-[e:E* {search} 1..{self._DEEPEST} (r, n | {{}}, {{n.id}})]->"
            f"(:V {{id: {target}}}) RETURN properties(nodes(e), 'id')"
        )
        return [[source, *inner, target] for (inner,) in rows.get_all()]


class OverGraph(System):
    name = "OverGraph"
    is_database = True
    warming_share = 0.15
    _BATCH = 50_000

    def prepare(self):
        import overgraph  # noqa: F401

    async def load(self):
        await self.open()
        self._db.ingest_mode()
        ids = self._db.batch_upsert_nodes([{"labels": ["V"], "key": str(vertex)} for vertex in range(self.graph.order)])
        # Searches rely on this, and so need no look-up by key.
        assert ids == list(range(1, self.graph.order + 1))
        edges = ({"from_id": s + 1, "to_id": t + 1, "label": "E", "weight": w} for s, t, w in self.graph.edges())
        while batch := list(islice(edges, self._BATCH)):
            self._db.batch_upsert_edges(batch)
        self._db.flush()
        self._db.end_ingest()
        await self.close()

    async def open(self):
        import overgraph

        self._db = overgraph.OverGraph.open(str(self.folder / "db"))

    async def close(self):
        self._db.close()

    async def shortest(self, source, target):
        return [self._db.shortest_path(source + 1, target + 1).nodes]

    async def lightest(self, source, target):
        return [self._db.shortest_path(source + 1, target + 1, weight_field="weight").nodes]

    async def all_shortest(self, source, target):
        return [path.nodes for path in self._db.all_shortest_paths(source + 1, target + 1, max_paths=1 << 30)]

    def vertices(self, path):
        return [node - 1 for node in path]


class NetworKit(System):
    name = "NetworKit"
    warming_share = 0.05

    async def open(self):
        import networkit

        self._plain = networkit.Graph(self.graph.order, directed=True)
        self._weighted = networkit.Graph(self.graph.order, directed=True, weighted=True)
        for source, target, weight in self.graph.edges():
            self._plain.addEdge(source, target)
            self._weighted.addEdge(source, target, weight)
        # Each pair gets a new search: one that is used again may give a stale path, or never end.
        self._breadth_first = networkit.distance.BidirectionalBFS
        self._dijkstra = networkit.distance.BidirectionalDijkstra
        self._simple_paths = networkit.reachability.AllSimplePaths

    async def shortest(self, source, target):
        return self._run(self._breadth_first(self._plain, source, target), source, target)

    async def lightest(self, source, target):
        return self._run(self._dijkstra(self._weighted, source, target), source, target)

    async def within_hops(self, source, target):
        try:
            search = self._simple_paths(self._plain, source, target, MOST_HOPS)
            search.run()
        except RuntimeError:  # Its way to say that there is no path.
            return []
        return search.getAllSimplePaths()

    @staticmethod
    def _run(search, source, target):
        search.run()
        return [[source, *search.getPath(), target]]


class Igraph(System):
    name = "igraph"

    async def open(self):
        import igraph

        self._graph = igraph.Graph(self.graph.order, [edge[:2] for edge in self.graph.edges()], directed=True)
        self._weights = self.graph.weights.tolist()

    async def shortest(self, source, target):
        return [self._graph.get_shortest_path(source, target)]

    async def lightest(self, source, target):
        return [self._graph.get_shortest_path(source, target, weights=self._weights, algorithm="dijkstra")]

    async def all_shortest(self, source, target):
        return self._graph.get_all_shortest_paths(source, target)

    async def many_lightest(self, source, target):
        return self._graph.get_k_shortest_paths(source, target, k=MANY_PATHS, weights=self._weights)

    async def within_hops(self, source, target):
        return self._graph.get_all_simple_paths(source, target, maxlen=MOST_HOPS)


class NetworkX(System):
    name = "NetworkX"

    async def open(self):
        import networkx

        self._nx = networkx
        self._graph = networkx.DiGraph()
        self._graph.add_weighted_edges_from(self.graph.edges())

    async def shortest(self, source, target):
        return [self._nx.bidirectional_shortest_path(self._graph, source, target)]

    async def lightest(self, source, target):
        return [self._nx.bidirectional_dijkstra(self._graph, source, target)[1]]

    async def all_shortest(self, source, target):
        return list(self._nx.all_shortest_paths(self._graph, source, target))

    async def many_lightest(self, source, target):
        return list(islice(self._nx.shortest_simple_paths(self._graph, source, target, "weight"), MANY_PATHS))

    async def within_hops(self, source, target):
        return list(self._nx.all_simple_paths(self._graph, source, target, MOST_HOPS))


# By the name of the package.
PEERS = {peer.name.lower(): peer for peer in (Ladybug, OverGraph, NetworKit, Igraph, NetworkX)}
