"""`aqlite dump`"""

from collections.abc import Mapping
from typing import Any

import click

import aqlite
from aqlite.tools.cli.output import show_warnings, write
from aqlite.tools.cli.progress import progress_display
from aqlite.tools.cli.running import asynchronous, database_argument
from aqlite.tools.printable import printable

collections_option = click.option(
    "--collection", "collections", metavar="NAME", multiple=True, help="Only this collection. Can be repeated."
)


@click.command()
@database_argument
@click.argument("target", type=click.Path(readable=False))
@collections_option
@click.option("--overwrite", is_flag=True, help="Replace an earlier dump at TARGET.")
@asynchronous
async def dump(database: str, target: str, collections: tuple[str, ...], overwrite: bool) -> None:
    """Write a database to a dump, with its graphs and indexes.

    TARGET becomes a folder in arangodump's format or, if it ends in .sqlite, a single-file archive. This only reads DB,
    and can run beside a writer.

    \b
    Example:
      aqlite dump trains.db trains-dump
      aqlite dump trains.db trains.sqlite
    """
    if target == "-":
        raise click.UsageError("a dump cannot go to standard output: name a folder or a .sqlite file")
    async with aqlite.connect(database, create=False, read_only=True) as db:
        with progress_display() as progress:
            result = await aqlite.dump(
                db, target, collections=collections or None, overwrite=overwrite, progress=progress
            )
    show_result(result, "Dumped", f"to {target}")


def show_result(result: Mapping[str, Any], verb: str, place: str) -> None:
    show_warnings(result["warnings"])
    counts = result["collections"]
    amounts = {"document": sum(counts.values()), "collection": len(counts), "graph": len(result["graphs"])}
    documents, collections, graphs = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in amounts.items())
    write(printable(f"{verb} {documents} in {collections}, and {graphs}, {place}.") + "\n")
