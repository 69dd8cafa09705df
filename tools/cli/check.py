"""`aqlite check`"""

from typing import Any

import click

import aqlite
from aqlite.tools.cli.dump import all_databases_option
from aqlite.tools.cli.options import asynchronous, database_argument
from aqlite.tools.common.printable import printable
from aqlite.tools.common.urls import displayed
from aqlite.tools.dumps.all_databases import was_dropped
from aqlite.tools.dumps.dumping import skipped_databases
from aqlite.tools.dumps.selection import as_warnings, listed
from aqlite.tools.server.state.folder import SYSTEM, created_databases
from aqlite.tools.terminal import show_warnings, write


@click.command()
@database_argument
@all_databases_option
@click.option("--repair", is_flag=True, help="Rebuild damaged indexes and counts from the documents.")
@asynchronous
async def check(database: str, all_databases: bool, repair: bool) -> None:
    """Verify a database's documents, indexes and counts.

    The exit status is 1 if there is damage, or with --repair if some is left. Dangling edges, whose vertices are
    missing, are listed but are no damage. Without --repair, this only reads and can run beside a writer. With
    --all-databases, the status is 1 if any database is damaged or cannot be checked.

    \b
    Example:
      aqlite check trains.db
      aqlite check trains.db --all-databases
    """
    if not all_databases:
        show_warnings(as_warnings(await skipped_databases(database, "check")))
    elif created := await created_databases(database):
        await _check_all(database, created, repair)
        return
    if not await _check_one(database, repair):
        raise click.exceptions.Exit(1)


async def _check_all(system: str, created: dict[str, str], repair: bool) -> None:
    failed = []
    for name, folder in {SYSTEM: system, **created}.items():
        try:
            if not await _check_one(folder, repair):
                failed.append(name)
        except aqlite.Error as error:
            # A server has the folder, and a repair of its other databases would lock it out of them.
            if name == SYSTEM and isinstance(error, aqlite.BusyError):
                raise
            if await was_dropped(system, name):
                show_warnings(as_warnings([f"skipped the database {name!r}: it was dropped during the check"]))
            else:
                failed.append(name)
                click.echo(printable(f"Error: [{error.error_code}] the database {name!r}: {error}"), err=True)
    if failed:
        raise click.ClickException(f"these databases are damaged or could not be checked: {listed(failed)}")


async def _check_one(database: str, repair: bool) -> bool:
    """Prints the report, and tells whether the database is sound."""
    async with aqlite.connect(database, create=False, read_only=not repair) as db:
        report = await aqlite.check(db, repair=repair)
        # Closing a damaged database can fail, and must not take the report with it.
        write("".join(printable(line) + "\n" for line in _lines(displayed(database), report)))
    return bool(report["ok"])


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
