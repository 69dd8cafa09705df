"""`/_api/collection`."""

import hashlib
import json

from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.errors import Refusal, lacking
from aqlite.tools.server.routes.elements import Json, atomically

routes = Routes(Needs.ACCESS)

_ONE = "/_api/collection/{collection}"
_DOCUMENTS, _EDGES = 2, 3
_LOADED = 3
_IN_GRAPH = 1942
_GRAPHS = "_graphs"
# `keyOptions`, and the engine's names for them.
_KEY_OPTIONS = {
    "type": "key_generator",
    "allowUserKeys": "user_keys",
    "increment": "key_increment",
    "offset": "key_offset",
    "lastValue": "last_key",
}
# Settings that would change what is stored, if they were set to anything.
_LACKING = {
    "computedValues": "computed values",
    "isSmart": "smart collections",
    "smartGraphAttribute": "smart collections",
    "smartJoinAttribute": "smart joins",
}


@routes.get("/_api/collection")
async def list_collections(call: Call) -> Response:
    async with call.reading() as source:
        listed = await source.collections()
        # Not while it is empty: a program may drop every graph, and then every collection that is listed.
        if await source.graphs():
            listed.insert(0, await source.collection(_GRAPHS).properties())
    hides = call.flag("excludeSystem")
    return success(200, result=[_info(each) for each in listed if not (hides and _is_system(each["name"]))])


@routes.post("/_api/collection", Needs.ADMINISTRATION)
async def create_collection(call: Call) -> Response:
    settings = await call.fields()
    _refuse_lacking(settings)
    kind = settings.get("type")
    if kind not in (None, _DOCUMENTS, _EDGES, "document", "edge"):
        raise Code.COLLECTION_TYPE_INVALID.error("a collection's type must be 2 for documents or 3 for edges")
    name, keys = settings.get("name", ""), settings.get("keyOptions") or {}
    if _is_system(name) and not settings.get("isSystem"):
        raise Code.ILLEGAL_NAME.error("illegal collection name: one that begins with '_' needs isSystem")
    if not isinstance(keys, dict):
        raise Code.BAD_PARAMETER.error("keyOptions must be an object")
    options = {ours: keys[theirs] for theirs, ours in _KEY_OPTIONS.items() if keys.get(theirs) is not None}
    async with atomically(call) as transaction:
        collection = await transaction.create_collection(
            name, edge=kind in (_EDGES, "edge"), schema=settings.get("schema"), **options
        )
        return success(200, **await _properties(collection))


@routes.get(_ONE)
async def read_collection(call: Call) -> Response:
    async with call.reading() as source:
        return success(200, **_info(await source.collection(call.path["collection"]).properties()))


@routes.get(f"{_ONE}/properties")
async def read_properties(call: Call) -> Response:
    async with call.reading() as source:
        return success(200, **await _properties(source.collection(call.path["collection"])))


@routes.put(f"{_ONE}/properties", Needs.ADMINISTRATION)
async def change_properties(call: Call) -> Response:
    """Only the schema is stored. What else is not refused is a hint."""
    name, settings = call.path["collection"], await call.fields()
    _refuse_lacking(settings)
    # To leave it out keeps the schema, and null removes it.
    schema = {} if settings.get("schema", ...) is None else settings.get("schema")
    async with atomically(call) as transaction:
        collection = transaction.collection(name)
        await collection.configure(schema=schema)
        return success(200, **await _properties(collection))


@routes.get(f"{_ONE}/count")
async def count_documents(call: Call) -> Response:
    name = call.path["collection"]
    async with call.reading(name) as source:
        collection = source.collection(name)
        return success(200, **await _properties(collection), count=await collection.count())


@routes.put(f"{_ONE}/recalculateCount")
async def recalculate_count(call: Call) -> Response:
    """The count changes in the same commit as the documents, so it is always right."""
    name = call.path["collection"]
    async with call.reading(name) as source:
        return success(200, result=True, count=await source.collection(name).count())


@routes.get(f"{_ONE}/figures")
async def read_figures(call: Call) -> Response:
    name = call.path["collection"]
    async with call.reading(name) as source:
        collection = source.collection(name)
        indexes = {"count": len(await collection.indexes())}
        figures = {"indexes": indexes, "cacheInUse": False, "cacheSize": 0, "cacheUsage": 0}
        return success(200, **await _properties(collection), count=await collection.count(), figures=figures)


@routes.get(f"{_ONE}/revision")
async def read_revision(call: Call) -> Response:
    name = call.path["collection"]
    async with call.reading(name) as source:
        properties = await _properties(source.collection(name))
        return success(200, **properties, revision=await _digest(source.aql, name, revisions=True, data=False))


@routes.get(f"{_ONE}/checksum")
async def read_checksum(call: Call) -> Response:
    name = call.path["collection"]
    # python-arango leaves out the plural.
    revisions = call.flag("withRevisions") or call.flag("withRevision")
    async with call.reading(name) as source:
        info = _info(await source.collection(name).properties())
        checksum = await _digest(source.aql, name, revisions=revisions, data=call.flag("withData"))
        revision = await _digest(source.aql, name, revisions=True, data=False)
    return success(200, **info, checksum=checksum, revision=revision)


@routes.put(f"{_ONE}/load")
@routes.put(f"{_ONE}/unload")
async def take_hint(call: Call) -> Response:
    """The store decides for itself what to cache."""
    async with call.reading() as source:
        return success(200, **_info(await source.collection(call.path["collection"]).properties()), result=True)


@routes.put(f"{_ONE}/loadIndexesIntoMemory")
async def load_indexes(call: Call) -> Response:
    async with call.reading() as source:
        collection = source.collection(call.path["collection"])
        await collection.load_indexes()
        return success(200, **_info(await collection.properties()), result=True)


@routes.put(f"{_ONE}/compact", Needs.ADMINISTRATION)
async def compact_collection(call: Call) -> Response:
    """Collections share the store's files, so this compacts the whole database."""
    properties = await call.database.collection(call.path["collection"]).properties()
    await call.database.compact()
    return success(200, **_info(properties), result=True)


@routes.put("/_admin/compact", Needs.SERVER_ADMINISTRATION)
async def compact_database(call: Call) -> Response:
    await call.database.compact()
    return success(200)


@routes.get(f"{_ONE}/shards")
@routes.put(f"{_ONE}/responsibleShard")
async def refuse_shards(call: Call) -> Response:
    raise lacking("shards")


@routes.put(f"{_ONE}/truncate")
async def truncate_collection(call: Call) -> Response:
    name = call.path["collection"]
    async with atomically(call, name) as transaction:
        collection = transaction.collection(name)
        await collection.truncate()
        return success(200, **_info(await collection.properties()))


@routes.put(f"{_ONE}/rename", Needs.ADMINISTRATION)
async def rename_collection(call: Call) -> Response:
    name, new_name = call.path["collection"], (await call.fields()).get("name", "")
    if _is_system(name):
        raise Code.FORBIDDEN.error("a system collection cannot be renamed")
    if _is_system(new_name):
        raise Code.ILLEGAL_NAME.error("illegal collection name: only that of a system collection begins with '_'")
    async with atomically(call, name) as transaction:
        collection = transaction.collection(name)
        await collection.rename(new_name)
        return success(200, **_info(await collection.properties()))


@routes.delete(_ONE, Needs.ADMINISTRATION)
async def delete_collection(call: Call) -> Response:
    name = call.path["collection"]
    async with atomically(call, name) as transaction:
        properties = await transaction.collection(name).properties()
        if _is_system(name) and not call.flag("isSystem"):
            raise Code.FORBIDDEN.error(f"'{name}' is a system collection, so dropping it needs isSystem")
        for each in await transaction.graphs():
            graph = transaction.graph(each["name"])
            if name in await graph.vertex_collections() + await graph.edge_collections():
                raise Refusal(409, _IN_GRAPH, f"'{name}' is part of graph '{graph.name}'; take it out of that first")
        await transaction.delete_collection(name)
    return success(200, id=properties["id"])


def _refuse_lacking(settings: Json) -> None:
    for setting, feature in _LACKING.items():
        if settings.get(setting):
            raise lacking(feature)


def _is_system(name: object) -> bool:
    return isinstance(name, str) and name.startswith("_")


def _info(properties: Json) -> Json:
    return {
        "id": properties["id"],
        "name": properties["name"],
        "type": _EDGES if properties["edge"] else _DOCUMENTS,
        "status": _LOADED,
        "isSystem": _is_system(properties["name"]),
        "globallyUniqueId": f"c{properties['id']}",
    }


async def _properties(collection: core.Collection) -> Json:
    properties = await collection.properties()
    keys = {theirs: properties[ours] for theirs, ours in _KEY_OPTIONS.items() if ours in properties}
    return _info(properties) | {
        "waitForSync": True,
        "keyOptions": {"type": "traditional", "allowUserKeys": True} | keys,
        "schema": properties.get("schema"),
        "computedValues": None,
        "cacheEnabled": False,
        "statusString": "loaded",
        "writeConcern": 1,
        "objectId": properties["id"],
        "isSmartChild": False,
    }


async def _digest(aql: core.AQL, name: str, *, revisions: bool, data: bool) -> str:
    """A number that depends on the keys and on what else is asked for, but not on their order."""
    query = "FOR d IN @@c RETURN [d._key, @revisions ? d._rev : null, @data ? UNSET(d, '_id', '_rev') : null]"
    total = 0
    async with await aql.execute(query, bind_vars={"@c": name, "revisions": revisions, "data": data}) as cursor:
        async for row in cursor:
            total ^= int.from_bytes(hashlib.blake2b(json.dumps(row, sort_keys=True).encode(), digest_size=8).digest())
    return str(total)
