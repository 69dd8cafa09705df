"""The systems of the routing table: aqlite with and without its index, NetworKit and RoutingKit."""

import math
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import aqlite
from tests.benchmarks.peers import NetworKit
from tests.benchmarks.system import MANY_PATHS, Aqlite, System, edge_document

_WEIGHTED = "OPTIONS {weightAttribute: 'weight'}"
_ENDS = "@source TO @target edges"
_BEST = f"FOR p IN OUTBOUND K_SHORTEST_PATHS {_ENDS} {_WEIGHTED}"
_SHORTEST = f"FOR v IN OUTBOUND SHORTEST_PATH {_ENDS} RETURN v._key"
_LIGHTEST = f"FOR v IN OUTBOUND SHORTEST_PATH {_ENDS} {_WEIGHTED} RETURN v._key"
_MANY = f"{_BEST} LIMIT {MANY_PATHS} RETURN p.vertices[*]._key"
_TOLL_FREE = f"{_BEST} FILTER p.edges[*].toll NONE == true LIMIT 1 RETURN p.vertices[*]._key"
_ROUTE = f"{_BEST} LIMIT 1 RETURN p"
_DISTANCE = f"{_BEST} LIMIT 1 RETURN p.weight"
_TABLE = f"""FOR a IN @sources FOR b IN @targets
             RETURN FIRST(FOR p IN OUTBOUND K_SHORTEST_PATHS a TO b edges {_WEIGHTED} LIMIT 1 RETURN p.weight)"""
_NO_INDEX = {"optimizer_rules": ["-use-routing-indexes"]}
# The other methods give numbers, which are their answer as they are.
_GIVING_PATHS = ("shortest", "lightest", "many_lightest", "toll_free")
_NEW_ROAD_SPAN = 20


def has_toll(source, target):
    """True for one road in twenty, in both of its directions."""
    return hash((min(source, target), max(source, target))) % 20 == 0


class Router(System):
    def answer(self, search, ends, found):
        search = search.removesuffix("_without_index")
        if search not in _GIVING_PATHS:
            return [float(number) for number in found]
        if search == "toll_free" and any(has_toll(*step) for path in found for step in pairwise(self.vertices(path))):
            return [math.nan]
        return super().answer(search, ends, found)


class RoadsInAqlite(Router, Aqlite):
    cache_bytes = 256 << 20
    # Long enough for a condition to get weights of its own.
    warming_share = 1

    async def load(self):
        async with aqlite.connect(self.folder / "db") as db:
            vertices, edges = await db.create_collection("v"), await db.create_collection("edges", edge=True)
            await vertices.insert_many(({"_key": str(vertex)} for vertex in range(self.graph.order)), silent=True)
            roads = (
                edge_document(*edge) | {"toll": toll}
                for edge, toll in zip(self.graph.edges(), self._tolls, strict=True)
            )
            await edges.insert_many(roads, silent=True)

    def prepare(self):
        self._tolls = [has_toll(source, target) for source, target, _ in self.graph.edges()]

    async def open(self):
        self.db = await aqlite.connect(self.folder / "db", edge_cache_bytes=self.cache_bytes)

    def vertices(self, path):
        return list(map(int, path))

    async def build(self, *fields):
        """Gives the bytes that the index takes."""
        before = self.db.edge_cache_stats()["bytes"]
        await self.db.collection("edges").add_index("routing", fields=fields)
        return [self.db.edge_cache_stats()["bytes"] - before]

    async def warm(self):
        for name in ("v", "edges"):
            await self.db.collection(name).load_indexes()
        return []

    async def shortest(self, source, target):
        return [await self._ask(_SHORTEST, source, target)]

    async def lightest(self, source, target):
        return [await self._ask(_LIGHTEST, source, target)]

    async def lightest_without_index(self, source, target):
        return [await self._ask(_LIGHTEST, source, target, **_NO_INDEX)]

    async def many_lightest(self, source, target):
        return await self._ask(_MANY, source, target)

    async def many_lightest_without_index(self, source, target):
        return await self._ask(_MANY, source, target, **_NO_INDEX)

    async def toll_free(self, source, target):
        return await self._ask(_TOLL_FREE, source, target)

    async def toll_free_without_index(self, source, target):
        return await self._ask(_TOLL_FREE, source, target, **_NO_INDEX)

    async def distance_without_index(self, source, target):
        return await self._ask(_DISTANCE, source, target, **_NO_INDEX)

    async def table(self, sources, targets):
        ends = {"sources": [f"v/{each}" for each in sources], "targets": [f"v/{each}" for each in targets]}
        return await (await self.db.aql.execute(_TABLE, bind_vars=ends)).to_list()

    async def until_indexed(self, source, target):
        """Ask for a distance again and again, until the index gives it."""
        while True:
            cursor = await self._execute(_DISTANCE, source, target)
            distances = await cursor.to_list()
            if cursor.statistics["routing_searches"]:
                return distances

    # Each write is on the best route between two vertices, so that a stale index would give a wrong distance.

    async def change_weight(self, source, target):
        for edge in await self._middle_edge(source, target):
            await self.db.collection("edges").update({"_key": edge["_key"], "weight": edge["weight"] * 2 + 1})
        return []

    async def remove_edge(self, source, target):
        for edge in await self._middle_edge(source, target):
            await self.db.collection("edges").delete(edge["_key"])
        return []

    async def add_road(self, source, target):
        for route in await self._ask(_ROUTE, source, target):
            far_end = route["vertices"][: _NEW_ROAD_SPAN + 1][-1]["_key"]
            await self.db.collection("edges").insert(edge_document(source, far_end, 0) | {"toll": False})
        return []

    async def _middle_edge(self, source, target):
        """In a list, which is empty if earlier removals have left no route."""
        return [route["edges"][len(route["edges"]) // 2] for route in await self._ask(_ROUTE, source, target)]

    async def _ask(self, query, source, target, **options):
        return await (await self._execute(query, source, target, **options)).to_list()

    def _execute(self, query, source, target, **options):
        return self.db.aql.execute(query, bind_vars={"source": f"v/{source}", "target": f"v/{target}"}, **options)


class LargeRoadsInAqlite(RoadsInAqlite):
    cache_bytes = 2 << 30


class RoadsInNetworKit(Router, NetworKit):
    async def distance(self, source, target):
        search = self._dijkstra(self._weighted, source, target)
        search.run()
        return [search.getDistance()]


class RoutingKit(Router):
    """A customizable contraction hierarchy too. It takes whole numbers, so other weights are given in thousandths."""

    name = "RoutingKit"
    package = "routingkit_cch"
    warming_share = 0.05

    async def open(self):
        import routingkit_cch as kit

        graph = self.graph
        tails, heads = graph.sources.tolist(), graph.targets.tolist()
        self._unit = 1 if (graph.weights % 1 == 0).all() else 1000
        order = kit.compute_order_inertial(graph.order, tails, heads, *self._coordinates())
        shape = kit.CCH(order, tails, heads, False)
        weights = (graph.weights * self._unit).round().astype(int).tolist()
        self._weighted = kit.CCHQuery(kit.CCHMetric(shape, weights))
        self._plain = kit.CCHQuery(kit.CCHMetric(shape, [1] * len(tails)))

    async def shortest(self, source, target):
        return [self._plain.run(source, target).node_path]

    async def lightest(self, source, target):
        return [self._weighted.run(source, target).node_path]

    async def table(self, sources, targets):
        return [self._weighted.run(source, target).distance / self._unit for source in sources for target in targets]

    def _coordinates(self):
        """Its nested dissection needs some, and edge lists have none. Each axis runs between two far vertices."""
        graph = self.graph
        matrix = csr_array((graph.weights + 1e-9, (graph.sources, graph.targets)), shape=(graph.order,) * 2)

        def distances(vertex):
            return np.nan_to_num(dijkstra(matrix, directed=False, indices=vertex), posinf=0)

        found = [distances(distances(graph.pairs(1)[0][0]).argmax())]
        for _ in range(3):
            found.append(distances(np.min(found, axis=0).argmax()))
        return [((found[axis] - found[axis + 1]) / found[0].max()).tolist() for axis in (0, 2)]
