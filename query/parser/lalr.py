"""The kernel that runs lark's tables over a query: scan, shift and reduce. Importing this module loads the tables."""

from __future__ import annotations

import marshal
import re
from collections.abc import Callable
from typing import Any

from aqlite.query import syntax
from aqlite.query.parser import nesting, tables
from aqlite.query.parser.literals import literal_run
from aqlite.query.parser.syntax_errors import Fault, Wording, unexpected_character
from aqlite.query.parser.tokens import END, Token
from aqlite.query.parser.tree_builder import TreeBuilder
from aqlite.query.syntax.interruption import stop_if_abandoned
from aqlite.storage.errors import Code

_BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_PHRASES = {
    ("NOT", "IN"): "NOT_IN",
    ("NOT", "LIKE"): "NOT_LIKE",
    ("NOT", "=~"): "NOT_MATCH",
    ("NOT", "!~"): "NOT_MATCH",
    ("AT", "LEAST"): "AT_LEAST",
}
_FIRST_WORDS = frozenset({"ANY", *[phrase[0] for phrase in _PHRASES]})
_COMPARATORS = frozenset({"EQUALITY", "RELATION", "IN", "NOT"})
_WRITES = frozenset({"INSERT", "UPDATE", "REPLACE", "REMOVE"})


class Rule:
    """Makes one `name` of `size` symbols, by calling the builder's `method` with `children`.

    A child is a symbol's position, `~position` for the items of a `_rule`, or None for an absent `[part]`.
    A `?rule` is `inlined`: a single child stands for it.
    """

    def __init__(self, name: str, method: str, size: int, children: tuple[Any, ...], inlined: bool) -> None:
        self.name = name
        self.build: Callable[..., Any] | None = getattr(_BUILDER, method, None)
        self.size = size
        self.children = children
        self.inlined = inlined
        self.only_renames = inlined and size == 1 and children == (0,)

    def reduce(self, values: list[Any]) -> None:
        """Replace the rule's symbols, which lie on top of `values`, by its value."""
        base = len(values) - self.size
        items: list[Any] = []
        for child in self.children:
            if child is None:
                items.append(None)
            elif child >= 0:
                items.append(values[base + child])
            elif items:
                items.extend(values[base + ~child])
            else:
                # Taking the list over keeps recursion to the left linear.
                items = values[base + ~child]
        del values[base:]
        if self.inlined and len(items) == 1:
            values.append(items[0])
        elif self.build is None:
            values.append(items)
        else:
            values.append(self.build(*items))


_BUILDER = TreeBuilder()
_TABLES = tables.load()
_RULES = [Rule(*each) for each in _TABLES.rules]
_STATES: list[Any] = [None] * len(_TABLES.states)
_GROUPS = [None, *_TABLES.groups]
_KEYWORDS = _TABLES.keywords
_match = re.compile(_TABLES.scanner, re.ASCII).match


def _state(number: int) -> dict[str, int]:
    """A query meets few of the states, so each is unpacked at its first use."""
    actions: dict[str, int] | None = _STATES[number]
    if actions is None:
        actions = _STATES[number] = marshal.loads(_TABLES.states[number])
    return actions


_START = _state(_TABLES.start)
_ACCEPT = _state(_TABLES.end)


def _advance(states: list[Any], values: list[Any] | None, terminal: str) -> bool:
    """Reduce until `terminal` can be shifted, and enter its state. False if it cannot stand here."""
    actions = states[len(states) - 1]
    while True:
        action = actions.get(terminal)
        if action is None:
            return actions is _ACCEPT
        number = action
        if number >= 0:
            states.append(_state(number))
            return True
        rule = _RULES[~number]
        if values is not None and not rule.only_renames:
            rule.reduce(values)
        for _ in range(rule.size):
            states.pop()
        actions = states[len(states) - 1]
        actions = _state(actions[rule.name])
        states.append(actions)


class Rejected(Exception):
    """The grammar does not allow the token where it stands."""

    def __init__(self, token: Token) -> None:
        self.token = token


class Parser:
    def __init__(self, text: str) -> None:
        # Compiled, the field takes no subclass of str.
        self.text = str.__str__(text)
        self.offset = 0
        self.states = [_START]
        self.values: list[Any] = []
        self.depth = 0
        self.count = 0
        self.next_measurement = 1024
        # The depths, in brackets, of the writes that have yet to name their collection. There IN is no operator.
        self.writing: set[int] = set()

    def read(self, stop: int) -> Token | None:
        """Take the tokens that start before the offset `stop`, and return the last."""
        last = None
        token = self.scan()
        while token is not None and token.start < stop:
            word = token.upper()
            following = self.scan() if word in _FIRST_WORDS else None
            if following is not None:
                phrase = _PHRASES.get((word, following.upper()))
                # Where no operator can stand, `NOT LIKE(a, b)` negates a call.
                if phrase is not None and self.expects(phrase):
                    token = self.token(phrase, f"{token} {following}", token.start, following.end)
                    following = None
                elif word == "ANY" and following.type in _COMPARATORS:
                    token.type = "ANY_ELEMENT"
            # After an operand, `1...5` is the range from 1 to .5.
            if word == "..." and not self.expects("_SPREAD") and self.text[token.end : token.end + 1].isdigit():
                self.offset = token.end - 1
                token = self.token("_DOTS", "..", token.start, self.offset)
            self.depth += _BRACKETS.get(word, 0)
            if token.type in _WRITES:
                self.writing.add(self.depth)
            elif self.depth in self.writing and token.type in ("IN", "INTO") and self.expects("INTO"):
                self.writing.remove(self.depth)
                token.type = "INTO"
            self.shift(token)
            if word == "," and self.expects("LITERALS") and (run := literal_run(self.text, self.offset)):
                self.offset = run.end()
                token = self.token("LITERALS", run[0], run.start(), self.offset)
                self.shift(token)
            last = token
            token = self.scan() if following is None else following
        return last

    def scan(self) -> Token | None:
        while self.offset < len(self.text):
            stop_if_abandoned()
            start = self.offset
            found: Any = _match(self.text, start)
            if found is None:
                raise unexpected_character(self.text, start)
            self.offset = found.end()
            terminal = _GROUPS[found.lastindex]
            if terminal is not None:
                written = self.text[start : self.offset]
                if terminal == "NAME":
                    terminal = _KEYWORDS.get(written.upper(), "NAME")
                return self.token(terminal, written, start, self.offset)
        return None

    def token(self, terminal: str, written: str, start: int, end: int) -> Token:
        token = Token(written)
        token.type, token.source, token.start, token.end = terminal, self.text, start, end
        return token

    def expects(self, terminal: str) -> bool:
        return terminal in self.states[len(self.states) - 1]

    def shift(self, token: Token) -> None:
        if not _advance(self.states, self.values, token.type):
            raise Rejected(token)
        self.values.append(token)
        # A query that nests too deeply is refused without being read to its end.
        if self.depth > nesting.MAX_LEVELS or len(self.values) > nesting.MAX_STACK:
            raise nesting.too_deep()
        # `a == b == c ...` deepens the tree but not the stack. Doubling the interval keeps the cost linear.
        self.count += 1
        if self.count == self.next_measurement:
            self.next_measurement *= 2
            nesting.measure(*self.values)

    def tree(self) -> syntax.Query:
        last = self.read(len(self.text))
        if last is None:
            raise Code.QUERY_EMPTY.error("the query is empty")
        if not _advance(self.states, self.values, END):
            raise Rejected(self.token(END, "", len(self.text), last.end))
        query: syntax.Query = self.values[0]
        nesting.measure(query)
        return query


def _accepted(text: str, stop: int) -> frozenset[str]:
    """The terminals that can stand at the offset `stop`."""
    parser = Parser(text)
    parser.read(stop)
    states = parser.states
    terminals = [name for name in states[len(states) - 1] if name.isupper() and name != "LITERALS"]
    return frozenset([name for name in terminals if _advance(states.copy(), None, name)])


_WORDING = Wording(_accepted, _TABLES.spellings)


def parse(text: str) -> syntax.Query:
    try:
        parser = Parser(text)
        return parser.tree()
    except Rejected as rejected:
        # LALR may close rules before it rejects a token, and so forget what could have continued them. Go there again.
        accepted = _accepted(text, rejected.token.start)
        raise _WORDING.unexpected_token(rejected.token, accepted).error(text) from None
    except Fault as fault:
        raise fault.error(text) from None
