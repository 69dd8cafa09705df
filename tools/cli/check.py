"""`aqlite check`"""

from typing import Any

import click

import aqlite
from aqlite.tools.cli.output import write
from aqlite.tools.cli.running import asynchronous, database_argument
from aqlite.tools.locations import displayed
from aqlite.tools.printable import printable


@click.command()
@database_argument
@click.option("--repair", is_flag=True, help="Rebuild damaged indexes and counts from the documents.")
@asynchronous
async def check(database: str, repair: bool) -> None:
    """Verify a database's documents, indexes and counts.

    The exit status is 1 if there is damage, or with --repair if some is left. Dangling edges, whose vertices are
    missing, are listed but are no damage. Without --repair, this only reads and can run beside a writer.

    \b
    Example:
      aqlite check trains.db
    """
    async with aqlite.connect(database, create=False, read_only=not repair) as db:
        report = await aqlite.check(db, repair=repair)
        # Closing a damaged database can fail, and must not take the report with it.
        write("".join(printable(line) + "\n" for line in _lines(displayed(database), report)))
    if not report["ok"]:
        raise click.exceptions.Exit(1)


def _lines(database: str, report: dict[str, Any]) -> list[str]:
    lines = []
    if found := report.get("found_count"):
        lines += _section("Found before the repair", list(map(_problem, report["found"])), found)
    title = "Not repaired" if "found" in report else "Problems"
    lines += _section(title, list(map(_problem, report["problems"])), report["problem_count"])
    dangling = [f"{each['edge']}: missing {' and '.join(each['missing'])}" for each in report["dangling_edges"]]
    lines += _section("Dangling edges", dangling, report["dangling_edge_count"])
    verdict = "is damaged" if not report["ok"] else "is repaired" if found else "is sound"
    lines.append(f"{database} {verdict}. Documents checked: {report['document_count']:,}.")
    return lines


def _problem(problem: dict[str, Any]) -> str:
    place = "" if problem["collection"] is None else f"{problem['collection']}: "
    return f"{place}{problem['message']}"


def _section(title: str, items: list[str], count: int) -> list[str]:
    if not count:
        return []
    listed = "" if len(items) == count else f", of which {len(items)} are listed"
    return [f"{title} ({count}{listed}):", *(f"  {item}" for item in items)]
