"""Compute once what does not depend on a loop. It stays in its place, so it is computed only if a row needs it.

Before: FOR x IN c FILTER x.w > AVG(FOR y IN c RETURN y.w)
After:  FOR x IN c FILTER x.w > CACHED(AVG(FOR y IN c RETURN y.w))
"""

from dataclasses import replace
from typing import Any

from aqlite.query import syntax
from aqlite.query.plan import Cached, Iterate, Let, Plan, Subplan
from aqlite.query.plan.loop_nesting import LOOPS, NestingRewriter
from aqlite.query.syntax import ArrayLiteral, Expression, ObjectLiteral, Range
from aqlite.query.syntax.tree import Node
from aqlite.storage.format.catalog import Catalog

_COSTLY = (Subplan, syntax.Call, syntax.Expansion, syntax.ArrayTest, syntax.ArrayComparison)
_CONTAINERS = (ArrayLiteral, ObjectLiteral, Range)


def cache_invariants(plan: Plan, _catalog: Catalog) -> Plan:
    if not (plan.holds(*LOOPS) and plan.holds(*_COSTLY)):
        return plan
    result: Plan = _Cacher(*_COSTLY, *_CONTAINERS).visit(plan, 0)
    return result


class _Cacher(NestingRewriter):
    def visit(self, node: Node, depth: int) -> Any:
        # Caches and hash tables know an array or object by its identity, so even a cheap one must not be made anew.
        if depth and isinstance(node, Let) and _makes_container(node.value):
            return replace(node, value=self._cached(node.value, depth))
        if depth and isinstance(node, Iterate) and node.table and _makes_container(node.source):
            return replace(node, source=self._cached(node.source, depth))
        # FOR, IN and `[?` count a range off without building it.
        if depth and isinstance(node, Expression) and node.holds(*_COSTLY) and not isinstance(node, Range):
            return self._cached(node, depth)
        return node if syntax.is_plain_data(node) else super().visit(node, depth)

    def _cached(self, value: Expression, depth: int) -> Any:
        needed = self.depth_of(value, depth)
        inner = super().visit(value, needed)
        return Cached(inner) if needed < depth else inner


def _makes_container(value: Expression) -> bool:
    return value.holds(*_CONTAINERS) and not syntax.is_plain_data(value)
