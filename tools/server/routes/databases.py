"""`/_api/database`."""

import zlib
from typing import Any

import anyio
from starlette.responses import Response

from aqlite.storage.errors import Code
from aqlite.tools.server.call import Call, Needs, Routes, success
from aqlite.tools.server.errors import Refusal, exhausted
from aqlite.tools.server.options import option
from aqlite.tools.server.routes.users import Details, checked_name
from aqlite.tools.server.state.folder import SYSTEM
from aqlite.tools.server.state.user import ANY, ROOT, Level, User
from aqlite.tools.server.state.users import MOST_USERS, forget_database

_USE_SYSTEM_DATABASE = 1230

routes = Routes(Needs.ACCESS)


@routes.get("/_api/database/current")
async def read_current(call: Call) -> Response:
    name = call.served.name
    number = 1 if name == SYSTEM else zlib.crc32(name.encode())
    return success(200, result={"id": str(number), "name": name, "isSystem": name == SYSTEM, "path": "none"})


@routes.get("/_api/database/user")
async def list_accessible(call: Call) -> Response:
    return success(200, result=[name for name in await call.service.databases.names() if call.user.level(name)])


@routes.get("/_api/database")
async def list_databases(call: Call) -> Response:
    _require_system(call)
    return success(200, result=await call.service.databases.names())


@routes.post("/_api/database", Needs.ADMINISTRATION)
async def create_database(call: Call) -> Response:
    _require_system(call)
    fields = await call.fields()
    name = given if isinstance(given := fields.get("name"), str) else ""
    owners = await _owners(call, option(fields, "users", []))

    def edit(users: dict[str, User]) -> None:
        # Grants can outlast an earlier database of this name, if that was removed without the server.
        forget_database(name, users)
        # As in ArangoDB, a user who exists keeps their password.
        users.update({each: user for each, user in owners.items() if each not in users})
        for each in users.keys() & {*owners, call.user.name}:
            users[each] = users[each].granting({(name, None): Level.RW, (name, ANY): Level.RW})

    with anyio.CancelScope(shield=True):
        await call.service.databases.create(name)
        try:
            await call.service.users.change(edit)
        except Exception:
            await call.service.drop_database(name)
            raise
    return success(201, result=True)


@routes.delete("/_api/database/{name}", Needs.ADMINISTRATION)
async def drop_database(call: Call) -> Response:
    _require_system(call)
    await call.service.drop_database(call.path["name"])
    return success(200, result=True)


async def _owners(call: Call, listed: list[Any]) -> dict[str, User]:
    """The users who are to have a new database, as they would be created."""
    if not all(isinstance(each, dict) for each in listed):
        raise Code.BAD_PARAMETER.error("users must be an array of objects")
    if len(listed) > MOST_USERS:
        raise exhausted(f"the server has its limit of {MOST_USERS} users")
    named = {checked_name(each.get("username", each.get("user"))): each for each in listed}
    named.pop(ROOT, None)
    return {name: (await Details.of(call, each, is_whole=True)).applied_to(User(name)) for name, each in named.items()}


def _require_system(call: Call) -> None:
    if call.served.name != SYSTEM:
        raise Refusal(403, _USE_SYSTEM_DATABASE, f"this can be done only in the database {SYSTEM}")
