"""Reading a FILTER's conditions as what they demand of a document's attributes, which is what an index can serve."""

import typing
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from aqlite.query.functions.string_patterns import like_prefix
from aqlite.query.plan import analysis
from aqlite.query.syntax import (
    ArrayComparison,
    ArrayLiteral,
    Attribute,
    Call,
    Comparator,
    Comparison,
    Expansion,
    Expression,
    Literal,
    Range,
    Variable,
)
from aqlite.storage.format.catalog import EACH

# Attribute names, as in `IndexInfo.paths`.
Path: TypeAlias = tuple[str, ...]
Operator: TypeAlias = Comparator | typing.Literal["LIKE", "STARTS_WITH"]

_MIRRORED: dict[Comparator, Comparator] = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NULL = Literal(None)


@dataclass(frozen=True, eq=False)
class Constraint:
    """The value at `path`, or with `[*]` in it one of the values, stands in the relation `operator` to `value`.

    `condition` is the part of a filter that it comes from, or None if that part demands more than this.
    """

    path: Path
    operator: Operator
    value: Expression
    condition: Expression | None

    @property
    def is_many(self) -> bool:
        return self.operator == "IN"

    @property
    def admits_null(self) -> bool | None:
        """Whether null passes. None if only the run can tell."""
        if self.operator in (">", "STARTS_WITH"):
            return False
        if self.operator in ("<", "<="):
            return True
        values = self.value.items if self.is_many and isinstance(self.value, ArrayLiteral) else (self.value,)
        if _NULL in values:
            return True
        return False if all(isinstance(each, Literal) for each in values) else None


class ConstraintReader:
    """Reads conditions on `document`. The variables in `unset` have no value yet when its loop begins."""

    def __init__(self, document: Variable, unset: set[Variable]) -> None:
        self._document = document
        self._unset = unset

    def read(self, meaning: Expression, written: Expression) -> Iterator[Constraint]:
        """The constraints in the condition `written`, which is `meaning` when its LET variables are spelled out."""
        for path, operator, value in self._readings(meaning):
            if path is None or not self._is_known(value):
                continue
            match operator, value:
                # A range is never built: it could be far longer than the collection.
                case "IN", Range(Literal(int(first), False), Literal(int(last), False)) if EACH not in path:
                    yield Constraint(path, ">=", Literal(min(first, last)), None)
                    yield Constraint(path, "<=", Literal(max(first, last)), None)
                case "!=", Literal(None):
                    yield Constraint(path, ">", value, written)
                case "LIKE", Literal(pattern) if not (isinstance(pattern, str) and like_prefix(pattern[:2])):
                    pass
                case "LIKE" | "STARTS_WITH", _:
                    yield Constraint(path, operator, value, None)
                case ("IN", Range()) | ("!=" | "NOT IN", _):
                    pass
                case _:
                    yield Constraint(path, operator, value, written)

    def _readings(self, condition: Expression) -> Iterator[tuple[Path | None, Operator, Expression]]:
        match condition:
            case Comparison("IN", left, right):
                yield attribute_path(left, self._document), "IN", right
                yield self._elements_path(right), "==", left
            case Comparison(operator, left, right) if operator in _MIRRORED:
                yield attribute_path(left, self._document), operator, right
                yield attribute_path(right, self._document), _MIRRORED[operator], left
            case ArrayComparison("ANY", "==" | "IN" as operator, left, right):
                yield self._elements_path(left), operator, right
            case Call("LIKE", (text, pattern) | (text, pattern, Literal(False))):
                yield attribute_path(text, self._document), "LIKE", pattern
            case Call("STARTS_WITH", (text, prefix)):
                yield attribute_path(text, self._document), "STARTS_WITH", prefix

    def _elements_path(self, array: Expression) -> Path | None:
        """The path to the elements of `d.tags`, `d.tags[*]` or `d.tags[*].name`."""
        inner: Path | None = ()
        match array:
            case Expansion(base, current, projection, 1, None, None, None):
                array, inner = base, attribute_path(projection, current)
        outer = attribute_path(array, self._document)
        return None if outer is None or inner is None else (*outer, EACH, *inner)

    def _is_known(self, value: Expression) -> bool:
        return self._unset.isdisjoint(analysis.free_variables(value)) and analysis.is_deterministic(value)


def attribute_path(expression: Expression, root: Expression) -> Path | None:
    """`("a", "b")` for `root.a.b`, and None for anything of another form."""
    names: list[str] = []
    while isinstance(expression, Attribute):
        names.append(expression.name)
        expression = expression.base
    return tuple(reversed(names)) if expression == root and EACH not in names else None
