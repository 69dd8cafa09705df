"""Highlighting and completion."""

import re
from collections.abc import Callable, Iterator

from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.lexers import Lexer

from aqlite.tools.common.printable import printable, printable_json
from aqlite.tools.shell.commands import COMMANDS
from aqlite.tools.shell.interpreter import Interpreter
from aqlite.tools.shell.tokens import tokens

# The terminal's own colours suit its background.
_STYLES = {
    "keyword": "ansiblue bold",
    "function": "ansicyan",
    "string": "ansigreen",
    "unclosed": "ansigreen",
    "number": "ansimagenta",
    "bind": "ansiyellow",
    "comment": "ansibrightblack italic",
}
_COMMAND = re.compile(r"\s*(\.\w*)")
_GRAPH = re.compile(r"""\bGRAPH\s+(["']?[^\s"']*)\Z""", re.IGNORECASE)
_NAME = re.compile(r"(?!\d)\w+")


class Words(Lexer, Completer):
    def __init__(self, interpreter: Interpreter) -> None:
        self._connection = interpreter.connection
        self._binds = interpreter.binds
        vocabulary = self._connection.wait_for(self._connection.db.aql.vocabulary)
        self._keywords = dict.fromkeys(vocabulary["keywords"], "keyword")
        self._functions = {
            name: each["signature"] for each in vocabulary["functions"] for name in (each["name"], *each["aliases"])
        }
        self._collections: dict[str, str] = {}
        self._graphs: list[str] = []

    def read_catalog(self) -> None:
        db, wait_for = self._connection.db, self._connection.wait_for
        self._collections = {each["name"]: f"{each['type']} collection" for each in wait_for(db.collections)}
        self._graphs = [each["name"] for each in wait_for(db.graphs)]

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        text, end = document.text, 0
        pieces: StyleAndTextTuples = []
        for token in tokens(text):
            pieces += [("", text[end : token.start()]), (_STYLES.get(self._kind(token), ""), token[0])]
            end = token.end()
        return list(split_lines([*pieces, ("", text[end:])])).__getitem__

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        typed, choices = self._choices(document.text_before_cursor)
        beginning = _bare(typed)
        for text, note in choices.items():
            if _bare(text).startswith(beginning):
                yield Completion(text, -len(typed), display_meta=note)

    def _kind(self, token: re.Match[str]) -> str:
        if token.lastgroup != "word" or _is_attribute(token):
            return token.lastgroup or ""
        word = token[0].upper()
        if word in self._functions and token.string.startswith("(", token.end()):
            return "function"
        return self._keywords.get(word, "")

    def _choices(self, before: str) -> tuple[str, dict[str, str]]:
        """What has been typed of the word at the cursor, and all that can stand there, each with a note."""
        if found := _COMMAND.fullmatch(before):
            return found[1], {name: command.description for name, command in COMMANDS.items()}
        if found := _GRAPH.search(before):
            return found[1], {printable_json(name): "graph" for name in self._graphs}
        *_, last = None, *tokens(before)
        collections = {self._as_name(name): note for name, note in self._collections.items()}
        if last is None or last.end() < len(before) or last.lastgroup == "sign":
            return "", {} if before.endswith(".") else collections
        if last.lastgroup == "bind":
            values = self._binds.items()
            return last[0], {printable(f"@{name}"): printable_json(value)[:40] for name, value in values}
        if last[0].startswith("`"):
            return last[0], collections
        if last.lastgroup != "word" or _is_attribute(last):
            return "", {}
        calls = {f"{name}(": signature for name, signature in self._functions.items()}
        return last[0], collections | self._keywords | calls

    def _as_name(self, name: str) -> str:
        return name if _NAME.fullmatch(name) and name.upper() not in self._keywords else f"`{name}`"


def _is_attribute(word: re.Match[str]) -> bool:
    return word.string.endswith(".", 0, word.start()) and not word.string.endswith("..", 0, word.start())


def _bare(text: str) -> str:
    return text.lstrip("\"'`").casefold()
