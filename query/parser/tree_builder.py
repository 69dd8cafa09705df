"""Makes the syntax tree while the parser runs. Each method is named after a rule or an alias of grammar.lark."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar, cast

from aqlite.query import syntax
from aqlite.query.parser.expression_builder import ExpressionBuilder
from aqlite.query.parser.literals import text_of, variable_name_of
from aqlite.query.parser.syntax_errors import Fault
from aqlite.query.parser.tokens import Token
from aqlite.query.syntax import Expression, Statement

_Item = TypeVar("_Item")
_Target: TypeAlias = Token | syntax.Pattern
_Assignments: TypeAlias = tuple[syntax.Assignment, ...]
# A write, waiting for its collection and options.
_Change: TypeAlias = Callable[[Expression, syntax.ObjectLiteral | None], Statement]

_MOST_VARIABLES = {
    None: (3, "a traversal has at most three variables: the vertex, the edge and the path"),
    "SHORTEST_PATH": (2, "SHORTEST_PATH has at most two variables: the vertex and the edge"),
    "K_SHORTEST_PATHS": (1, "K_SHORTEST_PATHS has one variable: the path"),
    "K_PATHS": (1, "K_PATHS has one variable: the path"),
    "ALL_SHORTEST_PATHS": (1, "ALL_SHORTEST_PATHS has one variable: the path"),
}


class _Body(NamedTuple):
    statements: tuple[Statement, ...]
    distinct: Token | None


class _Route(NamedTuple):
    kind: syntax.SearchKind | None
    direction: Token
    depth: Expression | None
    start: Expression
    target: Expression | None


class _Prune(NamedTuple):
    keyword: Token
    variable: str | None
    condition: Expression


class _Variables(NamedTuple):
    first: _Target
    others: tuple[Token, ...]


class TreeBuilder(ExpressionBuilder):
    # Statements

    def query(self, collections: tuple[Expression, ...] | None, body: _Body) -> syntax.Query:
        if body.distinct and not any(isinstance(each, syntax.For | syntax.GraphFor) for each in body.statements):
            raise Fault.at(body.distinct, "outside a subquery, RETURN DISTINCT needs a FOR before it")
        return syntax.Query(collections or (), body.statements)

    def body(self, *items: Any) -> _Body:
        last = items[-1] if isinstance(items[-1], _Body) else _Body(items[-1:], None)
        return _Body(items[:-1] + last.statements, last.distinct)

    def return_statement(self, distinct: Token | None, value: Expression) -> _Body:
        return _Body((syntax.Return(value, distinct is not None),), distinct)

    def subquery(self, body: _Body) -> Expression:
        return syntax.Subquery(body.statements)

    def with_collections(self, *items: _Item) -> tuple[_Item, ...]:
        return items

    assignments = edge_collections = heading = with_collections

    def variables(self, first: _Target, *others: Token) -> _Variables:
        return _Variables(first, others)

    def for_statement(
        self, variables: _Variables, source: Expression, options: syntax.ObjectLiteral | None
    ) -> Statement:
        if variables.others:
            raise Fault.at(
                variables.others[0], "FOR has one variable, unless it walks a graph with OUTBOUND, INBOUND or ANY"
            )
        return syntax.For(_target(variables.first), source, options)

    def let(self, target: _Target, value: Expression) -> Statement:
        return syntax.Let(_target(target), value)

    def filter(self, condition: Expression) -> Statement:
        return syntax.Filter(condition)

    def sort(self, *keys: syntax.SortKey) -> Statement:
        return syntax.Sort(keys)

    def sort_key(self, value: Expression, direction: Token | None) -> syntax.SortKey:
        if direction is not None and direction.type == "BIND":
            return syntax.SortKey(value, self.bind(direction))
        if direction is None:
            return syntax.SortKey(value, syntax.Literal(True))
        if direction.type == "STRING" and text_of(direction).upper() not in ("ASC", "DESC"):
            raise Fault.at(direction, "a sort direction is 'ASC', 'DESC', true or false; a comma goes between keys")
        return syntax.SortKey(value, syntax.Literal(text_of(direction).upper() in ("ASC", "TRUE")))

    def limit(self, first: Expression, second: Expression | None) -> Statement:
        return syntax.Limit(None, first) if second is None else syntax.Limit(first, second)

    def array_pattern(self, *places: _Target | None) -> syntax.Pattern:
        parts = (syntax.PatternPart(position, _target(place)) for position, place in enumerate(places) if place)
        return syntax.Pattern(True, tuple(parts))

    def object_pattern(self, *parts: syntax.PatternPart) -> syntax.Pattern:
        return syntax.Pattern(False, parts)

    def property(self, name: syntax.Literal, target: _Target) -> syntax.PatternPart:
        return syntax.PatternPart(str(name.value), _target(target))

    def same_name_property(self, name: Token) -> syntax.PatternPart:
        return syntax.PatternPart(text_of(name), _target(name))

    # Grouping

    def collect(self, grouping: syntax.Collect, options: syntax.ObjectLiteral | None) -> Statement:
        return replace(grouping, options=options)

    def grouping(self, groups: _Assignments, aggregates: _Assignments | None, into: syntax.Into | None) -> Statement:
        return syntax.Collect(groups, aggregates or (), into)

    def counted_groups(self, groups: _Assignments, count: syntax.Assignment) -> Statement:
        return syntax.Collect(groups, (count,))

    def one_group(self, aggregates: _Assignments, into: syntax.Into | None) -> Statement:
        return syntax.Collect((), aggregates, into)

    def counted_rows(self, count: syntax.Assignment) -> Statement:
        return syntax.Collect((), (count,))

    def assignment(self, name: Token, value: Expression) -> syntax.Assignment:
        return syntax.Assignment(variable_name_of(name), value)

    def count(self, name: Token) -> syntax.Assignment:
        return self.assignment(name, syntax.Call("COUNT", ()))

    def into(self, name: Token, projection: Expression | None) -> syntax.Into:
        return syntax.Into(variable_name_of(name), projection)

    def into_keep(self, name: Token, *kept: Token) -> syntax.Into:
        return syntax.Into(variable_name_of(name), keep=tuple(map(text_of, kept)))

    def window(
        self, keyword: Token, first: Expression, bounds: syntax.ObjectLiteral | None, aggregates: _Assignments
    ) -> Statement:
        if bounds:
            return syntax.Window(first, bounds, aggregates)
        if not isinstance(first, syntax.ObjectLiteral):
            raise Fault.at(keyword, "WINDOW needs {preceding: ..., following: ...}, alone or after a value and WITH")
        return syntax.Window(None, first, aggregates)

    # Writes

    def write(self, change: _Change, collection: Expression, options: syntax.ObjectLiteral | None) -> Statement:
        return change(collection, options)

    def change(self, keyword: Token, first: Expression, second: Expression | None = None) -> _Change:
        return partial(syntax.Write, cast(Any, keyword.lower()), first if second else None, second or first)

    def upsert(
        self,
        search: syntax.Filter | Expression,
        insert: Expression,
        keyword: Token,
        change: Expression,
    ) -> _Change:
        if isinstance(search, syntax.Spread):
            raise Fault.at(keyword, "UPSERT cannot search by an object with a spread; use UPSERT FILTER")
        return partial(syntax.Upsert, cast(Any, keyword.lower()), search, insert, change)

    # Path searches and traversals

    def graph_for(
        self,
        written: _Variables,
        route: _Route,
        over: Expression | tuple[syntax.EdgeCollection, ...],
        prune: _Prune | None,
        options: syntax.ObjectLiteral | None,
    ) -> Statement:
        if not isinstance(written.first, Token):
            raise Fault.at(route.direction, "the variables of a graph loop cannot be destructured; use LET after it")
        variables = (written.first, *written.others)
        most, rule = _MOST_VARIABLES[route.kind]
        if len(variables) > most:
            raise Fault.at(variables[most], rule)
        if prune and route.kind:
            raise Fault.at(prune.keyword, f"PRUNE belongs to traversals, and {route.kind} does not take it")
        return syntax.GraphFor(
            tuple(map(variable_name_of, variables)),
            route.kind,
            _direction(route.direction),
            route.depth,
            route.start,
            route.target,
            graph=None if isinstance(over, tuple) else over,
            collections=over if isinstance(over, tuple) else (),
            prune_variable=prune.variable if prune else None,
            prune=prune.condition if prune else None,
            options=options,
        )

    def traversal(self, heading: tuple[Expression | None, Token], start: Expression) -> _Route:
        depth, direction = heading
        return _Route(None, direction, depth, start, None)

    def path_search(
        self, heading: tuple[Expression | None, Token], search: Token, start: Expression, target: Expression
    ) -> _Route:
        depth, direction = heading
        kind = cast(syntax.SearchKind, search.upper())
        if depth is not None and kind != "K_PATHS":
            raise Fault.at(search, f"{kind} takes no depth; only K_PATHS and traversals do")
        return _Route(kind, direction, depth, start, target)

    def edge_collection(self, direction: Token | None, collection: Expression) -> syntax.EdgeCollection:
        return syntax.EdgeCollection(collection, _direction(direction) if direction else None)

    def prune(self, keyword: Token, name: Token | None, condition: Expression) -> _Prune:
        return _Prune(keyword, variable_name_of(name) if name else None, condition)


def _target(written: _Target) -> str | syntax.Pattern:
    return variable_name_of(written) if isinstance(written, Token) else written


def _direction(keyword: Token) -> syntax.Direction:
    return cast(syntax.Direction, keyword.upper())
