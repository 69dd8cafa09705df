"""`aqlite compact`"""

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, database_argument


@click.command()
@database_argument
@asynchronous
async def compact(database: str) -> None:
    """Free the disk space of deleted and replaced documents.

    It opens DB for writing. While `aqlite serve` has the folder open, use the driver's `compact` instead.

    \b
    Example:
      aqlite compact trains.db
    """
    async with aqlite.connect(database, create=False) as db:
        await db.compact()
