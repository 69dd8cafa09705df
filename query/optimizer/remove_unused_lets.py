"""Drop each LET, aggregate and INTO that nothing reads, unless it could fail or warn.

Before: FOR v IN OUTBOUND @start roads LET name = v.name RETURN v._key
After:  FOR v IN OUTBOUND @start roads RETURN v._key
"""

from dataclasses import replace

from aqlite.query.plan import Aggregation, Collect, Let, Plan, Step, analysis
from aqlite.query.plan.rewriting import Steps, rewrite_chains
from aqlite.query.syntax import Variable
from aqlite.storage.format.catalog import Catalog


def remove_unused_lets(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite_chains(plan, _remove)


def _remove(steps: Steps) -> Steps:
    kept: list[Step] = []
    needed: set[Variable] = set()
    for step in reversed(steps):
        if isinstance(step, Collect):
            kept.append(replace(step, aggregations=tuple(each for each in step.aggregations if _matters(each, needed))))
        elif not isinstance(step, Let) or _matters(step, needed):
            kept.append(step)
        else:
            continue
        needed |= analysis.free_variables(kept[-1])
    return tuple(reversed(kept))


def _matters(assignment: Let | Aggregation, needed: set[Variable]) -> bool:
    return assignment.variable in needed or analysis.may_warn_or_fail(assignment.value)
