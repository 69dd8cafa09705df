"""What commands share on the way in: the database argument, bind values and the event loop."""

import asyncio
import functools
from collections.abc import Callable, Coroutine
from typing import Any, ParamSpec, TypeVar

import anyio
import click

from aqlite.tools.terminal import bind_value

_Command = TypeVar("_Command", bound=Callable[..., Any])
_Parameters = ParamSpec("_Parameters")


def _parse_binds(context: click.Context, option: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    binds: dict[str, Any] = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise click.BadParameter(f"expected NAME=VALUE, not {pair!r}")
        if name in binds:
            raise click.BadParameter(f"{name!r} is given twice")
        binds[name] = bind_value(name, text)
    return binds


database_argument = click.argument("database", metavar="DB", type=click.Path())
bind_option = click.option(
    "--bind",
    "binds",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parse_binds,
    help="Give @NAME a value: JSON if it parses as JSON, otherwise text. For @@NAME write @NAME=COLLECTION.",
)


def edge_cache_option(help: str) -> Callable[[_Command], _Command]:
    return click.option("--edge-cache-bytes", type=click.IntRange(min=0), metavar="N", help=help)


def asynchronous(command: Callable[_Parameters, Coroutine[Any, Any, None]]) -> Callable[_Parameters, None]:
    """Let a coroutine function be a command."""

    async def main(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> None:
        asyncio.get_running_loop().set_exception_handler(_report)
        await command(*args, **kwargs)

    @functools.wraps(command)
    def run(*args: _Parameters.args, **kwargs: _Parameters.kwargs) -> None:
        anyio.run(functools.partial(main, *args, **kwargs))

    return run


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Ctrl-C cancels from a signal handler, which can fall between anyio's check of a future and its setting it."""
    if not isinstance(context.get("exception"), asyncio.InvalidStateError):
        loop.default_exception_handler(context)
