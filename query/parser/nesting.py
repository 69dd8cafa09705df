"""The limit on nesting, which lets all that follows the parser recurse over a tree."""

from __future__ import annotations

from aqlite.query.syntax import Expression
from aqlite.query.syntax.tree import Node
from aqlite.storage.errors import Code, Error

MAX_LEVELS = 150
# No rule of the grammar keeps 16 symbols on the parser's stack for one level.
MAX_STACK = 16 * MAX_LEVELS


def measure(*values: object) -> None:
    """Refuse a tree in which something lies inside more than `MAX_LEVELS` expressions."""
    pending = [(value, 0) for value in values if isinstance(value, Node) and value.tree_height() > MAX_LEVELS]
    while pending:
        node, levels = pending.pop()
        if levels > MAX_LEVELS:
            raise too_deep()
        levels += isinstance(node, Expression)
        pending += [(child, levels) for child in node.children()]


def too_deep() -> Error:
    return Code.TOO_MUCH_NESTING.error(
        f"the query nests expressions or subqueries more than {MAX_LEVELS} levels deep; split them up with LET"
    )
