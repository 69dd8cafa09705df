"""The systems that run traversals and scans, on a graph whose vertices are people with an age, a city and a name."""

import json
import math
import random
import sqlite3
import zlib
from itertools import pairwise

import aqlite
from tests.benchmarks.peers import Igraph, Ladybug
from tests.benchmarks.system import Aqlite, Searches, System, edge_document

AGES = range(10, 90)
_CITIES = 100
_DEEPEST = 30
_HEAVIEST = 80


def people(order):
    """(vertex, age, city, name). Names differ, and sort alike in every collation."""
    chance = random.Random(1)
    for vertex, number in enumerate(chance.sample(range(order), order)):
        yield vertex, chance.choice(AGES), f"city{chance.randrange(_CITIES):02}", f"name{number:07}"


def _person_documents(order):
    return ({"_key": str(vertex), "age": age, "city": city, "name": name} for vertex, age, city, name in people(order))


class _Rows:
    """Compares the rows of the queries below. A row is a value, or a pair."""

    def answer(self, work, arguments, rows):
        if work.startswith("shortest"):
            return super().answer("shortest", arguments, rows)
        if work == "conditional_path":
            weights = [self.graph.weight(step) for path in rows for step in pairwise(self.vertices(path))]
            return [*super().answer("shortest", arguments, rows), str(all(each <= _HEAVIEST for each in weights))]
        if work in ("friends_of_friends", "top_degrees"):
            # Those that tie for the last place may be any.
            rows = [(count, int(vertex) if count > rows[-1][1] else None) for vertex, count in rows]
            return [str([count for count, _ in rows]), _digest(sorted(rows, key=str))]
        if work == "distances":
            rows = list(map(float, rows))
        elif work == "keyed_distances":
            rows = [(int(vertex), float(distance)) for vertex, distance in rows]
        elif work == "group":
            rows = list(map(tuple, rows))
        elif work in ("reachable", "sum_edges", "count_edges"):
            return list(map(float, rows))
        return [str(len(rows)), _digest(rows if work == "top_ten" else sorted(rows))]


def _digest(rows):
    return f"{zlib.crc32(repr(rows).encode()):x}"


class PeopleInAqlite(_Rows, Aqlite):
    _ONCE = "OPTIONS {order: 'bfs', uniqueVertices: 'global'}"

    async def load(self):
        async with aqlite.connect(self.folder / "db") as db:
            collection = await db.create_collection("v")
            await collection.insert_many(_person_documents(self.graph.order), silent=True)
            collection = await db.create_collection("edges", edge=True)
            await collection.insert_many((edge_document(*edge) for edge in self.graph.edges()), silent=True)

    async def open(self):
        await super().open()
        # The first query of a process imports the parser. The row on starting counts that, and no other should.
        await self._query("FOR x IN [1] RETURN x")
        self.shortest_uncached = Searches(self.db, use_cache=False).shortest

    async def reachable(self, start):
        query = f"FOR x IN 1..{_DEEPEST} OUTBOUND @start edges {self._ONCE} COLLECT WITH COUNT INTO n RETURN n"
        return await self._query(query, start=f"v/{start}")

    async def three_hops(self, start):
        return await self._query(f"FOR x IN 1..3 OUTBOUND @start edges {self._ONCE} RETURN x.name", start=f"v/{start}")

    async def friends_of_friends(self, start):
        query = """FOR x IN 2 OUTBOUND @start edges COLLECT key = x._key WITH COUNT INTO n
                   SORT n DESC LIMIT 10 RETURN [key, n]"""
        return await self._query(query, start=f"v/{start}")

    async def young_names(self, start):
        query = "FOR x IN 2 OUTBOUND @start edges FILTER x.age < 20 RETURN DISTINCT x.name"
        return await self._query(query, start=f"v/{start}")

    async def distances(self, start, value="LAST(p.weights)"):
        query = f"""FOR x, e, p IN 0..{self.graph.order} OUTBOUND @start edges
                    OPTIONS {{order: 'weighted', weightAttribute: 'weight', uniqueVertices: 'global'}} RETURN {value}"""
        return await self._query(query, start=f"v/{start}")

    async def keyed_distances(self, start):
        return await self.distances(start, "[x._key, LAST(p.weights)]")

    async def conditional_path(self, start, target):
        query = f"""FOR x, e, p IN 1..{_DEEPEST} OUTBOUND @start edges {self._ONCE}
                    FILTER p.edges[*].weight ALL <= {_HEAVIEST} AND x._id == @target LIMIT 1 RETURN p.vertices[*]._id"""
        return await self._query(query, start=f"v/{start}", target=f"v/{target}")

    async def filter(self, age):
        return await self._query("FOR x IN v FILTER x.age == @age RETURN x.name", age=age)

    async def group(self):
        return await self._query("FOR x IN v COLLECT city = x.city WITH COUNT INTO n RETURN [city, n]")

    async def top_ten(self):
        return await self._query("FOR x IN v SORT x.age DESC, x.name LIMIT 10 RETURN x.name")

    async def sum_edges(self):
        return await self._query("FOR e IN edges COLLECT AGGREGATE total = SUM(e.weight) RETURN total")

    async def count_edges(self):
        return await self._query("FOR e IN edges COLLECT WITH COUNT INTO n RETURN n")

    async def top_degrees(self):
        return await self._query(
            "FOR x IN v LET n = LENGTH(FOR y IN OUTBOUND x edges RETURN 1) SORT n DESC LIMIT 10 RETURN [x._key, n]"
        )

    async def _query(self, query, **binds):
        return await (await self.db.aql.execute(query, bind_vars=binds)).to_list()


class PeopleInLadybug(_Rows, Ladybug):
    vertex_columns = "id INT64 PRIMARY KEY, age INT64, city STRING, name STRING"

    def vertex_rows(self):
        return people(self.graph.order)

    async def reachable(self, start):
        return self._values(f"MATCH (:V {{id: {start}}})-[:E* SHORTEST 1..{_DEEPEST}]->(x:V) RETURN count(*)")

    async def three_hops(self, start):
        return self._values(f"MATCH (:V {{id: {start}}})-[:E* SHORTEST 1..3]->(x:V) RETURN x.name")

    async def friends_of_friends(self, start):
        query = f"MATCH (:V {{id: {start}}})-[:E]->(:V)-[:E]->(x:V) RETURN x.id, count(*) AS n ORDER BY n DESC LIMIT 10"
        return self._connection.execute(query).get_all()

    async def young_names(self, start):
        return self._values(
            f"MATCH (:V {{id: {start}}})-[:E]->(:V)-[:E]->(x:V) WHERE x.age < 20 RETURN DISTINCT x.name"
        )

    async def conditional_path(self, start, target):
        edges = f"[e:E* SHORTEST 1..{_DEEPEST} (r, n | WHERE r.weight <= {_HEAVIEST} | {{}}, {{n.id}})]"
        query = f"MATCH (:V {{id: {start}}})-{edges}->(:V {{id: {target}}}) RETURN properties(nodes(e), 'id')"
        return [[start, *inner, target] for inner in self._values(query)]

    def _values(self, query):
        return [value for (value,) in self._connection.execute(query).get_all()]


class PeopleInSqlite(_Rows, System):
    """The same documents as JSON, with the indexes that aqlite has: on the key, and on each end of an edge."""

    name = "SQLite"
    is_database = True
    warming_share = 0.6

    async def load(self):
        await self.open()
        vertices = ((each["_key"], json.dumps(each)) for each in _person_documents(self.graph.order))
        documents = (edge_document(*edge) for edge in self.graph.edges())
        edges = ((each["_from"], each["_to"], json.dumps(each)) for each in documents)
        with self._db:
            self._db.execute("CREATE TABLE v (key TEXT PRIMARY KEY, doc TEXT)")
            self._db.execute("CREATE TABLE edges (key INTEGER PRIMARY KEY, source TEXT, target TEXT, doc TEXT)")
            self._db.executemany("INSERT INTO v VALUES (?, ?)", vertices)
            self._db.executemany("INSERT INTO edges VALUES (NULL, ?, ?, ?)", edges)
            self._db.execute("CREATE INDEX outbound ON edges (source)")
            self._db.execute("CREATE INDEX inbound ON edges (target)")
        await self.close()

    async def open(self):
        self._db = sqlite3.connect(self.folder / "db")
        # As much memory as aqlite's cache has, in KiB.
        self._db.execute("PRAGMA cache_size = -262144")

    async def close(self):
        self._db.close()

    async def filter(self, age):
        return self._values("SELECT json_extract(doc, '$.name') FROM v WHERE json_extract(doc, '$.age') = ?", age)

    async def group(self):
        return self._db.execute("SELECT json_extract(doc, '$.city'), count(*) FROM v GROUP BY 1").fetchall()

    async def top_ten(self):
        return self._values(
            "SELECT json_extract(doc, '$.name') FROM v ORDER BY json_extract(doc, '$.age') DESC, 1 LIMIT 10"
        )

    async def sum_edges(self):
        return self._values("SELECT sum(json_extract(doc, '$.weight')) FROM edges")

    async def count_edges(self):
        return self._values("SELECT count(*) FROM edges")

    async def top_degrees(self):
        degree = "SELECT count(*) FROM edges WHERE source = 'v/' || v.key"
        return self._db.execute(f"SELECT key, ({degree}) FROM v ORDER BY 2 DESC LIMIT 10").fetchall()

    def _values(self, query, *parameters):
        return [value for (value,) in self._db.execute(query, parameters)]


class DistancesInIgraph(_Rows, Igraph):
    warming_share = 0.15

    async def distances(self, start):
        return self._graph.distances(start, weights=self._weights, algorithm="dijkstra")[0]

    keyed_distances = distances

    def answer(self, work, arguments, rows):
        reached = [row for row in enumerate(rows) if row[1] < math.inf]
        return super().answer(work, arguments, [row[1] for row in reached] if work == "distances" else reached)
