"""`/_api/index`."""

from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.routes.elements import Json, atomically, required, writing_once

routes = Routes(Needs.ACCESS)

_ONE = "/_api/index/{collection}/{index}"


@routes.get("/_api/index")
async def list_indexes(call: Call) -> Response:
    async with call.reading() as source:
        indexes = list(map(_described, await source.collection(required(call, "collection")).indexes()))
    return success(200, indexes=indexes, identifiers={index["id"]: index for index in indexes})


@routes.post("/_api/index", Needs.ADMINISTRATION)
async def ensure_index(call: Call) -> Response:
    name, wanted = required(call, "collection"), await call.fields()
    kind, fields = wanted.get("type"), wanted.get("fields")
    fields = [] if fields is None else fields
    if not isinstance(kind, str):
        raise Code.BAD_PARAMETER.error("an index needs a type, such as 'persistent' or 'routing'")
    options: Json = {name: _switch(wanted, name) for name in ("unique", "sparse")}
    options["deduplicate"] = _switch(wanted, "deduplicate", True)
    if kind == "ttl":
        options["expire_after"] = wanted.get("expireAfter")
    # Outside a transaction, a routing index is built without keeping writers waiting, and is ready for the next search.
    async with (writing_once if kind == "routing" else atomically)(call, name) as target:
        collection = target.collection(name)
        before = await collection.indexes()
        try:
            index = await collection.add_index(kind, fields=fields, name=wanted.get("name") or None, **options)
        except core.LimitError as error:
            # One index too many or an unsuited graph is the client's doing, unlike a query that runs out of memory.
            raise Refusal(400, error.error_code, str(error)) from None
    is_new = index not in before
    return success(201 if is_new else 200, **_described(index), isNewlyCreated=is_new)


@routes.get(_ONE)
async def read_index(call: Call) -> Response:
    async with call.reading() as source:
        return success(200, **_described(await _find(source.collection(call.path["collection"]), call.path["index"])))


@routes.delete(_ONE, Needs.ADMINISTRATION)
async def delete_index(call: Call) -> Response:
    name = call.path["collection"]
    async with atomically(call, name) as transaction:
        collection = transaction.collection(name)
        index = await _find(collection, call.path["index"])
        await collection.delete_index(index["id"])
    return success(200, id=index["id"])


async def _find(collection: core.Collection, name_or_number: str) -> Json:
    for index in await collection.indexes():
        if name_or_number in (index["name"], index["id"].partition("/")[2]):
            return index
    raise Code.INDEX_NOT_FOUND.error(f"the collection '{collection.name}' has no index {name_or_number!r:.300}")


def _switch(wanted: Json, name: str, default: bool = False) -> bool:
    value = wanted.get(name)
    if value not in (None, True, False):
        raise Code.BAD_PARAMETER.error(f"{name} must be true or false")
    return default if value is None else bool(value)


def _described(index: Json) -> Json:
    options = {"deduplicate": True, "estimates": False, "cacheEnabled": False} if index["type"] == "persistent" else {}
    index = {"expireAfter" if name == "expire_after" else name: value for name, value in index.items()}
    return options | index | ({"selectivityEstimate": 1} if index["unique"] else {})
