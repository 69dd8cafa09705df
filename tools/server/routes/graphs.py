"""`/_api/gharial`: named graphs and their definitions."""

from typing import Any

from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, reply, success
from aqlite.tools.server.errors import lacking
from aqlite.tools.server.routes.elements import Json, atomically, etag, identity, stored

routes = Routes(Needs.ACCESS)

_GRAPH = "/_api/gharial/{graph}"
_DEFINITION = ("edgeDefinitions", "orphanCollections")


@routes.get("/_api/gharial")
async def list_graphs(call: Call) -> Response:
    async with call.reading() as source:
        return success(200, graphs=[await _described(source, each["name"]) for each in await source.graphs()])


@routes.post("/_api/gharial", Needs.ADMINISTRATION)
async def create_graph(call: Call) -> Response:
    wanted = await call.fields()
    options = wanted.get("options") or {}
    if not isinstance(options, dict):
        raise Code.BAD_PARAMETER.error("options must be an object")
    if any(each.get(name) for each in (wanted, options) for name in ("isSmart", "isDisjoint", "smartGraphAttribute")):
        raise lacking("SmartGraphs and EnterpriseGraphs")
    status = _changed_status(call)
    async with atomically(call) as transaction:
        graph = await transaction.create_graph(
            wanted.get("name", ""),
            edge_definitions=wanted.get("edgeDefinitions"),
            orphan_collections=wanted.get("orphanCollections"),
        )
        return await _graph_reply(status, transaction, graph)


@routes.get(_GRAPH)
async def read_graph(call: Call) -> Response:
    async with call.reading() as source:
        return await _graph_reply(200, source, source.graph(call.path["graph"]))


@routes.delete(_GRAPH, Needs.ADMINISTRATION)
async def delete_graph(call: Call) -> Response:
    async with atomically(call) as transaction:
        await transaction.delete_graph(call.path["graph"], drop_collections=call.flag("dropCollections"))
    return success(202, removed=True)


@routes.get(f"{_GRAPH}/vertex")
async def list_vertex_collections(call: Call) -> Response:
    async with call.reading() as source:
        return success(200, collections=await source.graph(call.path["graph"]).vertex_collections())


@routes.post(f"{_GRAPH}/vertex", Needs.ADMINISTRATION)
async def add_vertex_collection(call: Call) -> Response:
    name, status = (await call.fields()).get("collection", ""), _changed_status(call)
    async with atomically(call) as transaction:
        graph = transaction.graph(call.path["graph"])
        await graph.create_vertex_collection(name)
        return await _graph_reply(status, transaction, graph)


@routes.delete(f"{_GRAPH}/vertex/{{collection}}", Needs.ADMINISTRATION)
async def remove_vertex_collection(call: Call) -> Response:
    async with atomically(call) as transaction:
        graph = transaction.graph(call.path["graph"])
        await graph.delete_vertex_collection(call.path["collection"], purge=call.flag("dropCollection"))
        return await _graph_reply(202, transaction, graph)


@routes.get(f"{_GRAPH}/edge")
async def list_edge_collections(call: Call) -> Response:
    async with call.reading() as source:
        return success(200, collections=await source.graph(call.path["graph"]).edge_collections())


@routes.post(f"{_GRAPH}/edge", Needs.ADMINISTRATION)
async def add_definition(call: Call) -> Response:
    definition, status = await _definition(call), _changed_status(call)
    async with atomically(call) as transaction:
        graph = transaction.graph(call.path["graph"])
        await graph.create_edge_definition(*definition)
        return await _graph_reply(status, transaction, graph)


@routes.put(f"{_GRAPH}/edge/{{collection}}", Needs.ADMINISTRATION)
async def replace_definition(call: Call) -> Response:
    (name, sources, targets), status = await _definition(call), _changed_status(call)
    if name != call.path["collection"]:
        raise Code.GRAPH_MALFORMED_DEFINITION.error("the path and the body must name the same edge collection")
    async with atomically(call) as transaction:
        graph = transaction.graph(call.path["graph"])
        await graph.replace_edge_definition(name, sources, targets)
        return await _graph_reply(status, transaction, graph)


@routes.delete(f"{_GRAPH}/edge/{{collection}}", Needs.ADMINISTRATION)
async def remove_definition(call: Call) -> Response:
    # arangojs leaves out the plural.
    purge, status = call.flag("dropCollections") or call.flag("dropCollection"), _changed_status(call)
    async with atomically(call) as transaction:
        graph = transaction.graph(call.path["graph"])
        await graph.delete_edge_definition(call.path["collection"], purge=purge)
        return await _graph_reply(status, transaction, graph)


async def _definition(call: Call) -> tuple[Any, Any, Any]:
    fields = await call.fields()
    return fields.get("collection"), fields.get("from"), fields.get("to")


def _changed_status(call: Call) -> int:
    return 201 if call.flag("waitForSync") else 202


async def _graph_reply(status: int, source: core.Snapshot | core.Transaction, graph: core.Graph) -> Response:
    described = await _described(source, (await graph.properties())["name"])
    return reply(status, {"error": False, "code": status, "graph": described}, etag(described))


async def _described(source: core.Snapshot | core.Transaction, name: str) -> Json:
    document = await stored(source.collection("_graphs"), name)
    return identity(document) | {"name": name} | {each: document[each] for each in _DEFINITION}
