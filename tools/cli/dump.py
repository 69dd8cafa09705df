"""`aqlite dump`"""

from collections.abc import Mapping
from typing import Any

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, database_argument
from aqlite.tools.cli.progress import progress_display
from aqlite.tools.common.printable import printable
from aqlite.tools.dumps.all_databases import dump_all
from aqlite.tools.dumps.dumping import names_archive
from aqlite.tools.dumps.selection import as_warnings
from aqlite.tools.terminal import show_warnings, write

collections_option = click.option(
    "--collection", "collections", metavar="NAME", multiple=True, help="Only this collection. Can be repeated."
)
all_databases_option = click.option(
    "--all-databases", is_flag=True, help="Include the databases that clients of `aqlite serve` create."
)


@click.command()
@database_argument
@click.argument("target", type=click.Path(readable=False))
@collections_option
@all_databases_option
@click.option("--overwrite", is_flag=True, help="Replace an earlier dump at TARGET.")
@asynchronous
async def dump(database: str, target: str, collections: tuple[str, ...], all_databases: bool, overwrite: bool) -> None:
    """Write a database to a dump, with its graphs and indexes.

    TARGET becomes a folder in arangodump's format or, if it ends in .sqlite, a single-file archive. This only reads DB,
    and can run beside a writer. With --all-databases, TARGET is a folder with a subfolder for each database.

    \b
    Example:
      aqlite dump trains.db trains-dump
      aqlite dump trains.db trains.sqlite
      aqlite dump trains.db server-dump --all-databases
    """
    if target == "-":
        raise click.UsageError("a dump cannot go to standard output: name a folder or a .sqlite file")
    if all_databases:
        refuse_collections(collections)
        await _dump_all(database, target, overwrite)
        return
    async with aqlite.connect(database, create=False, read_only=True) as db:
        with progress_display() as progress:
            result = await aqlite.dump(
                db, target, collections=collections or None, overwrite=overwrite, progress=progress
            )
    show_result(result, "Dumped", f"to {target}")


async def _dump_all(database: str, target: str, overwrite: bool) -> None:
    if names_archive(target):
        raise click.UsageError("a .sqlite archive holds one database: with --all-databases, name a folder")
    with progress_display() as progress:
        results = await dump_all(database, target, overwrite, progress)
    for name, result in results.items():
        if result is None:
            show_warnings(as_warnings([f"skipped the database {name!r}: it was dropped during the dump"]))
        else:
            show_result(result, "Dumped", f"from the database {name!r} to {target}")


def refuse_collections(collections: tuple[str, ...]) -> None:
    if collections:
        raise click.UsageError("--collection chooses within one database, so it cannot go with --all-databases")


def show_result(result: Mapping[str, Any], verb: str, place: str) -> None:
    show_warnings(result["warnings"])
    counts = result["collections"]
    amounts = {"document": sum(counts.values()), "collection": len(counts), "graph": len(result["graphs"])}
    documents, collections, graphs = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in amounts.items())
    write(printable(f"{verb} {documents} in {collections}, and {graphs}, {place}.") + "\n")
