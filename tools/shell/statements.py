"""Where one statement ends and the next begins, in typed, pasted and piped text alike.

A command is one line. A query ends at a semicolon, or with the line that completes its RETURN, unless the next line
goes on with it. A write without RETURN never ends with its line, since OPTIONS or further statements may follow.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import aqlite
from aqlite.tools.shell.commands import ALIASES, COMMANDS, QUERY
from aqlite.tools.shell.connection import Connection
from aqlite.tools.shell.tokens import tokens

_COMMAND = re.compile(r"\.\w*")
_LONE_WORD = re.compile(r"(\.?\w+)(?:\(\))?[\s;]*")
_BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


@dataclass
class Statement:
    line: int
    command: str = ""
    pieces: list[str] = field(default_factory=list)
    is_ended: bool = False
    is_in_quotes: bool = False
    has_return: bool = False
    depth: int = 0

    @property
    def text(self) -> str:
        """A query, or the command's argument."""
        return "".join(self.pieces)


class Splitter:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def statements(self, lines: Iterable[str]) -> Iterator[Statement]:
        """Each statement, as soon as its end is known. The lines keep their line ends."""
        pending: Statement | None = None
        unclosed = ""
        for number, line in enumerate(lines, 1):
            if pending and not unclosed and self._ends_before(pending, line):
                yield pending
                pending = None
            line, unclosed = unclosed + line, ""
            # The line from `taken` on is in no statement yet.
            taken = 0
            for token in tokens(line):
                if token.start() < taken or token.lastgroup == "comment":
                    continue
                if token.lastgroup == "unclosed":
                    line, unclosed = line[: token.start()], token[0]
                    break
                if pending is None:
                    pending, taken = _begun(line, token.start(), number)
                    if pending.is_ended:
                        yield pending
                        pending = None
                        break
                if token[0] == ";":
                    pending.pieces.append(line[taken : token.start()])
                    pending.is_ended = True
                    if pending.text or pending.command:
                        yield pending
                    pending = None
                else:
                    pending.depth += _BRACKETS.get(token[0], 0)
                    pending.has_return |= pending.depth == 0 and token[0].upper() == "RETURN"
            if pending:
                pending.pieces.append(line[taken:])
        if unclosed:
            pending = pending or Statement(number)
            pending.pieces.append(unclosed)
            pending.is_in_quotes = True
        if pending:
            yield pending

    def is_ready(self, text: str) -> bool:
        """Whether Enter runs the text: it is complete, or ends in an empty line, or is wrong whatever follows."""
        lines = text.split("\n")
        *_, last = None, *self.statements(line + "\n" for line in lines)
        if last is None or last.is_ended:
            return True
        if last.is_in_quotes:
            return False
        if not lines[-1].strip():
            return True
        ends = [token.end() for token in tokens(last.text) if token.lastgroup != "comment"]
        if not ends:
            return False
        fault = self._fault(last.text)
        return last.has_return if fault is None else fault < ends[-1]

    def _ends_before(self, query: Statement, line: str) -> bool:
        if not query.has_return or query.depth:
            return False
        first = next((token for token in tokens(line) if token.lastgroup != "comment"), None)
        if first is None or first[0] == ";" or self._fault(query.text) is not None:
            return False
        command = _COMMAND.match(line)
        if command and (command[0] in COMMANDS or command[0] in ALIASES):
            return True
        return self._fault(query.text + line) == len(query.text) + first.start()

    def _fault(self, query: str) -> int | None:
        """The offset of the query's syntax error, if it has one."""
        try:
            self._connection.wait_for(lambda: self._connection.db.aql.validate(query))
        except aqlite.QuerySyntaxError as error:
            return sum(len(line) + 1 for line in query.split("\n")[: error.line - 1]) + error.column - 1
        except aqlite.Error:
            return 0
        return None


def _begun(line: str, start: int, number: int) -> tuple[Statement, int]:
    """The statement that begins at `start`, and where in the line its text does."""
    if (word := _LONE_WORD.fullmatch(line, start)) and word[1].lower() in ALIASES:
        return Statement(number, ALIASES[word[1].lower()], is_ended=True), len(line)
    found = _COMMAND.match(line, start)
    if found is None:
        return Statement(number), start
    name, rest = found[0], line[found.end() :]
    if name in COMMANDS and COMMANDS[name].argument == QUERY:
        return Statement(number, name), len(line) - len(rest.lstrip())
    return Statement(number, name, [rest.strip().removesuffix(";").rstrip()], is_ended=True), len(line)
