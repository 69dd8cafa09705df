"""Let a loop that runs again and again over the same collection or array find its rows in a hash table.

Before: FOR a IN c FOR b IN d FILTER b.x == a.y
After:  FOR a IN c FOR b IN d, by a hash table on b.x == a.y, FILTER b.x == a.y

The FILTER stays, so the engine is free to do without the table.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from aqlite.query.plan import Filter, HashTable, Iterate, Let, Plan, Scan, Subplan, Upsert, analysis
from aqlite.query.plan.loop_nesting import LOOPS, NestingRewriter
from aqlite.query.plan.rewriting import Definitions, Steps
from aqlite.query.syntax import Comparison, Expression, Range
from aqlite.storage.format.catalog import Catalog


def use_hash_tables(plan: Plan, _catalog: Catalog) -> Plan:
    if not plan.holds(Scan, Iterate) or len(list(plan.find(*LOOPS))) < 2:
        return plan
    result: Plan = _Joiner(Scan, Iterate).visit(plan, 0)
    return result


class _Joiner(NestingRewriter):
    def visit_step(self, steps: Steps, position: int, depth: int) -> Any:
        step = self.visit(steps[position], depth)
        if depth and isinstance(step, Upsert) and step.read_own_writes:
            scan, *rest = step.lookup.steps
            if isinstance(scan, Scan) and (table := _table(step.lookup.steps, 0)):
                scan = replace(scan, table=replace(table, follows_writes=True))
                return replace(step, lookup=replace(step.lookup, steps=(scan, *rest)))
        elif depth and self._repeats(step, depth) and (table := _table(steps, position)):
            return replace(step, table=table)
        return step

    def _repeats(self, step: Any, depth: int) -> bool:
        if isinstance(step, Iterate):
            return not isinstance(step.source, Range) and self.depth_of(step.source, depth) < depth
        return isinstance(step, Scan)


def _table(steps: Steps, start: int) -> HashTable | None:
    following = steps[start + 1 : analysis.end_of_unobserved(steps, start)]
    if not (equalities := list(_equalities(following))):
        return None
    own = analysis.variables_set(steps[start])
    unset = own | analysis.variables_set(Subplan(tuple(step for step in following if not isinstance(step, Filter))))
    keys, probes = [], []
    for key, probe in equalities:
        is_key = bool(read := analysis.free_variables(key)) and read <= own and analysis.is_pure(key)
        if is_key and unset.isdisjoint(analysis.free_variables(probe)) and not analysis.has_subquery(probe):
            keys.append(key)
            probes.append(probe)
    return HashTable(tuple(keys), tuple(probes)) if keys else None


def _equalities(steps: Steps) -> Iterator[tuple[Expression, Expression]]:
    """The two sides of each equality that the filters demand, in both orders."""
    definitions = Definitions()
    for step in steps:
        if isinstance(step, Let) and analysis.is_pure(step.value):
            definitions.add(step)
        elif isinstance(step, Filter):
            for condition in analysis.conjuncts(definitions.inline(step.condition)):
                if isinstance(condition, Comparison) and condition.operator == "==":
                    yield condition.left, condition.right
                    yield condition.right, condition.left
