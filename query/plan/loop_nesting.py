"""A rewrite that knows how many loops lie around each node, those of enclosing queries included."""

from dataclasses import replace
from typing import Any

from aqlite.query import plan, syntax
from aqlite.query.plan import analysis
from aqlite.query.plan.rewriting import Steps
from aqlite.query.syntax import Variable
from aqlite.query.syntax.tree import Node

LOOPS = (plan.DocumentLoop, plan.Iterate, plan.GraphStep, syntax.Expansion, syntax.ArrayTest)


class NestingRewriter:
    """A rule overrides `visit` or `visit_step`. Only subtrees with a node of a class in `holding` are entered."""

    def __init__(self, *holding: type[Node]) -> None:
        self._holding = holding
        self._depths: dict[Variable, int] = {}

    def depth_of(self, node: Node, depth: int) -> int:
        """How many of the `depth` loops around `node`, from the outermost on, can change its value."""
        if not analysis.is_deterministic(node):
            return depth
        return min(depth, max((self._depths.get(each, depth) for each in analysis.free_variables(node)), default=0))

    def visit(self, node: Node, depth: int) -> Any:
        if not node.holds(*self._holding):
            return node
        match node:
            case plan.Plan(steps) | plan.Subplan(steps):
                visited = self._visit_chain(steps, depth)
                return node if visited == steps else replace(node, steps=visited)
            case syntax.Expansion() | syntax.ArrayTest():
                self._depths |= dict.fromkeys(node.current.find(Variable), depth + 1)
                inside = node.condition, getattr(node, "projection", None)
                return node.map_children(lambda child: self.visit(child, depth + (child in inside)))
            case plan.GraphStep():
                # Kernels look into the other expressions.
                ends = node.start, getattr(node, "target", None)
                return node.map_children(lambda child: self.visit(child, depth) if child in ends else child)
            case plan.Upsert(lookup=lookup, read_own_writes=True):
                # What the lookup reads changes with each write.
                return node.map_children(lambda child: child if child is lookup else self.visit(child, depth))
            case plan.Limit():
                return node
        return node.map_children(lambda child: self.visit(child, depth))

    def visit_step(self, steps: Steps, position: int, depth: int) -> Any:
        return self.visit(steps[position], depth)

    def _visit_chain(self, steps: Steps, outer: int) -> Steps:
        visited, depth = [], outer
        for position, step in enumerate(steps):
            visited.append(self.visit_step(steps, position, depth))
            if isinstance(step, plan.Let):
                self._depths[step.variable] = self.depth_of(step.value, depth)
                continue
            if isinstance(step, plan.Collect):
                depth = outer + bool(step.groups)
            elif isinstance(step, LOOPS) and not (isinstance(step, plan.KeyLookup) and not step.many):
                depth += 1
            if not isinstance(step, (plan.Filter, plan.Return)):
                self._depths |= dict.fromkeys(analysis.variables_set(step), depth)
        return tuple(visited)
