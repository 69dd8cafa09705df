"""Drop each LET that nothing reads, unless it could fail or warn.

Before: FOR v IN OUTBOUND @start roads LET name = v.name RETURN v._key
After:  FOR v IN OUTBOUND @start roads RETURN v._key
"""

from aqlite.query import analysis
from aqlite.query.plan import Let, Plan, Step
from aqlite.query.rules.rewriting import Steps, rewrite_chains
from aqlite.query.syntax import Variable
from aqlite.storage.catalog import Catalog


def remove_unused_lets(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite_chains(plan, _remove)


def _remove(steps: Steps) -> Steps:
    kept: list[Step] = []
    needed: set[Variable] = set()
    for step in reversed(steps):
        if not isinstance(step, Let) or step.variable in needed or analysis.may_complain(step.value):
            kept.append(step)
            needed |= analysis.free_variables(step)
    return tuple(reversed(kept))
