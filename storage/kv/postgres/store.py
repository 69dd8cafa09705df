"""The store on PostgreSQL, which many processes share.

The write lock is a row lock, held by a transaction that stays open until the commit, which is made in it. The writer
reads through an ordinary view, so its cursors outlive it. A spill is an ordinary commit on a second connection.

The lock only keeps writers from colliding. Safety comes from each commit naming its parent, which the server refuses
unless the parent is the latest commit. So neither a lost lock nor a failover can lose an update.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import anyio
from anyio.lowlevel import checkpoint_if_cancelled

from aqlite.storage.changes import CommitNotice, Invalidations
from aqlite.storage.errors import Code, Error
from aqlite.storage.kv.lock import Lock, lock_timeout
from aqlite.storage.kv.owner import Owner
from aqlite.storage.kv.postgres import errors, sql, tables
from aqlite.storage.kv.postgres.commit_log import pack
from aqlite.storage.kv.postgres.connection import Connection, Request
from aqlite.storage.kv.postgres.errors import Fault
from aqlite.storage.kv.postgres.pool import ATTEMPTS, Pool
from aqlite.storage.kv.postgres.snapshot import last_commit
from aqlite.storage.kv.postgres.sql import CommitId, Statement
from aqlite.storage.kv.postgres.url import Address
from aqlite.storage.kv.postgres.views import PostgresView, Views
from aqlite.storage.kv.store import Batch, CommitListener
from aqlite.storage.tuning import TUNING

_MAINTENANCE_CONNECTIONS = 2
_REQUEST_BYTES = 1 << 20
# How long a cancellation or `close` waits for the outcome of a commit in flight. Also the time that the server gets,
# past the lock timeout, to report that timeout.
_GRACE_SECONDS = 2
# The SQLSTATEs of a commit whose parent is not the latest: see `sql.log_commit`.
_OVERTAKEN = ("23502", "23505")
# SQLSTATE statement_completion_unknown.
_AMBIGUOUS = "40003"
_NOT_WRITTEN = "nothing was written"


class PostgresStore:
    def __init__(self, address: Address, read_only: bool, sync: bool) -> None:
        self.read_only = read_only
        self.url = address.shown
        self._sync = sync
        # The spare connections are reserved for the writer, which holds two views during a spill.
        self._reading = Pool(address, TUNING.max_snapshots, spare=2)
        # One for the write lock and one for spills.
        self._writing = Pool(address, 2)
        # For explicit syncs and VACUUM.
        self._maintenance = Pool(address, _MAINTENANCE_CONNECTIONS)
        self._local_lock = Lock()
        self.owner = Owner(self._local_lock)
        self._views = Views(self._reading, self.owner)
        self._has_cleared = False
        self._lock: Connection | None = None
        # The commit that the holder of the lock builds on, or has made.
        self._base = self._views.commit_id
        self._lock_timeout = 0.0
        self._committing: anyio.Event | None = None

    @classmethod
    async def open(cls, url: str, *, create: bool, read_only: bool, sync: bool) -> PostgresStore:
        store = cls(Address(url, read_only), read_only, sync)
        try:
            with store._reading.reporting(f"cannot open the database at {store.url}"):
                await tables.prepare(store._reading, store.url, create and not read_only)
        except BaseException:
            store._reading.close()
            raise
        return store

    def listen(self, listener: CommitListener) -> None:
        self._views.listener = listener

    async def view(self) -> PostgresView:
        asked_at = anyio.current_time()
        while True:
            view = await self._views.take()
            if not self._reading.is_overdrawn:
                return view
            view.release()
            await self._reading.wait_for_room(asked_at)

    async def begin(self, holder: object, wait_seconds: float) -> PostgresView:
        self._check_writable()
        deadline = anyio.current_time() + wait_seconds
        await self._local_lock.acquire(holder, wait_seconds)
        self._lock_timeout = wait_seconds
        with self._writing.reporting(_NOT_WRITTEN):
            for _ in range(ATTEMPTS):
                self._base = await self._take_lock(deadline - anyio.current_time())
                if view := await self._view_of_base():
                    return view
                self._drop_lock()
                self._writing.close_idle()
        raise Code.UNREACHABLE.error(f"the hosts of {self.url} disagree about the last commit")

    def batch(self) -> PostgresBatch:
        return PostgresBatch()

    async def commit(self, batch: Batch, notice: CommitNotice) -> int:
        assert isinstance(batch, PostgresBatch)
        base, record = self._base, pack(notice)
        with self._writing.reporting(_NOT_WRITTEN):
            for attempt in range(1, ATTEMPTS + 1):
                try:
                    await self._store(self._held_lock(), batch, record, self._sync)
                    break
                except Fault as fault:
                    if attempt == ATTEMPTS or not fault.is_conflict:
                        raise
                self._drop_lock()
                await self._take_lock(self._lock_timeout)
        self._drop_lock(in_transaction=False)
        self._has_cleared |= batch.clears
        return self._views.advance_to_own(base, self._base)

    async def spill(self, batch: Batch) -> PostgresView:
        assert isinstance(batch, PostgresBatch)
        try:
            with self._writing.reporting(_NOT_WRITTEN):
                await self._store_spill(batch)
                if view := await self._view_of_base():
                    return view
                raise _overtaken()
        except BaseException:
            # The writer cannot know what is stored, so it must not go on.
            self._drop_lock()
            self._writing.close_idle()
            raise

    def end(self, holder: object) -> None:
        if self._local_lock.is_held_by(holder):
            self._lock = None
            # An interrupted writer may have lost track of a connection that holds locks.
            self._writing.give_back_all()
        self._local_lock.release(holder)

    async def make_durable(self, commit: int, always: bool = False) -> None:
        if self._sync or not always:
            return
        commit_id, reason = self._base, "the server no longer has it"
        try:
            connection, request = await self._maintenance.begin(
                sql.BEGIN_LATEST, sql.rewrite_commit(commit_id), sql.COMMIT
            )
        except (Fault, Error) as fault:
            reason = str(fault)
        else:
            self._maintenance.give_back(connection, in_transaction=False)
            if request.rows(1):
                return
        raise Code.COMMIT_UNKNOWN.error(f"it is unknown whether the commit has reached the disk: {reason}")

    async def compact(self) -> None:
        self._check_writable()
        with self._maintenance.reporting("VACUUM failed"):
            connection, _ = await self._maintenance.begin(sql.VACUUM)
        self._maintenance.give_back(connection, in_transaction=False)
        self._has_cleared = False

    async def close(self) -> None:
        self._reading.close()
        if self._committing is not None:
            with anyio.move_on_after(_GRACE_SECONDS, shield=True):
                await self._committing.wait()
        self._writing.close()
        self._local_lock.wake_all()
        if self._has_cleared:
            # What is not done by then is left to the server's autovacuum.
            with anyio.move_on_after(_GRACE_SECONDS), suppress(Error):
                await self.compact()
        self._maintenance.close()

    def _check_writable(self) -> None:
        self._maintenance.check_open()
        if self.read_only:
            raise Code.READ_ONLY.error("the database was opened read-only")

    async def _take_lock(self, wait_seconds: float) -> CommitId:
        statements = sql.BEGIN_LATEST, sql.lock_timeout(wait_seconds), sql.LOCK, sql.last_commit(self._base)
        try:
            self._lock, request = await self._writing.begin(
                *statements, wait_seconds=max(wait_seconds, 0) + _GRACE_SECONDS
            )
        except Fault as fault:
            if fault.state == errors.LOCK_TIMEOUT:
                raise lock_timeout(self._lock_timeout) from None
            raise
        tables.check_format(request.rows(2), self.url)
        return last_commit(request)[0]

    def _held_lock(self) -> Connection:
        self._reading.check_open()
        if self._lock is None:
            raise Fault(errors.LOST, "an earlier error cost this transaction the write lock")
        self._lock.check()
        return self._lock

    def _drop_lock(self, in_transaction: bool = True) -> None:
        lock, self._lock = self._lock, None
        if lock is not None:
            self._writing.give_back(lock, in_transaction)

    async def _view_of_base(self) -> PostgresView | None:
        view = await self._views.take()
        if view.snapshot.commit_id == self._base:
            return view
        # Its connection may lead to a server that is no longer the primary.
        view.release()
        self._reading.close_idle()
        return None

    async def _store_spill(self, batch: PostgresBatch) -> None:
        for attempt in range(1, ATTEMPTS + 1):
            self._held_lock()
            connection, _ = await self._writing.begin(sql.BEGIN_LATEST)
            try:
                # No sync: the final commit, which publishes these keys, makes them durable too.
                await self._store(
                    connection, batch, pack(CommitNotice(Invalidations(), False)), sync=False, is_spill=True
                )
                return
            except Fault as fault:
                if attempt == ATTEMPTS or not fault.is_conflict:
                    raise
            finally:
                self._writing.give_back(connection, in_transaction=not batch.is_stored)

    async def _store(
        self, connection: Connection, batch: PostgresBatch, record: bytes, sync: bool, is_spill: bool = False
    ) -> None:
        """Commit the transaction of `connection`, with the batch in it. A small one takes one round trip."""
        commit_id = CommitId(self._base.number + 1, tables.new_stamp())
        statements = [*sql.log_commit(self._base, commit_id.stamp, record), *([] if sync else [sql.NO_SYNC])]
        size = 0
        try:
            for statement in batch.statements:
                statements.append(statement)
                size += sum(map(len, statement))
                if size > _REQUEST_BYTES:
                    await connection.run(*statements)
                    statements, size = [], 0
            if is_spill:
                # Send COMMIT separately, after checking the lock. Otherwise, if this process died, the spill could
                # commit while the next writer holds the lock.
                await connection.run(*statements)
                self._held_lock()
                await connection.run(sql.COMMIT)
                batch.is_stored = True
            else:
                await checkpoint_if_cancelled()
                batch.is_stored = None
                await self._await_commit(connection, connection.post(*statements, sql.COMMIT), batch)
        except Fault as fault:
            if fault.state in _OVERTAKEN:
                raise _overtaken() from None
            raise
        self._base = commit_id

    async def _await_commit(self, connection: Connection, request: Request, batch: PostgresBatch) -> None:
        """Wait for a request that ends in COMMIT. Sets `batch.is_stored` even on an error or a cancellation."""
        self._committing = ended = anyio.Event()
        try:
            await connection.wait(request)
        except Fault as fault:
            if _outcome(request) is None:
                raise Code.COMMIT_UNKNOWN.error(
                    f"the outcome of the commit is unknown: the connection to PostgreSQL was lost ({fault}); "
                    "read the data to learn whether it was stored before you repeat the write"
                ) from None
            if not _outcome(request):
                raise
        except anyio.get_cancelled_exc_class():
            with anyio.move_on_after(_GRACE_SECONDS, shield=True), suppress(Fault):
                await connection.wait(request)
            raise
        finally:
            batch.is_stored = _outcome(request)
            self._committing = None
            ended.set()


class PostgresBatch:
    def __init__(self) -> None:
        self.is_stored: bool | None = False
        self.statements: list[Statement] = []
        self.clears = False

    def require_format(self, number: int) -> None:
        self.statements.append(sql.raise_format(number))

    def clear(self, start: bytes, stop: bytes) -> None:
        self.statements.append(sql.clear(start, stop))
        self.clears = True

    def add(self, keys: Sequence[bytes], values: Mapping[bytes, bytes | None]) -> None:
        kept = {key: value for key in keys if (value := values[key]) is not None}
        if kept:
            self.statements.append(sql.put(list(kept), list(kept.values())))
        if deleted := [key for key in keys if key not in kept]:
            self.statements.append(sql.delete(deleted))


def _outcome(request: Request) -> bool | None:
    if request.fault is not None:
        return None if request.fault.state == _AMBIGUOUS else False
    return True if len(request.results) == len(request.statements) else None


def _overtaken() -> Error:
    return Code.CONNECTION_LOST.error(f"{_NOT_WRITTEN}: the write lock was lost, and the database has changed since")
