"""Reading a FILTER's conditions as what they demand of a path's edges and vertices, which is what a search can test."""

import typing
from collections.abc import Sequence
from dataclasses import replace

from aqlite.query.plan import Filter, GraphStep, Let, Part, PathCondition, Step, Traversal, analysis
from aqlite.query.plan.rewriting import Slots, substituted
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
    Logical,
    Range,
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
    `guards` come after those: they have what the conditions demand even of a path without edges.
    """

    def __init__(self, path: Variable, steps: Sequence[Step], slots: Slots) -> None:
        self.preparations: list[Let] = []
        self.guards: list[Filter] = []
        self._path = path
        self._unset = set[Variable]().union(*map(analysis.variables_set, steps))
        self._slots = slots

    def read(self, comparison: Expression, from_end: bool = False) -> PathCondition | None:
        """A comparison with ALL or NONE, or one on a fixed position, which may count `from_end`."""
        if not analysis.is_deterministic(comparison):
            return None
        if isinstance(comparison, ArrayComparison) and comparison.quantifier in ("ALL", "NONE"):
            return self._on_each(comparison)
        if isinstance(comparison, Comparison):
            left, right = comparison.left, comparison.right
            found = self._on_one(comparison, left, right) or self._on_one(comparison, right, left)
            return found if found and (from_end or (found.position or 0) >= 0) else None
        return None

    def read_any(self, condition: Expression) -> PathCondition | None:
        """Any condition, as `normalize_path_expressions` spells it, where a move must not change the result."""
        if not analysis.may_warn_or_fail(condition):
            return self.read(condition, from_end=True) or self.read_paraphrase(condition)
        # A search also tests edges that are on no path, where a warning or an error would be a new one.
        if not analysis.is_pure(condition):
            return None
        guards = len(self.guards)
        found = self.read(condition, from_end=True) or self.read_paraphrase(condition) or self._implied(condition)
        del self.guards[guards:]
        return found and replace(found, is_tentative=True)

    def read_paraphrase(self, condition: Expression) -> PathCondition | None:
        """An array test of all edges or vertices, or any condition on a single one."""
        if not analysis.is_pure(condition):
            return None
        match condition:
            case ArrayTest(array, item, "ALL", None, Expression() as test):
                return self._on_all(array, item, test)
        for element in condition.find(Element):
            match element:
                case Element(array, Literal(int(position), False)) if subject := self._subject(array):
                    item = self._slots.new(f"{self._path.name}.{subject}[{position}]")
                    test = substituted(condition, element, item)
                    return PathCondition(subject, item, test, position) if self._is_testable(item, test) else None
        return None

    def _implied(self, condition: Expression) -> PathCondition | None:
        """What each element must pass for a function of them all to meet a condition."""
        match condition:
            case Comparison(operator, Call("MIN" | "MAX" as name, (Expansion() as values,)), bound):
                if operator in ((">", ">=") if name == "MIN" else ("<", "<=")):
                    value = values.projection
                    is_ignored = Comparison("==", value, Literal(None))
                    return self._on_values(values, Logical("OR", (Comparison(operator, value, bound), is_ignored)))
            case Comparison("==", Call("LENGTH", (Call("INTERSECTION", (first, second)),)), Literal(0, False)):
                for own, others in ((first, second), (second, first)):
                    if isinstance(own, Expansion) and self._subject(own.base):
                        return self._on_values(own, Unary("NOT", Comparison("IN", own.projection, others)))
        return None

    def _on_values(self, values: Expansion, test: Expression) -> PathCondition | None:
        is_plain = values.stars == 1 and values.condition is None and values.count is None
        return self._on_all(values.base, values.current, test) if is_plain else None

    def _on_all(self, array: Expression, item: Expression, test: Expression) -> PathCondition | None:
        subject = self._subject(array)
        if subject and isinstance(item, Variable) and self._is_testable(item, test):
            return PathCondition(subject, item, test)
        return None

    def _on_each(self, comparison: ArrayComparison) -> PathCondition | None:
        """`p.edges[* FILTER condition RETURN projection] ALL == operand`."""
        match comparison.left:
            case Expansion(array, Variable() as item, projection, 1, condition, None, None) if (
                (subject := self._subject(array))
                and self._is_known(comparison.right)
                and self._is_testable(item, projection, condition)
            ):
                operand = self._prepared(comparison.right)
                if comparison.operator in ("IN", "NOT IN") and not isinstance(operand, (ArrayLiteral, Range)):
                    # Without an array on its right the comparison is false, even if there is no element to test.
                    self.guards.append(Filter(Call("IS_ARRAY", (operand,))))
                test: Expression = Comparison(comparison.operator, projection, operand)
                if comparison.quantifier == "NONE":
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
                    value = substituted(access, element, item)
                    if not (self._is_known(operand) and self._is_testable(item, value)):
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
