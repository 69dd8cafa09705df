"""`aqlite import`"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeVar

import click

import aqlite
from aqlite.tools.cli.new_database import connect_or_leave_no_trace
from aqlite.tools.cli.options import asynchronous, database_argument
from aqlite.tools.cli.progress import progress_display
from aqlite.tools.common.printable import printable
from aqlite.tools.importing.options import DECIMAL_MARKS, DUPLICATE_MODES, FORMATS
from aqlite.tools.terminal import show_warnings, write

_Command = TypeVar("_Command", bound=Callable[..., Any])
_SWITCH_VALUE = "[BOOL]"
_SEPARATOR_NAMES = {"\\t": "\t", "tab": "\t", "space": " "}


class _ImportCommand(click.Command):
    """A switch takes the next word only if that is a truth value, so that it can stand before DB or FILE."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        switches = {name for each in self.params if each.metavar == _SWITCH_VALUE for name in each.opts}
        words = [
            f"{word}=true" if word in switches and not _is_truth_value(following) else word
            for word, following in pairwise([*args, "true"])
        ]
        return super().parse_args(ctx, words)


def _is_truth_value(word: str) -> bool:
    try:
        click.BOOL.convert(word, None, None)
    except click.BadParameter:
        return False
    return True


def _switch(name: str, help: str, *, default: bool = False) -> Callable[[_Command], _Command]:
    """A flag that may be followed by true or false, as arangoimport's are."""
    return click.option(
        name, type=bool, is_flag=False, flag_value=True, default=default, metavar=_SWITCH_VALUE, help=help
    )


def _pairs(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [each.rpartition("=") for each in values]
    if not all(name and value for name, _, value in pairs):
        raise click.BadParameter(f"write it as {option.metavar}")
    return {name.strip(): value.strip() for name, _, value in pairs}


def _column_names(line: str) -> list[str]:
    """A header's names. Any of the usual separators parts them, unless it stands in quotes."""
    return [name.strip(' "\r\n') for name in re.findall(r'[,;\t|]((?: *"[^"]*")?[^,;\t|]*)', f",{line}")]


@click.command("import", cls=_ImportCommand)
@database_argument
@click.argument("file", metavar="FILE", type=click.Path(allow_dash=True))
@click.option("--collection", required=True, metavar="NAME", help="The collection to fill.")
@click.option("--key", metavar="COLUMN", help="The column that gives the keys.")
@click.option("--edges", is_flag=True, help="The rows are edges.")
@click.option("--vertices", metavar="NAME", help="The collection of the edges' ends. Missing vertices are created.")
@click.option("--graph", metavar="NAME", help="The named graph that the edges join. It is created if it is missing.")
@click.option("--from", "from_column", metavar="COLUMN", help="The column where an edge starts.")
@click.option("--to", "to_column", metavar="COLUMN", help="The column where an edge ends.")
@click.option("--from-collection-prefix", metavar="NAME", help="The collection of bare keys where edges start.")
@click.option("--to-collection-prefix", metavar="NAME", help="The collection of bare keys where edges end.")
@_switch("--overwrite-collection-prefix", "Also replace the collection of ends that have one.")
@click.option(
    "--on-duplicate",
    type=click.Choice(DUPLICATE_MODES),
    default="error",
    show_default=True,
    help="What to do if a key is taken.",
)
@_switch("--overwrite", "Empty the collection first.")
@_switch("--create-collection", "Create missing collections. On by default.", default=True)
@click.option("--create-collection-type", type=click.Choice(["document", "edge"]), help="'edge' means --edges.")
@click.option(
    "--format",
    "--type",
    "format",
    type=click.Choice(["auto", *FORMATS], case_sensitive=False),
    default="auto",
    metavar="FORMAT",
    help=f"One of {', '.join(FORMATS)}. By default, the file's name and content decide.",
)
@click.option("--table", metavar="NAME", help="The sheet of a workbook, or the table or view of an SQLite file.")
@click.option("--encoding", metavar="NAME", help="The encoding of a file that has no byte-order mark.")
@click.option("--separator", metavar="CHARACTER", help="What separates cells. ' ' is any run of spaces and tabs.")
@click.option("--quote", metavar="CHARACTER", default='"', help="What encloses cells. '' is nothing.")
@_switch("--backslash-escape", "A backslash escapes the next character.")
@click.option("--skip-lines", metavar="N", type=click.IntRange(0), help="The number of lines above the table.")
@click.option("--columns", metavar="A,B,...", help="The names of the columns, for a file without a header.")
@click.option("--headers-file", type=click.File(encoding="utf-8-sig", errors="replace"), help="--columns, from a file.")
@_switch("--ignore-missing", "Accept rows that have too few cells.")
@click.option("--skip-incomplete", is_flag=True, help="Skip rows that lack an end or the key.")
@click.option("--decimal", type=click.Choice(DECIMAL_MARKS), help="The decimal mark.")
@click.option("--null", metavar="TEXT", multiple=True, help="A text that stands for no value.")
@_switch("--convert", "Give cells their types. On by default.", default=True)
@click.option(
    "--datatype", metavar="COLUMN=TYPE", multiple=True, callback=_pairs, help="number, string, boolean or null."
)
@click.option("--translate", metavar="OLD=NEW", multiple=True, callback=_pairs, help="Rename a column.")
@click.option("--remove-attribute", metavar="COLUMN", multiple=True, help="Leave a column out.")
@asynchronous
async def import_(database: str, file: str, **options: Any) -> None:
    """Import a table, a JSON file or a graph file.

    Tables are CSV, TSV, edge lists, Parquet, xlsx and SQLite. Graph files are GraphML, GEXF, GML, node-link JSON,
    Matrix Market, DIMACS, NetworkX edge lists and SIF, and need --vertices.

    FILE may be packed with gzip, bzip2, xz or zip, or be - for standard input. DB and the collections are created if
    they do not exist. All of the file is stored, or nothing.

    \b
    Example:
      aqlite import g.db airports.csv --collection airports --key id
      aqlite import g.db routes.csv --collection routes --edges --vertices airports
    """
    options["edges"] |= options.pop("create_collection_type") == "edge"
    options["format"] = None if options["format"] == "auto" else options["format"]
    options["separator"] = _SEPARATOR_NAMES.get(options["separator"], options["separator"])
    headers = options.pop("headers_file")
    names = headers.readline() if headers else options["columns"]
    options["columns"] = _column_names(names) if names else []
    source = sys.stdin.buffer if file == "-" else file
    async with connect_or_leave_no_trace(database) as db:
        with progress_display() as progress:
            result = await aqlite.import_file(db, source, progress=progress, **options)
    show_warnings(result["warnings"])
    counts = [f"{result[name]:,} {name}" for name in ("created", "updated", "ignored") if result[name]]
    if options["vertices"]:
        counts.append(f"{result['vertices_created']:,} vertices created")
    write(printable(f"Imported into '{options['collection']}': {', '.join(counts) or 'nothing'}.") + "\n")
