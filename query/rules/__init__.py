"""The optimizer: rules that each turn a plan into a cheaper one with the same result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from aqlite.query.plan import Plan
from aqlite.query.rules.look_up_keys import look_up_keys
from aqlite.query.rules.move_filters_up import move_filters_up
from aqlite.query.rules.project_graph_outputs import project_graph_outputs
from aqlite.query.rules.remove_unused_lets import remove_unused_lets
from aqlite.storage.catalog import Catalog

# A rule that finds nothing to do returns the very plan that it was given.
Rule: TypeAlias = Callable[[Plan, Catalog], Plan]

# Filters move first, so that those which guard a key run before its lookup. Projections come last, when all
# uses of a path that can go have gone.
RULES: tuple[Rule, ...] = (move_filters_up, look_up_keys, remove_unused_lets, project_graph_outputs)


def optimize(plan: Plan, catalog: Catalog, rules: Sequence[Rule] = RULES) -> Plan:
    """Apply `rules` in order, and note in the plan those that changed it."""
    for rule in rules:
        improved = rule(plan, catalog)
        if improved is not plan:
            plan = replace(improved, rules=(*plan.rules, rule.__name__.replace("_", "-")))
    return plan
