"""Stop a subquery once it has given all the rows that make a difference.

Before: LET found = (FOR p IN ANY K_SHORTEST_PATHS @a TO @b roads RETURN p) FILTER LENGTH(found) > 0 RETURN found[0]
After:  the subquery has LIMIT 1 before its RETURN.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeAlias

from aqlite.query.plan import Filter, Let, Limit, Output, Part, Plan, Return, Scan, Subplan, Traversal, analysis
from aqlite.query.plan.rewriting import Slots
from aqlite.query.syntax import (
    Arithmetic,
    ArrayLiteral,
    ArrayTest,
    Attribute,
    Bind,
    Call,
    Comparison,
    Element,
    Expansion,
    Expression,
    Literal,
    Logical,
    ObjectLiteral,
    Ternary,
    Unary,
    Variable,
)
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

# Numbers of rows, the greatest of which is enough. None stands for all rows.
Need: TypeAlias = list[Expression] | None

# How many LETs and operators a value is followed through.
_MOST_STEPS = 8
_ONE = Literal(1)
# Stands for the first row that is not null. An array of nothing but nulls equals the empty one.
_ONE_NOT_NULL = Literal(None)


def limit_subqueries(plan: Plan, _catalog: Catalog) -> Plan:
    candidates = [each for each in plan.find(Subplan) if _may_gain(each)]
    if not candidates:
        return plan
    uses = _Uses(plan)
    needs = {id(each): need for each in candidates if (need := uses.rows(each, _MOST_STEPS))}
    slots = Slots(plan.slots)

    def limited(node: Node) -> Node:
        if not node.holds(Subplan):
            return node
        result = node.map_children(limited)
        return _limited(result, needs[id(node)], slots) if isinstance(result, Subplan) and id(node) in needs else result

    result = limited(plan) if needs else plan
    assert isinstance(result, Plan)
    return plan if result is plan else replace(result, slots=slots.width)


def _may_gain(subquery: Subplan) -> bool:
    *steps, last = subquery.steps
    return isinstance(last, Return) and not analysis.gives_one_row(steps) and analysis.is_deterministic(subquery)


def _limited(subquery: Subplan, need: list[Expression], slots: Slots) -> Subplan:
    *steps, last = subquery.steps
    assert isinstance(last, Return)
    count = _greatest([_ONE if each == _ONE_NOT_NULL else each for each in need])
    # Only the first row is sure not to be a repeat.
    if last.distinct and count != _ONE:
        return subquery
    if _ONE_NOT_NULL in need and not _is_never_null(last.value, subquery):
        if set(need) != {_ONE_NOT_NULL}:
            return subquery
        value = slots.new("returned")
        steps += [Let(value, last.value), Filter(Comparison("!=", value, Literal(None)))]
        last = Return(value)
    return replace(subquery, steps=(*steps, Limit(Literal(0), count), last))


def _is_never_null(value: Expression, subquery: Subplan) -> bool:
    if isinstance(value, Literal):
        return value.value is not None
    documents = [each.variable for each in subquery.find(Scan)]
    paths = [each.variable for each in subquery.find(Output) if each.part is Part.PATH]
    return isinstance(value, (ArrayLiteral, ObjectLiteral)) or value in (*documents, *paths)


def _greatest(counts: list[Expression]) -> Expression:
    numbers = [each.value for each in counts if isinstance(each, Literal) and isinstance(each.value, int)]
    computed = [each for each in counts if not isinstance(each, Literal)]
    least = Literal(max([1, *numbers]))
    return Call("MAX", (ArrayLiteral((least, *computed)),)) if computed else least


class _Uses:
    """Follows a value to the places that use it."""

    def __init__(self, plan: Plan) -> None:
        self._parents: defaultdict[Variable | int, list[Node]] = defaultdict(list)
        pending: list[Node] = [plan]
        while pending:
            parent = pending.pop()
            for child in parent.children():
                if child.holds(Subplan, Variable):
                    parents = self._parents[_key(child)]
                    if not parents:
                        pending.append(child)
                    parents.append(parent)

    def rows(self, array: Node, steps: int) -> Need:
        return self._need(array, self._rows_for, steps)

    def _need(self, value: Node, need_of: Callable[[Node, Node, int], Need], steps: int) -> Need:
        if not steps:
            return None
        return _together(
            need_of(parent, value, steps - 1)
            if not isinstance(parent, Let)
            else []
            if parent.variable == value
            else self._need(parent.variable, need_of, steps - 1)
            for parent in self._parents[_key(value)]
        )

    def _rows_for(self, user: Node, array: Node, steps: int) -> Need:
        match user:
            case Call("FIRST") | ArrayTest(_, _, "ANY" | "NONE" | None, None, None):
                return [_ONE]
            case Element(_, Literal(int(at), False)) | Call("NTH", (_, Literal(int(at), False))) if at >= 0:
                return [Literal(at + 1)]
            case Call("SLICE", (_, Literal(int(skip), False), Literal(int(count), False))) if min(skip, count) >= 0:
                return [Literal(skip + count)]
            case Comparison("==" | "!=", _, ArrayLiteral(())) | Comparison("==" | "!=", ArrayLiteral(()), _):
                return [_ONE_NOT_NULL]
            case Call("LENGTH" | "COUNT") if not _is_counted_quickly(array):
                return self._need(user, self._count_for, steps)
            case Expansion(_, item, Attribute(owner), 1, None, None, None) if owner == item:
                need = self.rows(user, steps)
                return None if need and _ONE_NOT_NULL in need else need
        return None

    def _count_for(self, user: Node, count: Node, steps: int) -> Need:
        match user:
            case Comparison(operator, _, Literal() | Bind() as bound) if operator in analysis.MIRRORED:
                return [_deciding(operator, bound)]
            case Comparison(operator, Literal() | Bind() as bound, _) if operator in analysis.MIRRORED:
                return [_deciding(analysis.MIRRORED[operator], bound)]
        return self._truth_for(user, count, steps)

    def _truth_for(self, user: Node, count: Node, steps: int) -> Need:
        match user:
            case Filter() | Unary("NOT") | Call("TO_BOOL"):
                return [_ONE]
            case Ternary(_, Expression() as then, otherwise) if count not in (then, otherwise):
                return [_ONE]
            case Logical():
                return self._need(user, self._truth_for, steps)
        return None


def _key(node: Node) -> Variable | int:
    return node if isinstance(node, Variable) else id(node)


def _together(needs: Iterable[Need]) -> Need:
    counts: list[Expression] = []
    for need in needs:
        if need is None:
            return None
        counts += need
    return counts


def _deciding(operator: str, bound: Literal | Bind) -> Expression:
    """The count from which `count operator bound` no longer changes. Against another type it never does."""
    reaching = operator in ("<", ">=")
    match bound:
        case Literal(int(number) | float(number), False):
            return Literal(math.ceil(number) if reaching else math.floor(number) + 1)
        case Literal():
            return _ONE
    count = Call("CEIL", (bound,)) if reaching else Arithmetic((Call("FLOOR", (bound,)), _ONE), ("+",))
    return Ternary(Call("IS_NUMBER", (bound,)), count, _ONE)


def _is_counted_quickly(array: Node) -> bool:
    """`optimize-count` has a collection's size and a vertex's degree at less than the cost of running a subquery."""
    match array:
        case Subplan((Scan() | Traversal(max_depth=Literal(1, False)), Return(value, False))):
            return analysis.is_pure(value) and not analysis.may_warn_or_fail(value)
    return False
