# cython: wraparound=False
"""K_SHORTEST_PATHS partitions the paths that it has yet to find into deviations."""

from aqlite.engine.paths.kernels import arrays
from aqlite.engine.paths.kernels.vertex_set import VertexSet


class WeightedPath:
    """A path, or the end of one, with the weight of each edge in `steps`."""

    def __init__(self, vertices: list[int], edges: list[int], steps: list[float]) -> None:
        self.vertices = vertices
        self.edges = edges
        self.steps = steps
        self.indexed = False
        # For each limit, how much of it is used up to each position.
        self.used: list[list[float]] | None = None

    def weight(self, before: float) -> float:
        for step in self.steps:
            before += step
        return before

    def repeated(self) -> list[int]:
        """The positions at which a walk comes to a vertex that it has been to."""
        seen, positions = VertexSet(1 << len(self.vertices).bit_length()), []
        for position in range(len(self.vertices)):
            fresh = seen.count
            if seen.add(self.vertices[position]) < fresh:
                positions.append(position)
        return positions

    def index(self) -> None:
        """Provide `places`, where a vertex's slot is its position, and `totals`, the weight up to each position."""
        if self.indexed:
            return
        self.indexed = True
        self.places = VertexSet(1 << len(self.vertices).bit_length())
        for vertex in self.vertices:
            self.places.add(vertex)
        self.totals = arrays.doubles(len(self.vertices))
        for position in range(len(self.steps)):
            self.totals[position + 1] = self.totals[position] + self.steps[position]


class Deviation:
    """The paths that follow `route` up to `position`, and leave that vertex, the spur, by an edge that is not `taken`.

    `ending` is the lightest of them from the spur on, once it is known. Until then, a search for it may do `allowance`
    work even if another deviation looks better. With `next_spur_pending`, the next position's is not queued yet.

    The paths visit the `stops`, a set of bits. `bans` has the `state` of each vertex that they do not come to with
    certain stops still pending.
    """

    def __init__(self, route: WeightedPath, position: int, stops: int, bans: frozenset[int] | None) -> None:
        self.stops = stops
        self.bans = bans
        self.route = route
        self.position = position
        self.taken = set(self.route.edges[position : position + 1])
        self.next_spur_pending = position + 1 < len(self.route.edges)
        self.allowance = 0
        self.ending: WeightedPath | None = None

    def blocks(self, vertex: int) -> bool:
        return 0 <= self.route.places.find(vertex) <= self.position

    def bars(self, vertex: int, pending: int) -> bool:
        return self.blocks(vertex) or (self.bans is not None and self.state(vertex, pending) in self.bans)

    def state(self, vertex: int, pending: int) -> int:
        return pending << 32 | vertex

    def without(self, vertex: int, pending: int) -> "Deviation":
        """A copy with one more ban."""
        bans = frozenset([self.state(vertex, pending), *(self.bans or ())])
        other = Deviation(self.route, self.position, self.stops, bans)
        other.taken = self.taken.copy()
        other.next_spur_pending = False
        return other

    def take(self, ending: WeightedPath) -> WeightedPath:
        """Remove a path from the deviation, and return the whole of it."""
        self.taken.add(ending.edges[0])
        self.ending = None
        self.allowance = 0
        return WeightedPath(
            self.route.vertices[: self.position] + ending.vertices,
            self.route.edges[: self.position] + ending.edges,
            self.route.steps[: self.position] + ending.steps,
        )
