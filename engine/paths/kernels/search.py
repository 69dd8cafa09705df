# cython: wraparound=False
"""What the path searches have in common: they move in small steps, and can stop after any of them.

A step reads a part of one vertex's list at most. If the list is not cached, the step puts the vertex first in
`missing`, followed by others that will probably be needed soon, and the search returns to its driver. The next step
opens that same list before it does anything else, so a search makes progress however small the cache is.
"""

from typing import Any, TypeAlias

from aqlite.storage.cache.neighbours import Neighbours

# Vertices from start to target, the edges between them, and the total weight.
Path: TypeAlias = tuple[list[int], list[int], float]

MAX_PREFETCH = 1000


class Budget:
    """The work that may still be done before other tasks get a turn, in units of about one edge visit."""

    def __init__(self) -> None:
        self.left = 0
        self.edges_visited = 0

    def claim(self, position: int, degree: int) -> int:
        """Pay for reading a list from `position` on, and return where to stop."""
        share = min(degree - position, max(self.left, 1))
        self.left -= share
        self.edges_visited += share
        return position + share


class Search:
    def __init__(self, forward: Neighbours, backward: Neighbours, start: int, target: int) -> None:
        self.forward = forward
        self.backward = backward
        self.start = start
        self.target = target
        self.budget = Budget()
        self.found: list[Any] = []
        # The weights of the edges, if the search finds one weighted path.
        self.steps: list[float] = []
        self.done = False

    @property
    def edges_visited(self) -> int:
        return self.budget.edges_visited

    def advance(self, wanted: int, budget: int) -> None:
        """Work until `found` holds `wanted` paths, there are no more, a list is missing or the budget is spent."""
        self.budget.left = budget
        while not self.done and self.budget.left > 0 and len(self.found) < wanted and self.step():
            self.budget.left -= 1

    def step(self) -> bool:
        """Do a little work. False if a list has to be loaded first."""
        raise NotImplementedError

    def make_room(self, spare: int) -> bool:
        """Do one step of growing the hash tables for `spare` more vertices. Repeat until False before `advance`."""
        raise NotImplementedError

    def leftovers(self) -> list[Any]:
        """The search's Python objects, for freeing in the background once it has ended."""
        return []

    def size(self) -> int:
        """Roughly how many bytes the search holds."""
        raise NotImplementedError
