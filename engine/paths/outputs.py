"""From paths of numbers to the values that a query uses. Documents are fetched here, last and in batches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any, Protocol

from aqlite.engine.paths.kernels.search import Path
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.query.plan import Output, Part
from aqlite.storage.cache.column_cache import Attribute
from aqlite.storage.values.json_values import Value, number

# The most edges on the whole paths of one batch, unless it has only one.
_STEPS = 20_000
_SUBJECTS = {Part.VERTEX: "vertices", Part.VERTICES: "vertices", Part.EDGE: "edges", Part.EDGES: "edges"}
_ARRAYS = (Part.VERTICES, Part.EDGES, Part.WEIGHTS)


class PathBatch(Protocol):
    """Paths that wait to become rows.

    For each `Part` that its paths have, a batch also has a method of that name, which gives a column for the first
    `count` paths. Vertices and edges are numbers there, and -1 stands for no edge.
    """

    def __len__(self) -> int:
        """How many are left."""

    def skip(self, count: int) -> None:
        """Drop the first paths."""

    def within(self, count: int, steps: int) -> int:
        """How many of the first `count` paths it takes to exceed so many edges, or else `count`."""


class FoundPaths:
    """What a search has found."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths = paths

    def __len__(self) -> int:
        return len(self._paths)

    def skip(self, count: int) -> None:
        del self._paths[:count]

    def within(self, count: int, steps: int) -> int:
        # A kernel's budget bounds the edges of the paths that it finds at once.
        return count

    def vertices(self, count: int) -> list[list[int]]:
        return [path[0] for path in self._paths[:count]]

    def edges(self, count: int) -> list[list[int]]:
        return [path[1] for path in self._paths[:count]]

    def length(self, count: int) -> list[int]:
        return [len(path[1]) for path in self._paths[:count]]

    def weight(self, count: int) -> list[Value]:
        return [number(path[2]) for path in self._paths[:count]]


class PathSteps:
    """One path, as SHORTEST_PATH gives it: each vertex with the edge that led to it."""

    def __init__(self, path: Path) -> None:
        self._vertices, self._edges = path[0], [-1, *path[1]]

    def __len__(self) -> int:
        return len(self._vertices)

    def skip(self, count: int) -> None:
        del self._vertices[:count], self._edges[:count]

    def within(self, count: int, steps: int) -> int:
        return count

    def vertex(self, count: int) -> list[int]:
        return self._vertices[:count]

    def edge(self, count: int) -> list[int]:
        return self._edges[:count]


class _Request:
    """A part, and the attributes that are wanted of its documents."""

    def __init__(self, part: Part, attributes: Iterable[Attribute] = (None,)) -> None:
        self.method = part.name.lower()
        self.subject = _SUBJECTS.get(part)
        self.is_array = part in _ARRAYS
        self.attributes = tuple(attributes)

    async def columns(self, subgraph: Subgraph, batch: PathBatch, count: int) -> list[list[Value]]:
        """A column for each attribute, for at least one of the first `count` paths."""
        numbers: list[Any] = getattr(batch, self.method)(batch.within(count, _STEPS) if self.is_array else count)
        if self.subject is None:
            return [numbers] * len(self.attributes)
        if not self.is_array:
            return await subgraph.values(self.subject, self.attributes, numbers)
        joined = list(chain.from_iterable(numbers))
        columns = await subgraph.values(self.subject, self.attributes, joined, least=len(numbers[0]))
        lacking = len(joined) - len(columns[0])
        while lacking > 0:
            lacking -= len(numbers.pop())
        return [[list(islice(values, len(each))) for each in numbers] for values in map(iter, columns)]


_VERTEX_IDS = _Request(Part.VERTICES, ["_id"])


class Outputs:
    """How to compute some outputs. `weight_part` is what a whole path has beside its vertices and edges."""

    def __init__(self, outputs: Iterable[Output], weight_part: Part | None, uses_vertices: bool = False) -> None:
        by_part: defaultdict[Part, list[Output]] = defaultdict(list)
        for output in outputs:
            by_part[output.part].append(output)
        whole = by_part.pop(Part.PATH, [])
        self._uses_vertices = uses_vertices
        self._requests = [_Request(part, [each.attribute for each in group]) for part, group in by_part.items()]
        self._names = [part.name.lower() for part in (Part.VERTICES, Part.EDGES, weight_part) if part and whole]
        self._requests += [_Request(Part[name.upper()]) for name in self._names]
        self.slots = [each.variable.slot for group in (*by_part.values(), whole) for each in group]

    async def columns(self, subgraph: Subgraph, batch: PathBatch, count: int) -> tuple[int, list[list[Value]]]:
        """How many of the first `count` paths make a batch of documents, and a column for each of `slots`."""
        columns: list[list[Value]] = []
        if self._uses_vertices and subgraph.may_warn:
            count = len((await _VERTEX_IDS.columns(subgraph, batch, count))[0])
        for request in self._requests:
            columns += await request.columns(subgraph, batch, count)
            count = len(columns[-1])
        if names := self._names:
            parts = columns[-len(names) :]
            columns[-len(names) :] = [[dict(zip(names, path, strict=True)) for path in zip(*parts, strict=False)]]
        return count, columns
