"""Ask a graph step for just the parts that the query uses, so that it fetches no document in vain.

Before: FOR v, e, p IN 1..3 OUTBOUND @start roads RETURN [v.name, LENGTH(p.edges)]
After:  FOR `v.name`, `LENGTH(p.edges)` IN 1..3 OUTBOUND @start roads RETURN [`v.name`, `LENGTH(p.edges)`]
"""

import re
from dataclasses import replace

from aqlite.query.optimizer.project_documents import projected
from aqlite.query.plan import GraphStep, Output, Part, PathCondition, PathSearch, Plan, Traversal, analysis
from aqlite.query.plan.rewriting import Slots, rewrite, rewrite_chains
from aqlite.query.syntax import Arithmetic, Attribute, Call, Element, Expansion, Expression, Literal, Unary, Variable
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

_OF_PATH = {"vertices": Part.VERTICES, "edges": Part.EDGES}
# In a traversal, the last element of each of the path's arrays.
_LAST = {Part.VERTICES: Part.VERTEX, Part.EDGES: Part.EDGE, Part.WEIGHTS: Part.TOTAL}
_MINUS_ONE = (Literal(-1), Unary("-", Literal(1)))


def project_graph_outputs(plan: Plan, _catalog: Catalog) -> Plan:
    steps = list(plan.find(GraphStep))
    owners = {output.variable: (step, output.part) for step in steps for output in _outputs(step)}
    # Parts of what is fetched whole anyway gain nothing, except in PRUNE, which sees more walks than are returned.
    projections = _Projections(owners, plan.slots)
    result = projections.apply(plan)
    read = analysis.variables_read(result)
    pruning = {output.variable for step in steps if isinstance(step, Traversal) for output in step.prune_outputs}
    if whole := (owners.keys() & read) - pruning:
        projections = _Projections({key: each for key, each in owners.items() if key not in whole}, plan.slots)
        result = projections.apply(plan)
        read = analysis.variables_read(result)
    result = rewrite_chains(
        result,
        lambda chain: tuple(projections.supply(step, read) if isinstance(step, GraphStep) else step for step in chain),
    )
    return plan if result is plan else replace(result, slots=projections.slots.width)


def _outputs(step: GraphStep) -> tuple[Output, ...]:
    return step.outputs + step.prune_outputs if isinstance(step, Traversal) else step.outputs


class _Projections:
    """The variables that stand in for parts of a vertex, an edge or a path."""

    def __init__(self, owners: dict[Variable, tuple[GraphStep, Part]], width: int) -> None:
        self.slots = Slots(width)
        self._owners = owners
        self._parts: dict[Variable, dict[tuple[Part, str | None], Variable]] = {whole: {} for whole in owners}

    def apply(self, plan: Plan) -> Plan:
        return rewrite(plan, self._replacement, holding=Variable)

    def supply(self, step: GraphStep, read: set[Variable]) -> GraphStep:
        """`step` with an output for each of its variables, old or new, that is `read`."""
        outputs = [
            output
            for whole in _outputs(step)
            for output in (whole, *(Output(each, *key) for key, each in self._parts.get(whole.variable, {}).items()))
            if output.variable in read
        ]
        if step.conditions:
            step = replace(step, conditions=tuple(map(self._projected_condition, step.conditions)))
        if not isinstance(step, Traversal) or step.prune is None:
            return replace(step, outputs=tuple(outputs))
        pruning = analysis.free_variables(step.prune)
        return replace(
            step,
            outputs=tuple(output for output in outputs if output.variable not in pruning),
            prune_outputs=tuple(output for output in outputs if output.variable in pruning),
        )

    def _projected_condition(self, condition: PathCondition) -> PathCondition:
        test, projections = projected(condition.test, condition.variable, self.slots)
        if condition.variable in analysis.free_variables(test):
            return condition
        return replace(condition, test=test, projections=projections)

    def _replacement(self, node: Node) -> Node | None:
        match node:
            case Attribute(base, name) if (found := self._part(base)) and found[1] in (Part.VERTEX, Part.EDGE):
                return self._variable(*found, name)
            case Call("LENGTH" | "COUNT", (array,)) if (found := self._part(array)) and found[1] in _OF_PATH.values():
                length = self._variable(found[0], Part.LENGTH)
                return length if found[1] is Part.EDGES else Arithmetic((length, Literal(1)), ("+",))
            case Expansion(array, item, inner, 1, None, None, None) if (found := self._part(array)) and (
                found[1] in _OF_PATH.values() and isinstance(inner, Attribute) and inner.base == item
            ):
                return self._variable(*found, inner.name)
            case Attribute() | Call() | Element() if found := self._part(node):
                return self._variable(*found)
            case GraphStep(start=Variable() as start) if (found := self._part(start)) and found[1] is Part.VERTEX:
                # Of a vertex that it starts from, a graph step uses the id alone.
                return replace(node, start=Attribute(start, "_id")).map_children(self._rewritten)
        return None

    def _rewritten(self, node: Node) -> Node:
        return rewrite(node, self._replacement, holding=Variable)

    def _part(self, node: Expression) -> tuple[Variable, Part] | None:
        """The variable of a graph step that an expression is a part of, and which part."""
        match node:
            case Variable() if node in self._owners:
                return node, self._owners[node][1]
            case Attribute(Variable() as whole, name) if whole in self._owners:
                step, part = self._owners[whole]
                if part is Part.PATH and (inner := _attributes_of_path(step).get(name)):
                    return whole, inner
            case Call("LAST", (array,)):
                return self._last(array)
            case Element(array, index) if index in _MINUS_ONE:
                return self._last(array)
        return None

    def _last(self, array: Expression) -> tuple[Variable, Part] | None:
        found = self._part(array)
        if found and found[1] in _LAST and isinstance(self._owners[found[0]][0], Traversal):
            return found[0], _LAST[found[1]]
        return None

    def _variable(self, whole: Variable, part: Part, attribute: str | None = None) -> Variable:
        parts = self._parts[whole]
        if (part, attribute) not in parts:
            spelling = part.value if part is self._owners[whole][1] else _SPELLINGS.get(part, part.value)
            name = re.sub(r"\b[vep]\b", lambda _: whole.name, spelling)
            if attribute is not None:
                name += f"[*].{attribute}" if part in _OF_PATH.values() else f".{attribute}"
            parts[part, attribute] = self.slots.new(name)
        return parts[part, attribute]


_SPELLINGS = {Part.VERTEX: "LAST(p.vertices)", Part.EDGE: "LAST(p.edges)"}


def _attributes_of_path(step: GraphStep) -> dict[str, Part]:
    if isinstance(step, PathSearch):
        return _OF_PATH | {"weight": Part.WEIGHT} if step.kind == "K_SHORTEST_PATHS" else _OF_PATH
    return _OF_PATH | {"weights": Part.WEIGHTS}
