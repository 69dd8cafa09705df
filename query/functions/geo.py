"""The one geo function that needs no geometry."""

from math import asin, cos, radians, sin, sqrt

from aqlite.query.functions.registry import function

_EARTH_RADIUS_METRES = 6_371_000


@function()
def distance(latitude1: float, longitude1: float, latitude2: float, longitude2: float) -> float:
    """The metres between two points on a spherical Earth, by the haversine formula."""
    north1, east1, north2, east2 = map(radians, (latitude1, longitude1, latitude2, longitude2))
    haversine = sin((north2 - north1) / 2) ** 2 + cos(north1) * cos(north2) * sin((east2 - east1) / 2) ** 2
    # Rounding can leave it just outside the range.
    return 2 * _EARTH_RADIUS_METRES * asin(sqrt(max(0.0, min(haversine, 1.0))))
