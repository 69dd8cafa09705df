"""Runs statements, prints their results, and remembers the bind values and settings between them."""

import re
from functools import partial
from time import perf_counter
from typing import Any

import anyio
import click

import aqlite
from aqlite.storage.errors import suggestion
from aqlite.tools.common.printable import printable, printable_json
from aqlite.tools.shell.commands import COMMANDS, KEYS
from aqlite.tools.shell.connection import Connection
from aqlite.tools.shell.schema import edge_definition_text, read_schema, schema_text
from aqlite.tools.shell.statements import Statement
from aqlite.tools.terminal import (
    FORMATS,
    TABLE_ROWS,
    bind_value,
    counted,
    show_notices,
    show_plan,
    show_profile,
    show_rows,
    show_table,
    show_warnings,
    write,
)

_CELL_LENGTH = 1000
_ASSIGNMENT = re.compile(r"(@?\w+)(?:\s*=\s*|\s+)(.*)", re.ASCII)


class Interpreter:
    def __init__(self, connection: Connection, binds: dict[str, Any], output_format: str, max_rows: int) -> None:
        self.connection = connection
        self.binds = binds
        self._db = connection.db
        self._output_format = output_format
        self._max_rows = max_rows

    def run(self, statement: Statement) -> None:
        """A failure is a ClickException, and `.quit` an EOFError."""
        name, text = statement.command, statement.text
        if name and name not in COMMANDS:
            hint = suggestion(name, COMMANDS) or "; .help lists the commands"
            raise click.ClickException(f"unknown command {printable(name)}{hint}")
        if name and text and not COMMANDS[name].argument:
            raise click.ClickException(f"{name} takes no argument")
        try:
            self.connection.wait_for(partial(getattr(self, f"_{name[1:] or 'query'}"), text))
        except aqlite.Error as error:
            raise click.ClickException(printable(f"[{error.error_code}] {error}", keep="\n\t")) from error

    async def _query(self, query: str, profile: bool = False) -> None:
        binds = await self._binds_of(query)
        # One row more than is shown tells whether there are others.
        is_bounded = self._output_format == "table" and 0 < self._max_rows < TABLE_ROWS
        batch_size = self._max_rows + 1 if is_bounded else TABLE_ROWS
        began = perf_counter()
        async with await self._db.aql.execute(query, bind_vars=binds, batch_size=batch_size, profile=profile) as cursor:
            try:
                if self._output_format == "table":
                    await self._show_tables(cursor, began)
                else:
                    await show_rows(cursor, self._output_format)
            except anyio.get_cancelled_exc_class():
                if cursor.statistics["writes_executed"]:
                    click.echo("\rThe query's writes were already committed.", err=True)
                raise
            finally:
                show_warnings(cursor.warnings)
                show_notices(cursor.notices)
            if cursor.profile is not None:
                show_profile(cursor.profile, cursor.statistics)

    async def _show_tables(self, cursor: aqlite.Cursor, began: float) -> None:
        count, drawing, has_more = 0, 0.0, False
        while not has_more and (rows := await cursor.fetch()):
            shown = rows[: self._max_rows - count] if self._max_rows else rows
            count, has_more = count + len(shown), len(shown) < len(rows)
            fetched = perf_counter()
            if shown:
                show_table(shown, _CELL_LENGTH if self._max_rows else None)
            drawing += perf_counter() - fetched
        seconds, writes = perf_counter() - began - drawing, cursor.statistics["writes_executed"]
        summary = counted(count, "row") + (f", {counted(writes, 'write')}" if writes else "")
        summary += f" in {seconds * 1000:.1f} ms" if seconds < 1 else f" in {seconds:.2f} s"
        write(f"First {summary}. There are more: .rows N sets the limit.\n" if has_more else f"{summary}\n")

    async def _binds_of(self, query: str) -> dict[str, Any]:
        """A value that the query does not use would be an error."""
        used = (await self._db.aql.validate(query))["bind_vars"]
        return {name: self.binds[name] for name in used if name in self.binds}

    async def _explain(self, query: str) -> None:
        plan = await self._db.aql.explain(query, bind_vars=await self._binds_of(query))
        show_plan(plan, self._output_format)
        show_warnings(plan["warnings"])

    async def _profile(self, query: str) -> None:
        await self._query(query, profile=True)

    async def _schema(self, _: str) -> None:
        write(schema_text(await read_schema(self._db)))

    async def _collections(self, _: str) -> None:
        rows = [
            {"name": each["name"], "type": each["type"], "count": await self._db.collection(each["name"]).count()}
            for each in await self._db.collections()
        ]
        _show_list(rows, "collections")

    async def _graphs(self, _: str) -> None:
        rows = [
            {
                "name": graph["name"],
                "edges": "; ".join(map(edge_definition_text, graph["edge_definitions"])),
                "orphans": ", ".join(graph["orphan_collections"]),
            }
            for graph in await self._db.graphs()
        ]
        _show_list(rows, "graphs")

    async def _bind(self, assignment: str) -> None:
        if not assignment:
            _show_list([{"name": name, "value": printable_json(value)} for name, value in self.binds.items()], "values")
        elif found := _ASSIGNMENT.fullmatch(assignment):
            self.binds[found[1]] = bind_value(found[1], found[2])
        else:
            raise click.ClickException("write .bind NAME=VALUE for @NAME, or .bind @NAME=COLLECTION for @@NAME")

    async def _unbind(self, name: str) -> None:
        if name not in self.binds:
            raise click.ClickException(f"{name!r} has no value; .bind lists the names")
        del self.binds[name]

    async def _format(self, name: str) -> None:
        if not name:
            write(f"{self._output_format}\n")
        elif name in FORMATS:
            self._output_format = name
        else:
            raise click.ClickException(f"unknown format {name!r}; choose from {', '.join(FORMATS)}")

    async def _rows(self, limit: str) -> None:
        if not limit:
            write(f"{self._max_rows}\n")
        elif re.fullmatch("[0-9]{1,9}", limit):
            self._max_rows = int(limit)
        else:
            raise click.ClickException(f".rows takes a number of rows, or 0 for no limit, not {limit!r}")

    async def _help(self, _: str) -> None:
        commands = {f"{name} {command.argument}": command.description for name, command in COMMANDS.items()}
        sections = ("".join(f"{term:20}{text}\n" for term, text in section.items()) for section in (commands, KEYS))
        write("\n".join(sections))

    async def _quit(self, _: str) -> None:
        raise EOFError


def _show_list(rows: list[dict[str, Any]], noun: str) -> None:
    if rows:
        show_table(rows)
    else:
        write(f"There are no {noun}.\n")
