"""The server's state, which all requests share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import anyio

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.auth import Gate
from aqlite.tools.server.state.cursors import Cursors
from aqlite.tools.server.state.databases import Databases, Served
from aqlite.tools.server.state.expiry import Expiry
from aqlite.tools.server.state.jobs import Jobs
from aqlite.tools.server.state.limits import Limits
from aqlite.tools.server.state.queries import RunningQueries
from aqlite.tools.server.state.transactions import Transactions
from aqlite.tools.server.state.user import IsRevoked, User


class Service:
    def __init__(
        self, system: core.Database | str | os.PathLike[str], read_only: bool, gate: Gate, limits: Limits
    ) -> None:
        self.gate = gate
        self.limits = limits
        self._expiry = Expiry()
        self.databases = Databases(system, read_only, limits, self._expiry.start)
        self.cursors = Cursors(limits)
        self.transactions = Transactions(limits)
        self.jobs = Jobs(limits)
        self.queries = RunningQueries(self.cursors)
        self._running: dict[anyio.CancelScope, tuple[User, str]] = {}

    @contextmanager
    def running(self, user: User, database: str) -> Iterator[None]:
        """Work for a user, which `end_revoked` stops."""
        with anyio.CancelScope() as scope:
            self._running[scope] = user, database
            try:
                yield
            finally:
                del self._running[scope]
        if scope.cancelled_caught:
            raise Code.QUERY_KILLED.error("the request was stopped, because its user's password or rights changed")

    async def end_revoked(self, is_revoked: IsRevoked) -> None:
        """End all that users began with a login or a right that they no longer have."""
        for scope, (user, database) in self._running.items():
            if is_revoked(user, database):
                scope.cancel()
        await self.jobs.end_each(lambda each: is_revoked(each.owner, each.served.name))
        await self.cursors.end_each(lambda each: is_revoked(each.owner, each.served.name))
        await self.transactions.end_each(
            lambda each: is_revoked(each.owner, each.served.name) and not each.is_committing
        )

    async def drop_database(self, name: str) -> None:
        await self.databases.drop(name, self._end_leases)

    async def close(self) -> None:
        self._expiry.stop()
        await self.jobs.close()
        await self._end_leases(None)
        await self.databases.close()

    async def _end_leases(self, served: Served | None) -> None:
        """Those of one database, or of all. A commit that is under way ends its own."""
        await self.jobs.end_each(lambda each: served in (None, each.served))
        await self.cursors.end_each(lambda each: served in (None, each.served))
        await self.transactions.end_each(lambda each: served in (None, each.served) and not each.is_committing)
