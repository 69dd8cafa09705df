"""`aqlite restore`"""

import click

import aqlite
from aqlite.tools.cli.dump import collections_option, show_result
from aqlite.tools.cli.new_database import connect_or_leave_no_trace
from aqlite.tools.cli.progress import progress_display
from aqlite.tools.cli.running import asynchronous, database_argument
from aqlite.tools.locations import displayed


@click.command()
@database_argument
@click.argument("source", type=click.Path(readable=False))
@collections_option
@click.option("--overwrite", is_flag=True, help="Replace collections and graphs that exist.")
@asynchronous
async def restore(database: str, source: str, collections: tuple[str, ...], overwrite: bool) -> None:
    """Load a dump into a database: all of it, or nothing.

    SOURCE is a folder written by arangodump or `aqlite dump`, or a .sqlite archive. DB is created if it does not exist.
    What aqlite cannot keep is skipped with a warning.

    \b
    Example:
      aqlite restore copy.db trains-dump
    """
    async with connect_or_leave_no_trace(database) as db:
        with progress_display() as progress:
            result = await aqlite.restore(
                db, source, collections=collections or None, overwrite=overwrite, progress=progress
            )
    show_result(result, "Restored", f"into {displayed(database)}")
