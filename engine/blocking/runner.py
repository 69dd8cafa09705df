"""Runs the calls of one database's blocking handles."""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from aqlite.engine.blocking.call import Call
from aqlite.engine.blocking.loop import Loop

T = TypeVar("T")


class Runner:
    """It has a loop while the database is open, and otherwise for the length of a call.

    So a closed database leaves no thread behind, and the async classes still decide what a call does after `close` or
    in a forked child.
    """

    _mutex: threading.RLock
    _process: int

    def __init__(self) -> None:
        self._loop: Loop | None = None
        self._finalizer: weakref.finalize[[], Runner] | None = None
        self._reset()

    def run(self, call: Call, work: Callable[[], Awaitable[T]], *, opens: bool = False) -> T:
        if self._process != os.getpid():
            self._reset()
        try:
            with self._mutex:
                self._calls.add(call)
                loop = self._running_loop()
            results = [call.run(loop, work)]
            if opens:
                # At exit the newest finalizer runs first, so the loop stops before the store is released.
                self._finalizer = weakref.finalize(self, loop.stop)
                self.is_open = True
            return results.pop()
        finally:
            with self._mutex:
                self._calls.discard(call)
                if not self.is_open and not self._calls and self._loop is not None:
                    if self._finalizer is not None:
                        self._finalizer.detach()
                    self._loop.stop()

    def dropper(self, references: list[Any]) -> Callable[[], None]:
        """A call that empties the list on the loop, so that no finalizer of the engine runs beside a task."""
        return references.clear if self._loop is None else self._loop.dropper(references)

    def _running_loop(self) -> Loop:
        if self._loop is None or not self._loop.is_running:
            if self.is_open and threading.current_thread() is not threading.main_thread():
                # Only the program's exit stops the loop of an open database. A daemon thread then ends quietly.
                raise SystemExit
            self._loop = Loop()
        return self._loop

    def _reset(self) -> None:
        self.is_open = False
        self._mutex = threading.RLock()
        self._calls: set[Call] = set()
        self._process = os.getpid()
