"""`aqlite export`"""

from contextlib import nullcontext
from typing import Any

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, bind_option, database_argument
from aqlite.tools.cli.progress import progress_display
from aqlite.tools.common.printable import printable
from aqlite.tools.exporting.formats import FORMATS
from aqlite.tools.terminal import StandardOutput, show_warnings, write


def _names(context: click.Context, option: click.Parameter, text: str | None) -> list[str] | None:
    if text is None:
        return None
    names = [name.strip() for name in text.split(",")]
    if not all(names):
        raise click.BadParameter("expected names with commas between them")
    return names


@click.command()
@database_argument
@click.argument("target", required=False, type=click.Path(allow_dash=True, readable=False))
@click.option("--collection", metavar="NAME", help="Export this collection.")
@click.option("--query", metavar="AQL", help="Export the result of this query, which must only read.")
@bind_option
@click.option("--graph", metavar="NAME", help="Export this named graph, as GraphML.")
@click.option(
    "--format",
    "--type",
    "format",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="[default: by TARGET's suffix, otherwise json, or graphml for a graph]",
)
@click.option("--fields", metavar="A,B,...", callback=_names, help="Only these attributes, in this order.")
@click.option("--output", metavar="PATH", type=click.Path(allow_dash=True, readable=False), help="The same as TARGET.")
@click.option("--overwrite", is_flag=True, help="Replace TARGET if it exists.")
@asynchronous
async def export(database: str, target: str | None, output: str | None, binds: dict[str, Any], **options: Any) -> None:
    """Export a collection, a query's result or a graph.

    TARGET appears only once it is complete, and is compressed if it ends in .gz. Without it, or with -, the export goes
    to standard output. This only reads, and can run beside a writer.

    \b
    Example:
      aqlite export trains.db places.csv --collection places
      aqlite export trains.db --query 'FOR p IN places RETURN p.label' --format jsonl
      aqlite export trains.db trains.graphml --graph kShortestPathsGraph
    """
    if target is not None and output is not None:
        raise click.UsageError("give TARGET or --output, not both")
    if sum(options[source] is not None for source in ("collection", "query", "graph")) != 1:
        raise click.UsageError("give exactly one of --collection, --query and --graph")
    path = output if target is None else target
    destination = StandardOutput() if path is None or path in ("-", "/dev/stdout") else path
    # The display would draw over the rows.
    is_on_screen = isinstance(destination, StandardOutput) and destination.is_terminal
    if is_on_screen and options["format"] == "parquet":
        raise click.UsageError("Parquet is not text: give TARGET, or redirect the output")
    async with aqlite.connect(database, read_only=True) as db:
        try:
            with nullcontext() if is_on_screen else progress_display() as progress:
                result = await aqlite.export(db, destination, bind_vars=binds, progress=progress, **options)
        except aqlite.StorageError as error:
            if isinstance(error.__cause__, BrokenPipeError):
                raise error.__cause__ from None  # click ends quietly on this
            raise
    show_warnings(result["warnings"])
    if isinstance(destination, str):
        noun = ("document" if options["query"] is None else "row") + ("" if result["count"] == 1 else "s")
        write(f"Exported {result['count']:,} {noun} to {printable(destination)}.\n")
