"""Tell a SORT about the LIMIT after it, so that it keeps only the rows that can come out.

Before: FOR d IN c SORT d.x LET y = d.y LIMIT 20, 10
After:  the same, but the sort holds on to the first 30 rows only.
"""

from dataclasses import replace

from aqlite.query.plan import Let, Limit, Plan, Sort, analysis
from aqlite.query.plan.rewriting import Steps, rewrite_chains
from aqlite.storage.format.catalog import Catalog


def sort_limit(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite_chains(plan, _bound_sorts)


def _bound_sorts(original: Steps) -> Steps:
    steps = list(original)
    limit: Limit | None = None
    for position, step in reversed(list(enumerate(original))):
        if isinstance(step, Sort) and limit:
            steps[position] = replace(step, top=limit)
        if not isinstance(step, Let) or analysis.writes(step):
            limit = step if isinstance(step, Limit) else None
    return tuple(steps)
