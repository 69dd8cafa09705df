"""What the server says of itself."""

import importlib.metadata
import os
import socket
import sys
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
    if not call.flag("details"):
        return reply(200, _SPOKEN)
    details = {
        "aqlite-version": _own_version(),
        "architecture": "64bit" if sys.maxsize > 1 << 32 else "32bit",
        "license": _SPOKEN["license"],
        "mode": "server",
        "platform": sys.platform,
        "role": "SINGLE",
        "server-version": _SPOKEN["version"],
    }
    return reply(200, _SPOKEN | {"details": details})


@routes.get("/_admin/status")
async def read_status(call: Call) -> Response:
    read_only = call.database.read_only
    info = {
        "progress": {"phase": "in wait", "feature": "", "recoveryTick": 0},
        "role": "SINGLE",
        "maintenance": False,
        "readOnly": read_only,
        "writeOpsEnabled": not read_only,
    }
    process = {"host": socket.gethostname(), "pid": os.getpid(), "mode": "server", "operationMode": "server"}
    return reply(200, _SPOKEN | process | {"foxxApi": False, "serverInfo": info})


@routes.get("/_api/engine")
async def read_engine(call: Call) -> Response:
    return reply(200, {"name": "rocksdb" if call.database.url is None else "postgresql"})


@routes.get("/_api/key-generators")
async def list_key_generators(call: Call) -> Response:
    return reply(200, {"keyGenerators": ["traditional", "autoincrement", "uuid", "padded"]})


@routes.get("/_admin/server/availability")
async def read_availability(call: Call) -> Response:
    return success(200, mode="readonly" if call.database.read_only else "default")


@routes.get("/_admin/server/role")
async def read_role(call: Call) -> Response:
    return success(200, role="SINGLE")


@routes.get("/_admin/time")
async def read_time(call: Call) -> Response:
    return success(200, time=time.time())
