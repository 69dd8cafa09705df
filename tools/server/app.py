"""A request's way: the gate, the route, the body, the database, and then the handler in a task of its own."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import partial

import anyio
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server import routing
from aqlite.tools.server.bodies import read_body
from aqlite.tools.server.call import Call, reply
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.routes.jobs import accept_job, waiting_for_lock
from aqlite.tools.server.routes.login import LOGIN, log_in
from aqlite.tools.server.service import Service
from aqlite.tools.server.state.databases import not_found
from aqlite.tools.server.state.folder import SYSTEM
from aqlite.tools.server.state.user import User

_INTERNAL_ERROR = 4
_log = logging.getLogger("aqlite.server")


class Application:
    """What `aqlite.asgi_app` gives. It works on one event loop, with or without lifespan events."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._routes = routing.route_table()
        self._requests: set[anyio.CancelScope] = set()
        self._is_closed = False

    async def database(self) -> core.Database:
        """The handle on `_system`, for the caller's own code to share."""
        return (await self._service.databases.get(SYSTEM)).database

    async def close(self) -> None:
        """Stop running requests and jobs, abort open transactions, and close the databases that were opened."""
        self._is_closed = True
        for request in self._requests:
            request.cancel()
        with anyio.CancelScope(shield=True):
            await self._service.close()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._live(receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            response = await _or_failure(partial(self._answer_until_closed, Request(scope, receive)))
            # Drivers watch this for overload. A request never waits in a queue here.
            response.raw_headers.append((b"x-arango-queue-time-seconds", b"0.000000"))
            await response(scope, receive, send)

    async def _live(self, receive: Receive, send: Send) -> None:
        await receive()
        try:
            await self.database()
        except core.Error as error:
            await send({"type": "lifespan.startup.failed", "message": str(error)})
            return
        try:
            await send({"type": "lifespan.startup.complete"})
            await receive()
        finally:
            await self.close()
        await send({"type": "lifespan.shutdown.complete"})

    async def _answer_until_closed(self, request: Request) -> Response:
        if not self._is_closed:
            with anyio.CancelScope() as scope:
                self._requests.add(scope)
                try:
                    return await self._answer(request)
                finally:
                    self._requests.remove(scope)
        raise _shutting_down()

    async def _answer(self, request: Request) -> Response:
        gate = self._service.gate
        gate.check_source(request)
        name, path = routing.target(request.scope)
        if (request.method, path) == LOGIN:
            return await log_in(request, self._service)
        user = await gate.authenticate(request, self._service.users)
        route, parameters = routing.resolve(self._routes, request.method, path)
        routing.authorize(route, user, name)
        content = await read_body(request, self._service.limits.max_body_bytes)
        if request.headers.get("x-arango-async", "false").lower() != "false":
            later = partial(self._handle, route, request, user, name, parameters, content)
            work = partial(_or_failure, partial(waiting_for_lock, later, path))
            route = replace(route, handler=partial(accept_job, work))
        return await _until_hang_up(request, partial(self._handle, route, request, user, name, parameters, content))

    async def _handle(
        self, route: routing.Route, request: Request, user: User, name: str, parameters: dict[str, str], content: bytes
    ) -> Response:
        served = await self._service.databases.get(name)
        served.users += 1
        try:
            with self._service.running(user, name):
                return await route.handler(Call(request, parameters, self._service, served, user, content))
        except core.Error:
            if served.is_dropped:
                raise not_found(name) from None
            raise
        finally:
            served.users -= 1


async def _until_hang_up(request: Request, answer: Callable[[], Awaitable[Response]]) -> Response:
    """The handler's own task also has its own context variables, which the connection's next request cannot inherit."""
    responses: list[Response] = []

    async def run() -> None:
        responses.append(await _or_failure(answer))
        group.cancel_scope.cancel()

    async with anyio.create_task_group() as group:
        group.start_soon(run)
        while (await request.receive())["type"] != "http.disconnect":
            pass
        group.cancel_scope.cancel()
    if not responses:
        raise ClientDisconnect
    return responses[0]


async def _or_failure(answer: Callable[[], Awaitable[Response]]) -> Response:
    try:
        return await answer()
    except Refusal as refusal:
        return _failure(refusal)
    except core.Error as error:
        return _failure(Refusal.of(error))
    except ClientDisconnect:
        return _failure(Refusal(410, Code.QUERY_KILLED.number, "the client hung up"))
    except Exception:
        _log.exception("a request failed")
        return _failure(Refusal(500, _INTERNAL_ERROR, "internal error; the server's log has the details"))


def _failure(refusal: Refusal) -> Response:
    # To offer Basic would have browsers keep the password, and add it to other sites' requests.
    return reply(refusal.status, refusal.body, {"www-authenticate": "Bearer"} if refusal.status == 401 else None)


def _shutting_down() -> Refusal:
    return Refusal(503, Code.CLOSED.number, "the server is shutting down")
