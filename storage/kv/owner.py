"""Which process and which event loop may use an open database.

A database is not thread-safe, so it has one owner at a time. Any loop may take over while the database is idle.
A forked child never may: the files and sockets belong to its parent.
"""

import os
from collections import deque
from collections.abc import Callable
from threading import RLock, get_ident

from aqlite.storage.errors import Code
from aqlite.storage.event_loop import EventLoop, call_soon, running_loop
from aqlite.storage.kv.lock import Lock


class Owner:
    """Each call on a database runs inside `with owner`."""

    def __init__(self, write_lock: Lock) -> None:
        self._write_lock = write_lock
        self._process = os.getpid()
        self._mutex = RLock()
        self._thread = 0
        self._loop: EventLoop | None = None
        self._calls = 0
        self._deferred: deque[Callable[[], None]] = deque()

    @property
    def is_inherited(self) -> bool:
        return os.getpid() != self._process

    def __enter__(self) -> None:
        if os.getpid() != self._process:
            raise Code.CLOSED.error(
                "the database was opened before a fork, and belongs to the parent process; "
                "call aqlite.connect in each process, after it has started"
            )
        loop, thread = running_loop(), get_ident()
        with self._mutex:
            if thread != self._thread and loop is not self._loop and self._is_in_use():
                raise Code.IN_USE.error(
                    "the database is in use by the event loop of another thread; run all calls on one loop, "
                    "for example with asyncio.run_coroutine_threadsafe or anyio.from_thread.run"
                )
            self._loop, self._thread = loop, thread
            if self._deferred:
                self._run_deferred()
            self._calls += 1

    def __exit__(self, kind: object, fault: object, traceback: object) -> None:
        self._calls -= 1

    def clean_up(self, action: Callable[[], None]) -> None:
        """Call `action` now unless another thread is using the database; then schedule it on that thread's loop.

        This is for finalizers, which the garbage collector runs in any thread.
        """
        if not self.is_inherited:
            self._deferred.append(action)
            self._run_deferred()

    def _run_deferred(self) -> None:
        with self._mutex:
            if self._calls and self._loop is not None and self._thread != get_ident():
                call_soon(self._loop, self._run_deferred)
                return
            while self._deferred:
                self._deferred.popleft()()

    def _is_in_use(self) -> bool:
        """An open transaction counts while its loop lives. Otherwise another loop's call could refuse its commit."""
        if self._calls:
            return True
        return not self._write_lock.is_free and self._loop is not None and call_soon(self._loop, lambda: None)
