"""Random graph queries. Each comes with a check of its rows, made from the oracle's graph as it is at that moment."""

import json
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

from tests.paths.mirror import EDGE_COLLECTIONS
from tests.paths.oracle import Weighing, cheapest, collection_of, frozen

DIRECTIONS = ("OUTBOUND", "INBOUND", "ANY")


@dataclass(frozen=True)
class Question:
    text: str
    check: Callable


def is_open(document):
    return document is not None and document["open"]


# A search loads only what the query uses, so each of these takes its own way through the engine.
PROJECTIONS = {
    "[p.vertices, p.edges]": lambda walk: [walk.vertices, walk.edges],
    "p.edges[*]._id": lambda walk: [edge["_id"] for edge in walk.edges],
    "[p.vertices[*]._id, p.edges[*]._key]": lambda walk: [
        [vertex and vertex["_id"] for vertex in walk.vertices],
        [edge["_key"] for edge in walk.edges],
    ],
}
# Once a walk fails one of these, so do all its extensions.
EVERY_STEP = {
    "FILTER p.edges[*].open ALL == true": lambda walk: all(map(is_open, walk.edges)),
    "FILTER p.edges[*].open NONE == false": lambda walk: all(map(is_open, walk.edges)),
    "FILTER p.vertices[*].open ALL == true": lambda walk: all(map(is_open, walk.vertices)),
    "FILTER p.edges[*].open ALL == true AND p.vertices[*]._id NONE IN ['ports/v0']": lambda walk: (
        all(map(is_open, walk.edges)) and not any(vertex and vertex["_id"] == "ports/v0" for vertex in walk.vertices)
    ),
}
WHOLE_WALK = {
    "FILTER p.edges[*].open ANY == false": lambda walk: not all(map(is_open, walk.edges)),
    "FILTER p.edges[1].open == true": lambda walk: len(walk.edges) > 1 and is_open(walk.edges[1]),
    "FILTER p.vertices[1].open != true": lambda walk: not (walk.edges and is_open(walk.vertices[1])),
    "FILTER p.edges[-1].open == true": lambda walk: bool(walk.edges) and is_open(walk.edges[-1]),
}
VERTEX_PRUNES = {"PRUNE v.open != true": lambda walk: not is_open(walk.vertices[-1])}
WALK_PRUNES = {
    "PRUNE e.open == false": lambda walk: bool(walk.edges) and not is_open(walk.edges[-1]),
    "PRUNE LENGTH(p.edges) == 2": lambda walk: len(walk.edges) == 2,
}


def hops(walk):
    return len(walk.edges)


def counted(values):
    return Counter(map(frozen, values))


class Asker:
    """Draws the parts that all graph queries have. Each public method makes a query of one kind from them."""

    def __init__(self, mirror, use_cache):
        self.rng = rng = mirror.rng
        self.graph = mirror.graph
        self.start, self.target = rng.sample(mirror.ids, 2) if rng.random() < 0.8 else rng.choices(mirror.ids, k=2)
        self.direction = rng.choice(DIRECTIONS)
        if rng.random() < 0.4:
            self.over = "GRAPH 'all'"
            self.directions = dict.fromkeys(EDGE_COLLECTIONS, self.direction)
        else:
            own = {
                name: rng.choice(("", *DIRECTIONS)) for name in rng.sample(EDGE_COLLECTIONS, rng.choice([1, 2, 3, 3]))
            }
            self.over = ", ".join(f"{direction} {name}" for name, direction in own.items())
            self.directions = {name: direction or self.direction for name, direction in own.items()}
        self.weighing = Weighing(rng.choice([None, "length", "length", ["cost", "hours"]]), rng.choice([1, 1, 0, 2.5]))
        self.options = {} if use_cache else {"useCache": False}
        if self.weighing.attribute:
            self.options["weightAttribute"] = self.weighing.attribute
        if self.weighing.default != 1:
            self.options["defaultWeight"] = self.weighing.default
        self.projection, self.project = rng.choice(list(PROJECTIONS.items()))

    def shortest_path(self):
        best = cheapest(self._paths(), self._path_weight)
        answers = [list(map(list, zip(path.vertices, (None, *path.edges), strict=True))) for path in best] or [[]]

        def check(rows):
            assert rows in answers

        return Question(f"FOR v, e IN {self._search('SHORTEST_PATH')} RETURN [v, e]", check)

    def k_shortest_paths(self):
        condition, holds = self._maybe(EVERY_STEP | WHOLE_WALK, otherwise=True)
        limit = self.rng.choice([1, 3, 10**6, 10**6])
        expected = [[self._path_weight(path), self.project(path)] for path in self._paths() if holds(path)]

        def check(rows):
            assert [weight for weight, _ in rows] == sorted(weight for weight, _ in expected)[:limit]
            assert counted(rows) <= counted(expected)

        search = self._search("K_SHORTEST_PATHS")
        return Question(f"FOR p IN {search} {condition} LIMIT {limit} RETURN [p.weight, {self.projection}]", check)

    def k_paths(self):
        least = self.rng.choice([0, 1, 1, 2, 3])
        most = least + self.rng.choice([0, 1, 2, 3, 4, 10**9])
        paths = [path for path in self._paths() if least <= hops(path) <= most]
        return self._in_any_order(f"{least}..{most} {self._search('K_PATHS')}", paths)

    def all_shortest_paths(self):
        return self._in_any_order(self._search("ALL_SHORTEST_PATHS"), cheapest(self._paths(), hops))

    def traversal(self):
        rng = self.rng
        order = rng.choice(["dfs", "bfs", "weighted"])
        unique = {"uniqueVertices": rng.choice(["none", "path"]), "uniqueEdges": rng.choice(["none", "path"])}
        least = rng.randint(0 if self.start in self.graph.vertices else 1, 2)
        most = rng.randint(least, 5 if unique["uniqueVertices"] == "path" else 3)
        prune, pruned = self._maybe(VERTEX_PRUNES | WALK_PRUNES, otherwise=False)
        condition, holds = self._maybe(EVERY_STEP | WHOLE_WALK, otherwise=True)
        allowed = self._restrict_vertices()
        repeats = {
            "repeat_vertices": unique["uniqueVertices"] == "none",
            "repeat_edges": unique["uniqueEdges"] == "none",
        }
        walks = self.graph.walks(self.start, self.directions, most, prune=pruned, **repeats)
        walks = [walk for walk in walks if hops(walk) >= least and allowed(walk) and holds(walk)]

        def check(rows):
            assert counted(rows) == counted(self._row(walk, order) for walk in walks)
            self._check_order(rows, walks, order)

        return Question(self._traverse(f"{least}..{most}", prune, {"order": order, **unique}, condition), check)

    def globally_unique_traversal(self):
        """Only such queries as reach the same vertices however ties are broken."""
        rng = self.rng
        order = rng.choice(["bfs", "weighted"])
        least = rng.randint(0 if self.start in self.graph.vertices else 1, 2 if order == "bfs" else 1)
        most = rng.randint(least, 5) if order == "bfs" else 10**9
        prune, pruned = self._maybe(VERTEX_PRUNES, otherwise=False)
        condition, holds = self._maybe(EVERY_STEP, otherwise=True)
        allowed = self._restrict_vertices()
        walks = self.graph.walks(self.start, self.directions, most, prune=pruned)
        walks = [walk for walk in walks if allowed(walk) and holds(walk)]
        best = cheapest(walks, hops if order == "bfs" else self.weighing.of_walk)
        best = [walk for walk in best if hops(walk) >= least]
        ends = {frozen(self._row(walk, order)): walk.ids[-1] for walk in best}

        def check(rows):
            assert set(counted(rows)) <= set(ends)
            assert sorted(ends[frozen(row)] for row in rows) == sorted(set(ends.values()))
            self._check_order(rows, best, order)

        options = {"order": order, "uniqueVertices": "global"}
        return Question(self._traverse(f"{least}..{most}", prune, options, condition), check)

    def _maybe(self, clauses, *, otherwise):
        return self.rng.choice(list(clauses.items())) if self.rng.random() < 0.5 else ("", lambda walk: otherwise)

    def _paths(self):
        return self.graph.paths(self.start, self.target, self.directions)

    def _path_weight(self, path):
        return self.weighing.of_walk(path) if self.weighing.attribute else hops(path)

    def _search(self, kind):
        ends = f"'{self.start}' TO '{self.target}'"
        return f"{self.direction} {kind} {ends} {self.over} OPTIONS {json.dumps(self.options)}"

    def _in_any_order(self, search, paths):
        condition, holds = self._maybe(EVERY_STEP | WHOLE_WALK, otherwise=True)

        def check(rows):
            assert counted(rows) == counted(map(self.project, filter(holds, paths)))

        return Question(f"FOR p IN {search} {condition} RETURN {self.projection}", check)

    def _restrict_vertices(self):
        if self.rng.random() < 0.85:
            return lambda walk: True
        home = self.options["vertexCollections"] = collection_of(self.start)
        return lambda walk: all(collection_of(vertex) == home for vertex in walk.ids)

    def _traverse(self, depth, prune, options, condition):
        weights = "p.weights" if options["order"] == "weighted" else "null"
        return (
            f"FOR v, e, p IN {depth} {self.direction} '{self.start}' {self.over} {prune} "
            f"OPTIONS {json.dumps(self.options | options)} {condition} "
            f"RETURN [v._id, e._id, p.edges[*]._id, {self.projection}, {weights}]"
        )

    def _row(self, walk, order):
        vertex, edges = walk.vertices[-1], [edge["_id"] for edge in walk.edges]
        weights = list(accumulate(map(self.weighing.of_edge, walk.edges), initial=0)) if order == "weighted" else None
        return [vertex and vertex["_id"], edges[-1] if edges else None, edges, self.project(walk), weights]

    def _check_order(self, rows, walks, order):
        by_row = {frozen(self._row(walk, order)): walk for walk in walks}
        given = [by_row[frozen(row)] for row in rows]
        if order == "dfs":
            routes = [tuple(edge["_id"] for edge in walk.edges) for walk in given]
            first = {route: position for position, route in reversed(list(enumerate(routes)))}
            assert all(first.get(route[:-1], 0) <= position for position, route in enumerate(routes))
        else:
            costs = list(map(hops if order == "bfs" else self.weighing.of_walk, given))
            assert costs == sorted(costs)
