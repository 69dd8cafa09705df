"""Tell a search the upper bounds that filters put on a path's length, weight and sums, so that it looks no further.

Before: FOR p IN OUTBOUND K_SHORTEST_PATHS @a TO @b roads FILTER p.weight < 100 AND LENGTH(p.vertices) <= 4
After:  the search takes at most 3 edges, and ends at weight 100. The FILTER stays, and has the last word.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from aqlite.query.plan import Bound, Filter, GraphStep, Let, PathSearch, Plan, Step, SumBound, Traversal, analysis
from aqlite.query.plan.path_conditions import path_variable
from aqlite.query.plan.rewriting import Definitions, Steps, rewrite_chains
from aqlite.query.syntax import (
    Arithmetic,
    Attribute,
    Call,
    Comparison,
    Expansion,
    Expression,
    Literal,
    Ternary,
    Variable,
)
from aqlite.storage.format.catalog import Catalog


def bound_path_searches(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite_chains(plan, _bound_each)


def _bound_each(steps: Steps) -> Steps:
    return tuple(
        _bounded(step, steps[start + 1 : analysis.end_of_unobserved(steps, start)])
        if isinstance(step, GraphStep) and _takes_bounds(step)
        else step
        for start, step in enumerate(steps)
    )


def _takes_bounds(step: GraphStep) -> bool:
    if isinstance(step, Traversal):
        # There a walk that is too long still takes its vertex from a shorter, heavier one.
        return not (step.unique_vertices == "global" and step.order == "weighted")
    return analysis.enumerates_paths(step)


def _bounded(step: GraphStep, following: Sequence[Step]) -> GraphStep:
    path = path_variable(step)
    unset = set[Variable]().union(*map(analysis.variables_set, (step, *following)))
    has_weight = isinstance(step, PathSearch) and step.kind == "K_SHORTEST_PATHS"
    lengths, weights, sums = [], [], []
    for measure, bound in _upper_bounds(following):
        if unset & analysis.free_variables(bound) or analysis.may_warn_or_fail(bound) or analysis.reads_data(bound):
            continue
        match measure:
            case Call("LENGTH" | "COUNT", (Attribute(whole, "edges"),)) if whole == path:
                lengths.append(bound)
            case Call("LENGTH" | "COUNT", (Attribute(whole, "vertices"),)) if whole == path:
                lengths.append(replace(bound, value=_one_less(bound.value)))
            case Attribute(whole, "weight") if whole == path and has_weight:
                weights.append(bound)
            case Call("SUM", (Expansion(Attribute(whole, "edges"), item, value, 1, None, None, None),)):
                if whole == path and has_weight and (attribute := _attribute_path(value, item)):
                    sums.append(SumBound(attribute, bound))
    if sums and isinstance(step, PathSearch):
        step = replace(step, sum_bounds=tuple(sums))
    return replace(step, length_bounds=(*step.length_bounds, *lengths), weight_bounds=(*step.weight_bounds, *weights))


def _attribute_path(value: Expression, item: Expression) -> tuple[str, ...]:
    """The names that lead from `item` to `value`, if that is one of its stored attributes."""
    names: tuple[str, ...] = ()
    while isinstance(value, Attribute):
        names, value = (value.name, *names), value.base
    return names if value == item and names[:1] not in (("_id",), ("_key",), ("_rev",), ("_from",), ("_to",)) else ()


def _upper_bounds(steps: Sequence[Step]) -> Iterator[tuple[Expression, Bound]]:
    """Each expression that a filter bounds from above, with its bound."""
    definitions = Definitions()
    for step in steps:
        if isinstance(step, Let):
            definitions.add(step)
        elif isinstance(step, Filter):
            for part in analysis.conjuncts(definitions.inline(step.condition)):
                if isinstance(part, Comparison) and part.operator in ("<", "<=", "=="):
                    yield part.left, Bound(part.right, inclusive=part.operator != "<")
                if isinstance(part, Comparison) and part.operator in (">", ">=", "=="):
                    yield part.right, Bound(part.left, inclusive=part.operator != ">")


def _one_less(limit: Expression) -> Expression:
    """What is not a number stays as it is, since a comparison casts nothing."""
    match limit:
        case Literal(int(number) | float(number), False):
            return Literal(number - 1)
    return Ternary(Call("IS_NUMBER", (limit,)), Arithmetic((limit, Literal(1)), ("-",)), limit)
