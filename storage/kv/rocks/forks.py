"""What a fork does to RocksDB.

A child inherits RocksDB's memory and files, but none of its threads. So it must never use or free an inherited
database. All databases of a process share one pool of threads, which the child cannot restart: a flush would wait for
ever. If no database is open for writing, the pool is therefore stopped for the moment of the fork, and the child starts
its own. Otherwise the pool may have the parent's work queued, and the child can only open databases to read them.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol
from weakref import WeakSet

from aqlite.storage.errors import Code

_STOP_SECONDS = 1


class Inheritable(Protocol):
    @property
    def writes(self) -> bool:
        """Whether it is open for writing."""

    def disown(self) -> object:
        """Refuse all further use, and return the objects of RocksDB that it holds."""


class ForkGuard:
    def __init__(self, new_env: Callable[[], Any]) -> None:
        self._new_env = new_env
        self._handles: WeakSet[Inheritable] = WeakSet()
        self._mutex = threading.RLock()
        self._has_pool = self._pool_is_dead = False
        self._stopped = (0, 0)
        if sys.platform != "win32":
            os.register_at_fork(before=self._before, after_in_parent=self._in_parent, after_in_child=self._in_child)

    @contextmanager
    def opening(self, handle: Inheritable, read_only: bool) -> Iterator[None]:
        """A fork waits until the database is open."""
        if self._pool_is_dead and not read_only:
            raise Code.IN_USE.error(
                "RocksDB cannot write in this process, which was forked while its parent had a database open; "
                "close that first, or start processes with multiprocessing's method 'spawn'"
            )
        with self._mutex:
            self._has_pool = True
            self._handles.add(handle)
            yield

    def _before(self) -> None:
        self._mutex.acquire()
        self._stopped = (0, 0)
        if not self._has_pool or self._pool_is_dead or any(handle.writes for handle in self._handles):
            return
        self._stopped = _pool_threads()
        # Without /proc we cannot tell when the threads have stopped, so the pool is left running.
        if any(self._stopped):
            self._resize_pool(0, 0)
            deadline = time.monotonic() + _STOP_SECONDS
            while any(_pool_threads()) and time.monotonic() < deadline:
                time.sleep(0.0002)
            self._has_pool = any(_pool_threads())

    def _in_parent(self) -> None:
        if any(self._stopped):
            # The application may have RocksDB databases of its own.
            self._resize_pool(*self._stopped)
            self._has_pool = True
        self._mutex.release()

    def _in_child(self) -> None:
        self._mutex = threading.RLock()
        inherited = [handle.disown() for handle in self._handles]
        self._handles.clear()
        if inherited or self._has_pool:
            import ctypes

            # Leak a reference, so that the inherited objects are not freed even at interpreter exit.
            ctypes.pythonapi.Py_IncRef(ctypes.py_object(inherited))
            if self._has_pool and not self._pool_is_dead:
                self._pool_is_dead = True
                # After Python has shut down, RocksDB's destructors would join threads that do not exist here.
                with suppress(AttributeError):
                    libc = ctypes.CDLL(None)
                    libc.on_exit(libc._exit, None)

    def _resize_pool(self, low: int, high: int) -> None:
        env = self._new_env()
        env.set_low_priority_background_threads(low)
        env.set_high_priority_background_threads(high)


def _pool_threads() -> tuple[int, int]:
    """How many threads RocksDB has of low and of high priority. Only Linux tells."""
    names = []
    for path in Path("/proc/self/task").glob("*/comm"):
        with suppress(OSError):
            names.append(path.read_bytes())
    return names.count(b"rocksdb:low\n"), names.count(b"rocksdb:high\n")
