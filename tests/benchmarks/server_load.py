"""Searches, writes and stream transactions over many connections, and what must be true afterwards.

The graph is a ring in which each vertex has an edge to each of the next few. Every write adds the twin of an edge, so
it drops cached lists that searches need, and yet each search has one right length.
"""

import asyncio
import base64
import math
import random
import sys
from collections import defaultdict
from dataclasses import dataclass, field
from time import perf_counter

import aiohttp

import aqlite

REACH = 5
FARTHEST = 100
SHARES = {"Search": 80, "Insert": 16, "Transaction": 3, "Aborted transaction": 1}
_SEARCH = "FOR v IN OUTBOUND SHORTEST_PATH @start TO @target edges RETURN v._key"


@dataclass
class Outcome:
    seconds: float = 0
    latencies: dict = field(default_factory=lambda: defaultdict(list))
    acknowledged: set = field(default_factory=set)
    faults: list = field(default_factory=list)


class Fault(Exception):
    pass


async def make_ring(folder, order):
    async with aqlite.connect(folder) as db:
        vertices, edges = await db.create_collection("v"), await db.create_collection("edges", edge=True)
        await vertices.insert_many([{"_key": str(vertex)} for vertex in range(order)], silent=True)
        steps = ((vertex, (vertex + step) % order) for vertex in range(order) for step in range(1, REACH + 1))
        await edges.insert_many(({"_from": f"v/{one}", "_to": f"v/{other}"} for one, other in steps), silent=True)


async def apply_load(server, order, connections, turns):
    """Each connection does `turns` pieces of work. Then the server is stopped and its data checked."""
    outcome = Outcome()
    start = perf_counter()
    await asyncio.gather(*(_Client(number, order, outcome).work(server, turns) for number in range(connections)))
    outcome.seconds = perf_counter() - start
    if (status := server.stop()) or "Traceback" in server.log:
        outcome.faults.append(f"the server ended with status {status}: {server.log}")
    outcome.faults += await _damage(server.folder, outcome.acknowledged)
    return outcome


async def _damage(folder, acknowledged):
    async with aqlite.connect(folder, read_only=True) as db:
        cursor = await db.aql.execute("FOR edge IN edges FILTER edge.twin RETURN edge._key")
        stored = set(await cursor.to_list())
    faults = [f"{key} was acknowledged, and is lost" for key in acknowledged - stored]
    faults += [f"{key} was not committed, and is stored" for key in stored - acknowledged]
    command = [sys.executable, "-m", "aqlite.tools.cli", "check", folder]
    check = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    report, _ = await check.communicate()
    return [*faults, f"aqlite check: {report.decode()}"] if check.returncode else faults


class _Client:
    """One connection."""

    def __init__(self, number, order, outcome):
        self.number = number
        self.order = order
        self.outcome = outcome
        self.random = random.Random(number)
        self.written = 0

    async def work(self, server, turns):
        actions = dict(zip(SHARES, (self.search, self.insert, self.commit, self.abort), strict=True))
        login = {"Authorization": "Basic " + base64.b64encode(f"root:{server.password}".encode()).decode()}
        async with aiohttp.ClientSession(server.url, headers=login) as self.session:
            for kind in self.random.choices(list(SHARES), SHARES.values(), k=turns):
                start = perf_counter()
                try:
                    await actions[kind]()
                except (Fault, aiohttp.ClientError) as fault:
                    self.outcome.faults.append(f"{kind}: {fault!r}")
                else:
                    self.outcome.latencies[kind].append(perf_counter() - start)

    async def search(self):
        start, distance = self.random.randrange(self.order), self.random.randint(1, FARTHEST)
        ends = {"start": f"v/{start}", "target": f"v/{(start + distance) % self.order}"}
        answer = await self.send("POST", "cursor", {"query": _SEARCH, "bindVars": ends})
        if len(answer["result"]) != math.ceil(distance / REACH) + 1:
            raise Fault(f"{ends} gave {answer['result']}")

    async def insert(self):
        self.outcome.acknowledged.add(await self.add_twin())

    async def commit(self):
        self.outcome.acknowledged.update(await self.transact("PUT"))

    async def abort(self):
        await self.transact("DELETE")

    async def transact(self, ending):
        begun = await self.send("POST", "transaction/begin", {"collections": {"write": "edges"}})
        transaction = begun["result"]["id"]
        keys = [await self.add_twin({"x-arango-trx-id": transaction}) for _ in range(2)]
        await self.send(ending, f"transaction/{transaction}")
        return keys

    async def add_twin(self, headers=None):
        self.written += 1
        key, vertex = f"{self.number}-{self.written}", self.random.randrange(self.order)
        edge = {"_key": key, "_from": f"v/{vertex}", "_to": f"v/{(vertex + 1) % self.order}", "twin": True}
        await self.send("POST", "document/edges", edge, headers)
        return key

    async def send(self, method, route, body=None, headers=None):
        async with self.session.request(method, f"/_api/{route}", json=body, headers=headers) as response:
            if not response.ok:
                raise Fault(f"{method} {route} gave {response.status}: {await response.text()}")
            return await response.json()
