"""Between lark's lexer and its parser: the tokens whose meaning depends on those around them."""

from __future__ import annotations

from collections.abc import Iterator

from lark import Token
from lark.parsers.lalr_interactive_parser import InteractiveParser

from aqlite.query.parser.literals import LITERAL_RUN
from aqlite.query.parser.nesting import BRACKETS
from aqlite.query.syntax.interruption import stop_if_abandoned

_PHRASES = {("NOT", "IN"): "NOT_IN", ("NOT", "LIKE"): "NOT_LIKE", ("AT", "LEAST"): "AT_LEAST"}
_FIRST_WORDS = frozenset({"ANY", *(first for first, _ in _PHRASES)})
_COMPARATORS = frozenset({"EQUALITY", "RELATION", "IN", "NOT"})
_WRITES = frozenset({"INSERT", "UPDATE", "REPLACE", "REMOVE"})


def tokens(parser: InteractiveParser, text: str) -> Iterator[Token]:
    """The tokens of the parser's text. Feed each to the parser before asking for the next."""
    depth = 0
    # The depths, in brackets, of the writes that have yet to name their collection. There IN is no operator.
    writing: set[int] = set()
    for token in _with_phrases(parser):
        stop_if_abandoned()
        depth += BRACKETS.get(token, 0)
        if token.type in _WRITES:
            writing.add(depth)
        elif depth in writing and token.type in ("IN", "INTO") and "INTO" in parser.choices():  # type: ignore[no-untyped-call]
            writing.remove(depth)
            token.type = "INTO"
        yield token
        if token == "," and "LITERALS" in parser.choices():  # type: ignore[no-untyped-call]
            place = parser.lexer_thread.state.line_ctr  # type: ignore[union-attr]
            if run := LITERAL_RUN.match(text, place.char_pos):
                literals = Token("LITERALS", run[0], run.start(), place.line, place.column, end_pos=run.end())
                place.feed(literals)
                yield literals


def _with_phrases(parser: InteractiveParser) -> Iterator[Token]:
    stream: Iterator[Token] = parser.lexer_thread.lex(parser.parser_state)  # type: ignore[no-untyped-call]
    token = next(stream, None)
    while token is not None:
        word = token.upper()
        following = next(stream, None) if word in _FIRST_WORDS else None
        if following is not None:
            phrase = _PHRASES.get((word, following.upper()))
            # Where no operator can stand, `NOT LIKE(a, b)` negates a call.
            if phrase is not None and phrase in parser.choices():  # type: ignore[no-untyped-call]
                token = token.update(phrase, f"{token} {following}")
                token.end_pos = following.end_pos
                following = None
            elif word == "ANY" and following.type in _COMPARATORS:
                token.type = "ANY_ELEMENT"
        yield token
        token = next(stream, None) if following is None else following
