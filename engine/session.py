"""What handles read from and write to: the database itself, a transaction or a snapshot.

A transaction holds the write lock from beginning to end, so transactions run one after the other and are serializable.
Its writes go to a write buffer. Each call has its own buffer on top of that, so a call that fails changes nothing.

    a call's buffer             merged into the one below if the call succeeds
    the transaction's buffer    what its reads see; stored as one batch by the commit
    the latest commit           what everyone else reads meanwhile

A reader takes no lock and keeps the state that it began with. That holds in a transaction too: while a cursor reads
the buffer, a write goes to a copy of it.
"""

from __future__ import annotations

import weakref
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from contextvars import ContextVar
from functools import partial
from typing import Protocol, TypeVar

import anyio
from anyio.lowlevel import checkpoint_if_cancelled

from aqlite.engine.runtime.access import UNRESTRICTED, Access, moves
from aqlite.storage.errors import Code
from aqlite.storage.format.catalog import Catalog
from aqlite.storage.kv.lock import Lock
from aqlite.storage.kv.owner import Owner
from aqlite.storage.manager import Storage
from aqlite.storage.pacing import checkpoint
from aqlite.storage.read.reader import Reader
from aqlite.storage.write.writer import Writer

T = TypeVar("T")

_IN_DOUBT = "been cut off during its commit, whose outcome is unknown"

# Transactions begun by this task or its parent. A write outside them would deadlock on the write lock.
BEGUN: ContextVar[tuple[weakref.ref[TransactionSession], ...]] = ContextVar("aqlite_transactions", default=())


class Session(Protocol):
    owner: Owner
    access: Access

    async def read(self) -> Reader:
        """The current state, which stays as it is until the caller releases it. Call this inside `with owner`."""

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        """Make a change, atomically."""


@asynccontextmanager
async def reading(session: Session) -> AsyncIterator[Reader]:
    """The current state, for the length of one call."""
    with session.owner:
        await checkpoint()
        with await session.read() as reader:
            yield reader


async def _restricted(access: Access, change: Callable[[Writer], Awaitable[T]], writer: Writer) -> T:
    before = writer.catalog
    writer.unreadable, writer.check_write = access.unreadable, access.check_write
    result = await change(writer)
    writer.check_write = None
    if writer.catalog is not before:
        access.check_change(before, writer.catalog)
    return result


async def _follow(access: Access, before: Catalog, writer: Writer) -> None:
    """Call this once the write lock is released, even if the wait for the commit was cancelled."""
    is_due = writer.is_committed and writer.catalog is not before
    if is_due and access.follow is not None and (moved := moves(before, writer.catalog)):
        with anyio.CancelScope(shield=True):
            await access.follow(moved)


class DatabaseSession:
    """Each write is a commit of its own."""

    def __init__(self, storage: Storage, access: Access = UNRESTRICTED) -> None:
        self.storage = storage
        self.owner = storage.owner
        self.access = access

    async def read(self) -> Reader:
        reader = await self.storage.read()
        reader.unreadable = self.access.unreadable
        return reader

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        with self.owner:
            self._refuse_reentry()
            return await (self.storage.write if self.access is UNRESTRICTED else self._write_restricted)(change)

    async def _write_restricted(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        begun: list[tuple[Catalog, Writer]] = []

        def noted(writer: Writer) -> Awaitable[T]:
            begun.append((writer.catalog, writer))
            return _restricted(self.access, change, writer)

        try:
            return await self.storage.write(noted)
        finally:
            if begun:
                await _follow(self.access, *begun[0])

    async def begin(self) -> TransactionSession:
        with self.owner:
            self._refuse_reentry()
            holder = object()
            try:
                session = TransactionSession(self.storage, holder, await self.storage.begin(holder), self.access)
                BEGUN.set((*map(weakref.ref, _open_transactions()), weakref.ref(session)))
            except BaseException:
                self.storage.unlock(holder)
                raise
        return session

    def _refuse_reentry(self) -> None:
        if any(each.storage is self.storage for each in _open_transactions()):
            raise Code.TRANSACTION_NESTED.error(
                "this task has a transaction open, which holds the write lock: write through it, or end it first"
            )


def _open_transactions() -> list[TransactionSession]:
    return [session for each in BEGUN.get() if (session := each()) is not None and session.outcome is None]


class TransactionSession:
    _writer: Writer | None = None

    def __init__(self, storage: Storage, holder: object, writer: Writer, access: Access) -> None:
        self.storage = storage
        self.owner = storage.owner
        self.access = access
        self._first_catalog = writer.catalog
        writer.unreadable = access.unreadable
        self.outcome: str | None = None
        self._holder = holder
        self._release_view = writer.release
        self._calls = Lock()
        self._forks: list[Reader] = []
        # A spill or the commit is running. An abort must then leave the write lock for that call to release.
        self._is_storing = False
        # The task whose write is under way.
        self._caller: int | None = None
        self._writer = writer

    async def read(self) -> Reader:
        fork = self._open_writer().fork()
        self._forks = [*(each for each in self._forks if not each.released), fork]
        return fork

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        with self.owner:
            await checkpoint()
            self._refuse_reentry()
            if self.access is not UNRESTRICTED:
                change = partial(_restricted, self.access, change)
            return await self._calls.run(partial(self._write, change))

    async def commit(self) -> None:
        with self.owner:
            writer = self._open_writer()
            self._refuse_reentry()
            try:
                await checkpoint_if_cancelled()
                await self._calls.run(self._commit)
            except BaseException:
                self._abort()
                raise
            finally:
                if self.access is not UNRESTRICTED:
                    await _follow(self.access, self._first_catalog, writer)

    async def roll_back(self) -> None:
        """Abort, and free a large write buffer without blocking the event loop."""
        writer = self._writer
        self.abort()
        # A call that is under way still reads the buffer.
        if writer is not None and self._writer is None and self._calls.is_free:
            writer.discard()

    def abort(self) -> None:
        """Safe in a finalizer."""
        self.owner.clean_up(self._abort)

    def __del__(self) -> None:
        if self._writer is not None:
            self.abort()

    async def _write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        writer = self._open_writer()
        try:
            self._caller = anyio.get_current_task().id
            if writer.should_spill():
                await self._spill(writer)
            with self._open_writer().nested(self._spill) as statement:
                result = await change(statement)
                self._open_writer().absorb(statement, shared=not all(each.released for each in self._forks))
            self._caller, self._forks = None, []
        except BaseException:
            self._caller, self._is_storing = None, False
            if self._writer is None or not writer.is_consistent:
                self._abort()
            raise
        return result

    async def _spill(self, spilled: Writer) -> None:
        self._open_writer()
        self._is_storing = True
        await self.storage.spill(spilled)
        self._is_storing = False
        self._open_writer()

    async def _commit(self) -> None:
        writer = self._open_writer()
        try:
            self._writer, self.outcome, self._is_storing = None, "been committed", True
            await self.storage.commit(self._holder, writer)
        except BaseException:
            self._is_storing = False
            if not writer.is_committed:
                self.outcome = _IN_DOUBT if writer.is_committed is None else "been aborted"
            raise

    def _abort(self) -> None:
        if self._writer is not None:
            self._writer, self.outcome = None, "been aborted"
        if not self._is_storing:
            self.storage.unlock(self._holder)
            self._release_view()

    def _refuse_reentry(self) -> None:
        if self._caller is not None and self._caller == anyio.get_current_task().id:
            raise Code.TRANSACTION_NESTED.error("a stream that feeds a write cannot itself write or commit")

    def _open_writer(self) -> Writer:
        if self._writer is None:
            code = Code.COMMIT_UNKNOWN if self.outcome == _IN_DOUBT else Code.TRANSACTION_ENDED
            raise code.error(f"the transaction has {self.outcome}")
        self._writer.view.check_open()
        return self._writer


class SnapshotSession:
    def __init__(self, reader: Reader, owner: Owner, access: Access) -> None:
        self.owner = owner
        self.access = access
        self.reader = reader

    async def read(self) -> Reader:
        if self.reader.released:
            raise Code.CLOSED.error("the snapshot is closed")
        self.reader.view.check_open()
        return self.reader.fork()

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        raise Code.READ_ONLY.error("a snapshot only reads")

    def __del__(self) -> None:
        self.reader.release()
