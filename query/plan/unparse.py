"""A plan's expressions as AQL text, on one line, with only the parentheses that they need.

A subquery is written `(subquery)`: whoever shows a plan lists its steps separately.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from enum import IntEnum, auto
from typing import TypeAlias

from aqlite.query import syntax
from aqlite.query.plan import Cached, Subplan
from aqlite.query.syntax import Expression
from aqlite.storage.values.json_values import Value

_PLAIN_NAME = re.compile(r"(\$|_*)[A-Za-z][A-Za-z0-9_]*")
_KEYWORD = re.compile(
    "AGGREGATE|ALL|ALL_SHORTEST_PATHS|AND|ANY|ASC|COLLECT|DESC|DISTINCT|FALSE|FILTER|FOR|GRAPH|IN|INBOUND|INSERT|INTO"
    "|K_PATHS|K_SHORTEST_PATHS|LET|LIKE|LIMIT|NONE|NOT|NULL|OR|OUTBOUND|REMOVE|REPLACE|RETURN|SHORTEST_PATH|SORT|TRUE"
    "|UPDATE|UPSERT|WINDOW|WITH",
    re.IGNORECASE,
)
# What JSON lets through, though it breaks a line, steers a terminal or reverses the direction of text.
_UNPRINTABLE = re.compile("[\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class _Level(IntEnum):
    """The grammar's levels, from the loosest to the tightest."""

    TERNARY = auto()
    OR = auto()
    AND = auto()
    EQUALITY = auto()
    MEMBERSHIP = auto()
    RELATION = auto()
    RANGE = auto()
    SUM = auto()
    PRODUCT = auto()
    UNARY = auto()
    # A literal cannot take a suffix, and after `[*]` a suffix would apply to each element.
    CLOSED = auto()
    PRIMARY = auto()


_COMPARATORS = {"==": _Level.EQUALITY, "!=": _Level.EQUALITY, "IN": _Level.MEMBERSHIP, "NOT IN": _Level.MEMBERSHIP}

# Text, an expression that needs no parentheses where it stands, or one with the loosest level that needs none.
_Piece: TypeAlias = str | Expression | tuple[Expression, int]


def unparse(expression: Expression) -> str:
    text: list[str] = []
    pending: list[_Piece] = [expression]
    while pending:
        piece = pending.pop()
        if isinstance(piece, str):
            text.append(piece)
        else:
            node, needed = piece if isinstance(piece, tuple) else (piece, _Level.TERNARY)
            level, pieces = _layout(node)
            pending += reversed(pieces if level >= needed else ["(", *pieces, ")"])
    return "".join(text)


def unparse_value(value: Value) -> str:
    return _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", json.dumps(value, ensure_ascii=False))


def unparse_name(name: str) -> str:
    """The name of a variable, attribute or collection, in backticks if it cannot stand bare."""
    if _PLAIN_NAME.fullmatch(name) and not _KEYWORD.fullmatch(name):
        return name
    return "`" + unparse_value(name)[1:-1].replace("`", "\\`") + "`"


def _layout(node: Expression) -> tuple[_Level, Sequence[_Piece]]:
    match node:
        case syntax.Literal(value):
            return _Level.CLOSED, [unparse_value(value)]
        case syntax.Variable(name) | syntax.CollectionName(name):
            return _Level.PRIMARY, [unparse_name(name)]
        case syntax.Bind(name):
            return _Level.PRIMARY, [f"@{name}"]
        case Subplan():
            return _Level.PRIMARY, ["(subquery)"]
        case Cached(value):
            return _Level.PRIMARY, ["CACHED(", value, ")"]
        case syntax.ArrayLiteral(items):
            return _Level.PRIMARY, ["[", *_separated(", ", ([item] for item in items)), "]"]
        case syntax.ObjectLiteral(entries):
            return _Level.PRIMARY, ["{", *_separated(", ", map(_entry, entries)), "}"]
        case syntax.Spread(is_array, parts):
            opening, closing = "[]" if is_array else "{}"
            return _Level.PRIMARY, [opening, *_separated(", ", (["...", part] for part in parts)), closing]
        case syntax.Call(name, arguments):
            return _Level.PRIMARY, [f"{name}(", *_separated(", ", ([each] for each in arguments)), ")"]
        case syntax.Attribute(base, name):
            return _Level.PRIMARY, [(base, _Level.PRIMARY), f".{unparse_name(name)}"]
        case syntax.Element(base, index):
            return _Level.PRIMARY, [(base, _Level.PRIMARY), "[", index, "]"]
        case syntax.Expansion():
            return _Level.CLOSED, _expansion(node)
        case syntax.ArrayTest():
            return _Level.CLOSED, _array_test(node)
    return _operation(node)


def _operation(node: Expression) -> tuple[_Level, Sequence[_Piece]]:
    match node:
        case syntax.Unary(sign, operand):
            return _Level.UNARY, ["NOT " if sign == "NOT" else sign, (operand, _Level.UNARY)]
        case syntax.Arithmetic(operands, operators):
            return _chain(_Level.SUM if operators[-1] in "+-" else _Level.PRODUCT, operands, operators)
        case syntax.Logical(connective, operands):
            return _chain(_Level[connective], operands, [connective] * (len(operands) - 1))
        case syntax.Comparison(operator, left, right):
            return _chain(_COMPARATORS.get(operator, _Level.RELATION), (left, right), [operator])
        case syntax.ArrayComparison(quantifier, operator, left, right, count):
            middle = [" ", *_quantifier(quantifier, count), f" {operator} "]
            return _Level.EQUALITY, [(left, _Level.EQUALITY), *middle, (right, _Level.MEMBERSHIP)]
        case syntax.Range(low, high):
            return _Level.RANGE, [(low, _Level.RANGE), "..", (high, _Level.SUM)]
        case syntax.Ternary(condition, then, otherwise):
            middle = [" ? ", then, " : "] if then else [" ?: "]
            return _Level.TERNARY, [(condition, _Level.OR), *middle, otherwise]
    raise AssertionError(type(node))


def _chain(level: _Level, operands: Sequence[Expression], operators: Sequence[str]) -> tuple[_Level, list[_Piece]]:
    """Operators of one level, which bind from left to right."""
    pieces: list[_Piece] = [(operands[0], level)]
    for operator, operand in zip(operators, operands[1:], strict=True):
        pieces += [f" {operator} ", (operand, level + 1)]
    return level, pieces


def _separated(separator: str, groups: Iterable[Sequence[_Piece]]) -> list[_Piece]:
    return [piece for group in groups for piece in (separator, *group)][1:]


def _entry(entry: syntax.Entry) -> list[_Piece]:
    match entry.name:
        case syntax.Literal(str(name)):
            return [name if unparse_name(name) == name else entry.name, ": ", entry.value]
    return ["[", entry.name, "]: ", entry.value]


def _expansion(node: syntax.Expansion) -> list[_Piece]:
    pieces: list[_Piece] = [(node.base, _Level.PRIMARY), "[" + "*" * node.stars]
    if node.condition:
        pieces += [" FILTER ", node.condition]
    if node.count:
        pieces += [" LIMIT ", node.offset, ", ", node.count] if node.offset else [" LIMIT ", node.count]
    root, suffix = node.projection, ""
    while isinstance(root, syntax.Attribute):
        suffix = f".{unparse_name(root.name)}{suffix}"
        root = root.base
    if root == node.current:
        return [*pieces, "]" + suffix]
    return [*pieces, " RETURN ", node.projection, "]"]


def _array_test(node: syntax.ArrayTest) -> list[_Piece]:
    pieces: list[_Piece] = [(node.base, _Level.PRIMARY), "[?"]
    if node.quantifier:
        pieces += [" ", *_quantifier(node.quantifier, node.count)]
    elif node.count:
        pieces += [" ", node.count]
    if node.condition:
        pieces += [" FILTER ", node.condition]
    return [*pieces, "]"]


def _quantifier(quantifier: syntax.Quantifier, count: Expression | None) -> list[_Piece]:
    return [f"{quantifier} (", count, ")"] if count else [quantifier]
