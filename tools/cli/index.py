"""`aqlite index`"""

from typing import Any

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, database_argument, edge_cache_option
from aqlite.tools.cli.progress import progress_display
from aqlite.tools.common.printable import printable
from aqlite.tools.terminal import format_option, show_rows, write


@click.command()
@database_argument
@click.argument("collection", required=False)
@click.option(
    "--type",
    "kind",
    type=click.Choice(["persistent", "routing"]),
    help="Add an index of this type.  [default with --field: persistent]",
)
@click.option(
    "--field",
    "fields",
    metavar="PATH",
    multiple=True,
    help="Add an index on this attribute; repeat it for more. A routing index has the weight, or none to count hops.",
)
@click.option("--unique", is_flag=True, help="Refuse a second document with the same values.")
@click.option("--sparse", is_flag=True, help="Leave out documents with null in a field.")
@click.option("--name", metavar="NAME", help="The name of the new index.")
@click.option("--drop", metavar="NAME", help="Drop the index with this name or id.")
@edge_cache_option("The memory for cached edges and routing indexes.  [default: 256 MiB]")
@format_option()
@asynchronous
async def index(
    database: str,
    collection: str | None,
    kind: str | None,
    drop: str | None,
    edge_cache_bytes: int | None,
    output_format: str,
    **options: Any,
) -> None:
    """List, add or drop indexes.

    With --type or --field, this adds an index to COLLECTION, unless it has one like it. A persistent index serves
    filters and sorts, and a routing index serves shortest paths in graphs like roads. Without these flags or --drop, it
    lists the indexes of COLLECTION, or of all collections. That only reads, and can run beside a writer.

    \b
    Example:
      aqlite index trains.db connections --type routing --field travelTime
      aqlite index trains.db places --field label --unique --name by_label
      aqlite index trains.db places
      aqlite index trains.db places --drop by_label
    """
    adds = bool(kind or options["fields"] or options["unique"] or options["sparse"] or options["name"] is not None)
    if not adds and drop is None:
        await _list(database, collection, output_format)
        return
    if collection is None:
        raise click.UsageError("name the COLLECTION whose index is to be added or dropped")
    if adds and drop is not None:
        raise click.UsageError("--drop cannot go with the flags that add an index")
    if adds and kind != "routing" and not options["fields"]:
        raise click.UsageError("a persistent index needs --field")
    cache: dict[str, Any] = {} if edge_cache_bytes is None else {"edge_cache_bytes": edge_cache_bytes}
    async with aqlite.connect(database, create=False, **cache) as db:
        if drop is None:
            message = await _add(db.collection(collection), kind or "persistent", options)
        else:
            await db.collection(collection).delete_index(drop)
            message = f"Dropped the index '{drop}' of '{collection}'."
    write(printable(message) + "\n")


async def _list(database: str, collection: str | None, output_format: str) -> None:
    async with aqlite.connect(database, create=False, read_only=True) as db, db.snapshot() as view:
        names = [each["name"] for each in await view.collections()] if collection is None else [collection]
        indexes = [each for name in names for each in await view.collection(name).indexes()]
        async with await view.aql.execute("FOR each IN @indexes RETURN each", bind_vars={"indexes": indexes}) as cursor:
            await show_rows(cursor, output_format)


async def _add(collection: aqlite.Collection, kind: str, options: dict[str, Any]) -> str:
    before = await collection.indexes()
    with progress_display() as display:
        progress = display and (lambda stage, count: display(f"Building ({stage}), vertices done", count))
        added = await collection.add_index(kind, progress=progress, **options)
    title = f"the {kind} index '{added['name']}'"
    return f"'{collection.name}' already has {title}." if added in before else f"Added {title} to '{collection.name}'."
