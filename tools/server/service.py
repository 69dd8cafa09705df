"""The server's state, which all requests share."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

import anyio

from aqlite import core
from aqlite.engine.restricted import Access
from aqlite.storage.errors import Code
from aqlite.tools.server.auth import Gate, unauthorized
from aqlite.tools.server.state.cursors import Cursors
from aqlite.tools.server.state.databases import Databases, Served
from aqlite.tools.server.state.expiry import Expiry
from aqlite.tools.server.state.jobs import Jobs
from aqlite.tools.server.state.leases import in_background
from aqlite.tools.server.state.limits import Limits
from aqlite.tools.server.state.queries import RunningQueries
from aqlite.tools.server.state.transactions import Transactions
from aqlite.tools.server.state.user import IsRevoked, Level, User
from aqlite.tools.server.state.users import Users, forget_database

_WATCH_SECONDS = 1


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
        self.users = Users(self.databases, self.end_revoked)
        self._watcher: object = None

    def access(self, user: User, database: str) -> Access:
        follow = partial(self.users.follow, database)
        if user.is_built_in:
            return Access(user.name, database, follow=follow)
        if not user.level(database):
            raise unauthorized(f"this user has no access to the database {database!r:.200}")
        level = partial(user.collection_level, database)
        # With access to a database, only a grant of `none` on a collection keeps a user from reading it.
        unreadable = frozenset(name for name in user.named_collections(database) if not level(name))
        may_define = user.level(database) is Level.RW
        return Access(user.name, database, may_define, unreadable, lambda name: level(name) is Level.RW, follow)

    @contextmanager
    def running(self, user: User, database: str) -> Iterator[None]:
        """Work for a user, which `end_revoked` stops."""
        if self.users.is_revoked(user, database):
            raise unauthorized("the user's password or rights changed while the request waited")
        if not user.is_built_in and self._watcher is None and self.databases.is_shared:
            self._watcher = in_background(self._watch_users)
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
        with anyio.CancelScope(shield=True):
            await self.databases.drop(name, self._end_leases)
            await self.users.tidy(partial(forget_database, name))

    async def close(self) -> None:
        self._expiry.stop()
        await self.jobs.close()
        await self._end_leases(None)
        await self.databases.close()

    async def _watch_users(self) -> None:
        """Another server may revoke a user who has work here, and who sends this one no further request."""
        try:
            while True:
                await anyio.sleep(_WATCH_SECONDS)
                owners = [each.owner for each in (*self.cursors, *self.transactions)]
                if all(user.is_built_in for user in (*owners, *(user for user, _ in self._running.values()))):
                    return
                with suppress(core.Error):
                    await self.users.latest()
        finally:
            self._watcher = None

    async def _end_leases(self, served: Served | None) -> None:
        """Those of one database, or of all. A commit that is under way ends its own."""
        await self.jobs.end_each(lambda each: served in (None, each.served))
        await self.cursors.end_each(lambda each: served in (None, each.served))
        await self.transactions.end_each(lambda each: served in (None, each.served) and not each.is_committing)
