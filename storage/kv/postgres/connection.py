"""A connection that any number of tasks use at once, on either event loop.

psycopg's own async side needs asyncio, so libpq is driven here, in pipeline mode. Requests queue up, and replies come
in their order. One waiting task at a time polls the socket on behalf of all. A cancelled task's request stays in the
queue, and a request that nobody awaits, like a ROLLBACK, needs no task.
"""

from __future__ import annotations

import os
import socket
import sys
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias
from weakref import WeakSet

import anyio
import psycopg
from anyio.lowlevel import checkpoint_if_cancelled
from psycopg import pq
from psycopg.pq.abc import PGconn, PGresult

from aqlite.storage.kv.lock import Lock
from aqlite.storage.kv.postgres import errors, sql
from aqlite.storage.kv.postgres.errors import Fault
from aqlite.storage.kv.postgres.sql import Statement
from aqlite.storage.kv.postgres.url import Address
from aqlite.storage.threads import run_in_thread

# Values are in PostgreSQL's binary form. No statement gives a NULL.
Rows: TypeAlias = list[tuple[bytes, ...]]

# While the socket is not writable, read from it this often: the server may be blocked on sending to us.
_DRAIN_SECONDS = 0.01


class Request:
    """Statements that share a round trip. After one fails, the rest are skipped.

    It is `brief` if its reply is sure to fit the socket's buffer, so that the server goes on even if nobody reads it.
    """

    def __init__(self, statements: Sequence[Statement], brief: bool) -> None:
        self.statements = statements
        self.brief = brief
        self.results: list[PGresult] = []
        self.fault: Fault | None = None
        self.is_done = False

    def rows(self, statement: int = -1) -> Rows:
        result: Any = self.results[statement]
        value, rows = result.get_value, range(result.ntuples)
        return list(zip(*[[value(row, column) for row in rows] for column in range(result.nfields)], strict=True))


class Connection:
    def __init__(self, libpq: PGconn) -> None:
        libpq.nonblocking = 1
        libpq.enter_pipeline_mode()
        self._libpq = libpq
        self._socket = libpq.socket
        self._unsent: deque[Request] = deque()
        self._sent: deque[Request] = deque()
        self._socket_lock = Lock()
        self._is_polling = False
        self._loss: str | None = None
        _CONNECTIONS.add(self)

    @classmethod
    async def open(cls, address: Address) -> Connection:
        connection = cls(await run_in_thread(_connect, address, abandon_on_cancel=True))
        try:
            await connection.run(sql.SETTINGS)
        except BaseException:
            connection.close()
            raise
        return connection

    @property
    def is_closed(self) -> bool:
        return self._loss is not None

    def check(self) -> None:
        """Raise if the server is known to have hung up. This does not wait."""
        if not self._is_polling:
            # Two reads: the server's final error message comes first, then the end of the stream.
            self._exchange(reads=2)
        if self._loss is not None:
            raise Fault(errors.LOST, self._loss)

    async def run(self, *statements: Statement, brief: bool = False) -> Request:
        return await self.wait(self.post(*statements, brief=brief))

    def post(self, *statements: Statement, brief: bool = False) -> Request:
        request = Request(statements, brief)
        self._unsent.append(request)
        if not self._is_polling:
            self._exchange(reads=0)
        return request

    async def wait(self, request: Request) -> Request:
        await checkpoint_if_cancelled()
        await self._socket_lock.run(partial(self._poll, request))
        if request.fault is not None:
            raise Fault(request.fault.state, str(request.fault))
        if not request.is_done:
            raise Fault(errors.LOST, self._loss or "")
        return request

    def roll_back(self) -> None:
        """Roll back without waiting. Close instead if unread replies could block the server before the ROLLBACK."""
        if self._is_polling or self._unsent or not all(request.brief for request in self._sent):
            self.close()
        else:
            self.post(sql.ROLLBACK, brief=True)

    def close(self, reason: str = "it was closed") -> None:
        if self._loss is None:
            self._loss = reason
            if not self._is_polling:
                self._libpq.finish()
            elif self._libpq.status == pq.ConnStatus.OK:
                # This wakes the task that waits on the socket, which then closes it.
                with suppress(OSError), socket.socket(fileno=os.dup(self._socket)) as twin:
                    twin.shutdown(socket.SHUT_RDWR)

    def disown(self) -> None:
        """In a forked child, detach from the socket without sending anything, since the parent still uses it."""
        if self._loss is None:
            self._loss = "it belongs to the parent process"
            with open(os.devnull, "rb") as null:
                os.dup2(null.fileno(), self._socket, inheritable=False)

    async def _poll(self, request: Request) -> None:
        self._is_polling = True
        try:
            is_flushed = self._exchange(reads=0)
            while not request.is_done and self._loss is None:
                if is_flushed:
                    await anyio.wait_readable(self._socket)
                else:
                    with anyio.move_on_after(_DRAIN_SECONDS):
                        await anyio.wait_writable(self._socket)
                is_flushed = self._exchange(reads=1)
        finally:
            self._is_polling = False
            if self._loss is not None:
                self._libpq.finish()

    def _exchange(self, reads: int) -> bool:
        """Send and receive as much as possible without blocking. Returns whether everything was sent."""
        if self._loss is not None:
            return True
        libpq = self._libpq
        try:
            while self._unsent:
                request = self._unsent.popleft()
                self._sent.append(request)
                for text, *values in request.statements:
                    libpq.send_query_params(text, values, None, [pq.Format.BINARY] * len(values), pq.Format.BINARY)
                libpq.pipeline_sync()
            for _ in range(reads):
                libpq.consume_input()
                self._receive()
            if self._loss is not None:
                return True
            is_flushed = not libpq.flush()
            # libpq's `flush` also reads input.
            self._receive()
        except psycopg.Error as fault:
            self.close(str(fault))
            return True
        except BaseException:
            # A request may be half sent, or a reply read and not recorded.
            self.close("it was interrupted")
            raise
        return is_flushed

    def _receive(self) -> None:
        while self._sent and self._loss is None and not self._libpq.is_busy():
            result, request = self._libpq.get_result(), self._sent[0]
            if result is None:
                if self._libpq.status != pq.ConnStatus.OK:
                    self.close("the server hung up")
            elif result.status == pq.ExecStatus.PIPELINE_SYNC:
                self._sent.popleft().is_done = True
            elif result.status != pq.ExecStatus.FATAL_ERROR:
                request.results.append(result)
            elif _field(result, pq.DiagnosticField.SEVERITY_NONLOCALIZED) == "ERROR":
                request.fault = Fault(_field(result, pq.DiagnosticField.SQLSTATE), _message(result))
            else:
                self.close(_message(result))


_CONNECTIONS: WeakSet[Connection] = WeakSet()


def _disown_all() -> None:
    for connection in _CONNECTIONS:
        connection.disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_all)


class _Opener(psycopg.Connection[Any]):
    def __del__(self, _: object = None) -> None:
        """Do not warn of an unclosed connection: `Connection` takes over the libpq handle."""


def _connect(address: Address) -> PGconn:
    """This blocks. psycopg tries each host in turn, with a timeout."""
    parameters: dict[str, Any] = address.parameters
    try:
        return _Opener.connect(**parameters).pgconn
    except (psycopg.Error, OSError, ValueError, OverflowError) as fault:
        reason = str(fault)
    # Raised out here, because psycopg's error holds the password.
    raise errors.refusal(reason, address.shown)


def _field(result: PGresult, field: pq.DiagnosticField) -> str:
    return (result.error_field(field) or b"").decode(errors="replace")


def _message(result: PGresult) -> str:
    return _field(result, pq.DiagnosticField.MESSAGE_PRIMARY) or result.error_message.decode(errors="replace")
