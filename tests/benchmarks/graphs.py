"""The graphs, read from edge lists or generated, and the seeded pairs that are searched in them."""

import gzip
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

SEED = 1
FILES = {
    "social": "soc-slashdot0902.csv.gz",
    "country": "road-usa.csv.gz",
    "city": "road-bremen.csv.gz",
    "flights": "flights-routes.csv.gz",
}


@dataclass
class Graph:
    """A directed graph on the vertices 0 to `order` - 1, without loops or parallel edges. Edges are sorted."""

    name: str
    order: int
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray

    def edges(self):
        return zip(self.sources.tolist(), self.targets.tolist(), self.weights.tolist(), strict=True)

    def pairs(self, count):
        """Different pairs from the largest strongly connected component. A longer list starts with the shorter one."""
        matrix = csr_array((np.ones(len(self.sources)), (self.sources, self.targets)), shape=(self.order,) * 2)
        _, components = connected_components(matrix, connection="strong")
        largest = np.flatnonzero(components == np.bincount(components).argmax())
        random = np.random.default_rng(SEED)
        pairs = {}
        while len(pairs) < min(count, len(largest) * (len(largest) - 1)):
            pairs[tuple(random.choice(largest, 2, replace=False).tolist())] = None
        return list(pairs)

    def weight(self, path):
        """The weight of a path, or NaN if the graph has no such path."""
        path = np.array(path, dtype=np.int64)
        steps = path[:-1] * self.order + path[1:]
        places = self._codes.searchsorted(steps) % len(self._codes)
        return float(self.weights[places].sum()) if (self._codes[places] == steps).all() else float("nan")

    @cached_property
    def _codes(self):
        return self.sources * self.order + self.targets


def obtain(role, folder, small):
    """The graph for a key of FILES: from the folder if there is one, else generated."""
    if folder:
        return _read(folder / FILES[role], both_ways=role == "country")
    shrink = 40 if small else 1
    if role == "social":
        return _social("generated social", 80_000 // shrink, 450_000 // shrink)
    if role == "flights":
        return _social("generated flights", 3_000 // shrink, 12_000 // shrink)
    return _roads(f"generated {role} roads", (88_000 if role == "country" else 36_000) // shrink)


def continent(small):
    """Ten times the vertices and roads of road-usa.

    As rivers and borders do, lines divide it into regions, and fewer roads cross those of larger regions. The lines
    around a region that is n vertices wide keep 0.82 / n ** 0.25 of their roads.
    """
    return _roads("generated continent", 876_000 // (100 if small else 1), lambda line: 0.82 / (line & -line) ** 0.25)


def _read(file, both_ways):
    with gzip.open(file, "rt") as lines:
        weighted = "weight" in next(lines)
        columns = np.loadtxt(lines, delimiter=",", usecols=range(3 if weighted else 2), unpack=True)
    sources, targets = columns[:2].astype(np.int64)
    return _simple(file.name.removesuffix(".csv.gz"), sources, targets, columns[2] if weighted else None, both_ways)


def _social(name, order, links):
    """Degrees follow a power law."""
    popularity = np.arange(10, order + 10) ** -0.7
    sources, targets = np.random.default_rng(SEED).choice(order, (2, links), p=popularity / popularity.sum())
    return _simple(name, sources, targets, None, both_ways=True)


def _roads(name, order, share=lambda line: 0.7):
    """A shaken grid, with a `share` of the roads that lead into each row or column. Weights are distances."""
    random = np.random.default_rng(SEED)
    side = round(order**0.5)
    grid = np.arange(side * side).reshape(side, side)
    places = np.column_stack(np.divmod(grid.ravel(), side)) + random.uniform(-0.4, 0.4, (side * side, 2))
    roads = np.hstack([[grid[:-1].ravel(), grid[1:].ravel()], [grid[:, :-1].ravel(), grid[:, 1:].ravel()]])
    lines = np.where(roads[1] - roads[0] == 1, roads[1] % side, roads[1] // side)
    sources, targets = roads[:, random.random(roads.shape[1]) < share(lines)]
    lengths = np.linalg.norm(places[sources] - places[targets], axis=1).round(3)
    return _simple(name, sources, targets, lengths, both_ways=True)


def _simple(name, sources, targets, weights, both_ways):
    """Number the vertices, drop loops and keep the lightest of parallel edges. Missing weights are 1 to 100."""
    if weights is None:
        weights = np.random.default_rng(SEED).integers(1, 101, len(sources)).astype(float)
    if both_ways:
        sources, targets, weights = np.r_[sources, targets], np.r_[targets, sources], np.r_[weights, weights]
    vertices, numbers = np.unique(np.r_[sources, targets], return_inverse=True)
    sources, targets = numbers.reshape(2, -1)
    lightest_first = weights.argsort(kind="stable")
    _, firsts = np.unique((sources * len(vertices) + targets)[lightest_first], return_index=True)
    kept = lightest_first[firsts]
    kept = kept[sources[kept] != targets[kept]]
    return Graph(name, len(vertices), sources[kept], targets[kept], weights[kept])
