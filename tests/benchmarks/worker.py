"""Runs a system in a process of its own, which is killed if a search takes too long."""

import asyncio
import multiprocessing
from contextlib import ExitStack, contextmanager
from time import perf_counter
from typing import NamedTuple

from tests.benchmarks.folders import Folder
from tests.benchmarks.report import progress


class Timing(NamedTuple):
    seconds: float
    # Numbers on which all right answers agree. None if the search was stopped: `seconds` is then a lower bound.
    answer: list | None


@contextmanager
def workers(run, systems, graph, load_anew=False):
    """A worker for each system. With `load_anew` none uses a kept database, so each has its `load_seconds`."""
    with ExitStack() as stack:
        progress(f"Opening {graph.name}: {graph.order:,} vertices, {len(graph.sources):,} edges")
        started = []
        for system in systems:
            keep = run.keep if system.is_database and not load_anew else None
            folder = stack.enter_context(Folder(keep, f"{system.__name__}-{graph.name}-{len(graph.sources)}"))
            started.append(stack.enter_context(Worker(system, graph, folder, run.limit_seconds)))
        yield started


class Worker:
    """A system with a graph loaded, until the end of the `with`."""

    def __init__(self, system, graph, folder, limit_seconds):
        self.system = system
        self._graph = graph
        self._limit_seconds = limit_seconds
        self.folder = folder
        self._process = None

    def __enter__(self):
        self.load_seconds = self._start(load=not self.folder.is_loaded())
        self.folder.mark_loaded()
        return self

    def __exit__(self, *_):
        self.stop()

    def time(self, search, pairs, seconds, reopen=False):
        """Timings for the first pairs: at least one, and no more once `seconds` have passed or one was stopped."""
        self.revive()
        self._pipe.send((search, pairs, seconds, reopen))
        timings = []
        while self._pipe.recv() == "searching":
            if not self._pipe.poll(self._limit_seconds):
                self.stop()
                return [*timings, Timing(self._limit_seconds, None)]
            timings.append(Timing(self._pipe.recv(), self._pipe.recv()))
        return timings

    def revive(self):
        if not self._process:
            self._start(load=False)

    def _start(self, load):
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        system = self.system(self._graph, self.folder.path)
        self._process = context.Process(target=_run, args=(system, load, far_end), daemon=True)
        self._process.start()
        far_end.close()
        return self._pipe.recv()

    def stop(self):
        """End the process. The next search starts another."""
        if self._process:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None


def _run(system, load, pipe):
    asyncio.run(_serve(system, load, pipe))


async def _serve(system, load, pipe):
    if load:
        system.prepare()
    start = perf_counter()
    if load:
        await system.load()
    load_seconds = perf_counter() - start
    await system.open()
    pipe.send(load_seconds)
    while True:
        name, pairs, seconds, reopen = pipe.recv()
        deadline = perf_counter() + seconds
        for arguments in pairs:
            if reopen:
                await system.close()
                await system.open()
            search = getattr(system, name)
            pipe.send("searching")
            start = perf_counter()
            paths = await search(*arguments)
            pipe.send(perf_counter() - start)
            pipe.send(system.answer(name, arguments, paths))
            # Or the next search would be charged for freeing them.
            del paths
            if perf_counter() > deadline:
                break
        pipe.send("done")
