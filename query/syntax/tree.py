"""What syntax trees and plans have in common: immutable nodes that can be walked and rewritten."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, dataclass_transform

from aqlite.query.syntax.interruption import stop_if_abandoned

N = TypeVar("N", bound="Node")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
@dataclass(frozen=True)
class Node:
    """Subclasses are frozen dataclasses. A field's children are the node, or the nodes of the tuple, that it holds."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)

    def children(self) -> Iterator[Node]:
        stop_if_abandoned()
        for value in vars(self).values():
            if isinstance(value, Node):
                yield value
            elif type(value) is tuple:
                yield from (item for item in value if isinstance(item, Node))

    def walk(self) -> Iterator[Node]:
        """This node and all below it, parents first."""
        pending: list[Node] = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(list(node.children())))

    def find(self, kind: type[N]) -> Iterator[N]:
        return (node for node in self.walk() if isinstance(node, kind))

    def map_children(self, change: Callable[[Any], Node]) -> Self:
        """A copy with `change` applied to each child, or this very node if nothing changed."""
        stop_if_abandoned()
        changed: dict[str, Any] = {}
        for name, value in vars(self).items():
            if isinstance(value, Node):
                if (new := change(value)) is not value:
                    changed[name] = new
            elif type(value) is tuple and value and isinstance(value[0], Node):
                items = tuple(map(change, value))
                if any(item is not old for item, old in zip(items, value, strict=True)):
                    changed[name] = items
        return replace(self, **changed) if changed else self
