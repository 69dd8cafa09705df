"""Searches and traversals agree with exhaustive enumeration on random multigraphs that change under them.

For a longer run: make test ARGS='tests/paths/test_oracle.py --hypothesis-profile thorough --timeout 0'
"""

from random import Random

import hypothesis
import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import aqlite
from tests.paths.mirror import Mirror
from tests.paths.random_queries import Asker

KINDS = {
    "searches": [Asker.shortest_path, Asker.k_shortest_paths, Asker.k_paths, Asker.all_shortest_paths],
    "traversals": [Asker.traversal, Asker.globally_unique_traversal],
}
# How to connect, and the share of queries that use the cache.
CACHES = {
    "on": ({}, 1),
    "off": ({"edge_cache_bytes": 0}, 1),
    "tiny": ({"edge_cache_bytes": 400}, 1),
    "bypassed": ({}, 0.3),
}
ROUNDS = 4

# Each kind and each cache meets both loops.
each_combination = pytest.mark.parametrize(
    ("kinds", "cache", "anyio_backend"),
    [
        (kinds, cache, ("asyncio", "trio")[(row + column) % 2])
        for row, kinds in enumerate(KINDS)
        for column, cache in enumerate(CACHES)
    ],
)


class Reading:
    """A question whose cursor is open, and the rows so far."""

    def __init__(self, question, cursor):
        self.question = question
        self.cursor = cursor
        self.rows = []

    async def advance(self, count):
        for _ in range(count):
            async for row in self.cursor:
                self.rows.append(row)
                break

    async def finish(self):
        note(f"finish {self.question.text}")
        self.question.check(self.rows + await self.cursor.to_list())


async def interrogate(db, writers, kinds, cached_share, rng):
    """Ask `db` questions, while each change goes through one of `writers`."""
    mirror = Mirror(db, rng, rng.randint(3, 8))
    await mirror.populate()

    async def ask(kind):
        question = kind(Asker(mirror, use_cache=rng.random() < cached_share))
        note(f"begin {question.text}")
        return Reading(question, await db.aql.execute(question.text, batch_size=rng.choice([1, 1, 2, 1000])))

    async def ask_each_kind():
        for kind in kinds:
            await (await ask(kind)).finish()

    # Old cursors and new queries take turns, so that either could leave the other a wrong cache entry.
    for _ in range(ROUNDS):
        older = [await ask(kind) for kind in rng.sample(kinds, 2)]
        await older[0].advance(rng.randint(0, 2))
        for reading in older:
            for _ in range(rng.randint(1, 2)):
                mirror.db = rng.choice(writers)
                await mirror.change()
            if rng.random() < 0.5:
                await ask_each_kind()
            await reading.finish()
        await ask_each_kind()
        stats = db.edge_cache_stats()
        assert stats["bytes"] <= stats["limit_bytes"]


@each_combination
@given(seed=st.integers())
async def test_answers_match_enumeration(kinds, cache, seed):
    settings, cached_share = CACHES[cache]
    async with aqlite.connect(sync=False, **settings) as db:
        await interrogate(db, [db], KINDS[kinds], cached_share, Random(f"{kinds} {cache} {seed}"))


@pytest.mark.slow
@each_combination
@hypothesis.settings(max_examples=hypothesis.settings().max_examples // 7)
@given(seed=st.integers())
async def test_answers_match_enumeration_on_postgres_with_a_second_writer(postgres, kinds, cache, seed):
    settings, cached_share = CACHES[cache]
    with postgres.database() as url:
        async with aqlite.connect(url, sync=False, **settings) as db, aqlite.connect(url, sync=False) as other:
            await interrogate(db, [db, other], KINDS[kinds], cached_share, Random(f"postgres {kinds} {cache} {seed}"))
