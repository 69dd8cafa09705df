"""`/_api/edges`: a vertex's edges in one collection, which need not be in a graph."""

from starlette.responses import Response

from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.routes.elements import required

routes = Routes(Needs.ACCESS)

_OUT = "FOR e IN @@edges FILTER e._from == @vertex RETURN e"
_IN = "FOR e IN @@edges FILTER e._to == @vertex RETURN e"
# A loop comes once.
_IN_FROM_OTHERS = "FOR e IN @@edges FILTER e._to == @vertex AND e._from != @vertex RETURN e"
_QUERIES = {"out": [_OUT], "outbound": [_OUT], "in": [_IN], "inbound": [_IN], "any": [_OUT, _IN_FROM_OTHERS]}


@routes.get("/_api/edges/{collection}")
async def read_edges(call: Call) -> Response:
    name, vertex = call.path["collection"], required(call, "vertex")
    queries = _QUERIES.get(call.text("direction") or "any")
    if queries is None:
        raise Code.BAD_PARAMETER.error("direction must be 'in' or 'out', or be left out for both")
    edges, scanned, filtered = [], 0, 0
    async with call.reading(name) as source:
        if not (await source.collection(name).properties())["edge"]:
            raise Code.COLLECTION_TYPE_INVALID.error(f"'{name}' is not an edge collection")
        if "/" not in vertex:
            raise Code.DOCUMENT_HANDLE_BAD.error("vertex must be an id like 'places/York'")
        for query in queries:
            async with await source.aql.execute(query, bind_vars={"@edges": name, "vertex": vertex}) as cursor:
                edges += await cursor.to_list()
                scanned += cursor.statistics["scanned_index"]
                filtered += cursor.statistics["filtered"]
    return success(200, edges=edges, stats={"scannedIndex": scanned, "filtered": filtered})
