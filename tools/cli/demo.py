"""`aqlite demo`"""

import click

import aqlite
from aqlite.tools.cli.options import asynchronous
from aqlite.tools.terminal import show, show_table, write

_RETURN_ROUTE = "  RETURN {route: p, hours: ROUND(10 * SUM(p.edges[*].travelTime)) / 10}"
_SEARCHES = {
    "SHORTEST_PATH: the quickest route from Aberdeen to London, stop by stop": (
        "FOR v, e IN OUTBOUND SHORTEST_PATH 'places/Aberdeen' TO 'places/London'\n"
        "  GRAPH 'kShortestPathsGraph' OPTIONS {weightAttribute: 'travelTime'}\n"
        "  RETURN {stop: v.label, hours: e ? e.travelTime : 0}"
    ),
    "K_SHORTEST_PATHS: the three quickest routes, with their hours": (
        "FOR p IN OUTBOUND K_SHORTEST_PATHS 'places/Aberdeen' TO 'places/London'\n"
        "  GRAPH 'kShortestPathsGraph' OPTIONS {weightAttribute: 'travelTime'}\n"
        "  LIMIT 3\n"
        "  RETURN p"
    ),
    "K_PATHS: every route of up to six legs": (
        "FOR p IN 1..6 OUTBOUND K_PATHS 'places/Aberdeen' TO 'places/London'\n"
        f"  GRAPH 'kShortestPathsGraph'\n{_RETURN_ROUTE}"
    ),
    "ALL_SHORTEST_PATHS: the routes with the fewest legs from Carlisle to London": (
        "FOR p IN OUTBOUND ALL_SHORTEST_PATHS 'places/Carlisle' TO 'places/London'\n"
        f"  GRAPH 'kShortestPathsGraph'\n{_RETURN_ROUTE}"
    ),
}


@click.command()
@asynchronous
async def demo() -> None:
    """Show the four path searches on a graph of train lines.

    The database is temporary: nothing is left on disk.

    \b
    Example:
      aqlite demo
    """
    from rich.text import Text

    async with aqlite.connect(sync=False) as db:
        await aqlite.load_example(db, "kShortestPathsGraph")
        for title, text in _SEARCHES.items():
            cursor = await db.aql.execute(text)
            show(Text(title, style="bold"), "", Text(text, style="cyan"), "")
            show_table(await cursor.to_list())
            write("\n")
    write(
        "Try your own:\n"
        "  aqlite example trains.db kShortestPathsGraph\n"
        "  aqlite query trains.db 'FOR place IN places RETURN place.label'\n"
        "  aqlite shell trains.db\n"
    )
