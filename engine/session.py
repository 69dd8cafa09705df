"""What handles read from and write to: the database itself, a transaction or a snapshot.

A transaction holds the write lock from beginning to end, so transactions run one after the other and are serializable.
Its writes gather in a draft. Each call writes to a draft of its own on top of that, so one that fails changes nothing.

    a call's draft             absorbed by the one below if the call succeeds
    the transaction's draft    what its reads see; stored as one batch by the commit
    the latest commit          what everyone else reads meanwhile

A reader takes no lock and keeps the state that it began with. That holds in a transaction too: while a cursor reads
the draft, a write goes to a copy of it.
"""

from __future__ import annotations

import weakref
from collections.abc import Awaitable, Callable
from contextvars import ContextVar
from typing import Protocol, TypeVar

import anyio
from anyio.lowlevel import checkpoint

from aqlite.storage.errors import Code
from aqlite.storage.loops import Home
from aqlite.storage.reader import Reader
from aqlite.storage.storage import Storage
from aqlite.storage.writer import Writer

T = TypeVar("T")

_IN_DOUBT = "been cut off during its commit, whose outcome is unknown"

# The transactions that this task began, or the task that started it. A write beside one of them would wait for ever.
_BEGUN: ContextVar[tuple[weakref.ref[TransactionSession], ...]] = ContextVar("aqlite_transactions", default=())


class Session(Protocol):
    async def read(self) -> Reader:
        """The current state, which stays as it is until the caller releases it."""

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        """Make a change, whole or not at all."""


class DatabaseSession:
    """Each write is a commit of its own."""

    def __init__(self, storage: Storage) -> None:
        self.storage = storage

    async def read(self) -> Reader:
        return await self.storage.read()

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        self._refuse_reentry()
        return await self.storage.write(change)

    async def begin(self) -> TransactionSession:
        self._refuse_reentry()
        session = TransactionSession(self.storage, await self.storage.begin())
        _BEGUN.set((*map(weakref.ref, _open_transactions()), weakref.ref(session)))
        return session

    def _refuse_reentry(self) -> None:
        if any(each.storage is self.storage for each in _open_transactions()):
            raise Code.TRANSACTION_NESTED.error(
                "this task has a transaction open, which holds the write lock: write through it, or end it first"
            )


def _open_transactions() -> list[TransactionSession]:
    return [session for each in _BEGUN.get() if (session := each()) is not None and session.outcome is None]


class TransactionSession:
    def __init__(self, storage: Storage, writer: Writer) -> None:
        self.storage = storage
        self.outcome: str | None = None
        self._writer: Writer | None = writer
        self._turn = anyio.Semaphore(1, max_value=1, fast_acquire=True)
        self._forks: list[Reader] = []
        self._spilling = False
        # The task whose write is under way.
        self._caller: int | None = None
        self._home = Home()

    async def read(self) -> Reader:
        fork = self._open_writer().fork()
        self._forks = [*(each for each in self._forks if not each.released), fork]
        return fork

    async def write(self, change: Callable[[Writer], Awaitable[T]]) -> T:
        await checkpoint()
        self._refuse_reentry()
        async with self._turn:
            self._caller = anyio.get_current_task().id
            try:
                if self._open_writer().should_spill():
                    await self._spill(self._open_writer())
                with self._open_writer().nested(self._spill) as statement:
                    result = await change(statement)
                    self._open_writer().absorb(statement, shared=not all(each.released for each in self._forks))
            finally:
                self._caller = None
            self._forks = []
            return result

    async def commit(self) -> None:
        self._open_writer()
        self._refuse_reentry()
        try:
            async with self._turn:
                writer = self._open_writer()
                self._writer, self.outcome = None, "been committed"
        except BaseException:
            self.abort()
            raise
        try:
            await self.storage.commit(writer)
        finally:
            if writer.is_committed is None:
                self.outcome = _IN_DOUBT
            elif not writer.is_committed:
                self.outcome = "been aborted"

    async def roll_back(self) -> None:
        """Abort, and free a large draft without holding the event loop."""
        writer = self._writer
        self.abort()
        # A call that is under way still reads the draft.
        if writer is not None and self._turn.value:
            with anyio.CancelScope(shield=True):
                await writer.discard()

    def abort(self) -> None:
        writer, self._writer = self._writer, None
        if writer is not None:
            self.outcome = "been aborted"
            if not self._spilling:
                self.storage.abort(writer)

    def __del__(self) -> None:
        if self._writer is not None:
            self._home.call(self.abort)

    def _refuse_reentry(self) -> None:
        if self._caller is not None and self._caller == anyio.get_current_task().id:
            raise Code.TRANSACTION_NESTED.error("a stream that feeds a write cannot itself write or commit")

    async def _spill(self, spilled: Writer) -> None:
        """A spill needs the write lock, so an abort meanwhile leaves it to be given back here."""
        writer = self._open_writer()
        self._spilling = True
        try:
            await self.storage.spill(spilled)
        finally:
            self._spilling = False
            if self._writer is None:
                self.storage.abort(writer)

    def _open_writer(self) -> Writer:
        if self._writer is None:
            code = Code.COMMIT_UNKNOWN if self.outcome == _IN_DOUBT else Code.TRANSACTION_ENDED
            raise code.error(f"the transaction has {self.outcome}")
        self._writer.view.check_open()
        return self._writer


class SnapshotSession:
    def __init__(self, reader: Reader) -> None:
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
