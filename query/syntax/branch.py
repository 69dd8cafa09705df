"""The kernel under `Node`. A node sums up its subtree when it is made, so that walks skip what cannot interest them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar

from aqlite.query.syntax.interruption import stop_if_abandoned

N = TypeVar("N")


class Layout:
    """What the nodes of a class share. `bit` stands for the class, and `kinds` has the bits of its bases too."""

    def __init__(
        self, names: tuple[str, ...], positional: tuple[str, ...], defaults: dict[str, Any], bit: int, kinds: int
    ) -> None:
        self.names = names
        self.positional = positional
        self.defaults = defaults
        self.bit = bit
        self.kinds = kinds

    def bind(self, owner: type, given: tuple[Any, ...], named: dict[str, Any]) -> tuple[Any, ...]:
        """The value of each field, from the arguments of a call."""
        if len(given) > len(self.positional):
            raise TypeError(f"{owner.__name__} takes at most {len(self.positional)} positional arguments")
        values = self.defaults.copy()
        for position in range(len(given)):
            if self.positional[position] in named:
                raise TypeError(f"{owner.__name__} got two values for {self.positional[position]}")
            values[self.positional[position]] = given[position]
        values.update(named)
        if len(values) == len(self.names):
            try:
                return tuple([values[name] for name in self.names])
            except KeyError:
                pass
        raise TypeError(f"{owner.__name__} has the fields {self.names}, not {tuple(values)}")


LAYOUTS: dict[type, Layout] = {}


class Branch:
    """Immutable, and equal to another of its class with equal fields."""

    def __init__(self, *given: Any, **named: Any) -> None:
        layout = _layout(type(self))
        if named or not len(given) == len(layout.positional) == len(layout.names):
            given = layout.bind(type(self), given, named)
        self._fill(layout, given)

    def _fill(self, layout: Layout, values: tuple[Any, ...]) -> None:
        attributes = self.__dict__
        children: list[Any] = []
        for position in range(len(values)):
            value = values[position]
            attributes[layout.names[position]] = value
            if isinstance(value, Branch):
                children.append(value)
            elif type(value) is tuple and value and isinstance(value[0], Branch):
                children.extend(value)
        kinds, size, height = layout.kinds, 1, 0
        for child in children:
            kinds |= child._kinds
            size += child._size
            height = max(height, child._height + 1)
        self._values = values
        self._children: tuple[Any, ...] = tuple(children)
        self._kinds: int = kinds
        self._size: int = size
        self._height: int = height
        self._hash = 0

    def __eq__(self, other: object) -> bool:
        return self is other or (type(other) is type(self) and self._has_values_of(other))

    def _has_values_of(self, other: Branch) -> bool:
        return self._size == other._size and self._values == other._values

    def __hash__(self) -> int:
        if not self._hash:
            self._hash = hash(self._values)
        return self._hash

    def tree_size(self) -> int:
        """How many nodes `walk` gives."""
        return self._size

    def tree_height(self) -> int:
        """How many nodes lie above the deepest one."""
        return self._height

    def holds(self, *kinds: type) -> bool:
        """Whether this node or one below it is of one of `kinds`. It takes no walk."""
        return bool(self._kinds & _bits(kinds))

    def holds_only(self, *kinds: type) -> bool:
        """Whether this node and all below it are of the classes `kinds`, or of their bases."""
        allowed = 0
        for kind in kinds:
            allowed |= _layout(kind).kinds
        return self._kinds | allowed == allowed

    def children(self) -> Iterator[Any]:
        if self._children:
            stop_if_abandoned()
        return iter(self._children)

    def walk(self) -> Iterator[Any]:
        """This node and all below it, parents first."""
        pending: list[Any] = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(list(node.children())))

    def find(self, *kinds: type[N]) -> Iterator[N]:
        """The nodes of `walk` that are of one of `kinds`. Subtrees without any are not entered."""
        stop_if_abandoned()
        return iter(self._find(_bits(kinds)))

    def _find(self, wanted: int) -> list[Any]:
        found: list[Any] = []
        pending = [self]
        while pending:
            node = pending.pop()
            if node._kinds & wanted:
                if _layout(type(node)).kinds & wanted:
                    found.append(node)
                pending.extend(node._children[::-1])
        return found

    def map_children(self, change: Callable[[Any], Branch]) -> Self:
        """A copy with `change` applied to each child, or this very node if nothing changed."""
        if not self._children:
            return self
        stop_if_abandoned()
        values: list[Any] = []
        changed = False
        for value in self._values:
            if isinstance(value, Branch):
                new = change(value)
                changed = changed or new is not value
                values.append(new)
            elif type(value) is tuple and value and isinstance(value[0], Branch):
                items = []
                for item in value:
                    new = change(item)
                    changed = changed or new is not item
                    items.append(new)
                values.append(tuple(items))
            else:
                values.append(value)
        if not changed:
            return self
        kind: Any = type(self)
        copy: Self = kind.__new__(kind)
        copy._fill(LAYOUTS[kind], tuple(values))
        return copy


def _layout(kind: type) -> Layout:
    return LAYOUTS[kind]


def _bits(kinds: tuple[type, ...]) -> int:
    bits = 0
    for kind in kinds:
        bits |= _layout(kind).bit
    return bits
