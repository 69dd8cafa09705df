"""Count without making the rows: a collection's count is stored, and a traversal can count its walks.

Before: FOR d IN c COLLECT WITH COUNT INTO n RETURN n
After:  LET n = LENGTH(c) RETURN n

Before: FOR x IN c RETURN LENGTH(FOR y IN OUTBOUND x roads RETURN 1)
After:  FOR x IN c, a traversal from x that counts its walks into `count`, RETURN `count`
"""

from dataclasses import replace

from aqlite.query import syntax
from aqlite.query.aggregates import AGGREGATES, Count
from aqlite.query.plan import (
    Collect,
    Filter,
    Let,
    Plan,
    Return,
    Scan,
    Sort,
    SortKey,
    Step,
    Subplan,
    Traversal,
    analysis,
)
from aqlite.query.plan.rewriting import Slots, Steps, rewrite_chains
from aqlite.query.syntax import Call, CollectionName, Element, Expression, Literal
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

# These always evaluate all their children, so a count among those can be worked out beforehand.
_STRICT = (
    *(Let, Filter, Sort, SortKey, Return),
    *(syntax.ArrayLiteral, syntax.ObjectLiteral, syntax.Entry, syntax.Arithmetic, syntax.Comparison, Call),
)


def optimize_count(plan: Plan, _catalog: Catalog) -> Plan:
    if not plan.holds(Subplan, Collect):
        return plan
    slots = Slots(plan.slots)

    def count_each(original: Steps) -> Steps:
        steps: list[Step] = []

        def counted(loop: Scan | Traversal) -> Expression:
            """The number of the loop's rows. Appends the step that this needs."""
            if isinstance(loop, Scan):
                return Call("LENGTH", (CollectionName(loop.collection),))
            steps.append(replace(loop, outputs=(), count=(count := slots.new("count"))))
            return count

        def hoisted(node: Node) -> Node:
            if isinstance(loop := _counted_loop(node), (Scan, Traversal)):
                return counted(loop)
            return node.map_children(hoisted) if isinstance(node, _STRICT) and node.holds(Subplan) else node

        for step in original:
            rewritten = hoisted(step)
            assert isinstance(rewritten, Step)
            # Only LETs come before, so the loop runs exactly once.
            runs_once = all(isinstance(each, Let) for each in steps[:-1]) if _only_counts(step) else False
            loop = steps[-1] if runs_once and steps and _may_count(steps[-1]) else None
            if isinstance(step, Collect) and isinstance(loop, (Scan, Traversal)):
                steps.pop()
                count = counted(loop)
                steps += [Let(each.variable, count) for each in step.aggregations]
            else:
                steps.append(rewritten)
        return tuple(steps)

    result = rewrite_chains(plan, count_each)
    return plan if result is plan else replace(result, slots=slots.width)


def _counted_loop(node: Node) -> Step | None:
    """The only loop of a subquery, if `node` is the number of its rows."""
    match node:
        case Call("LENGTH" | "COUNT", (Subplan((loop, Return(value, False))),)) if _is_unobservable(value):
            return loop if _may_count(loop) else None
        case Element(Subplan((loop, Collect() as collect, Return(value))), Literal(0, False)) | Call(
            "FIRST", (Subplan((loop, Collect() as collect, Return(value))),)
        ) if _only_counts(collect) and any(each.variable == value for each in collect.aggregations):
            return loop if _may_count(loop) else None
    return None


def _may_count(loop: Step) -> bool:
    return not isinstance(loop, Traversal) or (loop.count is None and analysis.is_deterministic(loop))


def _only_counts(step: Step) -> bool:
    if not isinstance(step, Collect) or step.groups:
        return False
    return all(AGGREGATES[each.function] is Count and _is_unobservable(each.value) for each in step.aggregations)


def _is_unobservable(value: Expression) -> bool:
    return analysis.is_pure(value) and not analysis.may_warn_or_fail(value)
