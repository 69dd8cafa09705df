"""Where only the distinct last vertices of a traversal matter, take one walk to each instead of all.

Before: FOR v IN 1..9 OUTBOUND @start roads RETURN DISTINCT v.country
After:  the traversal drops each walk that can reach nothing new. DISTINCT stays.
"""

from dataclasses import replace

from aqlite.query.aggregates import AGGREGATES, Distinct, Extreme
from aqlite.query.plan import Collect, Part, Plan, Return, Step, Traversal, analysis
from aqlite.query.plan.rewriting import Steps, rewrite_chains
from aqlite.storage.format.catalog import Catalog


def distinct_ends(plan: Plan, _catalog: Catalog) -> Plan:
    if not plan.holds(Collect) and not any(each.distinct for each in plan.find(Return)):
        return plan
    return rewrite_chains(plan, _mark_each)


def _mark_each(steps: Steps) -> Steps:
    return tuple(
        replace(step, distinct_ends=True, target=None)
        if isinstance(step, Traversal) and _needs_only_ends(step, steps, at)
        else step
        for at, step in enumerate(steps)
    )


def _needs_only_ends(step: Traversal, steps: Steps, start: int) -> bool:
    if not (analysis.enumerates_paths(step) and analysis.goes_beyond_neighbours(step)):
        return False
    used = steps[start : analysis.end_of_unobserved(steps, start) + 1]
    if not (_ignores_repeats(used[-1]) and all(map(analysis.is_deterministic, used))):
        return False
    of_walk = {each.variable for each in step.outputs + step.prune_outputs if each.part is not Part.VERTEX}
    is_read = any(of_walk & analysis.variables_read(each) for each in used)
    return not is_read and all(each.position is None for each in step.conditions)


def _ignores_repeats(step: Step) -> bool:
    if isinstance(step, Collect):
        return all(isinstance(AGGREGATES[each.function](), (Distinct, Extreme)) for each in step.aggregations)
    return isinstance(step, Return) and step.distinct
