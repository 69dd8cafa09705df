"""What commands share on the way in: the database argument and the event loop."""

from __future__ import annotations

import functools
from collections.abc import Callable, Coroutine
from typing import Any, ParamSpec

import anyio
import click

_Parameters = ParamSpec("_Parameters")

database_argument = click.argument("database", metavar="DB", type=click.Path())


def asynchronous(command: Callable[_Parameters, Coroutine[Any, Any, None]]) -> Callable[_Parameters, None]:
    """Let a coroutine function be a command."""

    @functools.wraps(command)
    def run(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> None:
        anyio.run(functools.partial(command, *args, **kwargs))

    return run
