"""One blocking call: a task on the loop, and the thread that waits for it.

While it waits, the thread runs the generators and callbacks that it passed in. They may be tied to that thread, and
may make blocking calls of their own.
"""

from __future__ import annotations

import asyncio
import math
import threading
from collections import deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, TypeVar
from weakref import ref

import anyio

from aqlite.engine.blocking.loop import Loop
from aqlite.engine.session import BEGUN, TransactionSession
from aqlite.storage.errors import Code

T = TypeVar("T")

# Not every signal wakes a waiting thread, and on Windows none does.
_POLL_SECONDS = 0.05
# For how long a callback may hold up the loop, which other threads share.
_CALLBACK_SECONDS = 1


class _ThreadState(threading.local):
    # A thread is to blocking calls what a task is to async ones, so it has the transactions that it began.
    begun: tuple[ref[TransactionSession], ...] = ()
    # The call whose generator this thread is running.
    feeding: Call | None = None
    # Lets the loop go on, if it waits for a callback in this thread.
    release_loop: Callable[[], None] | None = None
    # The asyncio task, and the number of its cancellation, that a call last raised for.
    cancelled: tuple[ref[asyncio.Task[Any]], int] | None = None


_THREAD = _ThreadState()


def _raise_pending_cancellation() -> None:
    """Under `asyncio.run`, Ctrl-C raises nothing: it cancels the task, which would notice only at its next `await`.

    Each cancellation is raised once, so that calls which clean up after it still work.
    """
    task = asyncio.current_task() if asyncio._get_running_loop() else None
    if task is not None and getattr(task, "_must_cancel", False):
        cancellation = (ref(task), task.cancelling())
        if cancellation != _THREAD.cancelled:
            _THREAD.cancelled = cancellation
            raise asyncio.CancelledError


class _CallerLeft(Exception):
    """Ends the task of a call whose callback has raised. Nobody sees it."""


class _Inbox:
    """What the waiting thread is to run next. None tells that the call has ended.

    A timed `SimpleQueue.get` would not do: it loses its timeout if a signal handler returns after the deadline.
    """

    def __init__(self) -> None:
        self._jobs: deque[Callable[[], None] | None] = deque()
        self._wake_up = threading.Lock()

    def put(self, job: Callable[[], None] | None) -> None:
        self._jobs.append(job)
        with suppress(RuntimeError):
            self._wake_up.release()

    def get(self) -> Callable[[], None] | None:
        while not self._jobs:
            if not self._wake_up.acquire(timeout=_POLL_SECONDS):
                raise Empty
        return self._jobs.popleft()


class Call:
    _loop: Loop
    _work: Callable[[], Awaitable[Any]] | None = None

    def __init__(self) -> None:
        self._inbox = _Inbox()
        self._callbacks: deque[object] = deque()
        self._begun = _THREAD.begun
        self._results: list[Any] = []
        self._faults: list[BaseException] = []
        self._is_done = self.is_cancelled = False
        self._scope: anyio.CancelScope | None = None
        self._send_nested: Callable[[Call | None], None] | None = None

    def run(self, loop: Loop, work: Callable[[], Awaitable[T]]) -> T:
        """Wait for `work`. Any exception in this thread, such as KeyboardInterrupt, cancels it first."""
        if threading.get_ident() == loop.thread_id:
            raise Code.IN_USE.error(
                "a blocking call cannot be made by code that the database itself runs, such as an async generator; "
                "use a plain generator"
            )
        self._loop, self._work = loop, work
        try:
            self._submit()
            self._wait()
        except BaseException:
            self._cancel()
            raise
        _THREAD.begun = self._begun
        if self._faults:
            raise self._faults.pop()
        if not self._results:
            # The program is exiting, and this is a daemon thread. It ends without a traceback.
            raise SystemExit
        return self._results.pop()  # type: ignore[no-any-return]

    async def in_caller(self, action: Callable[[], T]) -> T:
        """Run `action` in the calling thread. Its blocking calls run in this task, as they would in async code."""
        answers: list[T] = []
        send, receive = anyio.create_memory_object_stream[Call | None](math.inf)

        def answer() -> None:
            outer = _THREAD.feeding
            try:
                _THREAD.feeding = self
                answers.append(action())
            finally:
                _THREAD.feeding = outer
            self._loop.call_soon(partial(self._receive, None))

        with send, receive:
            try:
                self._send_nested = send.send_nowait
                self._inbox.put(answer)
                while nested := await receive.receive():
                    await nested._perform()
            finally:
                self._send_nested = None
        return answers.pop()

    def callback(self, function: Callable[..., object]) -> Callable[..., None]:
        """Wrap `function` to run in the calling thread.

        The loop waits for it, so that an exception stops the call at that point. But it goes on if `function` is slow
        or makes a blocking call, which needs the loop.
        """

        def relay(*arguments: object, **options: object) -> None:
            released: SimpleQueue[None] = SimpleQueue()

            def invoke() -> None:
                try:
                    _THREAD.release_loop = partial(released.put, None)
                    function(*arguments, **options)
                except BaseException:
                    self.is_cancelled = True
                    raise
                finally:
                    _THREAD.release_loop = None
                    self._callbacks.pop()
                    released.put(None)

            is_behind = bool(self._callbacks)
            self._callbacks.append(invoke)
            self._inbox.put(invoke)
            if not is_behind and not self.is_cancelled:
                with suppress(Empty):
                    released.get(timeout=_CALLBACK_SECONDS)
            if self.is_cancelled:
                raise _CallerLeft

        return relay

    def _submit(self) -> None:
        if _THREAD.release_loop is not None:
            _THREAD.release_loop()
        outer = _THREAD.feeding
        if outer is not None and outer._loop is self._loop:
            self._loop.call_soon(partial(outer._receive, self))
        else:
            self._loop.start_soon(self._perform)

    def _wait(self) -> None:
        while True:
            _raise_pending_cancellation()
            try:
                job = self._inbox.get()
            except Empty:
                if self._loop.is_stopped:
                    return
            else:
                if job is None:
                    return
                job()

    def _cancel(self) -> None:
        """Wait until the task has ended, so that the next call finds its locks free. A second Ctrl-C stops the wait."""
        self.is_cancelled = True
        # The interrupt may have come before the first submission.
        self._submit()
        self._loop.call_soon(self._cancel_scope)
        while not self._is_done and self._loop.is_running:
            with suppress(Empty):
                self._inbox.get()
        self._faults.clear()
        # A traceback keeps this object alive, and the result may be a transaction.
        self._loop.call_soon(self._results.clear)

    def _cancel_scope(self) -> None:
        if self._scope is not None:
            self._scope.cancel()

    def _receive(self, nested: Call | None) -> None:
        if self._send_nested is not None:
            self._send_nested(nested)
        elif nested is not None:
            self._loop.start_soon(nested._perform)

    async def _perform(self) -> None:
        work, self._work = self._work, None
        if work is None:
            return
        try:
            with anyio.CancelScope() as self._scope:
                if self.is_cancelled:
                    self._cancel_scope()
                BEGUN.set(self._begun)
                self._results.append(await work())
                self._begun = BEGUN.get()
        except anyio.get_cancelled_exc_class():
            raise
        except BaseException as fault:
            self._faults.append(fault)
        finally:
            self._is_done = True
            self._inbox.put(None)
