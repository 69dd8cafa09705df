"""Runs a system in a process of its own, which is killed if a search takes too long."""

import asyncio
import math
import multiprocessing
import tempfile
from pathlib import Path
from time import perf_counter
from typing import NamedTuple


class Timing(NamedTuple):
    seconds: float
    # Numbers on which all right answers agree. None if the search was stopped: `seconds` is then a lower bound.
    answer: list | None


class Worker:
    """A system with a graph loaded, until the end of the `with`."""

    def __init__(self, system, graph, limit_seconds):
        self.system = system
        self._graph = graph
        self._limit_seconds = limit_seconds
        self._folder = tempfile.TemporaryDirectory(prefix="aqlite-bench-")
        self._process = None

    def __enter__(self):
        self.load_seconds = self._start(load=True)
        return self

    def __exit__(self, *_):
        self._kill()
        self._folder.cleanup()

    def time(self, search, pairs, seconds, reopen=False):
        """Timings for the first pairs: at least one, and no more once `seconds` have passed or one was stopped."""
        self.revive()
        self._pipe.send((search, pairs, seconds, reopen))
        timings = []
        while self._pipe.recv() == "searching":
            if not self._pipe.poll(self._limit_seconds):
                self._kill()
                return [*timings, Timing(self._limit_seconds, None)]
            timings.append(Timing(self._pipe.recv(), self._pipe.recv()))
        return timings

    def revive(self):
        if not self._process:
            self._start(load=False)

    def _start(self, load):
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        system = self.system(self._graph, Path(self._folder.name))
        self._process = context.Process(target=_run, args=(system, load, far_end), daemon=True)
        self._process.start()
        far_end.close()
        return self._pipe.recv()

    def _kill(self):
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None


def _run(system, load, pipe):
    asyncio.run(_serve(system, load, pipe))


async def _serve(system, load, pipe):
    system.prepare()
    start = perf_counter()
    if load:
        await system.load()
    load_seconds = perf_counter() - start
    await system.open()
    pipe.send(load_seconds)
    while True:
        name, pairs, seconds, reopen = pipe.recv()
        search = getattr(system, name)
        deadline = perf_counter() + seconds
        for source, target in pairs:
            if reopen:
                await system.close()
                await system.open()
            pipe.send("searching")
            start = perf_counter()
            paths = await search(source, target)
            pipe.send(perf_counter() - start)
            pipe.send(_answer(system.graph, name, source, target, map(system.vertices, paths)))
            # Or the next search would be charged for freeing them.
            del paths
            if perf_counter() > deadline:
                break
        pipe.send("done")


def _answer(graph, search, source, target, paths):
    """Where paths may tie, their costs, with NaN for what is no path between the ends. Elsewhere, their set's hash."""
    if search in ("all_shortest", "within_hops"):
        hashes = [hash(tuple(path)) for path in paths]
        return [str(len(hashes)), f"{sum(hashes):x}"]
    costs = []
    for path in paths:
        weight = graph.weight(path) if path and (path[0], path[-1]) == (source, target) else math.nan
        costs.append(len(path) - 1 if search == "shortest" and not math.isnan(weight) else weight)
    return costs
