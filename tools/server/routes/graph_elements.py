"""`/_api/gharial`: single vertices and edges, kept to the graph's definitions."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Literal

from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, reply, success
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.routes.elements import (
    Answer,
    Json,
    addressed,
    atomically,
    etag,
    naming_conflicts,
    read_addressed,
)

routes = Routes(Needs.ACCESS)

Kind = Literal["vertex", "edge"]

_VERTICES = "/_api/gharial/{graph}/vertex/{collection}"
_VERTEX = _VERTICES + "/{key}"
_EDGES = "/_api/gharial/{graph}/edge/{collection}"
_EDGE = _EDGES + "/{key}"


@routes.get(_VERTEX)
async def read_vertex(call: Call) -> Response:
    return await _read(call, "vertex")


@routes.post(_VERTICES)
async def insert_vertex(call: Call) -> Response:
    answer, vertex = Answer(call), await call.json()
    async with _writing(call, "vertex") as (_, collection):
        return _written(answer, "vertex", await collection.insert(vertex, return_new=call.flag("returnNew")))


@routes.patch(_VERTEX)
async def update_vertex(call: Call) -> Response:
    answer, patch = Answer(call, 200), addressed(call, await call.json())
    async with _writing(call, "vertex") as (_, collection):
        result = await collection.update(patch, keep_null=call.flag("keepNull", True), **_versions(call))
    return _written(answer, "vertex", result)


@routes.put(_VERTEX)
async def replace_vertex(call: Call) -> Response:
    answer, vertex = Answer(call, 200), addressed(call, await call.json())
    async with _writing(call, "vertex") as (_, collection):
        return _written(answer, "vertex", await collection.replace(vertex, **_versions(call)))


@routes.delete(_VERTEX)
async def delete_vertex(call: Call) -> Response:
    answer = Answer(call)
    async with _writing(call, "vertex") as (graph, _):
        result = await graph.delete_vertex(addressed(call, {}), return_old=True)
    return success(answer.status, removed=True, **answer.versions(result))


@routes.get(_EDGE)
async def read_edge(call: Call) -> Response:
    return await _read(call, "edge")


@routes.post(_EDGES)
async def insert_edge(call: Call) -> Response:
    answer, edge = Answer(call), await call.json()
    async with _writing(call, "edge") as (graph, collection):
        result = await graph.insert_edge(collection.name, edge, return_new=call.flag("returnNew"))
    return _written(answer, "edge", result)


@routes.patch(_EDGE)
async def update_edge(call: Call) -> Response:
    answer, patch = Answer(call), addressed(call, await call.json())
    async with _writing(call, "edge") as (graph, _):
        result = await graph.update_edge(patch, keep_null=call.flag("keepNull", True), **_versions(call))
    return _written(answer, "edge", result)


@routes.put(_EDGE)
async def replace_edge(call: Call) -> Response:
    answer, edge = Answer(call), addressed(call, await call.json())
    async with _writing(call, "edge") as (graph, _):
        return _written(answer, "edge", await graph.replace_edge(edge, **_versions(call)))


@routes.delete(_EDGE)
async def delete_edge(call: Call) -> Response:
    answer = Answer(call)
    async with _writing(call, "edge") as (_, collection):
        result = await collection.delete(addressed(call, {}), return_old=True)
    return success(answer.status, removed=True, **answer.versions(result))


async def _read(call: Call, kind: Kind) -> Response:
    name = call.path["collection"]
    async with call.reading(name) as source:
        await _check_member(source.graph(call.path["graph"]), kind, name)
        found = await read_addressed(call, source.collection(name))
    return found if isinstance(found, Response) else reply(200, {"error": False, "code": 200, kind: found}, etag(found))


@asynccontextmanager
async def _writing(call: Call, kind: Kind) -> AsyncIterator[tuple[core.Graph, core.Collection]]:
    name = call.path["collection"]
    async with atomically(call, name) as transaction:
        graph, collection = transaction.graph(call.path["graph"]), transaction.collection(name)
        await _check_member(graph, kind, name)
        try:
            async with naming_conflicts(call, collection):
                yield graph, collection
        except core.InputError as refusal:
            if refusal.error_code == Code.GRAPH_VERTEX_OUTSIDE_DEFINITION.number:
                raise Refusal(404, refusal.error_code, str(refusal)) from None
            raise


async def _check_member(graph: core.Graph, kind: Kind, name: str) -> None:
    if name not in await (graph.vertex_collections() if kind == "vertex" else graph.edge_collections()):
        code = Code.GRAPH_VERTEX_COLLECTION_NOT_FOUND if kind == "vertex" else Code.GRAPH_EDGE_COLLECTION_NOT_USED
        raise code.error(f"graph '{graph.name}' has no {kind} collection {name!r:.300}")


def _versions(call: Call) -> Json:
    return {"return_old": True, "return_new": call.flag("returnNew")}


def _written(answer: Answer, kind: Kind, result: Json) -> Response:
    body = {"error": False, "code": answer.status, kind: answer.meta(result), **answer.versions(result)}
    return reply(answer.status, body, etag(result))
