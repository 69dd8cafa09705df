"""Kills a writing process again and again, and checks what is left: python -m tests.reliability.killer DIR SEED ROUNDS

Writers and checkers are forked from this process, which opens no database: RocksDB's threads would not survive a fork.
The seed fixes the work and the step that each kill aims at. Where in the step it lands is up to the machine.
"""

import importlib
import json
import multiprocessing
import shutil
import signal
import sys
import time
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from random import Random

import anyio

import aqlite
from aqlite.query.parser import parse
from tests.reliability.workload import expected, insert, make_bodies, steps, stored

ROUNDS_A_DATABASE = 12
STEPS = 8
BACKENDS = ("asyncio", "trio")
FORK = multiprocessing.get_context("fork")


@dataclass
class Round:
    path: Path
    seed: str
    model: dict
    sync: bool
    backend: str

    def work(self):
        return islice(steps(Random(self.seed), self.model), STEPS)


async def write(round, pipe):
    """Announces each step, which acknowledges the one before it."""
    work = list(round.work())
    pipe.send("open" if round.path.exists() else "first open")
    async with aqlite.connect(round.path, sync=round.sync) as db:
        for kind, call in work:
            pipe.send(kind)
            await call(db)
        pipe.send("close")
    pipe.send("closed")
    await anyio.sleep(60)


async def verify(round, announced, read_only, pipe):
    """The step under way may have happened or not. Sends the model of whichever is true."""
    work = round.work()
    acknowledged = list(islice(work, max(len(announced) - 2, 0)))
    async with aqlite.connect(round.path, read_only=read_only, sync=False) as db:
        state = await stored(db)
        if state != expected(round.model):
            assert len(announced) > 1 and next(work, None), "the database changed with no write under way"
            assert state == expected(round.model), f"neither {len(acknowledged)} steps nor one more left this state"
        report = await aqlite.check(db)
        assert report["ok"], report
        if not read_only:
            for name in round.model.keys() - {"bulk"}:
                bodies = make_bodies(Random(0), name, 1)
                await insert(name, bodies, round.model[name].add(bodies), db)
    pipe.send(round.model)


def start(backend, task, *arguments):
    ours, theirs = FORK.Pipe(duplex=False)
    child = FORK.Process(target=anyio.run, args=(task, *arguments, theirs), kwargs={"backend": backend})
    child.start()
    theirs.close()
    return child, ours


def kill_writer(round, target, share, durations):
    """Kills once `share` of the usual time of step number `target` has passed. Returns the steps that had begun."""
    child, pipe = start(round.backend, write, round)
    try:
        announced = [pipe.recv()]
        while len(announced) <= target:
            began = time.perf_counter()
            announced.append(pipe.recv())
            durations[announced[-2], round.sync] = time.perf_counter() - began
        usual = durations.get((announced[-1].removeprefix("first "), round.sync), 0.02)
        time.sleep(share * usual)
    finally:
        child.kill()
        child.join()
    assert child.exitcode == -signal.SIGKILL, "the writer failed by itself"
    while True:
        try:
            announced.append(pipe.recv())
        except EOFError:
            return announced


def run(folder, seed, rounds):
    kills, durations, model = Counter(), {}, {}
    for number in range(rounds):
        random = Random(f"{seed} {number}")
        is_first = number % ROUNDS_A_DATABASE == 0
        if is_first:
            shutil.rmtree(folder, ignore_errors=True)
            model = {}
        sync, backend = random.random() < 0.5, random.choice(BACKENDS)
        round = Round(folder, f"work {seed} {number}", model, sync, backend)
        print(f"seed {seed}, round {number}", file=sys.stderr)
        announced = kill_writer(round, 0 if is_first else random.randrange(STEPS + 2), random.random(), durations)
        kills[announced[-1]] += 1
        # A checker that only reads leaves the recovery to the next writer, which may be killed in it.
        child, pipe = start(backend, verify, round, announced, random.random() < 0.5 and not is_first)
        model = pipe.recv()
        child.join()
    return kills


def warm_up():
    """Loads what each child would load again."""
    importlib.import_module("aqlite.storage.kv.rocks.store")
    parse("RETURN 1")
    for backend in BACKENDS:
        anyio.run(anyio.sleep, 0, backend=backend)


if __name__ == "__main__":
    warm_up()
    print(json.dumps(run(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))))
