"""Builds closures from the leaves up, without recursion, and keeps `await` out of the nodes that need not know of it.

In `1 + LENGTH(FOR ...)` the subquery is awaited into a temporary slot of the row, and the ordinary closure for LENGTH
reads it from there. Only the nodes that decide whether a child runs at all have async forms of their own.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from aqlite.query import syntax
from aqlite.query.context import AsyncEvaluator, Row
from aqlite.query.expressions import access, arithmetic, arrays, calls, comparisons, literals, logic
from aqlite.query.expressions.compiled import Compiled, Operands, constant, stored
from aqlite.query.plan import Subplan
from aqlite.query.syntax.tree import Node
from aqlite.storage.values.json_values import Value

Builders: TypeAlias = Mapping[type[Node], Callable[[Any, Operands], Compiled]]

_BUILDERS: Builders = {
    syntax.CollectionName: literals.collection_name,
    syntax.ArrayLiteral: literals.array,
    syntax.ObjectLiteral: literals.object_,
    syntax.Spread: literals.spread,
    syntax.Variable: access.variable,
    syntax.Bind: access.bind,
    syntax.Attribute: access.attribute,
    syntax.Element: access.element,
    syntax.Unary: arithmetic.unary,
    syntax.Arithmetic: arithmetic.chain,
    syntax.Comparison: comparisons.comparison,
    syntax.Logical: logic.logical,
    syntax.Ternary: logic.ternary,
    syntax.Range: arrays.range_,
    syntax.Expansion: arrays.expansion,
    syntax.ArrayTest: arrays.array_test,
    syntax.ArrayComparison: comparisons.array_comparison,
    syntax.Call: calls.call,
}


class Compiler:
    """`slots` is the width of a row, and grows as temporaries are needed. `subquery` may call `compile` in turn.

    `builders` are for the nodes that only the engine can evaluate.
    """

    def __init__(
        self, slots: int, subquery: Callable[[Subplan], AsyncEvaluator], builders: Builders | None = None
    ) -> None:
        self._builders = builders or {}
        self.slots = slots
        self._subquery = subquery

    def compile(self, expression: syntax.Expression) -> Compiled:
        nodes: list[Node] = [expression]
        for node in nodes:
            if not isinstance(node, Subplan) and not _is_constant(node):
                nodes.extend(node.children())
        # By id, because hashing a node walks all that is below it.
        done: dict[int, Compiled] = {}
        for node in reversed(nodes):
            if isinstance(node, Subplan):
                done[id(node)] = Compiled(self._subquery(node), is_async=True)
            elif _is_constant(node):
                done[id(node)] = constant(literals.plain_value(node))
            elif isinstance(node, syntax.Expression):
                operands = _Operands(self, done)
                build = _BUILDERS.get(type(node)) or self._builders[type(node)]
                done[id(node)] = operands.awaited_before(build(node, operands))
        return done[id(expression)]


def _is_constant(node: Node) -> bool:
    return isinstance(node, syntax.Expression) and syntax.is_plain_data(node)


class _Operands:
    def __init__(self, compiler: Compiler, done: dict[int, Compiled]) -> None:
        self._compiler = compiler
        self._done = done
        self._awaited: list[tuple[int, AsyncEvaluator]] = []

    def lazy(self, child: syntax.Expression) -> Compiled:
        return self._done[id(child)]

    def strict(self, child: syntax.Expression) -> Compiled:
        compiled = self._done[id(child)]
        if not compiled.is_async:
            return compiled
        slot = self._compiler.slots
        self._compiler.slots += 1
        self._awaited.append((slot, compiled.evaluate))
        return stored(slot)

    def awaited_before(self, node: Compiled) -> Compiled:
        """`node`, preceded by the work that fills its temporaries."""
        awaited, finish = self._awaited, node.awaitable()
        if not awaited:
            return node

        async def evaluate(row: Row) -> Value:
            for slot, child in awaited:
                row[slot] = await child(row)
            result = await finish(row)
            # The row lives on, and must not keep a large subquery result alive.
            for slot, _ in awaited:
                row[slot] = None
            return result

        return Compiled(evaluate, is_async=True)
