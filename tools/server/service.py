"""The server's state, which all requests share."""

import os

from aqlite import core
from aqlite.tools.server.auth import Gate
from aqlite.tools.server.state.cursors import Cursors
from aqlite.tools.server.state.databases import Databases, Served
from aqlite.tools.server.state.limits import Limits
from aqlite.tools.server.state.transactions import Transactions


class Service:
    def __init__(
        self, system: core.Database | str | os.PathLike[str], read_only: bool, gate: Gate, limits: Limits
    ) -> None:
        self.gate = gate
        self.limits = limits
        self.databases = Databases(system, read_only, limits.max_databases)
        self.cursors = Cursors(limits)
        self.transactions = Transactions(limits)

    async def drop_database(self, name: str) -> None:
        await self.databases.drop(name, self._end_leases)

    async def close(self) -> None:
        await self._end_leases(None)
        await self.databases.close()

    async def _end_leases(self, served: Served | None) -> None:
        """Those of one database, or of all. A commit that is under way ends its own."""
        await self.cursors.end_each(lambda each: served in (None, each.served))
        await self.transactions.end_each(lambda each: served in (None, each.served) and not each.is_committing)
