"""The variables that can be seen at a point of a query."""

from collections.abc import Iterator
from contextlib import contextmanager

from aqlite.query.rules.rewriting import Slots
from aqlite.query.syntax import Variable
from aqlite.storage.errors import Code


class Scope:
    def __init__(self) -> None:
        # Slot 0 of a row holds the context.
        self.slots = Slots(1)
        self.visible: dict[str, Variable] = {}

    def declare(self, name: str) -> Variable:
        if not name:
            raise Code.VARIABLE_NAME_INVALID.error("a variable's name cannot be empty")
        if name in self.visible:
            raise Code.VARIABLE_REDECLARED.error(f"variable '{name}' is assigned more than once")
        self.visible[name] = self.slots.new(name)
        return self.visible[name]

    @contextmanager
    def subquery(self) -> Iterator[None]:
        """What is declared inside the block cannot be seen after it."""
        count = len(self.visible)
        yield
        while len(self.visible) > count:
            self.visible.popitem()

    @contextmanager
    def shadowing(self, name: str) -> Iterator[Variable]:
        """A variable, such as CURRENT, that hides any other of its name inside the block."""
        hidden = self.visible.get(name)
        self.visible[name] = self.slots.new(name)
        yield self.visible[name]
        if hidden:
            self.visible[name] = hidden
        else:
            del self.visible[name]
