"""Makes expressions while the parser runs. Each method is named after a rule or an alias of grammar.lark."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any, Literal, NamedTuple, TypeAlias, cast

from aqlite.query import syntax
from aqlite.query.parser.literals import number_of, text_of, values_of
from aqlite.query.parser.tokens import Token
from aqlite.query.syntax import Expression

# `.name` or `[...]`, waiting for the operand on its left.
_Suffix: TypeAlias = Callable[[Expression], Expression]

_CURRENT = syntax.Current()
_CONSTANTS = {"NULL": syntax.Literal(None), "TRUE": syntax.Literal(True), "FALSE": syntax.Literal(False)}
_ARRAY_INDEX = re.compile(r"\s*[+-]?\d+\s*")


class _Quantity(NamedTuple):
    quantifier: syntax.Quantifier
    least: Expression | None


class _Spread(NamedTuple):
    operand: Expression


class ExpressionBuilder:
    """Has no state, since all threads share one."""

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
        call = syntax.Call("REGEX_TEST" if operator.endswith("~") else "LIKE", (text, pattern))
        return syntax.Unary("NOT", call) if operator.upper() in ("NOT LIKE", "!~", "NOT =~") else call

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

    name_as_string = keyword_key = string

    def reference(self, name: Token) -> Expression:
        return syntax.Name(text_of(name))

    def bind(self, token: Token) -> syntax.Bind:
        return syntax.Bind(token[1:])

    def call(self, function: str, *arguments: Expression | Token) -> Expression:
        return syntax.Call(function, _items(arguments))

    def function(self, *names: Token) -> str:
        return "::".join(map(text_of, names)).upper()

    def array(self, *items: Expression | Token | _Spread) -> Expression:
        if _Spread not in map(type, items):
            return syntax.ArrayLiteral(_items(items))
        parts: list[Expression] = []
        for kind, group in groupby(items, lambda item: type(item) is _Spread):
            run: tuple[Any, ...] = tuple(group)
            parts += [each.operand for each in run] if kind else [syntax.ArrayLiteral(_items(run))]
        return syntax.Spread(True, tuple(parts))

    def object(self, *members: syntax.Entry | _Spread) -> Expression:
        if _Spread not in map(type, members):
            return syntax.ObjectLiteral(cast(tuple[syntax.Entry, ...], members))
        # Each entry is a part of its own, because beside a spread the last of two names wins.
        parts = (each.operand if isinstance(each, _Spread) else syntax.ObjectLiteral((each,)) for each in members)
        return syntax.Spread(False, tuple(parts))

    def spread(self, operand: Expression) -> _Spread:
        return _Spread(operand)

    def entry(self, name: Expression, value: Expression) -> syntax.Entry:
        return syntax.Entry(name, value)

    def shorthand(self, variable: syntax.Name) -> syntax.Entry:
        return syntax.Entry(syntax.Literal(variable.name), variable)

    # Suffixes

    def access(self, operand: Expression, suffixes: tuple[_Suffix, ...]) -> Expression:
        """Apply the suffixes in turn. Those after an expansion go into its projection, until a `[**]` ends it."""
        expansions: list[syntax.Expansion] = []
        for suffix in suffixes:
            operand = suffix(operand)
            if isinstance(operand, syntax.Expansion):
                if operand.stars > 1:
                    operand, expansions = replace(operand, base=_closed(expansions, operand.base)), []
                expansions.append(operand)
                operand = operand.projection
        return _closed(expansions, operand)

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

    def stars(self, *stars: Token) -> int:
        return len(stars)

    def expansion(
        self,
        stars: int,
        test: syntax.Filter | None,
        limit: syntax.Limit | None,
        projection: Expression | None,
    ) -> _Suffix:
        return partial(
            syntax.Expansion,
            current=_CURRENT,
            projection=projection or _CURRENT,
            stars=stars,
            condition=test.condition if test else None,
            offset=limit.offset if limit else None,
            count=limit.count if limit else None,
        )

    def array_test(self, quantity: _Quantity | Expression | None, test: syntax.Filter | None) -> _Suffix:
        quantifier, count = (None, quantity) if isinstance(quantity, Expression) else quantity or _Quantity("ANY", None)
        condition = test.condition if test else None
        return partial(syntax.ArrayTest, current=_CURRENT, quantifier=quantifier, count=count, condition=condition)


def _closed(expansions: list[syntax.Expansion], innermost: Expression) -> Expression:
    """Each expansion as the projection of the one before it."""
    for expansion in reversed(expansions):
        innermost = replace(expansion, projection=innermost)
    return innermost


def _items(written: tuple[Any, ...]) -> tuple[Expression, ...]:
    items: list[Expression] = []
    for item in written:
        items += map(syntax.Literal, values_of(item)) if isinstance(item, Token) else (item,)
    return tuple(items)


def _logical(operator: Literal["AND", "OR"], operands: tuple[Expression, ...]) -> Expression:
    flat: list[Expression] = []
    for operand in operands:
        flat += operand.operands if isinstance(operand, syntax.Logical) and operand.operator == operator else [operand]
    return syntax.Logical(operator, tuple(flat))
