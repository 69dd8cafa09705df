"""`aqlite example`"""

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, database_argument
from aqlite.tools.common.printable import printable
from aqlite.tools.common.urls import displayed
from aqlite.tools.examples import EXAMPLES
from aqlite.tools.terminal import write


@click.command()
@database_argument
@click.argument("name", metavar="NAME", type=click.Choice(list(EXAMPLES)))
@click.option("--drop", is_flag=True, help="Remove the example graph and its collections.")
@asynchronous
async def example(database: str, name: str, drop: bool) -> None:
    """Load an example graph into a database.

    NAME is kShortestPathsGraph (train lines) or traversalGraph (a small tree). DB is created if it does not exist.

    \b
    Example:
      aqlite example trains.db kShortestPathsGraph
    """
    async with aqlite.connect(database, create=not drop) as db:
        await (aqlite.drop_example if drop else aqlite.load_example)(db, name)
    graph, place = EXAMPLES[name], printable(displayed(database))
    if drop:
        write(f"Dropped {name} from {place}.\n")
    else:
        vertices = f"{len(graph.vertices)} vertices in '{graph.vertex_collection}'"
        write(f"Loaded {name} into {place}: {vertices}, {len(graph.edges)} edges in '{graph.edge_collection}'.\n")
