"""Test conditions on a path's edges and vertices during the search, so that what fails them is never entered.

Before: FOR v, e, p IN 1..3 OUTBOUND @start roads FILTER p.edges[*].toll NONE > 0 AND p.vertices[2].open == true
After:  the traversal enters only edges with `NOT (CURRENT.toll > 0)`, and at depth 2 only open vertices.
        `FILTER p.vertices[2].open == true` stays, to drop the walks that end at depth 1.
"""

from aqlite.query.optimizer.normalize_path_expressions import normalize_path_expressions
from aqlite.query.plan import GraphStep, PathSearch, Plan, analysis
from aqlite.query.plan.path_pushdown import push_down
from aqlite.storage.format.catalog import Catalog


def move_path_conditions(plan: Plan, _catalog: Catalog) -> Plan:
    return push_down(plan, into=lambda step: analysis.enumerates_paths(step) and not _chooses_edges(step))


def move_before_choice_of_edges(plan: Plan, catalog: Catalog) -> Plan:
    """Under `parallelEdges: "lightest"` a move decides which edge is taken, so no switch turns it off."""
    if not (plan.holds(PathSearch) and any(map(_chooses_edges, plan.find(PathSearch)))):
        return plan
    return push_down(normalize_path_expressions(plan, catalog), into=_chooses_edges)


def _chooses_edges(step: GraphStep) -> bool:
    return isinstance(step, PathSearch) and step.lightest_edges
