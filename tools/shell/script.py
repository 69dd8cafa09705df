"""The shell without a terminal: statements come from standard input, and the first error ends it."""

from collections.abc import Iterable, Iterator

import click

from aqlite.tools.shell.interpreter import Interpreter
from aqlite.tools.shell.statements import Splitter


def run_script(interpreter: Interpreter, lines: Iterable[bytes]) -> None:
    for statement in Splitter(interpreter.connection).statements(_decoded(lines)):
        try:
            interpreter.run(statement)
        except click.ClickException as error:
            raise click.ClickException(f"in the statement at line {statement.line}: {error.message}") from error
        except EOFError:
            return


def _decoded(lines: Iterable[bytes]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        try:
            yield line.decode("utf-8-sig" if number == 1 else "utf-8")
        except UnicodeDecodeError as error:
            raise click.ClickException(f"line {number} of standard input is not UTF-8 text") from error
