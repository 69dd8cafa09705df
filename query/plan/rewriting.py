"""The tools that rules are written with. Each returns the very node that it was given if nothing changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, TypeAlias, TypeVar

from aqlite.query.plan import Filter, Let, Plan, Step, Subplan
from aqlite.query.plan.analysis import is_deterministic
from aqlite.query.syntax import Expression, Logical, Variable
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


def rewrite(root: N, replacement: Callable[[Node], Node | None], *, inside_out: bool = False) -> N:
    """Put `replacement(node)` in the place of each outermost node that has one. What was shared stays shared.

    With `inside_out`, every node is offered, after its children have been rewritten.
    """
    done: dict[int, Any] = {}

    def visit(node: Node) -> Any:
        if id(node) not in done:
            if inside_out:
                rewritten = node.map_children(visit)
                done[id(node)] = replacement(rewritten) or rewritten
            else:
                done[id(node)] = replacement(node) or node.map_children(visit)
        return done[id(node)]

    result: N = visit(root)
    return result


def rewrite_chains(plan: Plan, change: Callable[[Steps], Steps]) -> Plan:
    """Apply `change` to the steps of each subquery, innermost first, and then to the plan's own."""

    def changed(chain: Node) -> Node | None:
        if isinstance(chain, (Plan, Subplan)) and (steps := change(chain.steps)) != chain.steps:
            return replace(chain, steps=steps)
        return None

    return rewrite(plan, changed, inside_out=True)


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
        allowed = sum(1 for _ in step.value.walk()) + _MAX_GROWTH
        if not any(islice(value.walk(), allowed, None)) and is_deterministic(value):
            self._values[step.variable] = value

    def inline(self, expression: Expression) -> Expression:
        return rewrite(expression, lambda node: self._values.get(node) if isinstance(node, Variable) else None)
