"""Imports a graph and reads it back, by the names that stood in the file."""

import io
from urllib.parse import unquote

import aqlite


async def imported(db, content, name="input", **options):
    """The edges as (from, to, attributes), the vertices' attributes by name, and the warnings as one text."""
    for each in await db.collections():
        await db.collection(each["name"]).truncate()
    source = io.BytesIO(content.encode() if isinstance(content, str) else content)
    source.name = name
    result = await aqlite.import_file(db, source, **{"collection": "e", "vertices": "v", **options})
    edges = await ask(
        db, "FOR e IN e SORT TO_NUMBER(e._key) RETURN [e._from, e._to, UNSET(e, '_key', '_id', '_rev', '_from', '_to')]"
    )
    vertices = await ask(db, "FOR v IN v RETURN [v._key, UNSET(v, '_key', '_id', '_rev')]")
    return (
        [(unquote(start.removeprefix("v/")), unquote(end.removeprefix("v/")), rest) for start, end, rest in edges],
        {unquote(key): rest for key, rest in vertices},
        "\n".join(each["message"] for each in result["warnings"]),
    )


async def ask(db, query):
    return await (await db.aql.execute(query)).to_list()
