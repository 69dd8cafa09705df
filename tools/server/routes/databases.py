"""`/_api/database`."""

import zlib

from starlette.responses import Response

from aqlite.tools.server.auth import USER
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.errors import Refusal, lacking
from aqlite.tools.server.options import option
from aqlite.tools.server.state.folder import SYSTEM

_USE_SYSTEM_DATABASE = 1230

routes = Routes(Needs.ACCESS)


@routes.get("/_api/database/current")
async def read_current(call: Call) -> Response:
    name = call.served.name
    number = 1 if name == SYSTEM else zlib.crc32(name.encode())
    return success(200, result={"id": str(number), "name": name, "isSystem": name == SYSTEM, "path": "none"})


@routes.get("/_api/database/user")
async def list_accessible(call: Call) -> Response:
    return success(200, result=await call.service.databases.names())


@routes.get("/_api/database")
async def list_databases(call: Call) -> Response:
    _require_system(call)
    return await list_accessible(call)


@routes.post("/_api/database")
async def create_database(call: Call) -> Response:
    _require_system(call)
    fields = await call.fields()
    users: list[object] = option(fields, "users", [])
    # As in ArangoDB, a user who exists keeps their password.
    if not all(isinstance(user, dict) and user.get("username", user.get("user")) == USER for user in users):
        raise lacking("users other than root")
    name = fields.get("name")
    await call.service.databases.create(name if isinstance(name, str) else "")
    return success(201, result=True)


@routes.delete("/_api/database/{name}")
async def drop_database(call: Call) -> Response:
    _require_system(call)
    await call.service.drop_database(call.path["name"])
    return success(200, result=True)


def _require_system(call: Call) -> None:
    if call.served.name != SYSTEM:
        raise Refusal(403, _USE_SYSTEM_DATABASE, f"this can be done only in the database {SYSTEM}")
