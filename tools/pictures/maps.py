"""Places a picture's vertices by their coordinates, with north up. A point is a complex number.

The Earth is drawn in the equirectangular projection, true to scale at the picture's middle latitude. Edges follow great
circles, and the map is cut at the meridian that is farthest from all that is drawn.
"""

import cmath
import math
from collections import defaultdict, deque
from dataclasses import dataclass
from itertools import pairwise

from aqlite.tools.pictures.coordinates import Places
from aqlite.tools.pictures.picture import Picture

_SIZE = 1000
_ARC_STEPS = 24
_LANE = 14
_ALL_LANES = 70
_ASIDE = 30  # how far a vertex without coordinates stands from its only neighbour


@dataclass
class Projection:
    west: float | None  # the meridian of the cut, on the Earth
    origin: complex
    across: float  # units of the drawing for one of the coordinates
    down: float

    def __call__(self, place: complex) -> complex:
        offset = _east_of(self.west, place) - self.origin
        return complex(offset.real * self.across, -offset.imag * self.down)


@dataclass
class Map:
    projection: Projection
    vertices: list[complex]
    edges: list[list[list[complex]]]  # for each edge its lines: two if it crosses the cut


def draw_map(picture: Picture, places: Places) -> Map:
    courses: dict[tuple[int, int], list[complex]] = {}
    bundles: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for index, edge in enumerate(picture.edges):
        bundles[min(edge.source, edge.target), max(edge.source, edge.target)].append(index)
    for pair in bundles if places.on_earth else ():
        start, end = (places.points[vertex] for vertex in pair)
        if start is not None and end is not None:
            courses[pair] = _great_circle(start, end)
    known = [point for point in places.points if point is not None]
    project = _projection(known, list(courses.values()), places.on_earth)
    vertices = _with_the_rest([None if point is None else project(point) for point in places.points], list(bundles))

    edges: list[list[list[complex]]] = [[] for _ in picture.edges]
    for pair, bundle in bundles.items():
        line = list(map(project, courses[pair])) if pair in courses else [vertices[end] for end in pair]
        for lane, index in enumerate(bundle):
            if pair[0] == pair[1]:
                edges[index] = [_loop(line[0], lane)]
                continue
            lines = _cut(line, 360 * project.across) if pair in courses else [line]
            lines = [_bowed(part, lane, len(bundle)) for part in lines]
            edges[index] = lines if picture.edges[index].source == pair[0] else [part[::-1] for part in lines[::-1]]
    return Map(project, vertices, edges)


def _east_of(west: float | None, place: complex) -> complex:
    return place if west is None else complex(west + (place.real - west) % 360, place.imag)


def _projection(known: list[complex], courses: list[list[complex]], on_earth: bool) -> Projection:
    west = _emptiest_meridian(known, courses) if on_earth else None
    points = [_east_of(west, point) for line in (known, *courses) for point in line]
    left, right = min(point.real for point in points), max(point.real for point in points)
    bottom, top = min(point.imag for point in points), max(point.imag for point in points)
    # A map of half the world takes the shape that atlases give it, wherever its routes go.
    latitude = 35 if right - left > 180 else min(abs(top + bottom) / 2, 85 if right - left < 90 else 40)
    narrowing = math.cos(math.radians(latitude)) if on_earth else 1
    scale = _SIZE / max((right - left) * narrowing, top - bottom, 1e-100)
    return Projection(west, complex(left, top), scale * narrowing, scale)


def _emptiest_meridian(known: list[complex], courses: list[list[complex]]) -> float:
    """The middle of the widest gap that no edge crosses, or else of the widest between vertices."""
    spans = [(point.real % 360, 0.0) for point in known]
    crossed = []
    for course in courses:
        turn = (course[-1].real - course[0].real + 180) % 360 - 180
        crossed.append(((course[0].real + min(turn, 0)) % 360, abs(turn)))
    width, middle = _widest_gap(spans + crossed)
    return middle if width > 1e-6 else _widest_gap(spans)[1]


def _widest_gap(spans: list[tuple[float, float]]) -> tuple[float, float]:
    reached = max(start + length for start, length in spans) - 360
    gaps = []
    for start, length in sorted(spans):
        gaps.append((start - reached, (start + reached) / 2))
        reached = max(reached, start + length)
    return max(gaps)


def _great_circle(start: complex, end: complex) -> list[complex]:
    (flat, up), (other_flat, other_up) = map(_unit_vector, (start, end))
    angle = math.acos(max(-1, min(1, (flat * other_flat.conjugate()).real + up * other_up)))
    # A street is straight, and opposite points have no one shortest way.
    if not 0.005 < angle < math.pi - 1e-6:
        return [start, end]
    steps = _ARC_STEPS * (2 if angle > 0.5 else 1)
    between = []
    for step in range(1, steps):
        near, far = math.sin(angle * (1 - step / steps)), math.sin(angle * step / steps)
        radius, longitude = cmath.polar(near * flat + far * other_flat)
        between.append(complex(math.degrees(longitude), math.degrees(math.atan2(near * up + far * other_up, radius))))
    return [start, *between, end]


def _unit_vector(place: complex) -> tuple[complex, float]:
    """Its part in the plane of the equator, and its part along the axis."""
    latitude = math.radians(place.imag)
    return cmath.rect(math.cos(latitude), math.radians(place.real)), math.sin(latitude)


def _cut(line: list[complex], world: float) -> list[list[complex]]:
    """A line that leaves the map on one side comes back on the other."""
    lines = [[line[0]]]
    for before, point in pairwise(line):
        if abs(point.real - before.real) > world * 0.500001:
            shift = math.copysign(world, point.real - before.real)
            lines[-1].append(point - shift)
            lines.append([before + shift])
        lines[-1].append(point)
    return lines


def _bowed(line: list[complex], lane: int, lanes: int) -> list[complex]:
    """Parallel edges fan out between their ends."""
    chord = line[-1] - line[0]
    if lanes == 1 or not chord:
        return line
    if len(line) == 2:
        line = [line[0] + chord * step / _ARC_STEPS for step in range(_ARC_STEPS + 1)]
    width = min(_LANE, min(_ALL_LANES, abs(chord) / 3) / lanes)
    aside = 1j * chord / abs(chord) * (lane - (lanes - 1) / 2) * width
    return [point + aside * math.sin(math.pi * step / (len(line) - 1)) for step, point in enumerate(line)]


def _loop(point: complex, lane: int) -> list[complex]:
    radius = 8 + 4 * lane
    return [point + 1j * (cmath.rect(radius, math.tau * step / _ARC_STEPS) - radius) for step in range(_ARC_STEPS + 1)]


def _with_the_rest(points: list[complex | None], pairs: list[tuple[int, int]]) -> list[complex]:
    """A vertex without coordinates goes between its neighbours, beside its only one, or else below the map."""
    neighbours: defaultdict[int, list[int]] = defaultdict(list)
    for one, other in pairs:
        if one != other:
            neighbours[one].append(other)
            neighbours[other].append(one)
    placed = {vertex: point for vertex, point in enumerate(points) if point is not None}
    bottom = max(point.imag for point in placed.values())
    guessed = []
    queue = deque(placed)
    while queue:
        vertex = queue.popleft()
        for other in neighbours[vertex]:
            if other not in placed:
                placed[other] = placed[vertex]
                guessed.append(other)
                queue.append(other)
    for vertex in guessed * 20:
        placed[vertex] = sum(placed[other] for other in neighbours[vertex]) / len(neighbours[vertex])
    taken = {_cell(placed[vertex]) for vertex, point in enumerate(points) if point is not None}
    for turn, vertex in enumerate(guessed):
        if _cell(placed[vertex]) in taken:
            placed[vertex] += cmath.rect(_ASIDE, 1 + turn * 2.4)  # about the golden angle, which never repeats
        taken.add(_cell(placed[vertex]))
    for rank, vertex in enumerate([vertex for vertex in range(len(points)) if vertex not in placed]):
        row, column = divmod(rank, _SIZE // _ASIDE)
        placed[vertex] = complex(column * _ASIDE, bottom + (row + 2) * _ASIDE)
    return [placed[vertex] for vertex in range(len(points))]


def _cell(point: complex) -> tuple[int, int]:
    return round(point.real), round(point.imag)
