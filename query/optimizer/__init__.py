"""The optimizer: rules that each turn a plan into a cheaper one with the same result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

from aqlite.query.optimizer.arangodb_rules import ARANGODB_RULES
from aqlite.query.optimizer.bound_path_searches import bound_path_searches
from aqlite.query.optimizer.cache_invariants import cache_invariants
from aqlite.query.optimizer.distinct_ends import distinct_ends
from aqlite.query.optimizer.limit_subqueries import limit_subqueries
from aqlite.query.optimizer.move_filters_up import move_filters_up
from aqlite.query.optimizer.move_path_conditions import move_before_choice_of_edges, move_path_conditions
from aqlite.query.optimizer.normalize_path_expressions import normalize_path_expressions
from aqlite.query.optimizer.optimize_count import optimize_count
from aqlite.query.optimizer.project_documents import project_documents
from aqlite.query.optimizer.project_graph_outputs import project_graph_outputs
from aqlite.query.optimizer.remove_unused_lets import remove_unused_lets
from aqlite.query.optimizer.replace_or_with_in import replace_or_with_in
from aqlite.query.optimizer.search_through_stops import search_through_stops
from aqlite.query.optimizer.search_to_target import search_to_target
from aqlite.query.optimizer.sort_limit import sort_limit
from aqlite.query.optimizer.use_hash_tables import use_hash_tables
from aqlite.query.optimizer.use_indexes import use_indexes
from aqlite.query.optimizer.use_routing_indexes import use_routing_indexes
from aqlite.query.optimizer.use_search_order import use_search_order
from aqlite.query.optimizer.use_vertex_centric_indexes import use_vertex_centric_indexes
from aqlite.query.plan import DocumentLoop, Filter, GraphStep, Limit, PathSearch, Plan, Scan, Sort, Subplan, Traversal
from aqlite.query.syntax import Logical
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code, suggestion
from aqlite.storage.format.catalog import Catalog

# A rule that finds nothing to do returns the very plan that it was given.
Rule: TypeAlias = Callable[[Plan, Catalog], Plan]

# Filters move first, so that those which guard a value run before its lookup. Projections come late, when all
# uses of a path that can go have gone.
RULES: tuple[Rule, ...] = (
    normalize_path_expressions,
    limit_subqueries,
    replace_or_with_in,
    move_filters_up,
    move_path_conditions,
    bound_path_searches,
    search_to_target,
    search_through_stops,
    use_vertex_centric_indexes,
    use_routing_indexes,
    use_indexes,
    remove_unused_lets,
    distinct_ends,
    # While a SORT is there, it keeps `distinct_ends` from changing the order.
    use_search_order,
    optimize_count,
    project_graph_outputs,
    sort_limit,
    project_documents,
    # These two come last, so that no other rule needs to know their nodes.
    use_hash_tables,
    cache_invariants,
)

# A rule is skipped unless the plan holds a node of each of these classes. One that is not listed always runs.
_NEEDS: dict[Rule, tuple[type[Node], ...]] = {
    normalize_path_expressions: (GraphStep,),
    limit_subqueries: (Subplan,),
    replace_or_with_in: (Logical,),
    move_filters_up: (Filter,),
    move_path_conditions: (GraphStep, Filter),
    bound_path_searches: (GraphStep, Filter),
    use_vertex_centric_indexes: (GraphStep,),
    use_routing_indexes: (PathSearch,),
    use_search_order: (GraphStep, Sort),
    use_indexes: (Scan,),
    distinct_ends: (Traversal,),
    search_to_target: (Traversal, Filter),
    search_through_stops: (PathSearch, Filter),
    project_graph_outputs: (GraphStep,),
    sort_limit: (Sort, Limit),
    project_documents: (DocumentLoop,),
    use_hash_tables: (Filter,),
}


def optimize(plan: Plan, catalog: Catalog, rules: Sequence[Rule] = RULES) -> Plan:
    """Apply `rules` in order, and note in the plan those that changed it."""
    plan = move_before_choice_of_edges(plan, catalog)
    for rule in rules:
        if not all(map(plan.holds, _NEEDS.get(rule, ()))):
            continue
        improved = rule(plan, catalog)
        if improved is not plan:
            plan = replace(improved, rules=(*plan.rules, _name(rule)))
    return plan


def select(switches: Sequence[str]) -> tuple[Rule, ...]:
    """The rules that are left on by switches such as `-all` and `+use-indexes`. Later switches win."""
    named = {_name(rule): {rule} for rule in RULES} | {"all": set(RULES)}
    for theirs, ours in ARANGODB_RULES.items():
        named.setdefault(theirs, {rule for name in ours for rule in named[name]})
    enabled = set(RULES)
    for switch in switches:
        name = switch[1:] if switch.startswith(("+", "-")) else switch
        if name not in named:
            raise Code.BAD_PARAMETER.error(f"unknown optimizer rule {name!r:.300}{suggestion(name, named)}")
        enabled = enabled - named[name] if switch.startswith("-") else enabled | named[name]
    return tuple(rule for rule in RULES if rule in enabled)


def _name(rule: Rule) -> str:
    return rule.__name__.replace("_", "-")
