"""`aqlite info`"""

import json

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, database_argument
from aqlite.tools.common.printable import printable
from aqlite.tools.shell.schema import read_schema, schema_text
from aqlite.tools.terminal import write


@click.command()
@database_argument
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json"]),
    default="text",
    show_default=True,
    help="How to print it.",
)
@asynchronous
async def info(database: str, output_format: str) -> None:
    """Show what a database holds.

    Lists the collections with their counts, indexes and usual attributes, and the named graphs. The attributes, and the
    collections that edges join, are those of each collection's first 1,000 documents. DB is only read, so another
    process may have it open.

    \b
    Example:
      aqlite example trains.db kShortestPathsGraph
      aqlite info trains.db
    """
    async with aqlite.connect(database, read_only=True) as db:
        schema = await read_schema(db)
    if output_format == "json":
        write(printable(json.dumps(schema, ensure_ascii=False, indent=2), keep="\n") + "\n")
    else:
        write(schema_text(schema))
