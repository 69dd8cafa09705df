"""Turn equalities on one attribute into an IN, which an index can serve.

Before: FILTER d.x == 1 OR 2 == d.x OR d.x IN [3, 4]
After:  FILTER d.x IN [1, 2, 3, 4]
"""

from aqlite.query.plan import Plan, analysis
from aqlite.query.plan.rewriting import rewrite
from aqlite.query.syntax import ArrayLiteral, Attribute, Comparison, Expression, Logical
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog


def replace_or_with_in(plan: Plan, _catalog: Catalog) -> Plan:
    return rewrite(plan, _as_membership, inside_out=True, holding=Logical)


def _as_membership(node: Node) -> Comparison | None:
    if not (isinstance(node, Logical) and node.operator == "OR" and isinstance(first := node.operands[0], Comparison)):
        return None
    for subject in (first.left, first.right):
        if isinstance(subject, Attribute) and (values := _alternatives(subject, node)):
            # OR stops at the first match, and IN evaluates every value.
            is_harmless = analysis.is_pure(node) and not analysis.may_warn_or_fail(node)
            return Comparison("IN", subject, ArrayLiteral(values)) if is_harmless else None
    return None


def _alternatives(subject: Expression, either: Logical) -> tuple[Expression, ...]:
    """The values that `either` allows `subject`, or none if it tests anything else."""
    values: list[Expression] = []
    for operand in either.operands:
        match operand:
            case Comparison("==", left, right) if subject in (left, right):
                values.append(right if left == subject else left)
            case Comparison("IN", left, ArrayLiteral(items)) if left == subject:
                values += items
            case _:
                return ()
    return tuple(values)
