"""`aqlite query`"""

import sys
from collections.abc import Mapping
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, bind_option, database_argument
from aqlite.tools.common.printable import printable
from aqlite.tools.terminal import (
    FORMATS,
    StandardOutput,
    format_option,
    show_notices,
    show_plan,
    show_profile,
    show_rows,
    show_warnings,
)

PICTURES = ("html", "dot")


def _query_text(argument: str | None, file: str | None) -> str:
    if argument is not None and file is not None:
        raise click.UsageError("give the query as an argument or with --file, not both")
    if argument is not None:
        return argument
    piped = file in (None, "-")
    if piped and (sys.stdin is None or (file is None and sys.stdin.isatty())):
        raise click.UsageError("give a query: as an argument, with --file or on standard input")
    source = "standard input" if piped else printable(f"'{file}'")
    try:
        return (sys.stdin.buffer.read() if piped else Path(str(file)).read_bytes()).decode("utf-8-sig")
    except OSError as error:
        raise click.ClickException(f"cannot read {source}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise click.ClickException(f"{source} is not UTF-8 text: see byte {error.start + 1}") from error


@click.command()
@database_argument
@click.argument("aql", required=False)
@click.option("--file", metavar="PATH", type=click.Path(), help="Read the query from a UTF-8 file.")
@bind_option
@click.option(
    "--explain", is_flag=True, help="Print the plan and the optimizer rules applied, and do not run the query."
)
@click.option("--profile", is_flag=True, help="After the rows, print each step's rows and time to standard error.")
@format_option(
    [*FORMATS, *PICTURES], " html draws the returned paths on a self-contained page, and dot writes them for Graphviz."
)
@click.option("--label", metavar="ATTRIBUTE", help="The attribute that names the vertices, in html and dot.")
def query(
    database: str,
    aql: str | None,
    file: str | None,
    binds: dict[str, Any],
    explain: bool,
    profile: bool,
    output_format: str,
    label: str | None,
) -> None:
    """Run an AQL query.

    The query is the argument AQL, or comes from --file or standard input. Warnings and notices go to standard error.
    A query that only reads can run while another process has the database open for writing.

    \b
    Example:
      aqlite example trains.db kShortestPathsGraph
      aqlite query trains.db --bind a=places/Aberdeen --bind b=places/London \\
        'FOR v IN OUTBOUND SHORTEST_PATH @a TO @b connections RETURN v.label'
      aqlite query trains.db --format html > paths.html \\
        'FOR v, e, p IN 1..3 OUTBOUND "places/York" connections RETURN p'
    """
    if explain and profile:
        raise click.UsageError("give --explain or --profile, not both: only --profile runs the query")
    if explain and output_format in ("csv", *PICTURES):
        raise click.UsageError(f"a plan has no {output_format.upper()} form: choose another --format")
    if label is not None and output_format not in PICTURES:
        raise click.UsageError("--label names the vertices of a picture: add --format html or --format dot")
    # Read before the event loop starts, which would put off a Ctrl-C until the input ends.
    text = _query_text(aql, file)
    if explain:
        _explain(database, text, binds, output_format)
    else:
        _run(database, text, binds, profile, output_format, label)


@asynchronous
async def _explain(database: str, text: str, binds: dict[str, Any], output_format: str) -> None:
    async with aqlite.connect(database, read_only=True) as db:
        plan = await db.aql.explain(text, bind_vars=binds)
    show_plan(plan, output_format)
    show_warnings(plan["warnings"])


@asynchronous
async def _run(
    database: str, text: str, binds: dict[str, Any], profile: bool, output_format: str, label: str | None
) -> None:
    async with AsyncExitStack() as opened:
        db = await opened.enter_async_context(aqlite.connect(database, read_only=True))
        plan = await db.aql.explain(text, bind_vars=binds)
        if plan["writes"]:
            await opened.aclose()
            db = await opened.enter_async_context(aqlite.connect(database, create=False))
        cursor = await opened.enter_async_context(await db.aql.execute(text, bind_vars=binds, profile=profile))
        try:
            if output_format in PICTURES:
                await draw(db, cursor, plan, text, output_format, label)
            else:
                await show_rows(cursor, output_format)
        finally:
            show_warnings(cursor.warnings)
            show_notices(cursor.notices)
        if cursor.profile is not None:
            show_profile(cursor.profile, cursor.statistics)


async def draw(
    db: aqlite.Database,
    cursor: aqlite.Cursor,
    plan: Mapping[str, Any],
    text: str,
    output_format: str,
    label: str | None,
) -> None:
    from aqlite.tools.pictures.dot import as_dot
    from aqlite.tools.pictures.page import as_page
    from aqlite.tools.pictures.reading import NOTHING_TO_DRAW, read_picture

    picture = await read_picture(db.aql, cursor, plan, label, maps=output_format == "html")
    if not picture.vertices:
        raise click.ClickException(NOTHING_TO_DRAW + ("; the query's writes are stored" if plan["writes"] else ""))
    StandardOutput().write((as_page(picture, text) if output_format == "html" else as_dot(picture)).encode())
    for note in picture.left_out:
        click.echo(note, err=True)
