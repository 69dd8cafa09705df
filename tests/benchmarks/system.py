"""What the benchmark asks of a database or library, and aqlite's way to do it."""

import math

import aqlite

MANY_PATHS = 10
MOST_HOPS = 5


class System:
    """One graph in one product.

    A search is a method `async (source, target)` that returns a list of paths in the product's own form. The searches
    are `shortest`, `lightest`, `all_shortest`, `many_lightest` and `within_hops`; a product has those that it can do.
    """

    # A database keeps the graph in its folder. A library builds it in `open`.
    is_database = False
    # The time to spend on other pairs first, as a share of the time for the measured ones.
    warming_share = 0

    def __init__(self, graph, folder):
        self.graph = graph
        self.folder = folder

    def prepare(self):
        """Whatever comes before `load` and is not timed."""

    async def load(self):
        """Put the graph on disk, and close the database."""

    async def open(self):
        raise NotImplementedError

    async def close(self):
        """Close what `open` opened."""

    def vertices(self, path):
        """The graph's numbers for the vertices of a path that a search returned."""
        return path

    def answer(self, search, ends, paths):
        """Where paths may tie, their costs, with NaN for what is no path between the ends. Else, their set's hash."""
        paths = map(self.vertices, paths)
        if search in ("all_shortest", "within_hops"):
            hashes = [hash(tuple(path)) for path in paths]
            return [str(len(hashes)), f"{sum(hashes):x}"]
        costs = []
        for path in paths:
            weight = self.graph.weight(path) if path and (path[0], path[-1]) == ends else math.nan
            costs.append(len(path) - 1 if search == "shortest" and not math.isnan(weight) else weight)
        return costs


async def load(db, order, edges):
    """Fill an empty database from a stream of (source, target, weight)."""
    collection = await db.create_collection("v")
    await collection.insert_many(({"_key": str(vertex)} for vertex in range(order)), silent=True)
    collection = await db.create_collection("edges", edge=True)
    await collection.insert_many((edge_document(*edge) for edge in edges), silent=True)


def edge_document(source, target, weight):
    return {"_from": f"v/{source}", "_to": f"v/{target}", "weight": weight}


class Searches:
    """The benchmark's queries, on an open aqlite database `db`."""

    def __init__(self, db=None, use_cache=True):
        self.db = db
        plain = "" if use_cache else "OPTIONS {useCache: false}"
        weighted = f"OPTIONS {{weightAttribute: 'weight'{'' if use_cache else ', useCache: false'}}}"
        ends = "@source TO @target edges"
        ids = "RETURN p.vertices[*]._id"
        self._shortest = f"FOR v IN OUTBOUND SHORTEST_PATH {ends} {plain} RETURN v._id"
        self._lightest = f"FOR v IN OUTBOUND SHORTEST_PATH {ends} {weighted} RETURN v._id"
        self._first_lightest = f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ends} {weighted} LIMIT 1 {ids}"
        self._many_lightest = f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ends} {weighted} LIMIT {MANY_PATHS} {ids}"
        self._all_shortest = f"FOR p IN OUTBOUND ALL_SHORTEST_PATHS {ends} {plain} {ids}"
        self._within_hops = f"FOR p IN 1..{MOST_HOPS} OUTBOUND K_PATHS {ends} {plain} {ids}"

    async def shortest(self, source, target):
        return [await self._rows(self._shortest, source, target)]

    async def lightest(self, source, target):
        return [await self._rows(self._lightest, source, target)]

    async def first_lightest(self, source, target):
        return await self._rows(self._first_lightest, source, target)

    async def many_lightest(self, source, target):
        return await self._rows(self._many_lightest, source, target)

    async def all_shortest(self, source, target):
        return await self._rows(self._all_shortest, source, target)

    async def within_hops(self, source, target):
        return await self._rows(self._within_hops, source, target)

    async def _rows(self, query, source, target):
        cursor = await self.db.aql.execute(query, bind_vars={"source": f"v/{source}", "target": f"v/{target}"})
        return await cursor.to_list()


class Aqlite(System, Searches):
    name = "aqlite"
    is_database = True
    warming_share = 2
    use_cache = True

    def __init__(self, graph, folder):
        System.__init__(self, graph, folder)
        Searches.__init__(self, use_cache=self.use_cache)

    async def load(self):
        async with aqlite.connect(self.folder / "db") as db:
            await load(db, self.graph.order, self.graph.edges())

    async def open(self):
        self.db = await aqlite.connect(self.folder / "db")

    async def close(self):
        await self.db.close()

    def vertices(self, path):
        return [int(vertex_id[2:]) for vertex_id in path]


class UncachedAqlite(Aqlite):
    warming_share = 0.15
    use_cache = False
