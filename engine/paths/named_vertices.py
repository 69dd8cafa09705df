"""The vertices that a filter names: the targets of a traversal, and the stops of K_SHORTEST_PATHS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from aqlite.engine.paths import notices
from aqlite.engine.paths.subgraph import Subgraph
from aqlite.query.context import Row
from aqlite.query.plan import Stop
from aqlite.storage.read.columns import ISOLATED_VERTEX

# More values than this cost more to look up than they are likely to save.
_MOST_VALUES = 1000
# A search has a tree for each stop, and a bound for each set of them.
_MOST_STOPS = 8


async def named_vertices(subgraph: Subgraph, attribute: str | None, values: list[Any], role: str) -> list[int] | None:
    """The vertices with edges that can equal one of the values, or whose `attribute` can. None if that is unknown."""
    # Null equals every absent vertex, and each of its attributes.
    if len(values) > _MOST_VALUES or None in values:
        return None
    if attribute is None:
        values = [each.get("_id") for each in values if type(each) is dict]
    ids = [each for each in values if type(each) is str]
    if attribute == "_key":
        reader = subgraph.context.reader
        names = [name for name in reader.catalog.collections if name not in reader.unreadable]
        ids = [f"{name}/{key}" for name in names for key in ids]
    known = subgraph.columns.vertices().numbers
    vertices = [known[each] for each in ids if each in known]
    unknown = [each for each in ids if each not in known and "/" in each]
    numbers = await subgraph.numbers(unknown) if unknown else []
    for number, vertex_id in zip(numbers, unknown, strict=True):
        if number != ISOLATED_VERTEX and (await subgraph.columns.read_vertices([number], [vertex_id], ()))[0][0]:
            vertices.append(number)
    if unknown and not vertices:
        await notices.check_targets(subgraph.context, unknown, attribute == "_key", role)
    return [each for each in dict.fromkeys(vertices) if each != ISOLATED_VERTEX]


async def required_stops(
    stops: Sequence[Stop], subgraph: Subgraph, row: Row, ends: tuple[int, int]
) -> tuple[list[int], list[int]]:
    """The vertices to head for, and the sets of them, as bits, of which a path must visit one. No set means no path.

    Stops that would take too many vertices are left to the FILTER.
    """
    vertices: list[int] = []
    groups: list[list[int]] = []
    for stop in stops:
        value = await subgraph.context.evaluate(stop.target.value, row)
        values = (value if type(value) is list else []) if stop.target.many else [value]
        for some in [[each] for each in values[:_MOST_VALUES]] if stop.each else [values]:
            group = await named_vertices(subgraph, stop.target.attribute, some, "stop")
            if group == []:
                return [], []
            if group is None or any(end in group for end in ends) or len({*vertices, *group}) > _MOST_STOPS:
                continue
            vertices += [each for each in group if each not in vertices]
            groups.append([1 << vertices.index(each) for each in group])
    choices = {0}
    for bits in groups:
        choices = {choice | bit for choice in choices for bit in bits}
    # A path through more stops also passes through fewer.
    return vertices, sorted(each for each in choices if not any(each != other == each & other for other in choices))
