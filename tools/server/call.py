"""What a route's handler is given, and what it answers with."""

from __future__ import annotations

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any

from starlette.requests import Request
from starlette.responses import Response

from aqlite import core
from aqlite.engine.restricted import Access, restricted
from aqlite.storage.errors import Code
from aqlite.tools.server.bodies import JsonReply, parsed

if TYPE_CHECKING:
    from aqlite.tools.server.service import Service
    from aqlite.tools.server.state.databases import Served
    from aqlite.tools.server.state.transactions import StreamTransaction
    from aqlite.tools.server.state.user import User

_FLAGS = {"1": True, "true": True, "yes": True, "on": True, "0": False, "false": False, "no": False, "off": False}


@dataclass
class Call:
    """One authenticated request. `path` holds the route's parameters, percent-decoded."""

    request: Request
    path: Mapping[str, str]
    service: Service
    served: Served
    user: User
    content: bytes

    @cached_property
    def access(self) -> Access:
        return self.service.access(self.user, self.served.name)

    @cached_property
    def database(self) -> core.Database:
        """The handle that keeps to the user's rights. A route must not use `served.database`, which does not."""
        return restricted(self.served.database, self.access)

    def text(self, name: str, default: str | None = None) -> str | None:
        """A query parameter."""
        text = self.request.query_params.get(name, default)
        # arangojs spells an option that was left out like this. A collection may really have that name.
        return default if text == "undefined" and name != "collection" else text

    def flag(self, name: str, default: bool = False) -> bool:
        text = self.text(name)
        if not text:
            return default
        if text.lower() not in _FLAGS:
            raise Code.BAD_PARAMETER.error(f"the parameter {name} must be true or false")
        return _FLAGS[text.lower()]

    async def json(self) -> Any:
        return await parsed(self.content)

    async def fields(self) -> dict[str, Any]:
        """The body, which must be a JSON object."""
        fields = await self.json()
        if not isinstance(fields, dict):
            raise Code.BAD_PARAMETER.error("the body must be a JSON object")
        return fields

    def transaction(self) -> StreamTransaction | None:
        """The running stream transaction that the request names, if it names one."""
        named = self.request.headers.get("x-arango-trx-id")
        return None if named is None else self.service.transactions.running(self.served, self.user, named)

    @asynccontextmanager
    async def reading(self, *collections: str) -> AsyncIterator[core.Snapshot | core.Transaction]:
        """The request's stream transaction, which must allow reading `collections`, or else a snapshot."""
        if (transaction := self.transaction()) is None:
            async with self.database.snapshot() as snapshot:
                yield snapshot
        else:
            with transaction.in_use():
                yield transaction.for_reading(collections)

    @asynccontextmanager
    async def writing(self, *collections: str) -> AsyncIterator[core.Database | core.Transaction]:
        """The request's stream transaction, which must have declared `collections`, or else the database."""
        # The engine would refuse too, but only once it has the write lock and something to write.
        for name in collections:
            self.access.check_write(name)
        if (transaction := self.transaction()) is None:
            yield self.database
        else:
            with transaction.in_use():
                yield transaction.for_writing(collections, len(self.content))


Handler = Callable[[Call], Awaitable[Response]]


class Needs(Enum):
    """What a route asks of its caller. Rights on collections are not declared: `Call.database` enforces them."""

    # No right at all, in `_system`, where a path without a prefix leads. Elsewhere, as `ACCESS`.
    LOGIN = auto()
    # `ro` or `rw` on the request's database.
    ACCESS = auto()
    # `rw` on the request's database.
    ADMINISTRATION = auto()
    # Access to the request's database, and `rw` on `_system`.
    SERVER_ADMINISTRATION = auto()


class Routes:
    """A module's handlers. The first route that matches wins, and HEAD follows GET.

    `needs` holds for each route that does not name its own.
    """

    def __init__(self, needs: Needs) -> None:
        self._needs = needs
        self.declared: list[tuple[str, str, Needs, Handler]] = []

    def on(self, method: str, path: str, needs: Needs | None = None) -> Callable[[Handler], Handler]:
        def declare(handler: Handler) -> Handler:
            self.declared.append((method, path, needs or self._needs, handler))
            return handler

        return declare

    def get(self, path: str, needs: Needs | None = None) -> Callable[[Handler], Handler]:
        return self.on("GET", path, needs)

    def post(self, path: str, needs: Needs | None = None) -> Callable[[Handler], Handler]:
        return self.on("POST", path, needs)

    def put(self, path: str, needs: Needs | None = None) -> Callable[[Handler], Handler]:
        return self.on("PUT", path, needs)

    def patch(self, path: str, needs: Needs | None = None) -> Callable[[Handler], Handler]:
        return self.on("PATCH", path, needs)

    def delete(self, path: str, needs: Needs | None = None) -> Callable[[Handler], Handler]:
        return self.on("DELETE", path, needs)


def reply(status: int, body: Any, headers: Mapping[str, str] | None = None) -> Response:
    return JsonReply(status, body, headers)


def success(status: int, /, **fields: Any) -> Response:
    return JsonReply(status, {"error": False, "code": status, **fields})
