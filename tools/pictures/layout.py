"""Places a picture's vertices in columns, in the order that its paths visit them.

Vertices get layers, long edges get a bend in each layer that they cross, and the layers are sorted to reduce crossings.
To suit a screen, a tall layer is dealt into several columns, and a long row of columns folds back and forth.
The neighbours of one vertex stay one layer: a column, or a ring around it if they are many.
"""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import pairwise
from statistics import fmean

from aqlite.tools.pictures.picture import Picture

HEIGHT = 28
_GAP = 62
_MAX_BENDS = 150
_SWEEPS = 6
_ASPECT = 1.4
_RING_FROM = 20

_Links = defaultdict[int, list[int]]


@dataclass
class Box:
    width: float
    x: float = 0
    y: float = 0
    heading: int = 1  # -1 where the columns run from right to left


@dataclass
class Layout:
    vertices: list[Box]
    routes: list[list[Box]]  # for each edge: its source, its bends and its target


def lay_out(picture: Picture, widths: list[float]) -> Layout:
    boxes = [Box(width) for width in widths]
    layer_of = _hops_from_centre(picture) or _layers(picture)
    if len(boxes) > _RING_FROM and Counter(layer_of) == {0: 1, 1: len(boxes) - 1}:
        _ring([box for box, layer in zip(boxes, layer_of, strict=True) if layer], max(widths))
        return Layout(boxes, [[boxes[edge.source], boxes[edge.target]] for edge in picture.edges])
    capacity = max(14, round(2.1 * math.sqrt(len(boxes))))
    routes = _routes(picture, layer_of, capacity)
    boxes += [Box(0) for _ in layer_of[len(boxes) :]]

    neighbours: _Links = defaultdict(list)
    for route in routes:
        for one, other in pairwise(route):
            if layer_of[one] != layer_of[other]:
                neighbours[one].append(other)
                neighbours[other].append(one)
    layers: _Links = defaultdict(list)
    for index in _piece_by_piece(len(boxes), neighbours):
        layers[layer_of[index]].append(index)
    ordered = [layers[layer] for layer in sorted(layers)]
    _reduce_crossings(ordered, layer_of, neighbours)

    columns = []
    for before, members in zip([[], *ordered], ordered, strict=False):
        count = 1 if len(before) == 1 else math.ceil(len(members) / capacity)
        columns += [members[first::count] for first in range(count)]
    pitch = max(38, min(100, 640 / max(map(len, columns))))
    for column in columns:
        for row, index in enumerate(column):
            boxes[index].y = (row - (len(column) - 1) / 2) * pitch
    if len(columns) == len(ordered):
        _straighten(columns, boxes, neighbours, pitch)
    gap = max([_GAP, *(len(edge.text) * 7.5 + 30 for edge in picture.edges if edge.caption)])
    _fold([[boxes[index] for index in column] for column in columns], gap)
    return Layout(boxes[: len(widths)], [[boxes[index] for index in route] for route in routes])


def _hops_from_centre(picture: Picture) -> list[int] | None:
    """The layers of a picture that spreads from one vertex: a traversal's paths, or the edges around a vertex."""
    count = len(picture.vertices)
    linked: _Links = defaultdict(list)
    for one, other in dict.fromkeys((edge.source, edge.target) for edge in picture.edges):
        linked[one].append(other)
        linked[other].append(one)
    if picture.paths:
        starts, targets = ({path.vertices[end] for path in picture.paths} for end in (0, -1))
        centres = list(starts) if len(starts) == 1 and len(targets) > 1 else []
    else:
        centres = [vertex for vertex in range(count) if count > 3 and len({vertex, *linked[vertex]}) == count]
    hops = _hops(centres[:1], linked)
    return [hops[vertex] for vertex in range(count)] if len(hops) == count else None


def _ring(boxes: list[Box], widest: float) -> None:
    """Around the origin, clockwise. Each box has a row of its own on its side, so that none covers another."""
    rows = math.ceil(len(boxes) / 2)
    radius = rows * (HEIGHT + 4) / 2
    for index, box in enumerate(boxes):
        side = 1 if index < rows else -1
        box.y = side * (index % rows - (rows - 1) / 2) * (HEIGHT + 4)
        box.x = side * (box.width / 2 + widest / 2 + _GAP + math.sqrt((1.15 * radius) ** 2 - box.y**2))


def _layers(picture: Picture) -> list[int]:
    """Each vertex comes after all that lead to it, unless that takes far more layers than counting hops does."""
    steps = [step for path in picture.paths for step in pairwise(path.vertices)]
    walked = {edge for path in picture.paths for edge in path.edges}
    steps += [(edge.source, edge.target) for index, edge in enumerate(picture.edges) if index not in walked]
    after: _Links = defaultdict(list)
    before: dict[int, list[int]] = {vertex: [] for vertex in range(len(picture.vertices))}
    for one, other in dict.fromkeys(steps):
        if one not in _hops([other], after):
            after[one].append(other)
            before[other].append(one)
    depth: dict[int, int] = {}
    for vertex in TopologicalSorter(before).static_order():
        depth[vertex] = max((depth[earlier] + 1 for earlier in before[vertex]), default=0)

    hops = _hops([vertex for vertex in before if not before[vertex]], after)
    if max(depth.values()) <= max(max(hops.values()) * 3 // 2, 7 if len(depth) <= 40 else 0):
        return [depth[vertex] for vertex in before]
    targets = {path.vertices[-1] for path in picture.paths}
    if len(targets) == 1:
        hops[targets.pop()] = max(hops.values()) + 1
    return [hops[vertex] for vertex in before]


def _hops(starts: list[int], after: _Links) -> dict[int, int]:
    hops = dict.fromkeys(starts, 0)
    queue = deque(starts)
    while queue:
        vertex = queue.popleft()
        for other in after[vertex]:
            if other not in hops:
                hops[other] = hops[vertex] + 1
                queue.append(other)
    return hops


def _piece_by_piece(count: int, neighbours: _Links) -> list[int]:
    """Unconnected pieces start apart, because sweeps would not part them."""
    found: dict[int, int] = {}
    for index in range(count):
        if index not in found:
            found |= _hops([index], neighbours)
    return list(found)


def _routes(picture: Picture, layer_of: list[int], capacity: int) -> list[list[int]]:
    """Adds the bends to `layer_of`. A crowded picture gets none: they would take more room than its vertices."""
    pairs = [(min(edge.source, edge.target), max(edge.source, edge.target)) for edge in picture.edges]
    crossed = {}
    for pair in pairs:
        first, last = layer_of[pair[0]], layer_of[pair[1]]
        crossed[pair] = range(first, last, 1 if first < last else -1)[1:]
    if sum(map(len, crossed.values())) > _MAX_BENDS or max(Counter(layer_of).values()) > capacity:
        return [[edge.source, edge.target] for edge in picture.edges]
    bends = {}  # parallel edges share theirs
    for pair, layers in crossed.items():
        bends[pair] = range(len(layer_of), len(layer_of) + len(layers))
        layer_of += layers
    return [
        [edge.source, *bends[pair][:: 1 if edge.source == pair[0] else -1], edge.target]
        for edge, pair in zip(picture.edges, pairs, strict=True)
    ]


def _reduce_crossings(layers: list[list[int]], layer_of: list[int], neighbours: _Links) -> None:
    """Sweep to and fro, and sort each layer by where its neighbours are on the side that was just sorted."""
    place = {index: (row + 0.5) / len(layer) for layer in layers for row, index in enumerate(layer)}
    for direction in [1, -1] * _SWEEPS + [1]:
        for layer in layers[::direction]:
            for index in layer:
                behind = [other for other in neighbours[index] if (layer_of[index] - layer_of[other]) * direction > 0]
                place[index] = fmean(place[other] for other in behind or [index])
            layer.sort(key=place.__getitem__)
            place.update((index, (row + 0.5) / len(layer)) for row, index in enumerate(layer))


def _straighten(columns: list[list[int]], boxes: list[Box], neighbours: _Links, pitch: float) -> None:
    """Move boxes level with their neighbours. Those that would come too close move as one block."""
    for column in (columns + columns[::-1]) * 2:
        blocks: list[list[float]] = []
        for row, index in enumerate(column):
            blocks.append([fmean(boxes[other].y for other in neighbours[index] or [index]) - row * pitch])
            while len(blocks) > 1 and fmean(blocks[-2]) > fmean(blocks[-1]):
                blocks[-2:] = [blocks[-2] + blocks[-1]]
        tops = [top for block in blocks for top in [fmean(block)] * len(block)]
        for row, index in enumerate(column):
            boxes[index].y = tops[row] + row * pitch


def _fold(columns: list[list[Box]], gap: float) -> None:
    """Set the columns side by side, in as many bands as give the picture the shape of a screen."""
    widths = [max(box.width for box in column) + gap for column in columns]
    height = fmean(map(len, columns)) * 76 + 20
    ideal = max(1000, math.sqrt(sum(widths) * height * _ASPECT))
    # An edge across a fold is hard to follow, so a picture that branches has to be much longer before it folds.
    longest = ideal * (1.5 if all(len(column) == 1 for column in columns) else 3)
    per_band = max(2, int(ideal / fmean(widths))) if sum(widths) > longest else len(columns)
    places = [divmod(index, per_band) for index in range(len(columns))]
    places = [(band, per_band - 1 - slot if band % 2 else slot) for band, slot in places]
    slots = [0.0] * per_band
    for (_, slot), width in zip(places, widths, strict=True):
        slots[slot] = max(slots[slot], width)
    bands: defaultdict[int, list[Box]] = defaultdict(list)
    for (band, slot), column in zip(places, columns, strict=True):
        bands[band] += column
        for box in column:
            box.x, box.heading = sum(slots[:slot]) + slots[slot] / 2, -1 if band % 2 else 1
    top = 0.0
    for boxes in bands.values():
        shift = top - min(box.y for box in boxes)
        for box in boxes:
            box.y += shift
        top = max(box.y for box in boxes) + 90
