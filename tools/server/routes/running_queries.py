"""`/_api/query/current`, and killing a query."""

import time
from contextlib import suppress
from typing import Any

from starlette.responses import Response

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, reply, success
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.state.folder import SYSTEM
from aqlite.tools.server.state.queries import RunningQuery

_QUERY_NOT_FOUND = 1591
_SHOWN_CHARACTERS = 4096

routes = Routes(Needs.ACCESS)


@routes.get("/_api/query/current")
async def list_queries(call: Call) -> Response:
    return reply(200, [await _described(each) for each in _visible(call)])


@routes.delete("/_api/query/{id:int}")
async def kill_query(call: Call) -> Response:
    for query in _visible(call):
        if query.id == call.path["id"]:
            await call.service.queries.kill(query)
            return success(200)
    raise Refusal(404, _QUERY_NOT_FOUND, "you have no running query with this id in this database")


def _visible(call: Call) -> list[RunningQuery]:
    if not call.flag("all"):
        return [each for each in call.service.queries if each.served is call.served and call.user.owns(each.owner)]
    if call.served.name != SYSTEM or not call.user.is_administrator:
        raise Refusal.of(Code.FORBIDDEN.error(f"the parameter all is for administrators, in the database {SYSTEM}"))
    return list(call.service.queries)


async def _described(query: RunningQuery) -> dict[str, Any]:
    writes = False
    # A query that cannot be planned is about to fail.
    with suppress(core.Error):
        writes = (await query.served.database.aql.explain(query.text, bind_vars=query.bind_vars))["writes"]
    return {
        "id": query.id,
        "database": query.served.name,
        "user": query.owner.name or "",
        "query": query.text[:_SHOWN_CHARACTERS],
        "bindVars": query.bind_vars or {},
        "started": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(query.started)),
        "runTime": max(0, time.time() - query.started),
        "peakMemoryUsage": 0 if query.cursor is None else query.cursor.statistics["peak_memory_usage"],
        "state": "executing",
        "stream": query.streams,
        "modificationQuery": writes,
        "warnings": 0 if query.cursor is None else len(query.cursor.warnings),
    }
