"""Tokens."""

import anyio
from starlette.requests import Request
from starlette.responses import Response

from aqlite.tools.server.auth import Gate
from aqlite.tools.server.bodies import parsed, read_body
from aqlite.tools.server.call import Call, Needs, Routes, reply
from aqlite.tools.server.errors import Refusal

LOGIN = ("POST", "/_open/auth")
# Anyone may send this body.
_BODY_BYTES = 16 << 10
_BODY_SECONDS = 10
_NOT_CACHED = {"cache-control": "no-store"}

routes = Routes(Needs.LOGIN)


async def log_in(request: Request, gate: Gate) -> Response:
    """The one handler that needs no credentials. It is outside the route table, and is given no database."""
    with anyio.move_on_after(_BODY_SECONDS):
        match await parsed(await read_body(request, _BODY_BYTES)):
            case {"username": str(user), "password": str(password)}:
                return reply(200, {"jwt": gate.log_in(user, password)}, _NOT_CACHED)
        raise Refusal(400, 400, "to log in, send a username and a password")
    raise Refusal(408, 408, "the body took too long to arrive")


@routes.post("/_open/auth/renew")
async def renew_token(call: Call) -> Response:
    return reply(200, {"jwt": call.service.gate.token(call.user)}, _NOT_CACHED)
