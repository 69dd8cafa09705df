"""Ask a graph step for just the parts that the query uses, so that it fetches no document in vain.

Before: FOR v, e, p IN 1..3 OUTBOUND @start roads RETURN [v._key, LENGTH(p.edges)]
After:  FOR `v._key`, `LENGTH(p.edges)` IN 1..3 OUTBOUND @start roads RETURN [`v._key`, `LENGTH(p.edges)`]
"""

import re
from dataclasses import replace

from aqlite.query.plan import GraphStep, Output, Part, PathSearch, Plan, Traversal, analysis
from aqlite.query.plan.rewriting import Slots, rewrite, rewrite_chains
from aqlite.query.syntax import Attribute, Call, Expansion, Variable
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

_OF_VERTEX = {"_id": Part.VERTEX_ID, "_key": Part.VERTEX_KEY}
_OF_EACH_VERTEX = {"_id": Part.VERTEX_IDS, "_key": Part.VERTEX_KEYS}
_OF_PATH = {"vertices": Part.VERTICES, "edges": Part.EDGES}


def project_graph_outputs(plan: Plan, _catalog: Catalog) -> Plan:
    steps = list(plan.find(GraphStep))
    attributes = {output.variable: _attributes(step, output) for step in steps for output in _outputs(step)}

    # Parts of what is fetched whole anyway gain nothing, except in PRUNE, which sees more walks than are returned.
    whole = analysis.variables_read(rewrite(plan, _Projections(attributes, plan.slots).replacement, holding=Variable))
    whole -= {output.variable for step in steps if isinstance(step, Traversal) for output in step.prune_outputs}
    projections = _Projections({key: each for key, each in attributes.items() if key not in whole}, plan.slots)

    projected = rewrite(plan, projections.replacement, holding=Variable)
    read = analysis.variables_read(projected)
    projected = rewrite_chains(
        projected,
        lambda chain: tuple(projections.supply(step, read) if isinstance(step, GraphStep) else step for step in chain),
    )
    return plan if projected is plan else replace(projected, slots=projections.slots.width)


def _outputs(step: GraphStep) -> tuple[Output, ...]:
    return step.outputs + step.prune_outputs if isinstance(step, Traversal) else step.outputs


def _attributes(step: GraphStep, output: Output) -> dict[str, Part]:
    """The attributes of an output that the step can give by themselves."""
    if output.part is not Part.PATH:
        return _OF_VERTEX if output.part is Part.VERTEX else {}
    if isinstance(step, PathSearch):
        return _OF_PATH | {"weight": Part.WEIGHT} if step.kind == "K_SHORTEST_PATHS" else _OF_PATH
    return _OF_PATH | {"weights": Part.WEIGHTS}


class _Projections:
    """The variables that stand in for parts of a vertex or path."""

    def __init__(self, attributes: dict[Variable, dict[str, Part]], width: int) -> None:
        self.slots = Slots(width)
        self._attributes = attributes
        self._parts: dict[Variable, dict[Part, Variable]] = {whole: {} for whole in attributes}

    def replacement(self, node: Node) -> Variable | None:
        match node:
            case Attribute(Variable() as whole, name) if part := self._part(whole, name):
                return self._variable(whole, part)
            case Call("LENGTH" | "COUNT", (Attribute(Variable() as whole, "edges"),)) if self._part(whole, "edges"):
                return self._variable(whole, Part.LENGTH)
            case Expansion(
                Attribute(Variable() as whole, "vertices"), current, Attribute(item, name), 1, None, None, None
            ) if item == current and name in _OF_EACH_VERTEX and self._part(whole, "vertices"):
                return self._variable(whole, _OF_EACH_VERTEX[name])
        return None

    def supply(self, step: GraphStep, read: set[Variable]) -> GraphStep:
        """`step` with an output for each of its variables, old or new, that is `read`."""
        outputs = [
            output
            for whole in _outputs(step)
            for output in (whole, *(Output(each, part) for part, each in self._parts.get(whole.variable, {}).items()))
            if output.variable in read
        ]
        if not isinstance(step, Traversal) or step.prune is None:
            return replace(step, outputs=tuple(outputs))
        pruning = analysis.free_variables(step.prune)
        return replace(
            step,
            outputs=tuple(output for output in outputs if output.variable not in pruning),
            prune_outputs=tuple(output for output in outputs if output.variable in pruning),
        )

    def _part(self, whole: Variable, attribute: str) -> Part | None:
        return self._attributes.get(whole, {}).get(attribute)

    def _variable(self, whole: Variable, part: Part) -> Variable:
        parts = self._parts[whole]
        if part not in parts:
            parts[part] = self.slots.new(re.sub(r"\b[vp]\b", lambda _: whole.name, part.value))
        return parts[part]
