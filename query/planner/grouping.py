"""The steps for COLLECT and WINDOW."""

from collections.abc import Iterator, Sequence

from aqlite.query import plan, syntax
from aqlite.query.aggregates import AGGREGATES, Count
from aqlite.query.plan import analysis
from aqlite.query.plan.rewriting import Slots, Steps
from aqlite.query.planner.names import Resolver
from aqlite.query.planner.options import Options
from aqlite.query.syntax import Element, Expression, Literal
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code, suggestion

_HINTS = ("method", "disableIndex", "aggregateIntoExpressionOnDBServers")

# The name of a variable that is yet to be declared, its aggregate function, and that function's argument.
_Pending = tuple[str, str, Expression]


def plan_collect(collect: syntax.Collect, resolver: Resolver) -> plan.Collect:
    Options(collect.options, "COLLECT", resolver).finish(*_HINTS)
    _check_own_variables(collect, resolver)
    groups = [(each.variable, resolver.resolve(each.value)) for each in collect.groups]
    pending = [_aggregate(each, resolver) for each in collect.aggregates]
    if collect.into:
        if collect.into.keep and collect.aggregates:
            raise Code.QUERY_PARSE.error("KEEP cannot be combined with AGGREGATE; write INTO name = {...} instead")
        pending.append((collect.into.variable, "PUSH", _member(collect.into, resolver)))
    resolver.scope.leave_loops()
    assignments = tuple(plan.Assignment(resolver.scope.declare(name), value) for name, value in groups)
    return plan.Collect(assignments, _declared(pending, resolver))


def plan_window(window: syntax.Window, bounds: Expression, resolver: Resolver) -> Iterator[plan.Step]:
    position = None
    if window.range_value:
        position = resolver.scope.slots.new("range value")
        yield plan.Let(position, resolver.resolve(window.range_value))
        yield plan.Sort((plan.SortKey(position, True),))
    pending = [_aggregate(each, resolver) for each in window.aggregates]
    if resolver.written:
        raise Code.WINDOW_AFTER_MODIFICATION.error(f"WINDOW cannot follow the write to '{resolver.written[0]}'")
    yield plan.Window(position, bounds, _declared(pending, resolver))


def keep_outer_variables(steps: Steps, slots: Slots) -> Steps:
    """Let the variables from before the first FOR outlive a COLLECT that makes its row out of no rows.

    Before: LET a = 1 FOR x IN [] COLLECT WITH COUNT INTO n RETURN [a, n]
    After:  LET a = 1 LET totals = (FOR x IN [] COLLECT WITH COUNT INTO m RETURN [m])[0] LET n = totals[0] RETURN [a, n]
    """
    loops = (plan.Scan, plan.Iterate, plan.GraphStep)
    start = next((position for position, step in enumerate(steps) if isinstance(step, loops)), len(steps))
    for end in range(len(steps) - 1, start, -1):
        collect = steps[end - 1]
        if not isinstance(collect, plan.Collect) or collect.groups:
            continue
        before, after = steps[:start], steps[end:]
        if analysis.variables_set(plan.Subplan(before)).isdisjoint(analysis.free_variables(plan.Subplan(after))):
            continue
        inner = [
            plan.Aggregation(slots.new(each.variable.name), each.function, each.value) for each in collect.aggregations
        ]
        result = plan.Return(syntax.ArrayLiteral(tuple(each.variable for each in inner)))
        subquery = plan.Subplan((*steps[start : end - 1], plan.Collect((), tuple(inner)), result))
        totals = plan.Let(slots.new("totals"), Element(subquery, Literal(0)))
        unpacked = [
            plan.Let(each.variable, Element(totals.variable, Literal(position)))
            for position, each in enumerate(collect.aggregations)
        ]
        return (*before, totals, *unpacked, *after)
    return steps


def _check_own_variables(collect: syntax.Collect, resolver: Resolver) -> None:
    assignments = (*collect.groups, *collect.aggregates)
    unset = {each.variable for each in assignments if not resolver.scope.find(each.variable)}
    unset -= resolver.catalog.collections.keys()
    pending: list[Node] = [*assignments, *filter(None, [collect.into])]
    for node in pending:
        if isinstance(node, syntax.Name) and node.name in unset:
            raise Code.VARIABLE_UNKNOWN.error(f"variable '{node.name}' cannot be used in the COLLECT that sets it")
        # A subquery may have a variable of its own by that name.
        if not isinstance(node, syntax.Subquery):
            pending.extend(node.children())


def _aggregate(assignment: syntax.Assignment, resolver: Resolver) -> _Pending:
    call = assignment.value
    if not isinstance(call, syntax.Call) or call.name not in AGGREGATES:
        hint = suggestion(call.name, AGGREGATES) if isinstance(call, syntax.Call) else ""
        raise Code.INVALID_AGGREGATE.error(
            f"'{assignment.variable}' must be set by a call of an aggregate function, such as SUM or MAX{hint}"
        )
    if not call.arguments and AGGREGATES[call.name] is Count:
        return assignment.variable, call.name, Literal(1)
    if len(call.arguments) != 1:
        raise Code.ARGUMENT_COUNT.error(f"aggregate function {call.name}() takes 1 argument, not {len(call.arguments)}")
    return assignment.variable, call.name, resolver.resolve(call.arguments[0])


def _declared(pending: Sequence[_Pending], resolver: Resolver) -> tuple[plan.Aggregation, ...]:
    return tuple(plan.Aggregation(resolver.scope.declare(name), function, value) for name, function, value in pending)


def _member(into: syntax.Into, resolver: Resolver) -> Expression:
    """What INTO keeps of each row."""
    if into.projection:
        projection: Expression = resolver.resolve(into.projection)
        return projection
    named = resolver.scope.named
    for name in into.keep:
        if name not in named:
            raise Code.QUERY_PARSE.error(f"KEEP names '{name}', which is not a variable{suggestion(name, named)}")
    variables = [named[name] for name in into.keep] or resolver.scope.in_loops()
    return syntax.ObjectLiteral(tuple(syntax.Entry(Literal(each.name), each) for each in variables))
