"""A bounded set of connections, opened as they are needed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

import anyio

from aqlite.storage.errors import Code
from aqlite.storage.kv.postgres import errors
from aqlite.storage.kv.postgres.connection import Connection, Request
from aqlite.storage.kv.postgres.errors import Fault
from aqlite.storage.kv.postgres.sql import Statement
from aqlite.storage.kv.postgres.url import Address
from aqlite.storage.tuning import TUNING

ATTEMPTS = 5
_MAX_IDLE = 4
_POLL_SECONDS = 0.02


class Pool:
    """Up to `size` connections for readers, plus `spare` ones reserved for the writer.

    The pool does not enforce the reserve: after taking a connection, a reader must check `is_overdrawn` and, if it is
    set, give the connection back and call `wait_for_room`.
    """

    def __init__(self, address: Address, size: int, spare: int = 0) -> None:
        self._address = address
        self._size = size
        self._spare = spare
        self._idle: list[Connection] = []
        # Weak, so that a connection leaked by an exception frees its slot when it is garbage-collected.
        self._taken: WeakSet[Connection] = WeakSet()
        self._opening = 0
        self._is_open = True

    @property
    def is_overdrawn(self) -> bool:
        return len(self._taken) > self._size

    async def wait_for_room(self, since: float, spare: int = 0) -> None:
        """Wait for a free slot, counting `spare` reserved ones too. Raises if the wait, begun at `since`, times out."""
        while anyio.current_time() < since + TUNING.connection_wait_seconds:
            await anyio.sleep(_POLL_SECONDS)
            self.check_open()
            if self._has_room(spare):
                return
        raise Code.RESOURCE_LIMIT.error(
            f"open cursors and snapshots hold {self._size} different commits, each on a connection of its own, "
            "which is the limit; close some"
        )

    def check_open(self) -> None:
        if not self._is_open:
            raise Code.CLOSED.error("the database is closed")

    @contextmanager
    def reporting(self, attempt: str) -> Iterator[None]:
        """Translate a `Fault` into aqlite's error."""
        try:
            yield
        except Fault as fault:
            self.check_open()
            raise fault.error(attempt) from None

    async def begin(self, *statements: Statement, wait_seconds: float = math.inf) -> tuple[Connection, Request]:
        """Take a connection and begin a transaction. The statements must be safe to retry and have small replies.

        A connection that died while it was idle, or whose server is no longer the primary, is replaced.
        `wait_seconds` is for statements that wait for a lock: they may queue behind those of a task that was cancelled.
        """
        attempts = 0
        while True:
            connection = await self._take()
            try:
                with anyio.move_on_after(wait_seconds):
                    return connection, await connection.run(*statements, brief=True)
                connection.close()
                raise Fault(errors.LOCK_TIMEOUT, "the server did not answer")
            except Fault as fault:
                is_stale = fault.state in (errors.LOST, errors.READ_ONLY)
                if is_stale:
                    connection.close()
                    self.close_idle()
                self.give_back(connection)
                attempts += 1
                if attempts == ATTEMPTS or not (is_stale or fault.is_conflict):
                    raise
            except BaseException:
                self.give_back(connection)
                raise

    def give_back(self, connection: Connection, in_transaction: bool = True) -> None:
        """Return a connection to the pool. The rollback is sent but not awaited."""
        if len(self._idle) >= _MAX_IDLE:
            connection.close()
        elif in_transaction:
            connection.roll_back()
        self._taken.discard(connection)
        if not connection.is_closed:
            self._idle.append(connection)

    def give_back_all(self) -> None:
        for connection in list(self._taken):
            self.give_back(connection)

    def close_idle(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def close(self) -> None:
        self._is_open = False
        self.close_idle()
        for connection in list(self._taken):
            connection.close()

    def _has_room(self, spare: int) -> bool:
        return len(self._taken) + self._opening < self._size + spare

    async def _take(self) -> Connection:
        self.check_open()
        if not self._has_room(self._spare):
            await self.wait_for_room(anyio.current_time(), self._spare)
        connection = self._idle.pop() if self._idle else await self._connect()
        self._taken.add(connection)
        return connection

    async def _connect(self) -> Connection:
        self._opening += 1
        try:
            connection = await Connection.open(self._address)
        finally:
            self._opening -= 1
        if not self._is_open:
            connection.close()
        self.check_open()
        return connection
