"""Runs lark's LALR parser over a query, one token at a time. Importing this module loads the parser."""

from __future__ import annotations

from lark import Token, UnexpectedCharacters, UnexpectedToken
from lark.parsers.lalr_interactive_parser import InteractiveParser

from aqlite.query import syntax
from aqlite.query.parser import tables
from aqlite.query.parser.nesting import NestingGuard
from aqlite.query.parser.shortcuts import add_shortcuts
from aqlite.query.parser.syntax_errors import Fault, unexpected_character, unexpected_token
from aqlite.query.parser.tokens import tokens
from aqlite.query.parser.tree_builder import TreeBuilder
from aqlite.storage.errors import Code

_LARK = tables.load(TreeBuilder())
add_shortcuts(_LARK)
# lark finishes its lexer at first use, without a lock. Here the import lock keeps other threads out.
_LARK.parse("RETURN 1")


def parse(text: str) -> syntax.Query:
    try:
        return _tree(text)
    except Fault as fault:
        raise fault.error(text) from None


def _tree(text: str) -> syntax.Query:
    parser = _LARK.parse_interactive(text)
    guard = NestingGuard(parser.parser_state.value_stack)
    token = None
    try:
        for token in tokens(parser, text):
            parser.feed_token(token)
            guard.after(token)
        if token is None:
            raise Code.QUERY_EMPTY.error("the query is empty")
        query: syntax.Query = parser.feed_eof(token)  # type: ignore[no-untyped-call]
    except UnexpectedCharacters as failure:
        raise unexpected_character(text, failure.pos_in_stream or 0) from None
    except UnexpectedToken as failure:
        raise unexpected_token(failure.token, _parser_before(failure.token, text), _LARK) from None
    guard.measure(query)
    return query


def _parser_before(unexpected: Token, text: str) -> InteractiveParser:
    """LALR may close rules before it rejects a token, and so forget what could have continued them. Go there again."""
    parser = _LARK.parse_interactive(text)
    for token in tokens(parser, text):
        if token.start_pos == unexpected.start_pos and unexpected.type != "$END":
            break
        parser.feed_token(token)
    return parser
