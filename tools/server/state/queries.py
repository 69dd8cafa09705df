"""The queries that are running, which their users can list and kill."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import anyio

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.state.cursors import Cursors, OpenCursor
from aqlite.tools.server.state.databases import Served
from aqlite.tools.server.state.leases import new_id
from aqlite.tools.server.state.user import User


@dataclass(eq=False)
class RunningQuery:
    served: Served
    owner: User
    text: str
    bind_vars: Any
    streams: bool
    # A query that is not streamed has none until all its rows are computed.
    cursor: core.Cursor | None = None
    id: str = field(default_factory=new_id)
    started: float = field(default_factory=time.time)


class RunningQueries:
    """A query runs during its request. A streamed one goes on for as long as its cursor has more rows."""

    def __init__(self, cursors: Cursors) -> None:
        self._cursors = cursors
        self._in_requests: dict[RunningQuery, anyio.CancelScope] = {}
        self._streamed: WeakKeyDictionary[OpenCursor, RunningQuery] = WeakKeyDictionary()

    def __iter__(self) -> Iterator[RunningQuery]:
        streamed = [self._streamed[each] for each in self._cursors if each.ahead and each in self._streamed]
        return iter(sorted({*self._in_requests, *streamed}, key=lambda each: each.started))

    @contextmanager
    def running(self, query: RunningQuery) -> Iterator[None]:
        with anyio.CancelScope() as scope:
            self._in_requests[query] = scope
            try:
                yield
            finally:
                del self._in_requests[query]
        if scope.cancelled_caught:
            raise Code.QUERY_KILLED.error("query killed on request")

    def attach(self, query: RunningQuery, opened: OpenCursor) -> None:
        query.cursor = opened.cursor
        if query.streams:
            self._streamed[opened] = query

    async def kill(self, query: RunningQuery) -> None:
        if query in self._in_requests:
            self._in_requests[query].cancel()
        await self._cursors.end_each(lambda each: self._streamed.get(each) is query)
