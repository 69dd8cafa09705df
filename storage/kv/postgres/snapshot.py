"""The entries as one commit left them: a REPEATABLE READ transaction, which several tasks read at once."""

from collections.abc import Sequence

from aqlite.storage.errors import Code
from aqlite.storage.kv.postgres import errors, sql
from aqlite.storage.kv.postgres.connection import Connection, Request, Rows
from aqlite.storage.kv.postgres.errors import Fault
from aqlite.storage.kv.postgres.pool import ATTEMPTS, Pool
from aqlite.storage.kv.postgres.sql import CommitId, Statement
from aqlite.storage.kv.store import READ_BYTES, Entry, within

_KEYS_AT_ONCE = 4000


def last_commit(request: Request) -> tuple[CommitId, bytes]:
    """The reply to `sql.last_commit`."""
    if not (rows := request.rows()):
        return CommitId(-1, b""), b""
    number, stamp, record = rows[0]
    return CommitId(int.from_bytes(number), stamp), record


class Snapshot:
    def __init__(self, pool: Pool, connection: Connection, commit_id: CommitId) -> None:
        self.commit_id = commit_id
        self._pool = pool
        self._connection: Connection | None = connection
        self._reads = 0
        self._has_ended = False
        self._loss = ""

    def renew(self, connection: Connection) -> None:
        """Switch to a new transaction that sees the same commit, since the old connection may have died unnoticed."""
        if self._reads and self._connection is not None:
            self._pool.give_back(connection)
        else:
            self._disconnect()
            self._connection = connection

    def end(self) -> None:
        """Give the connection back, as soon as no read is under way."""
        self._has_ended = True
        if not self._reads:
            self._disconnect()

    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        if room is not None:
            return await self._get_first(keys[:_KEYS_AT_ONCE], room)
        values: list[bytes | None] = []
        for first in range(0, len(keys), _KEYS_AT_ONCE):
            part = keys[first : first + _KEYS_AT_ONCE]
            found = {row[0]: row[1] for row in await self.read(sql.get(part))}
            values += map(found.get, part)
        return values

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        return [(key, value) for key, value in await self.read(sql.scan(start, stop, limit, reverse))]

    async def scan_many(self, ranges: Sequence[tuple[bytes, bytes]], limit: int) -> list[list[Entry] | None]:
        found: list[list[Entry]] = [[] for _ in ranges]
        size, place = 0, 0
        for ordinal, key, value in await self.read(sql.scan_many(ranges, limit)):
            place = int.from_bytes(ordinal) - 1
            found[place].append((key, value))
            size += len(value)
        # The reply may have been cut in its last range.
        whole = place if size > READ_BYTES else len(ranges)
        return [sorted(entries) if at < whole else None for at, entries in enumerate(found)]

    async def read(self, statement: Statement) -> Rows:
        self._pool.check_open()
        if self._has_ended:
            raise Code.CLOSED.error("the cursor, snapshot or transaction ended during this read")
        self._reads += 1
        try:
            with self._pool.reporting("a read failed"):
                return await self._read(statement)
        finally:
            self._reads -= 1
            if self._has_ended:
                self.end()

    async def _get_first(self, keys: list[bytes], room: int) -> list[bytes | None]:
        found = {int.from_bytes(place): value for place, value in await self.read(sql.get_first(keys, room))}
        return within(map(found.get, range(1, len(keys) + 1)), room)

    async def _read(self, statement: Statement) -> Rows:
        attempts = 0
        while True:
            connection = self._connection or await self._reconnect()
            try:
                return (await connection.run(statement)).rows()
            except Fault as fault:
                if connection is self._connection:
                    self._loss = str(fault)
                    connection.close()
                    self._disconnect()
                attempts += 1
                if attempts == ATTEMPTS or not fault.is_transient:
                    raise

    async def _reconnect(self) -> Connection:
        """Replace a lost connection. That is possible only while the snapshot's commit is still the latest."""
        connection, request = await self._pool.begin(sql.BEGIN_VIEW, sql.last_commit(self.commit_id))
        if last_commit(request)[0] == self.commit_id:
            self.renew(connection)
        else:
            self._pool.give_back(connection)
        if self._connection is None:
            raise Fault(errors.LOST, f"{self._loss}; the state that was being read is gone, so begin again")
        return self._connection

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            self._pool.give_back(connection)
