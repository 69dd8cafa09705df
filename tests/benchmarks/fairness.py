"""How long heavy work keeps other tasks waiting, and how long it takes to stop."""

import asyncio
import gc
import tempfile
from itertools import chain
from time import perf_counter, thread_time
from unittest.mock import patch

import aqlite
from aqlite.storage.kv.rocks.store import RocksStore
from tests.benchmarks.report import figure, progress, table, verdict
from tests.benchmarks.system import edge_document, load

_WAIT_TARGET_MS = 50
_STOP_TARGET_MS = 100
_QUERY_KILLED = 1500
_WEIGHTED = "OPTIONS {weightAttribute: 'weight'}"
_COUNT = "COLLECT WITH COUNT INTO n RETURN n"
_REGEX = "REGEX_TEST(CONCAT(REPEAT('a', {}), '!'), '^(a|aa)+$')"
_LADDER = 60


class Watch:
    """A task that asks to run every millisecond. Exempt time is taken off its waits, and noted by its kind."""

    def __init__(self):
        self.wait = self.cpu = 0.0
        self.longest = {"collector": 0.0, "commit": 0.0}
        self._exempt = self._exempt_cpu = 0.0
        self._open, self._spans = [], []

    async def __aenter__(self):
        commit = RocksStore.commit

        async def timed_commit(store, *arguments):
            # It never waits, so all of its time is the store's one call.
            self._begin()
            try:
                return await commit(store, *arguments)
            finally:
                self._end("commit")

        self._patch = patch.object(RocksStore, "commit", timed_commit)
        self._patch.start()
        gc.callbacks.append(self._on_collection)
        self._last = self._clocks()
        self._task = asyncio.create_task(self._tick())
        return self

    async def __aexit__(self, *_):
        self._note()
        self._task.cancel()
        gc.callbacks.remove(self._on_collection)
        self._patch.stop()

    def exempt_since(self, moment):
        return sum(end - max(start, moment) for start, end in self._spans if end > moment)

    def _clocks(self):
        return perf_counter() - self._exempt, thread_time() - self._exempt_cpu

    def _note(self):
        before, self._last = self._last, self._clocks()
        self.wait = max(self.wait, self._last[0] - before[0])
        self.cpu = max(self.cpu, self._last[1] - before[1])

    async def _tick(self):
        while True:
            await asyncio.sleep(0.001)
            self._note()

    def _on_collection(self, phase, _):
        if phase == "start":
            self._begin()
        else:
            self._end("collector")

    def _begin(self):
        self._open.append((perf_counter(), thread_time()))

    def _end(self, kind):
        start, start_cpu = self._open.pop()
        seconds = perf_counter() - start
        self.longest[kind] = max(self.longest[kind], seconds)
        if not self._open:
            self._spans.append((start, start + seconds))
            self._exempt += seconds
            self._exempt_cpu += thread_time() - start_cpu


async def fairness(run):
    size = 10_000 if run.small else 1_000_000
    waits = []

    async def watched(name, work):
        async with Watch() as watch:
            result = await work
        times = [watch.wait, watch.cpu, *watch.longest.values()]
        waits.append([name, *(figure(1000 * each) for each in times), verdict(1000 * watch.wait <= _WAIT_TARGET_MS)])
        progress(" | ".join(waits[-1]))
        return result

    with tempfile.TemporaryDirectory(prefix="aqlite-bench-") as folder:
        async with aqlite.connect(folder) as db:
            await watched("Bulk insert, empty collections", load(db, size + _LADDER + 4, _edges(size)))
        for name, (query, answer) in _searches(size).items():
            async with aqlite.connect(folder) as db:
                for state in ("cold", "warm"):
                    found = await watched(f"{name}, {state}", _rows(db, query))
                    run.check(found == answer, f"{name} through the hub gave {found!r:.100}")
        async with aqlite.connect(folder) as db:
            for name, (query, length) in _queries(size).items():
                run.check(len(await watched(name, _rows(db, query))) == length, f"{name} gave the wrong rows")
            more = await db.create_collection("more", edge=True)
            await more.insert(edge_document(0, 0, 0))
            documents = (edge_document(each, each + 1, each) for each in range(size // 5))
            await watched("Bulk insert, a collection with documents", more.insert_many(documents, silent=True))
            await watched("Index build", more.add_index(fields=["weight"]))
            stops = [await _stops(run, db, name, query) for name, query in _endless(size).items()]

    note = (
        f"The longest wait in ms of a task that wants to run every millisecond. The hub has {size:,} edges. "
        "The collector's pauses and the store's commit call are left out of the wait, and shown beside it."
    )
    header = ["Work", "Wait", "In CPU time", "Collector", "Commit", f"At most {_WAIT_TARGET_MS}"]
    table("Fairness", note, header, waits)
    note = "From the cancellation or the deadline until the call has ended, in ms, without the collector's pauses."
    header = ["Query", "Cancelled", "`max_runtime`", "Wait while freeing", "Collector", f"At most {_STOP_TARGET_MS}"]
    table("Stopping", note, header, stops)


def _edges(size):
    """Hub 0 leads to each of `size` leaves, and the last leaf to an end that others lead to too. Then a ladder."""
    end = size + 1
    spokes = ((0, leaf, 1 + leaf % 97) for leaf in range(1, size + 1))
    # A search grows its cheaper side, so the way back has to look worse than the hub.
    back = [(size, end, 1), *((size + 2, end, 1) for _ in range(40))]
    ladder = ((size + 3 + step, size + 4 + step, weight) for step in range(_LADDER) for weight in (1, 2))
    return chain(spokes, back, ladder)


def _searches(size):
    ends = f"'v/0' TO 'v/{size + 1}' edges"
    walk = "FOR v IN 1..{} OUTBOUND 'v/0' edges OPTIONS {{{}}} " + _COUNT
    return {
        "SHORTEST_PATH": (f"FOR v IN OUTBOUND SHORTEST_PATH {ends} {_COUNT}", [3]),
        "SHORTEST_PATH, weighted": (f"FOR v IN OUTBOUND SHORTEST_PATH {ends} {_WEIGHTED} {_COUNT}", [3]),
        "K_SHORTEST_PATHS": (f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ends} {_WEIGHTED} {_COUNT}", [1]),
        "ALL_SHORTEST_PATHS": (f"FOR p IN ANY ALL_SHORTEST_PATHS 'v/1' TO 'v/{size + 1}' edges {_COUNT}", [1]),
        "K_PATHS": (f"FOR p IN 1..6 ANY K_PATHS {ends} {_COUNT}", [1]),
        "Traversal, depth first": (walk.format(1, ""), [size]),
        "Traversal, breadth first": (walk.format(1, "order: 'bfs', uniqueVertices: 'global'"), [size]),
        "Traversal, weighted": (walk.format(1, "order: 'weighted', weightAttribute: 'weight'"), [size]),
    }


def _queries(size):
    numbers = f"FOR i IN 1..{size}"
    return {
        "SORT": (f"{numbers} SORT i * 7919 % 1000003 RETURN i", size),
        "COLLECT": (f"{numbers} COLLECT key = i % {size // 2} WITH COUNT INTO n RETURN n", size // 2),
        "DISTINCT": (f"{numbers} RETURN DISTINCT CONCAT('k', i)", size),
        "`to_list`": (f"{numbers} RETURN {{i}}", size),
        "A large subquery": (f"RETURN ({numbers} RETURN {{i}})", 1),
        "A slow regular expression": (f"RETURN {_REGEX.format(24 if size < 100_000 else 31)}", 1),
    }


def _endless(size):
    ends = f"'v/{size + 3}' TO 'v/{size + 3 + _LADDER}' edges"
    never = "FILTER SUM(p.edges[*].weight) == 0 RETURN 1"
    return {
        "K_PATHS that yields no row": f"FOR p IN 1..{_LADDER} OUTBOUND K_PATHS {ends} {never}",
        "K_SHORTEST_PATHS": f"FOR p IN OUTBOUND K_SHORTEST_PATHS {ends} {_WEIGHTED} {_COUNT}",
        "Traversal": f"FOR v IN {_LADDER} OUTBOUND 'v/{size + 3}' edges OPTIONS {{order: 'bfs'}} RETURN 1",
        "SORT": "FOR i IN 1..1e12 SORT -i RETURN i",
        "COLLECT": "FOR i IN 1..1e12 COLLECT key = i INTO group RETURN group",
        "`to_list`": "FOR i IN 1..1e12 RETURN {i}",
        "A regular expression": f"RETURN {_REGEX.format(80)}",
    }


async def _rows(db, query, **options):
    return await (await db.aql.execute(query, **options)).to_list()


async def _stops(run, db, name, query):
    seconds = 0.1 if run.small else 1
    delays, waits, pauses = [], [], []
    for cancels in (True, False):
        await db.aql.explain(query)
        async with Watch() as watch:
            due = perf_counter() + seconds
            task = asyncio.create_task(_rows(db, query, max_runtime=None if cancels else seconds))
            await asyncio.wait([task], timeout=seconds)
            if cancels:
                task.cancel()
            await asyncio.wait([task])
            delays.append(perf_counter() - due - watch.exempt_since(due))
            fault = None if task.cancelled() else task.exception()
            stopped = task.cancelled() if cancels else getattr(fault, "error_code", None) == _QUERY_KILLED
            run.check(stopped, f"{name} was not stopped, but ended with {fault!r}")
        async with Watch() as freeing:
            del task, fault
            await asyncio.sleep(seconds / 4)
        waits.append(freeing.wait)
        pauses.append(watch.longest["collector"])
    times = (*delays, max(waits), max(pauses))
    return [name, *(figure(1000 * each) for each in times), verdict(1000 * max(delays) <= _STOP_TARGET_MS)]
