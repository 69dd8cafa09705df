"""Scans, traversals and searches agree with a plain model, whatever is written, cached or still being read.

The same few queries run before and after each write, so whatever they cached must have been kept right.
For a longer run: DIFFERENTIAL_SEED=7 DIFFERENTIAL_STEPS=1000 pytest tests/engine/test_differential.py
"""

import os
import random
from collections import deque
from contextlib import AsyncExitStack
from itertools import islice

import pytest

import aqlite
from tests.engine.model import Writer
from tests.engine.model_queries import queries
from tests.support.helpers import rows

SEED = os.environ.get("DIFFERENTIAL_SEED", "1")
STEPS = int(os.environ.get("DIFFERENTIAL_STEPS", "36"))
CACHE_BYTES = {"off": 0, "tiny": 6000, "ample": 1 << 26}
REPEATED_QUERIES = 7


class Workload:
    """Reads go through the first handle. Writes go through any."""

    def __init__(self, handles, rng):
        self.handles = handles
        self.db = handles[0]
        self.rng = rng
        self.writer = Writer(rng)
        self.new_queries = queries(rng)
        self.queries = deque(islice(self.new_queries, REPEATED_QUERIES), REPEATED_QUERIES)
        self.state = None
        self.snapshots = []
        self.cursors = []
        self.most_bytes = 0

    async def run(self, steps):
        rng = self.rng
        self.state = await self.writer.populate(self.db)
        for _ in range(steps):
            self.queries.append(next(self.new_queries))
            await self.ask(self.db, self.state, [self.queries[-1]] * 2)
            if rng.random() < 0.2:
                self.snapshots.append((await self.db.snapshot(), self.state))
            if rng.random() < 0.5:
                self.cursors.append(await self.begin_reading(*rng.choice([(self.db, self.state), *self.snapshots])))
            if rng.random() < 0.2:
                await self.transact(rng.choice(self.handles))
            else:
                for _ in range(rng.choice([1, 1, 3])):
                    self.state = await self.writer.write(rng.choice(self.handles), self.state)
            # An old reader must neither see what a new one cached, nor leave anything for it.
            turns = [self.read_present, self.read_past]
            for turn in rng.sample(turns, 2):
                await turn()
        for cursor in self.cursors:
            await self.finish_reading(*cursor)
        for snapshot, state in self.snapshots:
            await self.ask(snapshot, state, self.queries)
            await snapshot.close()

    async def read_present(self):
        await self.ask(self.db, self.state, self.queries)
        for other in self.handles[1:]:
            await self.ask(other, self.state, self.some_queries(1))

    async def read_past(self):
        rng = self.rng
        if self.cursors and (len(self.cursors) > 3 or rng.random() < 0.3):
            await self.finish_reading(*self.cursors.pop(rng.randrange(len(self.cursors))))
        if self.snapshots:
            await self.ask(*rng.choice(self.snapshots), self.some_queries(3))
            if len(self.snapshots) > 2 or rng.random() < 0.2:
                await self.snapshots.pop(0)[0].close()

    async def transact(self, handle):
        async with handle.transaction() as transaction:
            state = self.state
            for _ in range(self.rng.randint(1, 3)):
                cursor = await self.begin_reading(transaction, state)
                state = await self.writer.write(transaction, state)
                some = self.some_queries(3)
                await self.ask(transaction, state, some)
                await self.ask(self.db, self.state, some)
                await self.finish_reading(*cursor)
            if self.rng.random() < 0.4:
                self.writer.log.append("abort")
                await transaction.abort()
            else:
                self.writer.log.append("commit")
                self.state = state

    def some_queries(self, count):
        return self.rng.sample(list(self.queries), count)

    async def ask(self, source, state, some):
        for query in some:
            self.check(source, state, query, await rows(source, query.text))

    async def begin_reading(self, source, state):
        query = self.rng.choice(self.queries)
        cursor = await source.aql.execute(query.text, batch_size=self.rng.randint(1, 3))
        return cursor, state, query, await cursor.fetch() if self.rng.random() < 0.8 else []

    async def finish_reading(self, cursor, state, query, first_rows):
        self.check(cursor, state, query, first_rows + await cursor.to_list())

    def check(self, source, state, query, found):
        try:
            query.check(state, found)
        except AssertionError as error:
            latest = "; ".join(self.writer.log[-6:])
            pytest.fail(f"{query.text}\nfrom a {type(source).__name__}, after {latest}\ngave {found}\n{error}")
        for handle in self.handles:
            stats = handle.edge_cache_stats()
            assert stats["bytes"] <= stats["limit_bytes"]
            self.most_bytes = max(self.most_bytes, stats["bytes"])


@pytest.mark.parametrize(
    ("location", "cache", "anyio_backend"),
    [
        ("rocksdb", "off", "trio"),
        ("rocksdb", "tiny", "asyncio"),
        ("rocksdb", "ample", "asyncio"),
        ("postgres", "off", "asyncio"),
        ("postgres", "tiny", "trio"),
        ("postgres", "ample", "asyncio"),
    ],
    indirect=["location"],
)
@pytest.mark.slow
async def test_queries_agree_with_the_model(location, cache, anyio_backend):
    is_shared = location.startswith("postgres")
    async with AsyncExitStack() as stack:
        handles = [
            await stack.enter_async_context(aqlite.connect(location, sync=False, edge_cache_bytes=CACHE_BYTES[cache]))
            for _ in range(2 if is_shared else 1)
        ]
        workload = Workload(handles, random.Random(f"{SEED} {is_shared} {cache}"))
        # With no cache, nothing can go stale.
        await workload.run(STEPS // 3 if cache == "off" else STEPS)
        assert handles[0].edge_cache_stats()["limit_bytes"] == CACHE_BYTES[cache]
        assert (workload.most_bytes > 0) == (cache != "off")
