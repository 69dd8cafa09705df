"""`aqlite path`"""

from dataclasses import dataclass, replace
from typing import Any

import click

import aqlite
from aqlite.tools.cli.options import asynchronous, database_argument
from aqlite.tools.cli.path_ends import Scope, Vertices, choose_scope, failure, rows_of, sample_of
from aqlite.tools.cli.query import PICTURES, draw
from aqlite.tools.common.path_values import attribute_of, label_of, text_of
from aqlite.tools.common.printable import printable, printable_json
from aqlite.tools.terminal import FORMATS, rounded, show_notices, show_rows, show_table, show_warnings, stops_of


@dataclass(frozen=True)
class _Search:
    scope: Scope
    start: str
    goal: str
    direction: str
    weight: str | list[str] | None
    count: int
    parallel_edges: bool

    def as_aql(self) -> tuple[str, dict[str, Any]]:
        """The query and its bind values. No name enters the query's text."""
        binds: dict[str, Any] = {"start": self.start, "goal": self.goal}
        if self.scope.graph is not None:
            edges, binds["graph"] = "GRAPH @graph", self.scope.graph
        else:
            names = {f"@edges{number + 1 if number else ''}": name for number, name in enumerate(self.scope.edges)}
            edges = ", ".join(f"@{name}" for name in names)
            binds |= names
        options = []
        if self.weight is not None:
            options.append("weightAttribute: @weight")
            binds["weight"] = self.weight
        if self.count > 1 and not self.parallel_edges:
            options.append('parallelEdges: "lightest"')
        lines = [
            f"FOR p IN {self.direction.upper()} K_SHORTEST_PATHS @start TO @goal {edges}",
            *([f"OPTIONS {{{', '.join(options)}}}"] if options else []),
            f"LIMIT {self.count}",
            "RETURN p",
        ]
        return "\n  ".join(lines), binds


@click.command()
@database_argument
@click.argument("start", metavar="FROM")
@click.argument("goal", metavar="TO")
@click.option(
    "--weight", metavar="ATTRIBUTE", help="Find the least total of this edge attribute, not the fewest edges."
)
@click.option(
    "-k",
    "count",
    metavar="N",
    type=click.IntRange(1, 1_000_000),
    default=1,
    show_default=True,
    help="How many paths to find, the best first.",
)
@click.option(
    "--direction",
    type=click.Choice(["outbound", "inbound", "any"], case_sensitive=False),
    default="outbound",
    show_default=True,
    help="Follow edges forwards, backwards or both ways.",
)
@click.option("--parallel-edges", is_flag=True, help="With -k, also list paths that differ only in their edges.")
@click.option("--collection", "edges", metavar="NAME", multiple=True, help="Search this edge collection. Repeatable.")
@click.option("--graph", metavar="NAME", help="Search this named graph.")
@click.option("--vertices", metavar="NAME", multiple=True, help="Look for FROM and TO in this collection. Repeatable.")
@click.option("--label", metavar="ATTRIBUTE", help="The attribute that names the vertices, in FROM, TO and the output.")
@click.option(
    "--format",
    "output_format",
    type=click.Choice([*FORMATS, *PICTURES]),
    default="table",
    show_default=True,
    help="table and csv sum each path up, json and jsonl hold all of it, and html and dot draw it.",
)
@click.option("--show-aql", is_flag=True, help="Also print the query to standard error, as input for aqlite shell.")
@asynchronous
async def path(
    database: str,
    start: str,
    goal: str,
    weight: str | None,
    count: int,
    direction: str,
    parallel_edges: bool,
    edges: tuple[str, ...],
    graph: str | None,
    vertices: tuple[str, ...],
    label: str | None,
    output_format: str,
    show_aql: bool,
) -> None:
    """Find the shortest paths between two vertices.

    FROM and TO are names as they stood in the imported file, keys or ids. Failing that, they are looked for in the
    attributes label, name and title, which reads the vertex collections. The collections need naming only if there is a
    choice. If there is no path, the exit status is 1. DB is only read, so another process may have it open.

    \b
    Example:
      aqlite example trains.db kShortestPathsGraph
      aqlite path trains.db Aberdeen London --weight travelTime -k 3
    """
    if edges and graph is not None:
        raise click.UsageError("give --collection or --graph, not both")
    if "" in (weight, label):
        raise click.UsageError("--weight and --label take an attribute's name, which cannot be empty")
    async with aqlite.connect(database, read_only=True) as db:
        scope = await choose_scope(db, edges, graph, vertices)
        finder = Vertices(db, scope, label)
        ends = await finder.find(start), await finder.find(goal)
        attribute = None if weight is None else await _weight_attribute(db, scope, weight)
        search = _Search(scope, ends[0]["_id"], ends[1]["_id"], direction, attribute, count, parallel_edges)
        text, binds = search.as_aql()
        if show_aql:
            lines = [
                f".bind {name}={printable_json(value) if name[0] != '@' else value}" for name, value in binds.items()
            ]
            click.echo(printable("\n".join([*lines, text]), keep="\n"), err=True)
        async with await db.aql.execute(text, bind_vars=binds, count=True) as cursor:
            try:
                if not cursor.count:
                    raise await _no_path(db, search, *(label_of(end, label) for end in ends))
                if output_format in PICTURES:
                    await draw(db, cursor, await db.aql.explain(text, bind_vars=binds), text, output_format, label)
                elif output_format in ("table", "csv"):
                    await _summarise(db, cursor, weight, label, output_format)
                else:
                    await show_rows(cursor, output_format)
            finally:
                show_warnings(cursor.warnings)
                # One search is over before a routing index could be built.
                show_notices(each for each in cursor.notices if each["kind"] != "routing_index_unused")


async def _weight_attribute(db: aqlite.Database, scope: Scope, weight: str) -> str | list[str]:
    """`cost.toll` is nested if the edges have `cost`, and no attribute with that dot in its name."""
    parts = weight.split(".")
    if len(parts) == 1:
        return weight
    names = {name for edge in await sample_of(db, scope.edges) for name in edge}
    return parts if parts[0] in names and weight not in names else weight


async def _no_path(db: aqlite.Database, search: _Search, start: str, goal: str) -> click.ClickException:
    message = f"there is no path from '{start}' to '{goal}'"
    if search.direction == "any":
        return failure(message)
    if await rows_of(db, *replace(search, direction="any", weight=None, count=1).as_aql()):
        return failure(f"{message}, but there is one with the edges taken both ways: add --direction any")
    return failure(f"{message}, even with the edges taken both ways")


async def _summarise(
    db: aqlite.Database, cursor: aqlite.Cursor, weight: str | None, label: str | None, output_format: str
) -> None:
    paths = await cursor.to_list()
    rows: list[dict[str, Any]] = [{"path": stops_of(each, label), "edges": len(each["edges"])} for each in paths]
    # Without the attribute, the total is a count of edges, and must not pass for kilometres.
    if weight is not None and all(notice["kind"] != "weight_not_found" for notice in cursor.notices):
        for row, each in zip(rows, paths, strict=True):
            row[f"total {weight}" if weight in row else weight] = rounded(each["weight"])
    if output_format == "table":
        show_table(rows)
    else:
        await show_rows(await db.aql.execute("FOR row IN @rows RETURN row", bind_vars={"rows": rows}), output_format)
    if label and not any(text_of(attribute_of(vertex, label)) for each in paths for vertex in each["vertices"]):
        click.echo(printable(f"Notice: no vertex on the way has a text or a number in '{label}'"), err=True)
