"""Lets the async functions that take a database, such as `aqlite.dump`, take a blocking one too."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from aqlite.engine.blocking.handles import Handle, blocking_function


def takes_database(function: object) -> bool:
    return inspect.iscoroutinefunction(function) and next(iter(inspect.signature(function).parameters), "") == "db"


class DatabaseFunction:
    """Gives a coroutine for an async handle, and the result itself for a blocking one.

    It has a function's attributes, so that frameworks which ask `inspect.iscoroutinefunction` still await it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        for name in ("__code__", "__defaults__", "__kwdefaults__", "__annotations__"):
            setattr(self, name, getattr(function, name))
        self.__module__ = "aqlite"
        self._function = function
        self._blocking = blocking_function(function)

    def __call__(self, db: object, *arguments: Any, **options: Any) -> Any:
        return (self._blocking if isinstance(db, Handle) else self._function)(db, *arguments, **options)

    def __repr__(self) -> str:
        return f"<function aqlite.{self._function.__name__}>"

    def __reduce__(self) -> str:
        return self._function.__name__
