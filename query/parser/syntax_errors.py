"""Syntax errors in a user's words, with the place marked in the query."""

from __future__ import annotations

import functools
import unicodedata
from collections.abc import Callable

from aqlite.query.parser.tokens import END, Token, line_and_column
from aqlite.storage.errors import Code, QuerySyntaxError, suggestion

_CONTEXT = 50  # Characters shown on each side of the caret.

_UNTERMINATED = {
    '"': 'unterminated string, expected a closing "',
    "'": "unterminated string, expected a closing '",
    "`": "unterminated quoted name, expected a closing `",
    "\N{ACUTE ACCENT}": "unterminated quoted name, expected a closing \N{ACUTE ACCENT}",
    "/": "unterminated comment, expected a closing */",
}
_CHARACTER_HINTS = {
    ";": "the text holds one query, with no semicolon at its end",
    "@": "expected the name of a bind parameter after it",
    "&": "expected && or AND",
    "|": "expected || or OR",
}

# A phrase stands for all the tokens that can follow its sample, so these sets keep up with the grammar.
_PHRASES = {
    "an expression": "FILTER",
    "an operator": "RETURN 1",
    "a statement (FOR, FILTER, RETURN, ...)": "FOR v IN ANY a b OPTIONS {}",
    "an edge collection": "FOR v IN ANY a b,",
    "a name": "RETURN a::",
    "a comparison operator": "RETURN a ALL",
}
_DIRECTIONS = frozenset({"OUTBOUND", "INBOUND", "ANY"})
# As the name of an attribute in an object, "a name" covers these.
_KEYWORD_KEYS = _DIRECTIONS | {"ALL", "NONE", "LIKE", "INTO", "WITH", "WINDOW", "LIMIT"}
_TERMINALS = {
    END: "the end of the query",
    "ANY_ELEMENT": "ANY",
    "AT_LEAST": "AT LEAST",
    "BIND": "a bind parameter",
    "COLLECTION_BIND": "a bind parameter",
    "STRING": "a string",
}
# These continue an operand, and "an operator" covers them.
_SUFFIXES = frozenset({"'.'", "'['", "'('", "'::'"})


class Fault(Exception):
    """A syntax error at an offset, raised where the query's text is not at hand."""

    def __init__(self, reason: str, offset: int) -> None:
        self.reason = reason
        self.offset = offset

    @classmethod
    def at(cls, token: Token, reason: str, offset: int = 0) -> Fault:
        return cls(reason, token.start + offset)

    def error(self, text: str) -> QuerySyntaxError:
        line, column = line_and_column(text, self.offset)
        before = text[self.offset - column + 1 : self.offset]
        before = _printable(before if len(before) <= _CONTEXT else "..." + before[-_CONTEXT:])
        after = _printable(_cut(text[self.offset :].partition("\n")[0], _CONTEXT))
        source = (before + after).rstrip()
        error = QuerySyntaxError(
            f"syntax error at line {line}, column {column}: {self.reason}\n  {source}\n  {' ' * _width(before)}^",
            Code.QUERY_PARSE.number,
        )
        error.line, error.column = line, column
        return error


def quoted(text: str) -> str:
    return f"'{_printable(_cut(text, 30))}'"


def unexpected_character(text: str, offset: int) -> Fault:
    character = text[offset]
    if character in _UNTERMINATED:
        return Fault(_UNTERMINATED[character], offset)
    shown = quoted(character) if character.isprintable() else f"U+{ord(character):04X}"
    hint = _CHARACTER_HINTS.get(character, "it is allowed only in a string or in a name in backticks")
    return Fault(f"unexpected character {shown}; {hint}", offset)


class Wording:
    """Says what the grammar expects. `accepted` gives the terminals that can stand at an offset of a text."""

    def __init__(self, accepted: Callable[[str, int], frozenset[str]], spellings: dict[str, str]) -> None:
        self._accepted = accepted
        self._spellings = spellings

    def unexpected_token(self, token: Token, accepted: frozenset[str]) -> Fault:
        expected = self._in_words(accepted)
        listed = f"{', '.join(expected[:-1])} or {expected[-1]}" if len(expected) > 1 else expected[0]
        if token.type == END:
            return Fault(f"unexpected end of the query, expected {listed}", token.end)
        return Fault.at(token, f"unexpected {quoted(token)}, expected {listed}{self._hint(token, accepted)}")

    def _hint(self, token: Token, accepted: frozenset[str]) -> str:
        if token == "=":
            return "; to compare, write =="
        if token.upper() == "SEARCH":
            return "; aqlite has no Views, so use FILTER instead of SEARCH"
        if token.type == "NAME":
            words = (self._terminal_in_words(terminal) for terminal in sorted(accepted))
            return suggestion(token, [word for word in words if word[0] == token[0].upper()])
        if token.isidentifier() and "NAME" in accepted:
            return f"; {token.upper()} is a keyword, so as a name it needs backticks: `{token}`"
        return ""

    def _in_words(self, accepted: frozenset[str]) -> list[str]:
        phrases = []
        if accepted >= _KEYWORD_KEYS | {"NAME"}:
            accepted -= _KEYWORD_KEYS
        for phrase, terminals in self._phrases.items():
            if terminals <= accepted:
                phrases.append(phrase)
                accepted -= terminals
        others = {self._terminal_in_words(terminal) for terminal in accepted}
        return phrases + sorted(others - _SUFFIXES if "an operator" in phrases else others)

    @functools.cached_property
    def _phrases(self) -> dict[str, frozenset[str]]:
        phrases = {phrase: self._accepted(sample, len(sample)) - {END} for phrase, sample in _PHRASES.items()}
        return phrases | {"a direction (OUTBOUND, INBOUND, ANY)": _DIRECTIONS}

    def _terminal_in_words(self, terminal: str) -> str:
        if terminal in _TERMINALS:
            return _TERMINALS[terminal]
        spelling = self._spellings.get(terminal, terminal.replace("_", " "))
        return spelling if spelling[0].isalpha() else f"'{spelling}'"


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "..."


def _printable(text: str) -> str:
    """The text without what would move a terminal's cursor or control it."""
    return "".join(character if character.isprintable() else " " for character in text)


def _width(text: str) -> int:
    """The columns that the text takes in a terminal."""
    return sum(
        2 if unicodedata.east_asian_width(character) in "WF" else 1
        for character in text
        if not unicodedata.combining(character)
    )
