"""The blocking handles. Each gets its members from the async class of its name, so a new method needs nothing here."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from functools import partial, wraps
from operator import attrgetter
from threading import RLock
from traceback import clear_frames
from typing import Any, Self

from aqlite.engine import aql, collection, cursor, database, graph, transaction
from aqlite.engine.blocking.arguments import Parameters
from aqlite.engine.blocking.call import Call
from aqlite.engine.blocking.runner import Runner

# For each async class, its blocking one.
BLOCKING: dict[type, type[Handle]] = {}


class Handle:
    # Does nothing, for a handle whose `__init__` was interrupted.
    _drop: Callable[[], object] = tuple

    def __init_subclass__(cls, of: type | None = None) -> None:
        if of is None:
            return
        BLOCKING[of] = cls
        cls.__module__, cls.__doc__ = "aqlite.sync", reworded(inspect.getdoc(of))
        for name in dir(of):
            if not name.startswith("_") and name not in vars(cls):
                setattr(cls, name, _derive(inspect.getattr_static(of, name)))

    def __init__(self, runner: Runner, inner: object) -> None:
        self._runner = runner
        # In a list, so that the last reference can be handed to the loop.
        self._held = [inner]
        self._drop = runner.dropper(self._held)

    def __repr__(self) -> str:
        name = getattr(self._inner, "name", None)
        return f"<aqlite.sync.{type(self).__name__}{f' {name}' if name else ''}>"

    # A finalizer written in Python would swallow a Ctrl-C that fell into it. This one calls `_drop` straight from C.
    __del__ = property(attrgetter("_drop"))

    @property
    def _inner(self) -> Any:
        return self._held[0]

    def _run(self, call: Call, work: Callable[[], Any]) -> Any:
        try:
            return _wrap(self._runner, self._runner.run(call, work))
        except KeyboardInterrupt as interrupt:
            # A notebook keeps the traceback, whose frames may hold a transaction that the caller never got.
            clear_frames(interrupt.__traceback__)
            raise


class _Closable(Handle):
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *outcome: object) -> None:
        try:
            self._run(Call(), partial(self._inner.__aexit__, *outcome))
        except KeyboardInterrupt as interrupt:
            # It may have come before the call began, and a transaction must not stay open.
            self._run(Call(), partial(self._inner.__aexit__, KeyboardInterrupt, interrupt, None))
            raise


def reworded(doc: str | None) -> str:
    """An async member's docstring, as it holds for the blocking one."""
    doc = re.sub(r"Await\s+the\s+result,\s+or\s+use\s+it\s+in\s+`async\s+with`", "Use it in `with`", doc or "")
    doc = doc.replace("from `connect`, for one event loop at a time", "from `connect_sync`, for any number of threads")
    return doc.replace("StopAsyncIteration", "StopIteration").replace("another task", "another thread")


def is_awaited(function: Callable[..., Any]) -> bool:
    return inspect.iscoroutinefunction(function) or "Opening[" in str(function.__annotations__.get("return"))


def blocking_function(function: Callable[..., Any]) -> Callable[..., Any]:
    """The blocking form of an async function or method whose first argument is a handle."""
    parameters = Parameters(function)

    def blocking(handle: Handle, /, *arguments: Any, **options: Any) -> Any:
        call = Call()
        return handle._run(call, parameters.bind(call, function, (handle._inner, *arguments), options))

    return blocking


def _derive(member: Any) -> Any:
    if isinstance(member, property):
        return property(_derive(member.fget))

    def direct(handle: Handle, /, *arguments: Any, **options: Any) -> Any:
        return _wrap(handle._runner, member(handle._inner, *arguments, **options))

    derived = wraps(member)(blocking_function(member) if is_awaited(member) else direct)
    derived.__doc__ = reworded(member.__doc__)
    return derived


def _wrap(runner: Runner, result: object) -> Any:
    blocking = BLOCKING.get(type(result))
    return result if blocking is None else blocking(runner, result)


class Database(_Closable, of=database.Database):
    def close(self) -> None:
        """Close the database. Its handles then raise, and so does a cursor that has more rows to compute."""
        self._runner.is_open = False
        self._run(Call(), self._inner.close)

    def __exit__(self, *outcome: object) -> None:
        self._runner.is_open = False
        super().__exit__(*outcome)


class Transaction(_Closable, of=transaction.Transaction):
    pass


class Snapshot(_Closable, of=transaction.Snapshot):
    pass


class Collection(Handle, of=collection.Collection):
    pass


class Graph(Handle, of=graph.Graph):
    pass


class AQL(Handle, of=aql.AQL):
    pass


class Cursor(_Closable, of=cursor.Cursor):
    def __init__(self, runner: Runner, inner: object) -> None:
        super().__init__(runner, inner)
        self._mutex = RLock()
        self._calls: set[Call] = set()

    def next(self) -> Any:
        """The next row. Raises StopIteration after the last."""
        inner = self._held[0]
        assert isinstance(inner, cursor.Cursor)
        # A row that is already computed is taken in this thread, unless the loop is at work on the cursor.
        with self._mutex:
            if not self._calls and inner._has_row():
                return inner._take_row()
        try:
            return self._run(Call(), inner.next)
        except StopAsyncIteration:
            raise StopIteration from None

    __next__ = next

    def __iter__(self) -> Self:
        return self

    def _run(self, call: Call, work: Callable[[], Any]) -> Any:
        try:
            with self._mutex:
                self._calls.add(call)
            return super()._run(call, work)
        except BaseException:
            if call.is_cancelled:
                # The call may have taken rows that nobody got, and a result is never silently truncated.
                super()._run(Call(), self._inner.close)
            raise
        finally:
            self._calls.discard(call)


@wraps(database.connect, assigned=())
def connect_sync(*arguments: Any, **options: Any) -> Any:
    """Like `connect`, with the same arguments, for code without `await`. Use the result in `with`, or `close` it.

    It has the calls of `Database`, and each blocks until it is done. So do the collections, graphs, cursors,
    transactions and snapshots that come from it, and the functions that take it as `db`. A cursor is an iterator.

    Any number of threads may share it, also inside a running event loop. Ctrl-C cancels the call that it interrupts.
    """
    runner = Runner()
    return Database(runner, runner.run(Call(), partial(database.connect, *arguments, **options), opens=True))
