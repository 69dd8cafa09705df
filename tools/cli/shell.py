"""`aqlite shell`"""

import sys
from typing import Any

import click

from aqlite.tools.cli.options import bind_option, database_argument
from aqlite.tools.terminal import format_option


@click.command()
@database_argument
@click.option("--create", is_flag=True, help="Create the database if it does not exist.")
@click.option("--read-only", is_flag=True, help="Refuse writes. This works while another process has DB open.")
@bind_option
@format_option()
@click.option(
    "--max-rows",
    metavar="N",
    type=click.IntRange(min=0),
    default=100,
    show_default=True,
    help="The most rows in a table, or 0 for no limit. The other formats print every row.",
)
def shell(
    database: str, create: bool, read_only: bool, binds: dict[str, Any], output_format: str, max_rows: int
) -> None:
    """Run AQL queries at a prompt.

    Enter runs a query that has its RETURN or ends in a semicolon. Tab completes, Ctrl-C stops a query, Ctrl-D leaves,
    and .help lists the shell's commands. If standard input is not a terminal, its statements run in order, and the
    first error ends the shell with status 1.

    \b
    Example:
      aqlite example trains.db kShortestPathsGraph
      aqlite shell trains.db
    """
    if create and read_only:
        raise click.UsageError("give --create or --read-only, not both")
    from aqlite.tools.shell.connection import connected
    from aqlite.tools.shell.interpreter import Interpreter

    with connected(database, create=create, read_only=read_only) as connection:
        interpreter = Interpreter(connection, binds, output_format, max_rows)
        if sys.stdin and sys.stdin.isatty():
            from aqlite.tools.shell.prompt import converse

            converse(interpreter, database)
        else:
            from aqlite.tools.shell.script import run_script

            run_script(interpreter, sys.stdin.buffer if sys.stdin else [])
