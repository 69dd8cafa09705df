"""The task that removes expired documents from all of the server's databases."""

import logging
import time

import anyio

from aqlite import core
from aqlite.tools.server.errors import Refusal
from aqlite.tools.server.state.databases import Databases
from aqlite.tools.server.state.leases import in_background

_OPEN_SECONDS = 1.0
# Closed databases that may have a TTL index are opened this often.
_CLOSED_SECONDS = 30.0
# A database with a backlog or an open transaction must not hold up the others for longer.
_TURN_SECONDS = 5.0

_log = logging.getLogger("aqlite.server")


class Expiry:
    def __init__(self) -> None:
        self._task: object = None
        self._scope: anyio.CancelScope | None = None
        self._is_stopped = False

    def start(self, databases: Databases) -> None:
        self._task = in_background(lambda: self._run(databases))

    def stop(self) -> None:
        self._is_stopped = True
        if self._scope is not None:
            self._scope.cancel()

    async def _run(self, databases: Databases) -> None:
        closed_due = 0.0
        with anyio.CancelScope() as self._scope:
            while not self._is_stopped:
                await anyio.sleep(_OPEN_SECONDS)
                if with_closed := time.monotonic() >= closed_due:
                    closed_due = time.monotonic() + _CLOSED_SECONDS
                try:
                    for name in await databases.expiring(with_closed):
                        await _sweep(databases, name)
                except core.Error as error:
                    _log.warning("cannot look for expired documents: %s", error)


async def _sweep(databases: Databases, name: str) -> None:
    try:
        served = await databases.get(name)
        served.users += 1
        try:
            with anyio.move_on_after(_TURN_SECONDS):
                await served.database.remove_expired()
        finally:
            served.users -= 1
    except (Refusal, core.BusyError, core.StateError):
        # It was dropped or closed, or is in use. Any work that is left waits for the next turn.
        pass
    except Exception:
        _log.exception("cannot remove the expired documents of the database %r", name)
