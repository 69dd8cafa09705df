"""Many tasks write, read and are cancelled at random, and the database agrees with a model throughout.

Without syncing, no task runs between a commit and the return of its call. So the model takes writes in the order of
their returning, and one that was cancelled must have left no trace. `AQLITE_SEEDS=1000` makes a long run.
"""

import os
from collections import Counter
from random import Random

import anyio
import pytest
from anyio.lowlevel import checkpoint

import aqlite
from tests.reliability import model
from tests.reliability.interrupts import WAYS, Interrupt, shrink
from tests.support.helpers import rows

TASKS, STEPS = 6, 25


class Actor:
    """One task. A `history` lists the states that a database or a transaction has had, the latest last."""

    def __init__(self, db, history, random, ways, tally):
        self._db, self._history, self._random, self._ways, self._tally = db, history, random, ways, tally
        self._cursors = []

    async def act(self):
        for _ in range(STEPS):
            (step,) = self._random.choices([self._write, self._read, self._transact, self._look_back], [5, 5, 1, 1])
            await step(self._db, self._history)
            await self._advance_cursors()
        while self._cursors:
            await self._advance_cursors()

    async def _attempt(self, call):
        step = self._random.randrange(self._random.choice([4, 40])) if self._random.random() < 0.25 else -1
        attempt = await Interrupt(self._random.choice(self._ways), step).run(call)
        self._tally["finished" if attempt.finished else "cancelled"] += 1
        return attempt

    async def _write(self, source, history):
        call, changed = model.random_write(self._random)
        first = len(history) - 1
        try:
            if (await self._attempt(call(source))).finished:
                history.append(changed(history[-1]))
                self._tally["written"] += 1
        except aqlite.Error as error:
            assert error.error_code in outcomes(changed, history[first:]), error

    async def _read(self, source, history):
        query, binds, expected = model.random_read(self._random)
        first = len(history) - 1
        try:
            cursor = await source.aql.execute(query, bind_vars=binds, batch_size=self._random.choice([1, 3, 100]))
        except aqlite.Error as error:
            assert error.error_code in outcomes(expected, history[first:]), error
        else:
            self._cursors.append((cursor, [], outcomes(expected, history[first:]), (query, binds)))

    async def _advance_cursors(self):
        for entry in self._cursors.copy():
            cursor, seen, allowed, question = entry
            if self._random.random() < 0.5:
                continue
            attempt = await self._attempt(cursor.fetch())
            if attempt.finished and not attempt.result:
                assert Counter(map(tuple, seen)) in allowed, question
                self._tally["rows"] += len(seen)
            seen += attempt.result or ()
            # Some are just forgotten.
            if not attempt.result or self._random.random() < 0.03:
                self._cursors.remove(entry)

    async def _transact(self, db, history):
        if (tx := (await self._attempt(db.transaction())).result) is None:
            return
        own = [history[-1]]
        for _ in range(self._random.randrange(8)):
            await self._random.choice([self._write, self._write, self._read])(tx, own)
            await self._advance_cursors()
        assert history[-1] is own[0], "a write got past the lock"
        if self._random.random() < 0.25:
            await tx.abort()
        elif (await self._attempt(tx.commit())).finished:
            history.append(own[-1])

    async def _look_back(self, db, history):
        async with db.snapshot() as snapshot:
            fixed = [history[-1]]
            for _ in range(3):
                for _ in range(self._random.randrange(60)):
                    await checkpoint()
                await self._read(snapshot, fixed)


def outcomes(function, states):
    """For each state, the function's result or the number of its refusal."""
    results = []
    for state in states:
        try:
            results.append(function(state))
        except model.Refused as refusal:
            results += refusal.args
    return results


@pytest.mark.parametrize("seed", range(int(os.environ.get("AQLITE_SEEDS", "3"))))
async def test_tasks_agree_with_the_model(anyio_backend, monkeypatch, tmp_path, seed):
    if seed % 4 != 2:
        shrink(monkeypatch)
    ways = [way for backend, way in WAYS if backend == anyio_backend]
    history, tally = [model.EMPTY], Counter()
    async with aqlite.connect(tmp_path, sync=False, edge_cache_bytes=[1 << 20, 1000, 4000][seed % 3]) as db:
        await db.create_graph("g", edge_definitions=model.GRAPH)
        async with anyio.create_task_group() as tasks:
            for number in range(TASKS):
                tasks.start_soon(Actor(db, history, Random(f"{seed}/{number}"), ways, tally).act)
    assert all(tally[each] for each in ("written", "cancelled", "rows")), tally

    async with aqlite.connect(tmp_path) as db:
        names = {each["name"] for each in await db.collections()}
        assert names == history[-1].keys() - {"indexes"}
        for name in names:
            query, _, expected = model.scan_of(name)
            assert Counter(map(tuple, await rows(db, query))) == Counter(expected(history[-1]))
            indexes = [index["name"] for index in await db.collection(name).indexes()]
            assert ("n" in indexes) == (name in history[-1]["indexes"])
        report = await aqlite.check(db)
        assert report["ok"], report
