"""Makes the picture of a query's result."""

import re
from collections.abc import Mapping
from typing import Any

from aqlite import core
from aqlite.storage.threads import run_in_thread
from aqlite.tools.common.path_values import attribute_of, text_of
from aqlite.tools.common.printable import printable
from aqlite.tools.pictures.coordinates import places_of
from aqlite.tools.pictures.extract import Finder, Walk
from aqlite.tools.pictures.parallel import tell_apart
from aqlite.tools.pictures.picture import DIAGRAM_LIMITS, MAP_LIMITS, Limits, Picture, picture_of
from aqlite.tools.pictures.weights import weigh

MAX_ROWS = 2000
NOTHING_TO_DRAW = (
    "nothing to draw: the result has no path, vertex or edge. "
    "Return whole paths (RETURN p), SHORTEST_PATH's vertices and edges (RETURN {v, e}), documents or their ids"
)

_PLANNED_WEIGHT = re.compile(r"weight: (.+?), or else (\d+(?:\.\d+)?(?:e[+-]?\d+)?)")


async def read_picture(
    aql: core.AQL, cursor: core.Cursor, plan: Mapping[str, Any], label: str | None = None, *, maps: bool = True
) -> Picture:
    """`label` is the attribute that names the vertices. Without `maps`, coordinates are ignored."""
    steps = plan["nodes"]
    # SHORTEST_PATH gives a row for each vertex.
    ordered = any(step["type"] == "ShortestPathNode" for step in steps)
    most = MAP_LIMITS.vertices if ordered else MAX_ROWS
    rows, has_more = await _first_rows(cursor, most, to_the_end=plan["writes"])
    finder = Finder(await _value(aql, "RETURN COLLECTIONS()[*].name"))
    walks = await run_in_thread(lambda: list(finder.in_rows(rows, ordered=ordered)))
    picture = await _picture(aql, walks, DIAGRAM_LIMITS, maps)
    if picture.places and picture.left_out and (larger := await _picture(aql, walks, MAP_LIMITS, maps)).places:
        picture = larger
    if has_more:
        picture.left_out.append(f"The result goes on: only its first {most:,} rows were read.")
    planned = [found for step in steps for found in _PLANNED_WEIGHT.findall(step["text"])]
    await run_in_thread(weigh, picture, {name: float(default) for name, default in planned})
    await run_in_thread(tell_apart, picture)
    if label:
        _name_vertices(picture, label)
    return picture


async def _picture(aql: core.AQL, walks: list[Walk], limits: Limits, maps: bool) -> Picture:
    picture = await run_in_thread(picture_of, walks, limits)
    unread = [vertex for vertex in picture.vertices if vertex.id and not isinstance(vertex.value, dict)]
    documents = await _value(aql, "RETURN @ids[* RETURN DOCUMENT(CURRENT)]", ids=[vertex.id for vertex in unread])
    for vertex, document in zip(unread, documents, strict=True):
        vertex.value = document
    if maps:
        picture.places = await run_in_thread(places_of, [vertex.value for vertex in picture.vertices])
    return picture


def _name_vertices(picture: Picture, label: str) -> None:
    for vertex in picture.vertices:
        vertex.label_attribute = label
    documents = [vertex.value for vertex in picture.vertices if isinstance(vertex.value, dict)]
    if not any(text_of(attribute_of(document, label)) for document in documents):
        names = dict.fromkeys(name for document in documents for name in document if text_of(document[name]))
        choice = f" They have: {', '.join(list(names)[:20])}." if names else ""
        picture.left_out.append(printable(f"No vertex has a text or a number in '{label}'.{choice}"))


async def _first_rows(cursor: core.Cursor, most: int, *, to_the_end: bool) -> tuple[list[Any], bool]:
    """A query that writes has to finish, however little of it is drawn."""
    rows: list[Any] = []
    has_more = False
    async for row in cursor:
        has_more = len(rows) == most
        if not has_more:
            rows.append(row)
        elif not to_the_end:
            break
    return rows, has_more


async def _value(aql: core.AQL, query: str, **binds: Any) -> Any:
    async with await aql.execute(query, bind_vars=binds) as cursor:
        return await anext(cursor)
