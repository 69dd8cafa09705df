"""The shell on a terminal: the prompt, its keys and its history."""

import os
from contextlib import suppress
from pathlib import Path

import click
from prompt_toolkit import PromptSession
from prompt_toolkit.application import get_app
from prompt_toolkit.filters import Condition, is_searching
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.layout.processors import TabsProcessor
from prompt_toolkit.output import create_output

import aqlite
from aqlite.tools.common.printable import printable
from aqlite.tools.common.urls import displayed
from aqlite.tools.shell.interpreter import Interpreter
from aqlite.tools.shell.statements import Splitter
from aqlite.tools.shell.words import Words
from aqlite.tools.terminal import counted


def converse(interpreter: Interpreter, database: str) -> None:
    """Results go to standard output, which may be a file. All else goes to the terminal."""
    splitter, words = Splitter(interpreter.connection), Words(interpreter)
    session: PromptSession[str] = PromptSession(
        [("bold", "aql> ")],
        prompt_continuation="...> ",
        multiline=True,
        lexer=words,
        input_processors=[TabsProcessor(char1=" ", char2=" ")],
        completer=words,
        complete_while_typing=False,
        key_bindings=_keys(splitter),
        history=_history(),
        output=create_output(always_prefer_tty=True),
    )
    mode = ", read-only" if interpreter.connection.db.read_only else ""
    click.echo(f"aqlite on {printable(displayed(database))}{mode}. Type .help for help, Ctrl-D to leave.", err=True)
    while True:
        try:
            # While a server is out of reach, the names from before will do.
            with suppress(aqlite.Error):
                words.read_catalog()
            _run(session.prompt(), splitter, interpreter)
        except KeyboardInterrupt:
            continue
        except EOFError:
            return


def _run(text: str, splitter: Splitter, interpreter: Interpreter) -> None:
    statements = list(splitter.statements(line + "\n" for line in text.split("\n")))
    for number, statement in enumerate(statements, 1):
        try:
            interpreter.run(statement)
            continue
        except click.ClickException as error:
            click.echo(f"{click.style('Error:', fg='red')} {error.message}", err=True)
        except KeyboardInterrupt:
            click.echo("\rStopped.", err=True)
        if skipped := len(statements) - number:
            click.echo(f"Skipped {counted(skipped, 'statement')} after it.", err=True)
        return


def _keys(splitter: Splitter) -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=~is_searching)
    def run_or_continue(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        elif splitter.is_ready(buffer.text):
            buffer.text = buffer.text.rstrip()
            buffer.validate_and_handle()
        else:
            buffer.newline(copy_margin=False)

    @keys.add("escape", "enter", filter=~is_searching)
    def new_line(event: KeyPressEvent) -> None:
        event.current_buffer.newline(copy_margin=False)

    # Without bracketed paste, a tab that indents a pasted line would complete a word.
    @keys.add("tab", filter=Condition(lambda: not get_app().current_buffer.document.current_line_before_cursor.strip()))
    def indent(event: KeyPressEvent) -> None:
        event.current_buffer.insert_text("  ")

    return keys


class _History(FileHistory):
    def store_string(self, string: str) -> None:
        """A full disk is no reason to refuse a query."""
        with suppress(OSError, UnicodeError):
            super().store_string(string)


def _history() -> History:
    """Queries hold data, so only their author may read the file."""
    try:
        state = Path(os.environ.get("XDG_STATE_HOME", ""))
        file = (state if state.is_absolute() else Path.home() / ".local" / "state") / "aqlite" / "history"
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        os.close(os.open(file, os.O_CREAT | os.O_RDWR, 0o600))
    except (OSError, RuntimeError) as error:
        click.echo(printable(f"Warning: the history will not be saved: {error}"), err=True)
        return InMemoryHistory()
    return _History(file)
