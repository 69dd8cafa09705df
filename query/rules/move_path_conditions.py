"""Test conditions on a path's edges and vertices during the search, so that what fails them is never entered.

Before: FOR v, e, p IN 1..3 OUTBOUND @start roads FILTER p.edges[*].toll NONE > 0 AND p.vertices[2].open == true
After:  the traversal enters only edges with `NOT (CURRENT.toll > 0)`, and at depth 2 only open vertices.
        `FILTER p.vertices[2].open == true` stays, to drop the walks that end at depth 1.

Under `uniqueVertices: "global"` this decides which walk gets a vertex, so the planner always does it there.
"""

from collections.abc import Callable
from dataclasses import replace

from aqlite.query import analysis
from aqlite.query.plan import Filter, Let, Part, PathCondition, Plan, Step, Traversal
from aqlite.query.rules.rewriting import Definitions, Slots, Steps, filter_of, rewrite, rewrite_chains
from aqlite.query.syntax import (
    ArrayComparison,
    Attribute,
    Comparison,
    Element,
    Expansion,
    Expression,
    Literal,
    Ternary,
    Unary,
    Variable,
)


def move_path_conditions(plan: Plan, into: Callable[[Traversal], bool]) -> Plan:
    """Move what can be moved into each traversal that `into` accepts."""
    slots = Slots(plan.slots)

    def move(original: Steps) -> Steps:
        steps = list(original)
        # Last first: a move changes nothing ahead of its traversal.
        for start, step in reversed(list(enumerate(original))):
            if isinstance(step, Traversal) and into(step):
                reach = analysis.reach_of_filters(steps, start)
                steps[start : reach.stop] = _absorb(step, steps[reach.start : reach.stop], slots)
        return tuple(steps)

    moved = rewrite_chains(plan, move)
    return plan if moved is plan else replace(moved, slots=slots.width)


def _absorb(traversal: Traversal, following: list[Step], slots: Slots) -> list[Step]:
    """The steps that replace a traversal and those `following` it."""
    path = next((each.variable for each in traversal.outputs + traversal.prune_outputs if each.part is Part.PATH), None)
    if path is None:
        return [traversal, *following]
    unset = set[Variable]().union(*map(analysis.variables_set, (traversal, *following)))
    reader = _ConditionReader(path, unset, slots)
    definitions = Definitions()
    conditions = list(traversal.conditions)
    remaining: list[Step] = []
    for step in following:
        if isinstance(step, Let):
            definitions.add(step)
        if not isinstance(step, Filter):
            remaining.append(step)
            continue
        kept = []
        for written in analysis.conjuncts(step.condition):
            found = [reader.read(part) for part in analysis.conjuncts(definitions.inline(written))]
            conditions += filter(None, found)
            if not all(each and _covers_every_walk(each, traversal) for each in found):
                kept.append(written)
        remaining += filter_of(kept)
    return [*reader.preparations, replace(traversal, conditions=tuple(conditions)), *remaining]


def _covers_every_walk(condition: PathCondition, traversal: Traversal) -> bool:
    """Whether no returned walk is too short to have been put to the test."""
    if condition.position is None:
        return True
    depth = condition.position + (condition.subject == "edges")
    match traversal.min_depth:
        case Literal(int(least)):
            return depth <= least
    return depth == 0


class _ConditionReader:
    """Turns comparisons on `path` into conditions. The variables in `unset` have no value yet during the search.

    A test may read no data, so an operand that does is worked out before the search, by one of `preparations`.
    """

    def __init__(self, path: Variable, unset: set[Variable], slots: Slots) -> None:
        self.preparations: list[Let] = []
        self._path = path
        self._unset = unset
        self._slots = slots

    def read(self, comparison: Expression) -> PathCondition | None:
        if not analysis.is_deterministic(comparison):
            return None
        if isinstance(comparison, ArrayComparison) and comparison.quantifier in ("ALL", "NONE"):
            return self._on_each(comparison)
        if isinstance(comparison, Comparison):
            left, right = comparison.left, comparison.right
            return self._on_one(comparison, left, right) or self._on_one(comparison, right, left)
        return None

    def _on_each(self, comparison: ArrayComparison) -> PathCondition | None:
        """`p.edges[* FILTER condition RETURN projection] ALL == operand`."""
        match comparison.left:
            case Expansion(
                Attribute(self._path, "edges" | "vertices" as subject),
                Variable() as item,
                projection,
                stars=1,
                condition=condition,
                offset=None,
                count=None,
            ) if self._is_known(comparison.right) and self._is_testable(item, projection, condition):
                test: Expression = Comparison(comparison.operator, projection, self._prepared(comparison.right))
                if comparison.quantifier == "NONE":
                    test = Unary("NOT", test)
                return PathCondition(subject, item, Ternary(condition, test, Literal(True)) if condition else test)
        return None

    def _on_one(self, comparison: Comparison, access: Expression, operand: Expression) -> PathCondition | None:
        """`p.edges[2].attribute == operand`, whose two sides may come in either order."""
        element = access
        while isinstance(element, (Attribute, Element)):
            match element:
                case Element(Attribute(self._path, "edges" | "vertices" as subject), Literal(int(position), False)):
                    item = self._slots.new(f"{self._path.name}.{subject}[{position}]")
                    value = _substituted(access, element, item)
                    if position < 0 or not (self._is_known(operand) and self._is_testable(item, value)):
                        return None
                    sides = (value, self._prepared(operand))
                    left, right = sides if access is comparison.left else sides[::-1]
                    return PathCondition(subject, item, Comparison(comparison.operator, left, right), position)
            element = element.base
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
