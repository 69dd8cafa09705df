"""`aqlite restore`"""

import click

import aqlite
from aqlite.tools.cli.dump import all_databases_option, collections_option, refuse_collections, show_result
from aqlite.tools.cli.new_database import connect_or_leave_no_trace
from aqlite.tools.cli.options import asynchronous, database_argument
from aqlite.tools.cli.progress import progress_display
from aqlite.tools.common.printable import printable
from aqlite.tools.common.urls import displayed, is_url
from aqlite.tools.dumps.all_databases import dumped_databases, restore_created, restore_system
from aqlite.tools.dumps.selection import as_warnings, listed
from aqlite.tools.server.state.folder import SYSTEM, DatabaseFolder
from aqlite.tools.terminal import show_warnings


@click.command()
@database_argument
@click.argument("source", type=click.Path(readable=False))
@collections_option
@all_databases_option
@click.option("--overwrite", is_flag=True, help="Replace collections and graphs that exist.")
@asynchronous
async def restore(
    database: str, source: str, collections: tuple[str, ...], all_databases: bool, overwrite: bool
) -> None:
    """Load a dump into a database: all of it, or nothing.

    SOURCE is a folder written by arangodump or `aqlite dump`, or a .sqlite archive. DB is created if it does not exist.
    What aqlite cannot keep is skipped with a warning. With --all-databases, SOURCE has a subfolder for each database,
    and each is loaded whole or not at all.

    \b
    Example:
      aqlite restore copy.db trains-dump
      aqlite restore served.db server-dump --all-databases
    """
    if all_databases:
        refuse_collections(collections)
        await _restore_all(database, source, overwrite)
    else:
        await _restore_one(database, source, collections, overwrite)


async def _restore_one(database: str, source: str, collections: tuple[str, ...], overwrite: bool) -> None:
    async with connect_or_leave_no_trace(database) as db:
        with progress_display() as progress:
            result = await aqlite.restore(
                db, source, collections=collections or None, overwrite=overwrite, progress=progress
            )
    show_result(result, "Restored", f"into {displayed(database)}")


async def _restore_all(database: str, source: str, overwrite: bool) -> None:
    dumps, warnings = await dumped_databases(source)
    show_warnings(as_warnings(warnings))
    system_dump = dumps.pop(SYSTEM, None)
    if dumps and is_url(database):
        raise click.ClickException(
            f"a server on PostgreSQL has only {SYSTEM}, and the dump also has {listed(dumps)}; "
            "restore each subfolder into a PostgreSQL database of its own, without --all-databases"
        )
    if system_dump is not None:
        async with connect_or_leave_no_trace(database) as db:
            with progress_display() as progress:
                result = await restore_system(db, system_dump, overwrite, progress)
        show_result(result, "Restored", _place(SYSTEM, database))
    failed = []
    # While `_system` is open for writing, no server can start and change the databases.
    async with aqlite.connect(database) as system:
        folder = DatabaseFolder(system)
        for name, dump in dumps.items():
            try:
                with progress_display() as progress:
                    result = await restore_created(folder, name, dump, overwrite, progress)
            except aqlite.Error as error:
                failed.append(name)
                click.echo(printable(f"Error: [{error.error_code}] the database {name!r}: {error}"), err=True)
            else:
                show_result(result, "Restored", _place(name, database))
    if failed:
        raise click.ClickException(f"these databases were not restored: {listed(failed)}")


def _place(name: str, database: str) -> str:
    return f"into the database {name!r} of {displayed(database)}"
