"""A bounded set of connections, opened as they are needed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

import anyio

from aqlite.storage.errors import Code, Error
from aqlite.storage.postgres import faults
from aqlite.storage.postgres.address import Address
from aqlite.storage.postgres.connection import Connection, Request
from aqlite.storage.postgres.faults import Fault
from aqlite.storage.postgres.sql import Statement

ATTEMPTS = 5
_MOST_IDLE = 4
_WAIT_SECONDS = 10
_POLL_SECONDS = 0.02


class Pool:
    """Beyond `size` connections there are `spare` ones. Whoever has no claim to those heeds `is_overdrawn`."""

    def __init__(self, address: Address, size: int, spare: int = 0) -> None:
        self._address = address
        self._size = size
        self._spare = spare
        self._room = anyio.Semaphore(size + spare, fast_acquire=True)
        self._idle: list[Connection] = []
        self._all: WeakSet[Connection] = WeakSet()
        self._is_open = True

    @property
    def is_overdrawn(self) -> bool:
        return self._room.value < self._spare

    async def wait_for_room(self, since: float) -> None:
        """Return once a connection that is not a spare one is free, or raise if that takes too long."""
        with anyio.move_on_after(since + _WAIT_SECONDS - anyio.current_time()):
            await anyio.sleep(_POLL_SECONDS)
            while self._room.value <= self._spare:
                self.check_open()
                await anyio.sleep(_POLL_SECONDS)
            return
        raise self._exhausted()

    def check_open(self) -> None:
        if not self._is_open:
            raise Code.CLOSED.error("the database is closed")

    @contextmanager
    def reporting(self, attempt: str) -> Iterator[None]:
        """Turn a fault into the caller's error."""
        try:
            yield
        except Fault as fault:
            self.check_open()
            raise fault.error(attempt) from None

    async def begin(self, *statements: Statement, patience: float = math.inf) -> tuple[Connection, Request]:
        """Take a connection, and begin a transaction on it with statements that can be repeated and say little.

        A connection that died while it was idle, or whose server is no longer the primary, is replaced. `patience` is
        for statements that wait for a lock: they may queue behind those of a task that was cancelled.
        """
        attempts = 0
        while True:
            connection = await self._take()
            try:
                with anyio.move_on_after(patience):
                    return connection, await connection.run(*statements, brief=True)
                connection.close()
                raise Fault(faults.LOCK_TIMEOUT, "the server did not answer")
            except Fault as fault:
                is_stale = fault.state in (faults.LOST, faults.READ_ONLY)
                if is_stale:
                    connection.close()
                    self.close_idle()
                self.give_back(connection)
                attempts += 1
                if attempts == ATTEMPTS or not (is_stale or fault.is_clash):
                    raise
            except BaseException:
                self.give_back(connection)
                raise

    def give_back(self, connection: Connection, in_transaction: bool = True) -> None:
        """This does not wait."""
        if len(self._idle) >= _MOST_IDLE:
            connection.close()
        elif in_transaction:
            connection.roll_back()
        if not connection.is_closed:
            self._idle.append(connection)
        self._room.release()

    def close_idle(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def close(self) -> None:
        self._is_open = False
        self._idle.clear()
        for connection in list(self._all):
            connection.close()

    async def _take(self) -> Connection:
        self.check_open()
        try:
            self._room.acquire_nowait()
        except anyio.WouldBlock:
            await self._queue()
        try:
            self.check_open()
            return self._idle.pop() if self._idle else await self._connect()
        except BaseException:
            self._room.release()
            raise

    async def _queue(self) -> None:
        with anyio.move_on_after(_WAIT_SECONDS):
            return await self._room.acquire()
        raise self._exhausted()

    def _exhausted(self) -> Error:
        self.check_open()
        return Code.RESOURCE_LIMIT.error(
            f"open cursors and snapshots hold {self._size} different commits, each on a connection of its own, "
            "which is the limit; close some"
        )

    async def _connect(self) -> Connection:
        connection = await Connection.open(self._address)
        self._all.add(connection)
        if not self._is_open:
            connection.close()
        self.check_open()
        return connection
