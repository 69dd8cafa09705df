"""Reading a FILTER's conditions as what they demand of a path's edges and vertices, which is what a search can test."""

import typing
from collections.abc import Sequence

from aqlite.query.plan import GraphStep, Let, Part, PathCondition, Step, Traversal, analysis
from aqlite.query.plan.rewriting import Slots, rewrite
from aqlite.query.syntax import (
    ArrayComparison,
    ArrayLiteral,
    ArrayTest,
    Attribute,
    Call,
    Comparison,
    Element,
    Expansion,
    Expression,
    Literal,
    Ternary,
    Unary,
    Variable,
)


def path_variable(step: GraphStep) -> Variable | None:
    outputs = step.outputs + step.prune_outputs if isinstance(step, Traversal) else step.outputs
    return next((output.variable for output in outputs if output.part is Part.PATH), None)


class PathConditionReader:
    """Turns comparisons on `path` into conditions. `steps` are the search and those after it.

    A test may read no data, so an operand that does is worked out before the search, by one of `preparations`.
    `guards` stay behind in the filter: a quantified IN fails on a non-array, even for a path with nothing to test.
    """

    def __init__(self, path: Variable, steps: Sequence[Step], slots: Slots) -> None:
        self.preparations: list[Let] = []
        self.guards: list[Expression] = []
        self._path = path
        self._unset = set[Variable]().union(*map(analysis.variables_set, steps))
        self._slots = slots

    def read(self, comparison: Expression) -> PathCondition | None:
        """A comparison with ALL or NONE, or one on a fixed position."""
        if not analysis.is_deterministic(comparison):
            return None
        if isinstance(comparison, ArrayComparison) and comparison.quantifier in ("ALL", "NONE"):
            return self._on_each(comparison)
        if isinstance(comparison, Comparison):
            left, right = comparison.left, comparison.right
            return self._on_one(comparison, left, right) or self._on_one(comparison, right, left)
        return None

    def read_paraphrase(self, condition: Expression) -> PathCondition | None:
        """Another way to say that all edges or vertices pass a test, or that none does."""
        if not analysis.is_deterministic(condition):
            return None
        match condition:
            case Comparison("NOT IN", value, array) | Unary("NOT", Comparison("IN", value, array)):
                return self.read(ArrayComparison("NONE", "==", array, value))
            case Unary("NOT", ArrayComparison("ANY", operator, array, value)):
                return self._on_each(ArrayComparison("NONE", operator, array, value), is_negated_any=True)
            case ArrayTest(array, item, "ALL", None, Expression() as test):
                return self._on_all(array, item, test)
            case ArrayTest(array, item, "NONE", None, Expression() as test) | Unary(
                "NOT", ArrayTest(array, item, "ANY", None, Expression() as test)
            ):
                return self._on_all(array, item, Unary("NOT", test))
            case Comparison("==", Call("LENGTH" | "COUNT", (array,)), Literal(0, False)) | Comparison(
                "==", Literal(0, False), Call("LENGTH" | "COUNT", (array,))
            ):
                match array:
                    case Expansion(base, item, _, 1, Expression() as test, None, None):
                        return self._on_all(base, item, Unary("NOT", test))
        return None

    def _on_all(self, array: Expression, item: Expression, test: Expression) -> PathCondition | None:
        subject = self._subject(array)
        if subject and isinstance(item, Variable) and self._is_testable(item, test):
            return PathCondition(subject, item, test)
        return None

    def _on_each(self, comparison: ArrayComparison, is_negated_any: bool = False) -> PathCondition | None:
        """`p.edges[* FILTER condition RETURN projection] ALL == operand`."""
        match comparison.left:
            case Expansion(array, Variable() as item, projection, 1, condition, None, None) if (
                (subject := self._subject(array))
                and self._is_known(comparison.right)
                and self._is_testable(item, projection, condition)
            ):
                operator, operand = comparison.operator, self._prepared(comparison.right)
                test: Expression = Comparison(operator, projection, operand)
                if operator in ("IN", "NOT IN") and not is_negated_any and not isinstance(operand, ArrayLiteral):
                    self.guards.append(Call("IS_ARRAY", (operand,)))
                    if comparison.quantifier == "NONE":
                        test = Comparison("NOT IN" if operator == "IN" else "IN", projection, operand)
                elif comparison.quantifier == "NONE":
                    test = Unary("NOT", test)
                return PathCondition(subject, item, Ternary(condition, test, Literal(True)) if condition else test)
        return None

    def _on_one(self, comparison: Comparison, access: Expression, operand: Expression) -> PathCondition | None:
        """`p.edges[2].attribute == operand`, whose two sides may come in either order."""
        element = access
        while isinstance(element, (Attribute, Element)):
            match element:
                case Element(array, Literal(int(position), False)) if subject := self._subject(array):
                    item = self._slots.new(f"{self._path.name}.{subject}[{position}]")
                    value = _substituted(access, element, item)
                    if position < 0 or not (self._is_known(operand) and self._is_testable(item, value)):
                        return None
                    sides = (value, self._prepared(operand))
                    left, right = sides if access is comparison.left else sides[::-1]
                    return PathCondition(subject, item, Comparison(comparison.operator, left, right), position)
            element = element.base
        return None

    def _subject(self, array: Expression) -> typing.Literal["edges", "vertices"] | None:
        match array:
            case Attribute(self._path, "edges" | "vertices" as subject):
                return subject
        return None

    def _is_known(self, operand: Expression) -> bool:
        return self._unset.isdisjoint(analysis.free_variables(operand))

    def _is_testable(self, item: Variable, *parts: Expression | None) -> bool:
        return all(
            self._unset.isdisjoint(analysis.free_variables(part) - {item}) and not analysis.reads_data(part)
            for part in filter(None, parts)
        )

    def _prepared(self, operand: Expression) -> Expression:
        if not analysis.reads_data(operand):
            return operand
        self.preparations.append(Let(self._slots.new(f"operand of {self._path.name}"), operand))
        return self.preparations[-1].variable


def _substituted(expression: Expression, old: Expression, new: Expression) -> Expression:
    return rewrite(expression, lambda node: new if node is old else None)
