"""The limit on nesting, which lets all that follows the parser recurse over a tree."""

from __future__ import annotations

from collections.abc import Sequence

from aqlite.query.syntax import Expression
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code, Error

MAX_LEVELS = 150
# No rule of the grammar keeps 16 symbols on the parser's stack for one level.
_MAX_STACK = 16 * MAX_LEVELS
BRACKETS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


class NestingGuard:
    """Watches one parse, so that a query is refused without being read to its end."""

    def __init__(self, stack: Sequence[object]) -> None:
        self._stack = stack
        self._open_brackets = 0
        self._tokens = 0
        self._next_measurement = 1024

    def after(self, token: str) -> None:
        self._open_brackets += BRACKETS.get(token, 0)
        if self._open_brackets > MAX_LEVELS or len(self._stack) > _MAX_STACK:
            raise _too_deep()
        # `a == b == c ...` deepens the tree but not the stack. Doubling the interval keeps the cost linear.
        self._tokens += 1
        if self._tokens == self._next_measurement:
            self._next_measurement *= 2
            self.measure(*self._stack)

    @staticmethod
    def measure(*values: object) -> None:
        """Refuse a tree in which something lies inside more than `MAX_LEVELS` expressions."""
        pending = [(value, 0) for value in values if isinstance(value, Node) and value.tree_height() > MAX_LEVELS]
        while pending:
            node, levels = pending.pop()
            if levels > MAX_LEVELS:
                raise _too_deep()
            levels += isinstance(node, Expression)
            pending += [(child, levels) for child in node.children()]


def _too_deep() -> Error:
    return Code.TOO_MUCH_NESTING.error(
        f"the query nests expressions or subqueries more than {MAX_LEVELS} levels deep; split them up with LET"
    )
