"""Read only the attributes of documents that the query uses, and whole documents as late as possible.

Before: FOR d IN c FILTER d.age > 30 RETURN d.name
After:  FOR d IN c, which reads age and name, FILTER `d.age` > 30 RETURN `d.name`

Before: FOR d IN c SORT d.age LIMIT 3 RETURN d
After:  FOR d IN c, which reads age, SORT `d.age` LIMIT 3 FETCH d RETURN d
"""

from dataclasses import replace
from typing import TypeVar

from aqlite.query.plan import (
    DocumentLoop,
    Fetch,
    Filter,
    GraphStep,
    Let,
    Limit,
    Plan,
    Projection,
    Scan,
    Sort,
    Step,
    Subplan,
)
from aqlite.query.plan.rewriting import Slots, Steps, rewrite, rewrite_chains
from aqlite.query.syntax import Attribute, Variable
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

N = TypeVar("N", bound=Node)


def project_documents(plan: Plan, _catalog: Catalog) -> Plan:
    slots = Slots(plan.slots)

    def project_each(original: Steps) -> Steps:
        steps = list(original)
        for start, loop in reversed(list(enumerate(original))):
            if isinstance(loop, DocumentLoop):
                steps[start:] = _projected_loop(loop, tuple(steps[start + 1 :]), slots)
        return tuple(steps)

    result = rewrite_chains(plan, project_each)
    return plan if result is plan else replace(result, slots=slots.width)


def projected(root: N, document: Variable, slots: Slots) -> tuple[N, tuple[Projection, ...]]:
    """`root` with a new variable in the place of each attribute of `document`."""
    variables: dict[str, Variable] = {}

    def replacement(node: Node) -> Node | None:
        if isinstance(node, Attribute) and node.base == document:
            if node.name not in variables:
                variables[node.name] = slots.new(f"{document.name}.{node.name}")
            return variables[node.name]
        if isinstance(node, GraphStep) and node.start == document:
            # Of a document that it starts from, a graph step uses the id alone.
            by_id = replace(node, start=Attribute(document, "_id"))
            return by_id.map_children(lambda child: rewrite(child, replacement))
        return None

    result = rewrite(root, replacement, holding=Variable)
    return result, tuple(Projection(variable, name) for name, variable in variables.items())


def _projected_loop(loop: DocumentLoop, following: Steps, slots: Slots) -> list[Step]:
    trial_slots = Slots(slots.width)
    trial, projections = projected(Subplan(following), loop.variable, trial_slots)
    needs_whole = [loop.variable in step.find(Variable) for step in trial.steps]
    if not any(needs_whole):
        slots.width = trial_slots.width
        return [replace(loop, projections=projections), *trial.steps]
    # The fetch goes after the last step that can drop rows without the whole document.
    end = 0
    for position, step in enumerate(following if isinstance(loop, Scan) else ()):
        if needs_whole[position] or not isinstance(step, (Let, Filter, Sort, Limit)):
            break
        if isinstance(step, (Filter, Limit)):
            end = position + 1
    if not (end and isinstance(loop, Scan)):
        return [loop, *following]
    early, projections = projected(Subplan(following[:end]), loop.variable, slots)
    deferred = replace(loop, projections=projections, defers=True)
    return [deferred, *early.steps, Fetch(loop.variable, loop.collection), *following[end:]]
