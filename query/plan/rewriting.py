"""The tools that rules are written with. Each returns the very node that it was given if nothing changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

from aqlite.query.plan import Filter, Let, Plan, Step, Subplan
from aqlite.query.plan.analysis import is_deterministic
from aqlite.query.syntax import Expression, Logical, Variable, is_plain_data
from aqlite.query.syntax.tree import Node

N = TypeVar("N", bound=Node)
Steps: TypeAlias = tuple[Step, ...]

# Inlining can double an expression at each LET. A definition that grows by more nodes than this stays a variable.
_MAX_GROWTH = 100


class Slots:
    """Hands out variables. `width` is the length of a row that has room for them all."""

    def __init__(self, width: int) -> None:
        self.width = width

    def new(self, name: str) -> Variable:
        self.width += 1
        return Variable(name, self.width - 1)


def rewrite(
    root: N, replacement: Callable[[Node], Node | None], *, inside_out: bool = False, holding: type[Node] = Node
) -> N:
    """Put `replacement(node)` in the place of each outermost node that has one. What was shared stays shared.

    With `inside_out`, every node is offered, after its children have been rewritten. Only subtrees with a node of the
    class `holding` are looked at, and an array or object of literals is offered whole.
    """
    done: dict[int, Any] = {}

    def visit(node: Node) -> Any:
        if not node.holds(holding):
            return node
        if id(node) not in done:
            if is_plain_data(node):
                done[id(node)] = replacement(node) or node
            elif inside_out:
                rewritten = node.map_children(visit)
                done[id(node)] = replacement(rewritten) or rewritten
            else:
                done[id(node)] = replacement(node) or node.map_children(visit)
        return done[id(node)]

    result: N = visit(root)
    return result


def substituted(expression: Expression, old: Expression, new: Expression) -> Expression:
    return rewrite(expression, lambda node: new if node == old else None, holding=type(old))


def rewrite_chains(plan: Plan, change: Callable[[Steps], Steps]) -> Plan:
    """Apply `change` to the steps of each subquery, innermost first, and then to the plan's own."""

    def changed(chain: Node) -> Any:
        if isinstance(chain, (Plan, Subplan)) and (steps := change(chain.steps)) != chain.steps:
            return replace(chain, steps=steps)
        return None

    if plan.holds(Subplan):
        return rewrite(plan, changed, inside_out=True, holding=Subplan)
    return changed(plan) or plan


def filter_of(conditions: Sequence[Expression]) -> Steps:
    """The step that tests all `conditions`, or no step if there are none."""
    if len(conditions) > 1:
        return (Filter(Logical("AND", tuple(conditions))),)
    return tuple(map(Filter, conditions))


class Definitions:
    """What LET variables stand for, so that an expression can be evaluated ahead of their steps."""

    def __init__(self) -> None:
        self._values: dict[Variable, Expression] = {}

    def add(self, step: Let) -> None:
        value = self.inline(step.value)
        if value.tree_size() <= step.value.tree_size() + _MAX_GROWTH and is_deterministic(value):
            self._values[step.variable] = value

    def inline(self, expression: Expression) -> Expression:
        if self._values.keys().isdisjoint(expression.find(Variable)):
            return expression
        return rewrite(expression, self._definition, holding=Variable)

    def _definition(self, node: Node) -> Expression | None:
        return self._values.get(node) if isinstance(node, Variable) else None
