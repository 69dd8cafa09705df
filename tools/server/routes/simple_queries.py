"""`/_api/simple`, which older drivers use where newer ones send AQL."""

from typing import Any

from starlette.responses import Response

from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.options import amount, option
from aqlite.tools.server.routes.queries import Query, first_batch

routes = Routes(Needs.ACCESS)


@routes.put("/_api/simple/all")
async def read_all(call: Call) -> Response:
    return await _read_matches(call, await call.fields(), {})


@routes.put("/_api/simple/by-example")
async def read_by_example(call: Call) -> Response:
    fields = await call.fields()
    if not isinstance(fields.get("example"), dict):
        raise Code.BAD_PARAMETER.error("example must be an object")
    return await _read_matches(call, fields, fields["example"])


@routes.put("/_api/simple/lookup-by-keys")
async def look_up_keys(call: Call) -> Response:
    fields = await call.fields()
    keys = fields.get("keys")
    if not isinstance(keys, list):
        raise Code.BAD_PARAMETER.error("keys must be an array")
    name = _collection(fields)
    # An id of a document in this collection stands for its key.
    keys = [key.removeprefix(f"{name}/") for key in keys if isinstance(key, str)]
    text = "FOR key IN UNIQUE(@keys) FOR doc IN @@collection FILTER doc._key == key RETURN doc"
    batch = await first_batch(call, Query(text, {"@collection": name, "keys": keys}, {"batchSize": len(keys) + 1}))
    return success(200, documents=batch["result"])


async def _read_matches(call: Call, fields: dict[str, Any], example: dict[str, Any]) -> Response:
    """A name with dots in `example` is a path, and a nested object must match as a whole."""
    binds: dict[str, Any] = {"@collection": _collection(fields)}
    text = "FOR doc IN @@collection"
    for number, (name, value) in enumerate(example.items()):
        text += f" FILTER doc.@path{number} == @value{number}"
        binds |= {f"path{number}": name.split("."), f"value{number}": value}
    binds["skip"] = int(amount(fields, "skip"))
    binds["limit"] = int(amount(fields, "limit")) or None
    options = {name: fields.get(name) for name in ("batchSize", "ttl", "stream")} | {"count": True}
    return success(201, **await first_batch(call, Query(f"{text} LIMIT @skip, @limit RETURN doc", binds, options)))


def _collection(fields: dict[str, Any]) -> str:
    if not (name := option(fields, "collection", "")):
        raise Code.BAD_PARAMETER.error("collection must be the name of a collection")
    return name
