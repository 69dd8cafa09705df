"""What the commands and the shell share. Stored text reaches a terminal as text, never as markup or an escape code."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import click

from aqlite.tools.common.path_values import is_path, label_of
from aqlite.tools.common.printable import printable, printable_json

if TYPE_CHECKING:
    from rich.console import RenderableType

    from aqlite import Cursor

# A table is measured before it is drawn, so a long result becomes several.
TABLE_ROWS = 1000
# With its border and padding. rich would drop the text of narrower ones.
_NARROWEST_COLUMN = 7
# These columns come last, and give way to the data in this order.
_BOOKKEEPING = ("_rev", "_id")

_Command = TypeVar("_Command", bound=Callable[..., Any])

FORMATS = ("table", "json", "jsonl", "csv")


def format_option(choices: Sequence[str] = FORMATS, remark: str = "") -> Callable[[_Command], _Command]:
    return click.option(
        "--format",
        "output_format",
        type=click.Choice(choices),
        default=lambda: "table" if sys.stdout and sys.stdout.isatty() else "json",
        help=f"How to print rows.{remark}  [default: table on a terminal, otherwise json]",
    )


def write(text: str | bytes) -> None:
    try:
        click.echo(text, nl=False)
    except BrokenPipeError:
        raise  # click ends quietly on this
    except OSError as error:
        # Python would try the unwritten rest again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise click.ClickException(f"cannot write the output: {error.strerror}") from error


class StandardOutput:
    """A binary file for exported UTF-8 text. A pipe gets the bytes as they are, and a terminal gets them printable."""

    def __init__(self) -> None:
        self.is_terminal = bool(sys.stdout and sys.stdout.isatty())

    def write(self, data: bytes) -> None:
        write(printable(data.decode().replace("\r\n", "\n"), keep="\n\t") if self.is_terminal else data)


def show(*parts: RenderableType) -> None:
    """Draw with rich, which is imported late because output to a pipe should not wait for it."""
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    with console.capture() as drawn:
        for part in parts:
            console.print(part)
    write(drawn.get())


def show_table(rows: list[Any], cell_length: int | None = None) -> None:
    """Objects get a column for each attribute, if the screen has room; other values share a single one."""
    from rich import box
    from rich.table import Table

    are_records = all(isinstance(row, dict) and not is_path(row) for row in rows)
    names = dict.fromkeys(name for row in rows for name in row) if are_records else {}
    width = shutil.get_terminal_size().columns
    left_out = _crowded_out(rows, list(names), width, cell_length)
    names = dict.fromkeys(sorted((name for name in names if name not in left_out), key=_BOOKKEEPING.__contains__))
    if not 0 < len(names) * _NARROWEST_COLUMN < width:
        name = "path" if all(map(is_path, rows)) else "value"
        rows, names, left_out = [{name: row} for row in rows], {name: None}, []
    table = Table(box=box.ROUNDED)
    for name in names:
        numeric = all(type(row[name]) in (int, float) for row in rows if name in row)
        table.add_column(_cell(name, cell_length), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(_cell(row[name], cell_length) if name in row else "" for name in names))
    show(table, *([f"No room for {' and '.join(left_out)}."] if left_out else []))


def _crowded_out(rows: list[Any], names: list[str], width: int, cell_length: int | None) -> list[str]:
    """Which of `_rev` and `_id` would make the data fold. `_id` stays unless `_key` tells the rows apart as well."""
    from rich.cells import cell_len

    spare = [name for name in _BOOKKEEPING if name in names]
    if not spare or set(names) <= {"_key", *spare}:
        return []
    homes = {str(row.get("_id")).partition("/")[0] for row in rows}
    if "_id" in spare and (len(homes) > 1 or not all("_key" in row for row in rows)):
        spare.remove("_id")
    widths = {
        name: max(cell_len(_cell(value, cell_length)) for value in [name, *(row.get(name, "") for row in rows)])
        for name in names
    }
    left_out = []
    for name in spare:
        # A column has a border and two spaces, and the table one more border.
        if sum(widths.values()) + 3 * len(widths) + 1 > width:
            del widths[name]
            left_out.append(name)
    return left_out


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


async def show_rows(cursor: Cursor, output_format: str) -> None:
    """Print rows as they come."""
    from aqlite.tools.exporting.rows import write_rows

    if output_format == "table":
        await _as_tables(cursor)
    else:
        output = StandardOutput()
        await write_rows(cursor, output_format, lambda text: output.write(text.encode()))


def show_warnings(warnings: Iterable[Mapping[str, Any]]) -> None:
    for warning in warnings:
        click.echo(printable(f"Warning: [{warning['code']}] {warning['message']}"), err=True)


def show_notices(notices: Iterable[Mapping[str, Any]]) -> None:
    for notice in notices:
        click.echo(printable(f"Notice: {notice['message']}"), err=True)


def show_plan(plan: Mapping[str, Any], output_format: str) -> None:
    if output_format == "table":
        lines = [*_step_lines(plan["nodes"]), "", f"Rules: {', '.join(plan['rules']) or 'none'}"]
        write("\n".join(lines) + "\n")
    else:
        text = json.dumps(plan, ensure_ascii=False, indent=2 if output_format == "json" else None)
        write(printable(text, keep="\n") + "\n")


def show_profile(steps: Sequence[Mapping[str, Any]], statistics: Mapping[str, Any]) -> None:
    lines = [f"{'Calls':>7} {'Rows':>10} {'Seconds':>10}  Step"]
    for step, line in zip(steps, _step_lines(steps), strict=True):
        lines.append(f"{step['calls']:7} {step['rows']:10} {step['seconds']:10.6f}  {line}")
    figures = [f"{name}: {round(figure, 6)}" for name, figure in statistics.items() if figure]
    click.echo("\n".join([*lines, "", *figures]), err=True)


def _step_lines(steps: Sequence[Mapping[str, Any]]) -> list[str]:
    """Plain lines rather than a table, whose cells would fold a long statement."""
    width = max((len(step["type"]) for step in steps), default=0)
    return [printable(f"{step['type']:{width}}  {'  ' * step['depth']}{step['text']}") for step in steps]


async def _as_tables(cursor: Cursor) -> None:
    page: list[Any] = []
    count = 0
    async for row in cursor:
        count += 1
        page.append(row)
        if len(page) == TABLE_ROWS:
            show_table(page)
            page = []
    if page:
        show_table(page)
    write(counted(count, "row") + "\n")


def _cell(value: Any, length: int | None) -> str:
    text = value if isinstance(value, str) else _route(value) if is_path(value) else printable_json(value)
    if length is not None and len(text) > length:
        text = f"{text[:length]}… ({counted(len(text) - length, 'more character')})"
    return printable(text)


def _route(path: dict[str, Any]) -> str:
    weight = path.get("weight")
    return f"{stops_of(path)}  ({float(rounded(weight))})" if type(weight) in (int, float) else stops_of(path)


def stops_of(path: dict[str, Any], label: str | None = None) -> str:
    return " → ".join(label_of(vertex, label) for vertex in path["vertices"])


def rounded(total: Any) -> float:
    """Twelve digits hide the rounding errors of a sum."""
    number = float(f"{total:.12g}")
    return int(number) if number.is_integer() and abs(number) < 1e12 else number


def bind_value(name: str, text: str) -> Any:
    try:
        return text if name.startswith("@") else json.loads(text, parse_constant=_refuse_constant)
    except ValueError:
        return text
    except RecursionError:
        raise click.BadParameter(f"the value of {name!r} is nested too deeply") from None


def _refuse_constant(word: str) -> NoReturn:
    """Python's parser would take NaN and Infinity for numbers."""
    raise ValueError(f"{word} is not JSON")
