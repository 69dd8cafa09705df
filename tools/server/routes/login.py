"""Tokens."""

import anyio
from starlette.requests import Request
from starlette.responses import Response

from aqlite.tools.server.bodies import parsed, read_body
from aqlite.tools.server.call import Call, Needs, Routes, reply
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.service import Service

LOGIN = ("POST", "/_open/auth")
# Anyone may send this body.
_BODY_BYTES = 16 << 10
_BODY_SECONDS = 10
_NOT_CACHED = {"cache-control": "no-store"}

routes = Routes(Needs.LOGIN)


async def log_in(request: Request, service: Service) -> Response:
    """The one handler that needs no credentials. It is outside the route table, and is given no database."""
    with anyio.move_on_after(_BODY_SECONDS) as reading:
        body = await parsed(await read_body(request, _BODY_BYTES))
    if reading.cancelled_caught:
        raise Refusal(408, 408, "the body took too long to arrive")
    match body:
        case {"username": str(name), "password": str(password)}:
            return reply(200, {"jwt": await service.gate.log_in(request, name, password, service.users)}, _NOT_CACHED)
    raise Refusal(400, 400, "to log in, send a username and a password")


@routes.post("/_open/auth/renew")
async def renew_token(call: Call) -> Response:
    return reply(200, {"jwt": call.service.gate.token(call.user)}, _NOT_CACHED)
