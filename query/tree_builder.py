"""Makes the syntax tree while the parser runs. Each method is named after a rule or an alias of grammar.lark."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias, TypeVar, cast

from lark import Token, Transformer, v_args

from aqlite.query import syntax
from aqlite.query.literals import number_of, text_of, variable_name_of
from aqlite.query.syntax import Expression, Statement
from aqlite.query.syntax_errors import Fault

_Item = TypeVar("_Item")
# `.name` or `[...]`, waiting for the operand on its left.
_Suffix: TypeAlias = Callable[[Expression], Expression]

_CURRENT = syntax.Name("CURRENT")
_CONSTANTS = {"NULL": syntax.Literal(None), "TRUE": syntax.Literal(True), "FALSE": syntax.Literal(False)}
_ARRAY_INDEX = re.compile(r"\s*[+-]?\d+\s*")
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
    direction: syntax.Direction
    depth: Expression | None
    start: Expression
    target: Expression | None


class _Prune(NamedTuple):
    keyword: Token
    variable: str | None
    condition: Expression


class _Quantity(NamedTuple):
    quantifier: syntax.Quantifier
    least: Expression | None


@v_args(inline=True)
class TreeBuilder(Transformer[Token, syntax.Query]):
    """Has no state, since all threads share one."""

    # Statements

    def query(self, collections: tuple[Expression, ...] | None, body: _Body) -> syntax.Query:
        if body.distinct and not any(isinstance(each, syntax.For | syntax.GraphFor) for each in body.statements):
            raise Fault.at(body.distinct, "outside a subquery, RETURN DISTINCT needs a FOR before it")
        return syntax.Query(collections or (), body.statements)

    def body(self, statements: tuple[Statement, ...], distinct: Token | None, value: Expression) -> _Body:
        return _Body((*statements, syntax.Return(value, distinct is not None)), distinct)

    def statements(self, *items: _Item) -> tuple[_Item, ...]:
        return items

    with_collections = variables = edge_collections = heading = stars = statements

    def for_statement(
        self, variables: tuple[Token, ...], source: Expression, options: syntax.ObjectLiteral | None
    ) -> Statement:
        if len(variables) > 1:
            raise Fault.at(variables[1], "FOR has one variable, unless it walks a graph with OUTBOUND, INBOUND or ANY")
        return syntax.For(variable_name_of(variables[0]), source, options)

    def let(self, name: Token, value: Expression) -> Statement:
        return syntax.Let(variable_name_of(name), value)

    def filter(self, condition: Expression) -> Statement:
        return syntax.Filter(condition)

    def sort(self, *keys: syntax.SortKey) -> Statement:
        return syntax.Sort(keys)

    def sort_key(self, value: Expression, direction: Token | None) -> syntax.SortKey:
        if direction is not None and direction.type == "BIND":
            return syntax.SortKey(value, self.bind(direction))
        return syntax.SortKey(value, syntax.Literal(direction is None or direction.type == "ASC"))

    def limit(self, first: Expression, second: Expression | None) -> Statement:
        return syntax.Limit(None, first) if second is None else syntax.Limit(first, second)

    # Path searches and traversals

    def graph_for(
        self,
        variables: tuple[Token, ...],
        route: _Route,
        over: Expression | tuple[syntax.EdgeCollection, ...],
        prune: _Prune | None,
        options: syntax.ObjectLiteral | None,
    ) -> Statement:
        most, rule = _MOST_VARIABLES[route.kind]
        if len(variables) > most:
            raise Fault.at(variables[most], rule)
        if prune and route.kind:
            raise Fault.at(prune.keyword, f"PRUNE belongs to traversals, and {route.kind} does not take it")
        return syntax.GraphFor(
            tuple(map(variable_name_of, variables)),
            *route,
            graph=None if isinstance(over, tuple) else over,
            collections=over if isinstance(over, tuple) else (),
            prune_variable=prune.variable if prune else None,
            prune=prune.condition if prune else None,
            options=options,
        )

    def traversal(self, heading: tuple[Expression | None, Token], start: Expression) -> _Route:
        depth, direction = heading
        return _Route(None, _direction(direction), depth, start, None)

    def path_search(
        self, heading: tuple[Expression | None, Token], search: Token, start: Expression, target: Expression
    ) -> _Route:
        depth, direction = heading
        kind = cast(syntax.SearchKind, search.upper())
        if depth is not None and kind != "K_PATHS":
            raise Fault.at(search, f"{kind} takes no depth; only K_PATHS and traversals do")
        return _Route(kind, _direction(direction), depth, start, target)

    def edge_collection(self, direction: Token | None, collection: Expression) -> syntax.EdgeCollection:
        if isinstance(collection, syntax.Literal):
            collection = syntax.Name(str(collection.value))
        return syntax.EdgeCollection(collection, _direction(direction) if direction else None)

    def prune(self, keyword: Token, name: Token | None, condition: Expression) -> _Prune:
        return _Prune(keyword, variable_name_of(name) if name else None, condition)

    # Operators

    def ternary(self, condition: Expression, then: Expression | None, otherwise: Expression) -> Expression:
        return syntax.Ternary(condition, then, otherwise)

    def disjunction(self, *operands: Expression) -> Expression:
        return _logical("OR", operands)

    def conjunction(self, *operands: Expression) -> Expression:
        return _logical("AND", operands)

    def comparison(self, left: Expression, operator: Token, right: Expression) -> Expression:
        return syntax.Comparison(cast(syntax.Comparator, operator.upper()), left, right)

    def pattern_match(self, text: Expression, operator: Token, pattern: Expression) -> Expression:
        call = syntax.Call("REGEX_TEST" if operator.type == "MATCH" else "LIKE", (text, pattern))
        return syntax.Unary("NOT", call) if operator.upper() in ("NOT LIKE", "!~") else call

    def array_comparison(self, left: Expression, quantity: _Quantity, operator: Token, right: Expression) -> Expression:
        comparator = cast(syntax.Comparator, operator.upper())
        return syntax.ArrayComparison(quantity.quantifier, comparator, left, right, quantity.least)

    def quantifier(self, keyword: Token, least: Expression | None = None) -> _Quantity:
        return _Quantity(cast(syntax.Quantifier, keyword.upper()), least)

    def range(self, low: Expression, high: Expression) -> Expression:
        return syntax.Range(low, high)

    def sum(self, *parts: Expression | Token) -> Expression:
        return syntax.Arithmetic(cast(tuple[Expression, ...], parts[::2]), tuple(map(str, parts[1::2])))

    product = sum

    def unary(self, operator: Token, operand: Expression) -> Expression:
        if operator.type != "SIGN":
            return syntax.Unary("NOT", operand)
        if isinstance(operand, syntax.Literal) and isinstance(operand.value, int | float) and not operand.is_bool:
            return syntax.Literal(-operand.value) if operator == "-" else operand
        return syntax.Unary("-" if operator == "-" else "+", operand)

    # Operands

    def number(self, token: Token) -> Expression:
        return syntax.Literal(number_of(token))

    def constant(self, token: Token) -> Expression:
        return _CONSTANTS[token.type]

    def string(self, token: Token) -> Expression:
        return syntax.Literal(text_of(token))

    name_as_string = string

    def reference(self, name: Token) -> Expression:
        return syntax.Name(text_of(name))

    def bind(self, token: Token) -> syntax.Bind:
        return syntax.Bind(token[1:])

    def subquery(self, body: _Body) -> Expression:
        return syntax.Subquery(body.statements)

    def call(self, function: str, *arguments: Expression) -> Expression:
        return syntax.Call(function, arguments)

    def function(self, *names: Token) -> str:
        return "::".join(map(text_of, names)).upper()

    def array(self, *items: Expression) -> Expression:
        return syntax.ArrayLiteral(items)

    def object(self, *entries: syntax.Entry) -> Expression:
        return syntax.ObjectLiteral(entries)

    def entry(self, name: Expression, value: Expression) -> syntax.Entry:
        return syntax.Entry(name, value)

    def shorthand(self, variable: syntax.Name) -> syntax.Entry:
        return syntax.Entry(syntax.Literal(variable.name), variable)

    # Suffixes

    def access(self, operand: Expression, suffixes: tuple[_Suffix, ...]) -> Expression:
        """Apply the suffixes in turn. Those after an expansion go into its projection."""
        expansions = []
        for suffix in suffixes:
            operand = suffix(operand)
            if isinstance(operand, syntax.Expansion):
                expansions.append(operand)
                operand = operand.projection
        for expansion in reversed(expansions):
            operand = replace(expansion, projection=operand)
        return operand

    def suffixes(self, first: _Suffix, rest: tuple[_Suffix, ...] = ()) -> tuple[_Suffix, ...]:
        return first, *rest

    def attribute(self, name: Token) -> _Suffix:
        return partial(syntax.Attribute, name=text_of(name))

    def bound_attribute(self, bind: syntax.Bind) -> _Suffix:
        return partial(syntax.BoundAttribute, bind=bind)

    def element(self, index: Expression) -> _Suffix:
        name = index.value if isinstance(index, syntax.Literal) else None
        if isinstance(name, str) and not _ARRAY_INDEX.fullmatch(name):
            return partial(syntax.Attribute, name=name)
        return partial(syntax.Element, index=index)

    def expansion(
        self,
        stars: tuple[Token, ...],
        test: syntax.Filter | None,
        limit: syntax.Limit | None,
        projection: Expression | None,
    ) -> _Suffix:
        return partial(
            syntax.Expansion,
            current=_CURRENT,
            projection=projection or _CURRENT,
            stars=len(stars),
            condition=test.condition if test else None,
            offset=limit.offset if limit else None,
            count=limit.count if limit else None,
        )

    def array_test(self, quantity: _Quantity | Expression | None, test: syntax.Filter | None) -> _Suffix:
        quantifier, count = (None, quantity) if isinstance(quantity, Expression) else quantity or _Quantity("ANY", None)
        condition = test.condition if test else None
        return partial(syntax.ArrayTest, current=_CURRENT, quantifier=quantifier, count=count, condition=condition)


def _direction(keyword: Token) -> syntax.Direction:
    return cast(syntax.Direction, keyword.upper())


def _logical(operator: Literal["AND", "OR"], operands: tuple[Expression, ...]) -> Expression:
    flat: list[Expression] = []
    for operand in operands:
        flat += operand.operands if isinstance(operand, syntax.Logical) and operand.operator == operator else [operand]
    return syntax.Logical(operator, tuple(flat))
