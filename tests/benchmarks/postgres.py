"""The same work on both stores. PostgreSQL is a throwaway server on loopback that syncs its commits."""

import asyncio
import tempfile
from pathlib import Path
from statistics import median
from time import perf_counter

import aqlite
from tests.benchmarks.report import figure, progress, table, verdict
from tests.benchmarks.system import Searches, edge_document, load
from tests.postgres.cluster import Cluster, name_in, programs
from tests.postgres.counting import CountingRelay

_MORE_MS = 1
_WARM_PAIRS, _COLD_PAIRS = 50, 5
_WORKS = {"shortest": "Shortest path", "lightest": "Weighted"}
# PostgreSQL's own defaults, which the tests' servers do without.
_DURABLE = {"fsync": "on", "full_page_writes": "on", "max_wal_size": "1GB", "wal_init_zero": "on"}


def postgres(run):
    if programs() is None:
        print("## PostgreSQL\n\nNot measured: PostgreSQL is not installed.\n")
        return
    searches, costs = [], []
    with Cluster(**_DURABLE) as cluster:
        [(version,)] = cluster.sql("SHOW server_version")
        for graph in map(run.graph, ("social", "country")):
            progress(f"postgres: {graph.name}")
            with tempfile.TemporaryDirectory(prefix="aqlite-bench-") as folder, cluster.database() as url:
                stores = _Stores(run, graph, folder, cluster, url)
                loading = asyncio.run(stores.load())
                searches += asyncio.run(stores.search())
                costs += [*loading, *asyncio.run(stores.write())]
    note = f"PostgreSQL {version}. Medians in ms. Cold is the first search of a handle; the server's memory is warm."
    header = ["Work", "Warm, RocksDB", "Warm, PostgreSQL", f"More for a pair, at most {_MORE_MS}", "Cold, RocksDB"]
    table("Searches on PostgreSQL", note, [*header, "Cold, PostgreSQL", "Round trips", "Levels"], searches)
    table("Writes on PostgreSQL", "Commits are synced.", ["Work", "RocksDB", "PostgreSQL"], costs)


class _Stores:
    """One graph in a folder and in a PostgreSQL database."""

    def __init__(self, run, graph, folder, cluster, url):
        self._run = run
        self._graph = graph
        self._cluster = cluster
        self._locations = self._folder, self._url = folder, url
        self._pairs = graph.pairs(min(run.pairs, _WARM_PAIRS))

    async def load(self):
        graph, seconds = self._graph, []
        for location in self._locations:
            start = perf_counter()
            async with aqlite.connect(location) as db:
                await load(db, graph.order, graph.edges())
            seconds.append(perf_counter() - start)
        tables = "SELECT sum(pg_total_relation_size(relid))::bigint FROM pg_stat_user_tables"
        [(remote,)] = self._cluster.sql(tables, name_in(self._url))
        sizes = [_folder_bytes(self._folder), remote]
        return [
            [f"Load {graph.name}, {len(graph.sources):,} edges, in s", *map(figure, seconds)],
            ["Bytes on disk for an edge, with the vertices", *(figure(size / len(graph.sources)) for size in sizes)],
        ]

    async def search(self):
        rows = []
        for work, title in _WORKS.items():
            local, remote, more = await self._warm(work)
            cold = [
                _ms([await self._cold(each, work, pair) for pair in self._cold_pairs()]) for each in self._locations
            ]
            met = f"{_ms(more)}: {verdict(1000 * median(more) <= _MORE_MS)}"
            rows.append([f"{title}, {self._graph.name}", _ms(local), _ms(remote), met, *cold, *await self._trips(work)])
        return rows

    async def write(self):
        rates = []
        for location in self._locations:
            async with aqlite.connect(location) as db:
                edges, count, start = db.collection("edges"), 0, perf_counter()
                while perf_counter() - start < self._run.budget_seconds / 2:
                    await edges.insert(edge_document(count % self._graph.order, 7 * count % self._graph.order, 1.0))
                    count += 1
                rates.append(figure(count / (perf_counter() - start)))
        with CountingRelay(self._cluster.port) as relay:
            async with aqlite.connect(self._through(relay)) as db:
                trips = []
                for pair in self._cold_pairs():
                    before = relay.trips
                    await db.collection("edges").insert(edge_document(*pair, 1.0))
                    trips.append(relay.trips - before)
        return [["Single edges inserted in a second", *rates], ["Round trips for each", "", figure(median(trips))]]

    async def _warm(self, work):
        """The times on each store, and their differences. The stores take turns, and repeat a pair that is cached."""
        times = [], []
        async with aqlite.connect(self._folder) as local, aqlite.connect(self._url) as remote:
            searches = [getattr(Searches(db), work) for db in (local, remote)]
            for pair in self._pairs:
                paths = [await search(*pair) for search in searches]
                self._run.check(paths[0] == paths[1], f"{self._graph.name}: the stores differ on {work} {pair}")
                turns = [[await _seconds(search(*pair)) for search in searches] for _ in range(5)]
                for seconds, repeats in zip(times, zip(*turns, strict=True), strict=True):
                    seconds.append(median(repeats))
        return *times, [there - here for here, there in zip(*times, strict=True)]

    async def _cold(self, location, work, pair):
        async with aqlite.connect(location) as db:
            search = getattr(Searches(db), work)
            # This compiles the query, and reads no edges.
            await search("none", "none")
            return await _seconds(search(*pair))

    async def _trips(self, work):
        """The median round trips of a cold search, and the median edges of its path."""
        trips, levels = [], []
        with CountingRelay(self._cluster.port) as relay:
            for pair in self._cold_pairs():
                async with aqlite.connect(self._through(relay)) as db:
                    before = relay.trips
                    [path] = await getattr(Searches(db), work)(*pair)
                    trips.append(relay.trips - before)
                    levels.append(len(path) - 1)
        return figure(median(trips)), figure(median(levels))

    def _cold_pairs(self):
        return self._pairs[:_COLD_PAIRS]

    def _through(self, relay):
        return self._cluster.url(name_in(self._url), ports=[relay.port])


def _folder_bytes(folder):
    return sum(each.stat().st_size for each in Path(folder).iterdir())


async def _seconds(work):
    start = perf_counter()
    await work
    return perf_counter() - start


def _ms(seconds):
    return figure(1000 * median(seconds))
