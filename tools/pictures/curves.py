"""Turns the routes of edges into SVG curves that keep clear of each other. A point is a complex number."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from aqlite.tools.pictures.layout import HEIGHT, Box

_LANE = 26
_ALL_LANES = 110

_Cubic = tuple[complex, complex, complex, complex]


@dataclass
class Curve:
    outline: str
    label_at: complex


def curves(routes: list[list[Box]]) -> list[Curve]:
    ports = _ports(routes)
    bundles: defaultdict[frozenset[int], list[int]] = defaultdict(list)
    for index, route in enumerate(routes):
        bundles[frozenset(map(id, route))].append(index)
    drawn = {}
    for bundle in bundles.values():
        for lane, index in enumerate(bundle):
            route = routes[index]
            aside = (lane - (len(bundle) - 1) / 2) * min(_LANE, _ALL_LANES / len(bundle))
            if route[0] is route[-1]:
                cubics = [_loop(route[0], lane)]
            elif len(route) == 2:
                cubics = [_cubic(route[0], route[1], ports[index, 0], ports[index, -1], aside)]
            else:
                bends = [complex(bend.x, bend.y + aside * 0.7) for bend in route[1:-1]]
                legs = zip(pairwise(route), pairwise([ports[index, 0], *bends, ports[index, -1]]), strict=True)
                cubics = [_cubic(*boxes, *ends, 0) for boxes, ends in legs]
            outline = f"M{_text(cubics[0][0])}" + "".join("C" + " ".join(map(_text, cubic[1:])) for cubic in cubics)
            drawn[index] = Curve(outline, _middle(cubics))
    return [drawn[index] for index in range(len(routes))]


def _side(box: Box, other: Box) -> int:
    """1 if the way to the other box begins on the right, -1 if on the left."""
    if box.x == other.x or box.heading != other.heading:
        return min(box, other, key=lambda end: end.y).heading
    return 1 if other.x > box.x else -1


def _ports(routes: list[list[Box]]) -> dict[tuple[int, int], complex]:
    """Where each edge starts (0) and ends (-1): spread over a box's side, in the order of where they lead."""
    sides: defaultdict[tuple[int, int], list[tuple[float, int, int]]] = defaultdict(list)
    for index, route in enumerate(routes):
        for end, next_box in ((0, route[1]), (-1, route[-2])):
            if next_box is not route[end]:
                sides[id(route[end]), _side(route[end], next_box)].append((next_box.y, index, end))
    ports = {}
    for (_, side), ends in sides.items():
        for rank, (_, index, end) in enumerate(sorted(ends)):
            box = routes[index][end]
            offset = (rank - (len(ends) - 1) / 2) * min(10, (HEIGHT - 6) / len(ends))
            ports[index, end] = complex(box.x + side * box.width / 2, box.y + offset)
    return ports


def _cubic(first: Box, second: Box, start: complex, end: complex, aside: float) -> _Cubic:
    leaving, arriving = _side(first, second), _side(second, first)
    if leaving == arriving:
        reach = min(70, 30 + abs(end - start) / 6) + aside / 2
        turn = leaving * (max(leaving * start.real, leaving * end.real) + reach)
        return start, complex(turn, start.imag), complex(turn, end.imag), end
    reach = abs(end.real - start.real) * 0.45
    # At right angles to the edge, and the same for both of its directions.
    shift = 1j * leaving * (end - start) / abs(end - start) * aside * 0.7
    return start, start + leaving * reach + shift, end + arriving * reach + shift, end


def _loop(box: Box, lane: int) -> _Cubic:
    top = complex(box.x, box.y - HEIGHT / 2)
    reach = complex(22 + 12 * lane, 34 + 20 * lane)
    return top - 8, top - reach, top + reach.conjugate(), top + 8


def _middle(cubics: list[_Cubic]) -> complex:
    start, first, second, end = cubics[len(cubics) // 2]
    return (start + 3 * first + 3 * second + end) / 8 if len(cubics) % 2 else start


def _text(point: complex) -> str:
    return f"{point.real:.0f},{point.imag:.0f}"
