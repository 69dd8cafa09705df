"""Test each condition as soon as its variables are set.

Before: FOR a IN c FOR b IN c FILTER a.x == 1 AND b.y == a.y
After:  FOR a IN c FILTER a.x == 1 FOR b IN c FILTER b.y == a.y
"""

from aqlite.query.plan import Filter, Plan, Step, analysis
from aqlite.query.plan.rewriting import Steps, filter_of, rewrite_chains
from aqlite.query.syntax import Expression, Variable
from aqlite.storage.format.catalog import Catalog


def move_filters_up(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite_chains(plan, _move)


def _move(steps: Steps) -> Steps:
    # Gap n lies after the first n of the steps that are not filters.
    others: list[Step] = []
    gaps: list[list[Expression]] = [[]]
    set_before: dict[Variable, int] = {}
    barrier = last_filled = 0
    moved = False
    for step in steps:
        if isinstance(step, Filter):
            for condition in analysis.conjuncts(step.condition):
                gap = max([barrier, *(set_before.get(each, 0) for each in analysis.free_variables(condition))])
                if analysis.has_subquery(condition) or not analysis.is_deterministic(condition):
                    gap = len(others)
                elif analysis.may_warn_or_fail(condition):
                    # An earlier condition may be its guard, as in `n != 0 AND 1 / n < x`.
                    gap = max(gap, last_filled)
                gaps[gap].append(condition)
                last_filled = max(last_filled, gap)
                moved |= gap < len(others)
                if analysis.writes(condition):
                    barrier = gap
        else:
            others.append(step)
            gaps.append([])
            set_before |= dict.fromkeys(analysis.variables_set(step), len(others))
        # ASSERT and its kin must still see every row.
        if not (analysis.lets_filters_pass(step) and analysis.is_deterministic(step)):
            barrier = len(others)
    if not moved:
        return steps
    # The last step is RETURN or a write, so the gap after it is empty.
    return tuple(step for gap, other in zip(gaps[:-1], others, strict=True) for step in (*filter_of(gap), other))
