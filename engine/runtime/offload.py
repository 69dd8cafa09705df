"""Hands an expression that takes too long over to a thread, since it cannot pause to let other tasks run.

An expression starts on the event loop. If it overruns its turn, its next look at the clock or the memory limit raises
`_Overdue`, and it starts again in a thread. The task waits for the thread only as long as the query may run; the thread
learns at its next look that it was abandoned. It is a daemon, so it never keeps the process from exiting.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from time import monotonic
from typing import Any, TypeVar

import anyio
from anyio.lowlevel import checkpoint

from aqlite.query.context import Row
from aqlite.storage.errors import Code, Error
from aqlite.storage.pacing import Pacer
from aqlite.storage.tuning import TUNING
from aqlite.storage.values.json_values import Value, sampled_size
from aqlite.storage.values.limits import CURRENT_LIMITS, ResourceLimits

T = TypeVar("T")

# How far an expression may run past the end of a turn. One that is shorter than this stays on the event loop.
_GRACE_SECONDS = 0.003
_LEAST_THREAD_SECONDS = 0.05


class _Overdue(Exception):
    """An expression takes too long for the event loop."""


class ThreadOffload(Pacer, ResourceLimits):
    """The base of `ExecutionContext`, which keeps the deadline and the warnings."""

    warnings: list[dict[str, Value]]
    _deadline: float
    # Whether work is running that `_Overdue` may interrupt.
    _restartable = False
    _thread_began: float | None = None
    _abandoned = False

    def seconds_left(self) -> float | None:
        now = monotonic()
        if now >= self._deadline:
            raise self._out_of_time()
        if self._restartable:
            if now >= self.turn_ends + _GRACE_SECONDS:
                raise _Overdue
            return self.turn_ends + _GRACE_SECONDS - now
        if self._thread_began is None:
            return None if self._deadline == math.inf else self._deadline - now
        if self._abandoned:
            raise Code.QUERY_KILLED.error("the query was stopped")
        if now >= self.turn_ends:
            # Hands over the GIL, for which the event loop would wait 5 ms after each of its system calls.
            time.sleep(0)
            self.turn_ends = now + TUNING.turn_seconds / 2
        # A pattern match cannot be resumed, only tried again. Doubling its time bounds the waste.
        return min(max(now - self._thread_began, _LEAST_THREAD_SECONDS), self._deadline - now)

    def expect_long_work(self) -> None:
        if self._restartable:
            raise _Overdue

    async def compute_all(self, work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
        """`work` for each item. It must change nothing, since it may be started again."""
        values: list[T] = []
        while True:
            done, warned, self._restartable = len(values), len(self.warnings), True
            try:
                for item in items[done:] if done else items:
                    values.append(work(item))
                    if monotonic() >= self.turn_ends:
                        break
                else:
                    return values
            except _Overdue:
                del values[done:], self.warnings[warned:]
                break
            finally:
                self._restartable = False
            self.allocate(sampled_size(values))
            await self.pause()
        return await self._in_thread(partial(self._compute_rest, work, items, values))

    async def compute(self, work: Callable[[Row], T], row: Row) -> T:
        warned, self._restartable = len(self.warnings), True
        try:
            return work(row)
        except _Overdue:
            del self.warnings[warned:]
        finally:
            self._restartable = False
        return await self._in_thread(partial(work, row))

    def _compute_rest(self, work: Callable[[Any], T], items: Sequence[Any], values: list[T]) -> list[T]:
        for item in items[len(values) :]:
            values.append(work(item))
            self.allocate(sampled_size(values))
        return values

    async def _in_thread(self, work: Callable[[], T]) -> T:
        """Not one of anyio's threads: work that was abandoned must not take a place that the store is waiting for."""
        outcome: Future[T] = Future()

        def serve() -> None:
            CURRENT_LIMITS.set(self)
            try:
                outcome.set_result(work())
            except Exception as fault:
                outcome.set_exception(fault)

        await checkpoint()
        self._thread_began = began = monotonic()
        try:
            threading.Thread(target=serve, name="aqlite expression", daemon=True).start()
        except RecursionError:
            raise
        except RuntimeError as fault:
            raise Code.RESOURCE_LIMIT.error(f"a long expression needs a thread: {fault}") from None
        try:
            while not outcome.done():
                await anyio.sleep(min((monotonic() - began) / 8, 0.01))
                self._check_wanted()
        except BaseException:
            self._abandoned = True
            raise
        self._thread_began = None
        self.turn_ends = monotonic() + TUNING.turn_seconds
        return outcome.result()

    def _check_wanted(self) -> None:
        """Raise if the query must stop."""
        raise NotImplementedError

    def _out_of_time(self) -> Error:
        raise NotImplementedError
