"""The state of a traversal: its walks, which share their beginnings, and the frontier where they wait."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterator
from itertools import chain, count, islice

from aqlite.engine.paths.outputs import NumberedPath
from aqlite.storage.deferred_free import drained


class Walk:
    """A vertex, and the way to it. `mark` is the vertex or edge that must not come twice on one walk."""

    __slots__ = ("before", "checked", "depth", "edge", "mark", "pruning", "vertex", "weight")

    def __init__(self, before: Walk | None, vertex: int, edge: int, weight: float, mark: int) -> None:
        self.before = before
        self.depth: int = 0 if before is None else before.depth + 1
        self.vertex = vertex
        self.edge = edge
        self.weight = weight
        self.mark = mark
        self.checked = False
        # The value of PRUNE.
        self.pruning: object = False

    def has(self, mark: int) -> bool:
        walk: Walk | None = self
        while walk is not None and walk.mark != mark:
            walk = walk.before
        return walk is not None

    def unchecked(self) -> Iterator[int]:
        """The vertices on the way that no earlier call has given."""
        walk: Walk | None = self
        while walk is not None and not walk.checked:
            walk.checked = True
            yield walk.vertex
            walk = walk.before

    def route(self) -> NumberedPath:
        vertices, edges, weights = [self.vertex], [], [self.weight]
        walk = self
        while walk.before is not None:
            edges.append(walk.edge)
            walk = walk.before
            vertices.append(walk.vertex)
            weights.append(walk.weight)
        return vertices[::-1], edges[::-1], weights[::-1]


class Frontier:
    """The walks that wait their turn."""

    def __init__(self, order: str) -> None:
        self._order = order
        self._line: deque[Walk] = deque()
        self._heap: list[tuple[float, int, Walk]] = []
        self._ties = count()

    def __len__(self) -> int:
        return len(self._line) + len(self._heap)

    def add(self, walks: list[Walk]) -> None:
        if self._order == "bfs":
            self._line.extend(walks)
        elif self._order == "dfs":
            self._line.extendleft(reversed(walks))
        else:
            for walk in walks:
                heapq.heappush(self._heap, (walk.weight, next(self._ties), walk))

    def take(self) -> Walk:
        return self._line.popleft() if self._line else heapq.heappop(self._heap)[2]

    def upcoming(self, limit: int) -> list[Walk]:
        return list(islice(self._line, limit)) or [entry[2] for entry in self._heap[:limit]]

    def drained(self) -> Iterator[object]:
        return chain(drained(self._line), drained(self._heap))
