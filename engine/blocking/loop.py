"""An event loop in a thread of its own, behind anyio's blocking portal."""

from __future__ import annotations

import os
from collections.abc import Awaitable, Callable
from functools import partial
from queue import SimpleQueue
from threading import Thread, get_ident

from anyio.from_thread import start_blocking_portal

from aqlite.storage.event_loop import EventLoop, call_soon, running_loop

_STOP_SECONDS = 5


class Loop:
    """Callers reach the portal through a queue, which a second thread serves.

    The portal's futures take locks that a KeyboardInterrupt can leave held, and the loop would then hang. No signal
    handler runs in the second thread, and the queue is safe from interrupts and in finalizers. Both threads are
    daemons, so they never hold up the program's exit.
    """

    _event_loop: EventLoop
    thread_id: int

    def __init__(self) -> None:
        self.is_stopped = False
        self._process = os.getpid()
        self._tasks: SimpleQueue[Callable[[], Awaitable[None]] | list[object] | None] = SimpleQueue()
        started: SimpleQueue[Exception | None] = SimpleQueue()
        self._thread = Thread(target=self._serve, args=[started], name="aqlite portal", daemon=True)
        try:
            self._thread.start()
            if fault := started.get():
                raise fault
        except BaseException:
            self._tasks.put(None)
            raise

    @property
    def is_running(self) -> bool:
        return not self.is_stopped and self._process == os.getpid()

    def start_soon(self, task: Callable[[], Awaitable[None]]) -> None:
        self._tasks.put(task)

    def dropper(self, references: list[object]) -> Callable[[], None]:
        return partial(self._tasks.put, references)

    def call_soon(self, action: Callable[[], None]) -> None:
        """Safe in a finalizer."""
        if self.is_running:
            call_soon(self._event_loop, action)

    def stop(self) -> None:
        """Cancel what still runs, and end the threads. Safe in a finalizer."""
        if self.is_running:
            self.is_stopped = True
            self._tasks.put(None)
            if get_ident() not in (self.thread_id, self._thread.ident):
                # The garbage collector may have called this in a thread that the loop needs.
                self._thread.join(_STOP_SECONDS)

    def _serve(self, started: SimpleQueue[Exception | None]) -> None:
        try:
            with start_blocking_portal(name="aqlite loop") as portal:
                self._event_loop, self.thread_id = portal.call(running_loop), portal.call(get_ident)
                started.put(None)
                while (task := self._tasks.get()) is not None:
                    if isinstance(task, list):
                        call_soon(self._event_loop, task.clear)
                    else:
                        portal.start_task_soon(task)
                portal.call(partial(portal.stop, cancel_remaining=True))
        except Exception as fault:
            started.put(fault)
