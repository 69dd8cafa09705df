"""Test conditions on a path's edges and vertices during the search, so that what fails them is never entered.

Before: FOR v, e, p IN 1..3 OUTBOUND @start roads FILTER p.edges[*].toll NONE > 0 AND p.vertices[2].open == true
After:  the traversal enters only edges with `NOT (CURRENT.toll > 0)`, and at depth 2 only open vertices.
        `FILTER p.vertices[2].open == true` stays, to drop the walks that end at depth 1.
"""

from aqlite.query.plan import Plan, analysis
from aqlite.query.plan.path_pushdown import push_down
from aqlite.storage.format.catalog import Catalog


def move_path_conditions(plan: Plan, _catalog: Catalog) -> Plan:
    return push_down(plan, into=analysis.enumerates_paths)
