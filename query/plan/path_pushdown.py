"""Moves conditions on a path's edges and vertices from filters into the search.

Under `uniqueVertices: "global"` a move decides which walk gets a vertex. There it is part of the query's meaning: the
planner always makes it, for the plain forms of condition only. Under `parallelEdges: "lightest"` it is always made too,
for all forms. Elsewhere it is the optimizer's choice.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from aqlite.query.plan import Filter, GraphStep, Let, PathCondition, PathSearch, Plan, Step, Traversal, analysis
from aqlite.query.plan.path_conditions import PathConditionReader, path_variable
from aqlite.query.plan.rewriting import Definitions, Slots, Steps, filter_of, rewrite_chains
from aqlite.query.syntax import Expression, Literal


def move_into_global_traversals(plan: Plan) -> Plan:
    return push_down(plan, into=_is_global) if plan.holds(Traversal) else plan


def _is_global(step: GraphStep) -> bool:
    return isinstance(step, Traversal) and step.unique_vertices == "global"


def push_down(plan: Plan, into: Callable[[GraphStep], bool]) -> Plan:
    slots = Slots(plan.slots)

    def move(original: Steps) -> Steps:
        steps = list(original)
        # Last first: a move changes nothing ahead of its search.
        for start, step in reversed(list(enumerate(original))):
            if isinstance(step, GraphStep) and into(step):
                if _is_global(step):
                    end = analysis.reach_of_filters(steps, start).stop
                else:
                    end = analysis.end_of_unobserved(steps, start)
                steps[start:end] = _absorb(step, steps[start + 1 : end], slots)
        return tuple(steps)

    moved = rewrite_chains(plan, move)
    return plan if moved is plan else replace(moved, slots=slots.width)


def _absorb(search: GraphStep, following: Sequence[Step], slots: Slots) -> list[Step]:
    """The steps that replace a search and those `following` it."""
    path = path_variable(search)
    if path is None:
        return [search, *following]
    reader = PathConditionReader(path, (search, *following), slots)
    definitions = Definitions()
    conditions: list[PathCondition] = []
    remaining: list[Step] = []
    for step in following:
        if isinstance(step, Let):
            definitions.add(step)
        if not isinstance(step, Filter):
            remaining.append(step)
            continue
        kept = []
        for written in analysis.conjuncts(step.condition):
            found = [_movable(part, search, reader) for part in analysis.conjuncts(definitions.inline(written))]
            conditions += filter(None, found)
            if not all(each and _covers_every_path(each, search) for each in found):
                kept.append(written)
        remaining += filter_of(kept)
    if not conditions:
        return [search, *following]
    needed = set().union(*map(analysis.free_variables, conditions))
    preparations = [step for step in reader.preparations if step.variable in needed]
    return [*preparations, *reader.guards, replace(search, conditions=(*search.conditions, *conditions)), *remaining]


def _movable(part: Expression, search: GraphStep, reader: PathConditionReader) -> PathCondition | None:
    if _is_global(search):
        return reader.read(part)
    condition = reader.read_any(part)
    if condition is None or condition.position is None:
        return condition
    if isinstance(search, PathSearch):
        # It works from both ends, so it knows a position only at the start or the target.
        return condition if _least_length(condition, condition.position) <= 1 else None
    return condition if condition.position >= 0 else None


def _least_length(condition: PathCondition, position: int) -> int:
    """How many edges a path needs to have an element at the position."""
    return (position if position >= 0 else -position - 1) + (condition.subject == "edges")


def _covers_every_path(condition: PathCondition, search: GraphStep) -> bool:
    """Whether every returned path has passed the test: none is too short for it, and it is not tentative."""
    if condition.is_tentative or condition.position is None:
        return not condition.is_tentative
    depth = _least_length(condition, condition.position)
    match search.min_depth:
        case Literal(int(least)):
            return depth <= least
    return depth == 0
