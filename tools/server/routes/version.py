"""What the server says of itself."""

import importlib.metadata
import time
from functools import cache

from starlette.responses import Response

from aqlite.tools.server.call import Call, Needs, Routes, reply, success

# Drivers choose their features by the name and version of the ArangoDB whose API this is.
_SPOKEN = {"server": "arango", "version": "3.12.0", "license": "community"}

routes = Routes(Needs.ACCESS)


@cache
def _own_version() -> str:
    return importlib.metadata.version("aqlite")


@routes.get("/_api/version")
@routes.get("/_admin/version")
async def read_version(call: Call) -> Response:
    details = {"details": {"aqlite-version": _own_version(), "server-version": _SPOKEN["version"], "role": "SINGLE"}}
    return reply(200, _SPOKEN | details if call.flag("details") else _SPOKEN)


@routes.get("/_admin/server/availability")
async def read_availability(call: Call) -> Response:
    return success(200, mode="readonly" if call.database.read_only else "default")


@routes.get("/_admin/server/role")
async def read_role(call: Call) -> Response:
    return success(200, role="SINGLE")


@routes.get("/_admin/time")
async def read_time(call: Call) -> Response:
    return success(200, time=time.time())
