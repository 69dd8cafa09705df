"""What graph queries must answer, by exhaustive enumeration over plain dictionaries. It shares no code with aqlite."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Walk:
    """`vertices` and `edges` hold documents, with None for an absent vertex; `ids` names the vertices."""

    ids: tuple
    vertices: tuple
    edges: tuple = ()


@dataclass(frozen=True)
class Weighing:
    """The options `weightAttribute` and `defaultWeight`."""

    attribute: str | list | None = None
    default: float = 1

    def of_edge(self, edge):
        value = edge
        for name in [self.attribute] if isinstance(self.attribute, str) else self.attribute or ():
            value = value.get(name) if isinstance(value, dict) else None
        return value if type(value) in (int, float) else self.default

    def of_walk(self, walk):
        return sum(map(self.of_edge, walk.edges))


@dataclass
class Graph:
    """Documents by `_id`. Wherever it is asked for, `directions` maps edge collections to OUTBOUND, INBOUND or ANY."""

    vertices: dict = field(default_factory=dict)
    edges: dict = field(default_factory=dict)

    def steps(self, vertex, directions):
        """Each way to leave a vertex: the edge and its far end. Under ANY a loop comes twice."""
        for edge in self.edges.values():
            direction = directions.get(collection_of(edge["_id"]))
            if direction in ("OUTBOUND", "ANY") and edge["_from"] == vertex:
                yield edge, edge["_to"]
            if direction in ("INBOUND", "ANY") and edge["_to"] == vertex:
                yield edge, edge["_from"]

    def walks(self, start, directions, longest, *, repeat_vertices=False, repeat_edges=False, prune=lambda walk: False):
        """All walks from the start with up to `longest` edges. One that is pruned is given but not extended."""
        pending = [Walk((start,), (self.vertices.get(start),))]
        while pending:
            walk = pending.pop()
            yield walk
            if len(walk.edges) == longest or prune(walk):
                continue
            for edge, end in self.steps(walk.ids[-1], directions):
                if (repeat_vertices or end not in walk.ids) and (repeat_edges or edge not in walk.edges):
                    pending.append(
                        Walk((*walk.ids, end), (*walk.vertices, self.vertices.get(end)), (*walk.edges, edge))
                    )

    def paths(self, start, target, directions):
        """All simple paths between two vertices, both of which must exist."""
        if start not in self.vertices or target not in self.vertices:
            return []
        walks = self.walks(start, directions, len(self.edges), prune=lambda walk: walk.ids[-1] == target)
        return [walk for walk in walks if walk.ids[-1] == target]


def collection_of(document_id):
    return document_id.partition("/")[0]


def cheapest(walks, cost):
    """The walks that no other to the same vertex beats."""
    least = {}
    for walk in sorted(walks, key=cost):
        least.setdefault(walk.ids[-1], cost(walk))
    return [walk for walk in walks if cost(walk) == least[walk.ids[-1]]]


def frozen(value):
    """JSON data in a form that can be counted and put in sets."""
    if isinstance(value, dict):
        return frozenset((name, frozen(item)) for name, item in value.items())
    return tuple(map(frozen, value)) if isinstance(value, list | tuple) else value
