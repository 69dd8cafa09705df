"""Finds where vertices are. A place is a complex number: east + north * 1j."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from aqlite.tools.common.path_values import attribute_of

# Also with a prefix or a unit, as in GTFS's stop_lat and OurAirports' latitude_deg.
_LATITUDE = re.compile(r"(.*[_ .-])?lat(?:itude)?([_ ]deg(?:rees)?)?")
_LONGITUDES = ("lon", "lng", "long", "longitude")
_WKT_POINT = re.compile(r"POINT ?\( ?(\S+) ([^\s)]+) ?\)", re.IGNORECASE)
_FARTHEST = 1e100


@dataclass
class Places:
    points: list[complex | None]
    on_earth: bool


def places_of(vertices: list[Any]) -> Places | None:
    """None unless at least half of the vertices have coordinates of one kind, and not all the same."""
    for read in (_on_earth, _on_plane):
        points = [next((p for part in _parts(vertex) if (p := read(part)) is not None), None) for vertex in vertices]
        known = [point for point in points if point is not None]
        if 2 * len(known) >= len(points) and len(set(known)) > 1:
            return Places(points, read is _on_earth or _are_degrees(known))
    return None


def _parts(vertex: Any) -> Iterator[Any]:
    if isinstance(vertex, dict):
        yield vertex
        yield from vertex.values()


def _on_earth(value: Any) -> complex | None:
    points = (_point(*pair) for pair in _longitudes_and_latitudes(value))
    return next((p for p in points if p is not None and abs(p.real) <= 360 and abs(p.imag) <= 90), None)


def _longitudes_and_latitudes(value: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(value, str) and (match := _WKT_POINT.fullmatch(value)):
        yield match[1], match[2]
    if not isinstance(value, dict):
        return
    pair = value.get("coordinates")
    if value.get("type") == "Point" and isinstance(pair, list) and len(pair) > 1:
        yield pair[0], pair[1]
    for name, latitude in value.items():
        if match := _LATITUDE.fullmatch(name.lower()):
            for longitude in _LONGITUDES:
                yield attribute_of(value, f"{match[1] or ''}{longitude}{match[2] or ''}"), latitude


def _on_plane(value: Any) -> complex | None:
    pair = attribute_of(value, "pos")  # NetworkX's name
    if isinstance(pair, list) and len(pair) == 2:
        return _point(*pair)
    return _point(attribute_of(value, "x"), attribute_of(value, "y"))


def _are_degrees(points: list[complex]) -> bool:
    """OSMnx calls degrees x and y. A town's lie close together and far from zero, as a drawing's seldom do."""
    first = points[0]
    return abs(first.real) <= 180 and 5 < abs(first.imag) < 85 and all(abs(point - first) < 1 for point in points)


def _point(east: Any, north: Any) -> complex | None:
    if not all(type(part) in (int, float, str) for part in (east, north)):
        return None
    try:
        x, y = float(east), float(north)
    except ValueError:
        return None
    return complex(x, y) if math.hypot(x, y) < _FARTHEST else None
