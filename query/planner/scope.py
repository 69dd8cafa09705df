"""The variables that can be seen at a point of a query."""

from collections.abc import Iterator
from contextlib import contextmanager

from aqlite.query.plan.rewriting import Slots
from aqlite.query.syntax import Variable
from aqlite.storage.errors import Code


class Scope:
    """`named` has the query's own variables. They hide the special ones: CURRENT, OLD and NEW."""

    def __init__(self) -> None:
        # Slot 0 of a row holds the context.
        self.slots = Slots(1)
        self.named: dict[str, Variable] = {}
        self.special: dict[str, Variable] = {}
        # For each query level, outermost first, the first slot that lies inside a FOR of that level.
        self._loops: list[int | None] = [None]

    def find(self, name: str) -> Variable | None:
        return self.named.get(name) or self.special.get(name)

    def declare(self, name: str) -> Variable:
        if not name:
            raise Code.VARIABLE_NAME_INVALID.error("a variable's name cannot be empty")
        if name in self.named:
            raise Code.VARIABLE_REDECLARED.error(f"variable '{name}' is assigned more than once")
        self.named[name] = self.slots.new(name)
        return self.named[name]

    def declare_special(self, name: str) -> Variable:
        """OLD or NEW, which takes the place of an earlier one."""
        self.special[name] = self.slots.new(name)
        return self.special[name]

    def enter_loop(self) -> None:
        self._loops[-1] = self._loops[-1] or self.slots.width

    def leave_loops(self) -> None:
        """Forget what was declared since this level's first FOR, as COLLECT does."""
        if first := self._loops[-1]:
            self._forget(first)

    def in_loops(self) -> list[Variable]:
        """The named variables that lie inside some FOR, or all of them if there is none."""
        first = next(filter(None, self._loops), 0)
        return [variable for variable in self.named.values() if variable.slot >= first]

    @contextmanager
    def subquery(self) -> Iterator[None]:
        """What is declared inside the block cannot be seen after it."""
        first, special = self.slots.width, self.special.copy()
        self._loops.append(None)
        yield
        self._loops.pop()
        self._forget(first)
        self.special = special

    @contextmanager
    def current(self) -> Iterator[Variable]:
        """A CURRENT for the block."""
        special = self.special.copy()
        yield self.declare_special("CURRENT")
        self.special = special

    def _forget(self, first: int) -> None:
        while self.named and next(reversed(self.named.values())).slot >= first:
            self.named.popitem()
        self.special = {name: variable for name, variable in self.special.items() if variable.slot < first}
