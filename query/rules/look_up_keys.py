"""Fetch documents by `_key` or `_id` instead of scanning for them.

Before: FOR a IN c FOR b IN c FILTER a._key == 'A' AND b._id IN a.friends AND b.age > 30
After:  LOOKUP a IN c BY _key == 'A' LOOKUP b IN c BY _id IN a.friends FILTER b.age > 30
"""

from collections.abc import Iterator

from aqlite.query import analysis
from aqlite.query.plan import Filter, KeyLookup, Plan, Scan, Step
from aqlite.query.rules.rewriting import Steps, filter_of, rewrite_chains
from aqlite.query.syntax import Attribute, Comparison, Expression, Variable
from aqlite.storage.catalog import Catalog


def look_up_keys(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite_chains(plan, _replace_scans)


def _replace_scans(original: Steps) -> Steps:
    steps = list(original)
    # Last first: a filter that disappears then shifts no step that is still to come.
    for start, scan in reversed(list(enumerate(original))):
        if isinstance(scan, Scan) and (found := min(_choices(scan, steps, start), key=_is_many, default=None)):
            lookup, position, remaining = found
            steps[start] = lookup
            steps[position : position + 1] = filter_of(remaining)
    return tuple(steps)


def _choices(scan: Scan, steps: list[Step], start: int) -> Iterator[tuple[KeyLookup, int, list[Expression]]]:
    """Each possible lookup, with the position of the filter that it comes from and what is left of that filter."""
    unset = {scan.variable}
    for position in analysis.reach_of_filters(steps, start):
        step = steps[position]
        unset |= analysis.variables_set(step)
        if isinstance(step, Filter):
            conditions = analysis.conjuncts(step.condition)
            for condition in conditions:
                if lookup := _lookup(scan, condition, unset):
                    yield lookup, position, [other for other in conditions if other is not condition]


def _is_many(choice: tuple[KeyLookup, int, list[Expression]]) -> bool:
    return choice[0].many


def _lookup(scan: Scan, condition: Expression, unset: set[Variable]) -> KeyLookup | None:
    if not isinstance(condition, Comparison) or condition.operator not in ("==", "IN"):
        return None
    many = condition.operator == "IN"
    sides = (condition.left, condition.right)
    for key, value in (sides,) if many else (sides, sides[::-1]):
        if unset.isdisjoint(analysis.free_variables(value)) and analysis.is_deterministic(value):
            for attribute in ("_key", "_id"):
                if key == Attribute(scan.variable, attribute):
                    return KeyLookup(scan.variable, scan.collection, attribute, value, many)
    return None
