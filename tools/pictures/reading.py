"""Makes the picture of a query's result."""

import re
from collections.abc import Mapping
from typing import Any

from aqlite import core
from aqlite.tools.common.path_values import attribute_of, text_of
from aqlite.tools.common.printable import printable
from aqlite.tools.pictures.extract import Finder
from aqlite.tools.pictures.picture import Picture, picture_of
from aqlite.tools.pictures.weights import weigh

MAX_ROWS = 2000

_PLANNED_WEIGHT = re.compile(r"weight: (.+?), or else (\d+(?:\.\d+)?(?:e[+-]?\d+)?)")


async def read_picture(
    db: core.Database, cursor: core.Cursor, plan: Mapping[str, Any], label: str | None = None
) -> Picture:
    """`label` is the attribute that names the vertices."""
    rows, has_more = await _first_rows(cursor, to_the_end=plan["writes"])
    steps = plan["nodes"]
    finder = Finder(await _value(db, "RETURN COLLECTIONS()[*].name"))
    picture = picture_of(finder.in_rows(rows, ordered=any(step["type"] == "ShortestPathNode" for step in steps)))
    if has_more:
        picture.left_out.append(f"The result goes on: only its first {MAX_ROWS:,} rows were read.")
    planned = [found for step in steps for found in _PLANNED_WEIGHT.findall(step["text"])]
    weigh(picture, {name: float(default) for name, default in planned})

    unread = [vertex for vertex in picture.vertices if vertex.id and not isinstance(vertex.value, dict)]
    documents = await _value(db, "RETURN @ids[* RETURN DOCUMENT(CURRENT)]", ids=[vertex.id for vertex in unread])
    for vertex, document in zip(unread, documents, strict=True):
        vertex.value = document
    if label:
        _name_vertices(picture, label)
    return picture


def _name_vertices(picture: Picture, label: str) -> None:
    for vertex in picture.vertices:
        vertex.label_attribute = label
    documents = [vertex.value for vertex in picture.vertices if isinstance(vertex.value, dict)]
    if not any(text_of(attribute_of(document, label)) for document in documents):
        names = dict.fromkeys(name for document in documents for name in document if text_of(document[name]))
        choice = f" They have: {', '.join(list(names)[:20])}." if names else ""
        picture.left_out.append(printable(f"No vertex has a text or a number in '{label}'.{choice}"))


async def _first_rows(cursor: core.Cursor, *, to_the_end: bool) -> tuple[list[Any], bool]:
    """A query that writes has to finish, however little of it is drawn."""
    rows: list[Any] = []
    has_more = False
    async for row in cursor:
        has_more = len(rows) == MAX_ROWS
        if not has_more:
            rows.append(row)
        elif not to_the_end:
            break
    return rows, has_more


async def _value(db: core.Database, query: str, **binds: Any) -> Any:
    async with await db.aql.execute(query, bind_vars=binds) as cursor:
        return await anext(cursor)
