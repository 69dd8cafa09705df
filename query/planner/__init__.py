"""From a syntax tree to a plan that is right without any optimizer rule. Static errors are raised here."""

from aqlite.query import functions
from aqlite.query.plan import Plan
from aqlite.query.plan.path_pushdown import move_into_global_traversals
from aqlite.query.planner.names import Resolver
from aqlite.query.planner.statements import check_length, plan_statements
from aqlite.query.syntax import ArrayLiteral, Bind, Call, Entry, Literal, ObjectLiteral, Query, Statement
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.values.json_values import Value


def make_plan(query: Query, binds: dict[str, Value], catalog: Catalog) -> Plan:
    """Of `binds`, only those that `Parameters.structural` names are read."""
    resolver = Resolver(binds, catalog, plan_statements)
    resolver.declared.update(resolver.collection(each).name for each in query.collections)
    steps = plan_statements(query.body, resolver)
    check_length(steps)
    warnings, notices = tuple(resolver.warnings), tuple(resolver.notices)
    plan = Plan(steps, resolver.scope.slots.width, frozenset(resolver.declared), warnings, notices=notices)
    return move_into_global_traversals(plan)


def plans_quickly(query: Query) -> bool:
    """Whether planning takes a time that follows the query's length: it imports nothing and computes no OPTIONS."""
    if query.holds(Call) and not functions.are_loaded():
        return False
    for statement in query.find(Statement):
        options = getattr(statement, "options", None)
        if options and not options.holds_only(ObjectLiteral, Entry, ArrayLiteral, Literal, Bind):
            return False
    return True
