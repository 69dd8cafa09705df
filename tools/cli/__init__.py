"""The `aqlite` command. Each subcommand is a module here."""

from __future__ import annotations

import io
import signal
import sys
from typing import Any

import click

import aqlite
from aqlite.tools.cli.check import check
from aqlite.tools.cli.compact import compact
from aqlite.tools.cli.demo import demo
from aqlite.tools.cli.dump import dump
from aqlite.tools.cli.example import example
from aqlite.tools.cli.export import export
from aqlite.tools.cli.import_ import import_
from aqlite.tools.cli.index import index
from aqlite.tools.cli.info import info
from aqlite.tools.cli.path import path
from aqlite.tools.cli.query import query
from aqlite.tools.cli.restore import restore
from aqlite.tools.cli.serve import serve
from aqlite.tools.cli.shell import shell
from aqlite.tools.common.printable import printable
from aqlite.tools.common.urls import displayed, is_url

_URLS = "aqlite.urls"


class Commands(click.Group):
    """Ends a failed or interrupted command with a message and an exit status, in place of a traceback."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta[_URLS] = [part for each in args for part in (each, each.partition("=")[2]) if is_url(part)]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        # JSON is UTF-8 whatever the locale says.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except aqlite.Error as error:
            message = _without_passwords(f"[{error.error_code}] {error}", ctx)
            raise click.ClickException(printable(message, keep="\n\t")) from error
        except click.ClickException as error:
            if (message := _without_passwords(error.format_message(), ctx)) == error.format_message():
                raise
            raise click.UsageError(message, getattr(error, "ctx", ctx)) from None
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)


def _without_passwords(message: str, ctx: click.Context) -> str:
    """A complaint about an argument in the wrong place repeats it."""
    for url in ctx.meta[_URLS]:
        message = message.replace(url, displayed(url)).replace(repr(url), repr(displayed(url)))
    return message


@click.group(
    cls=Commands,
    commands=[check, compact, demo, dump, example, export, import_, index, info, path, query, restore, serve, shell],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(
    package_name="aqlite",
    message=f"aqlite %(version)s ({'compiled kernels' if aqlite.COMPILED else 'kernels not compiled: slower'})",
    help="Show the version, and whether the kernels are compiled.",
)
def main() -> None:
    """An embedded graph and document database that speaks AQL.

    In every command, DB is a folder or a postgresql:// URL.

    \b
    Example:
      aqlite example trains.db kShortestPathsGraph
      aqlite query trains.db 'FOR place IN places RETURN place.label'
    """
