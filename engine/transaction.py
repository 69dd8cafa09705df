"""The handles on a transaction and on a snapshot. `session.py` explains their isolation."""

from __future__ import annotations

from typing import Self

from aqlite.engine.base import Handles, WritingHandles
from aqlite.engine.program_cache import ProgramCache
from aqlite.engine.session import SnapshotSession, TransactionSession


class Transaction(WritingHandles):
    """Writes that are stored together or not at all, from `Database.transaction`.

    It reads its own writes, which nobody else sees until `commit`. Other writers wait until it ends. A call that fails
    changes nothing, and the transaction goes on. As a context manager it commits on a clean exit, and aborts otherwise.
    """

    def __init__(self, session: TransactionSession, programs: ProgramCache, require_with: bool) -> None:
        super().__init__(session, programs, require_with)
        self._transaction = session

    async def commit(self) -> None:
        """Store all that the transaction wrote, as one commit. It has then ended, even if this raises."""
        await self._transaction.commit()

    async def abort(self) -> None:
        """Drop all that the transaction wrote. After it has ended, this does nothing."""
        await self._transaction.roll_back()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None and self._transaction.outcome is None:
            await self.commit()
        elif kind is GeneratorExit:
            # A coroutine that is being closed must not wait.
            self._transaction.abort()
        else:
            await self.abort()


class Snapshot(Handles):
    """One fixed state of the database, from `Database.snapshot`. It only reads, and keeps no writer waiting."""

    def __init__(self, session: SnapshotSession, programs: ProgramCache, require_with: bool) -> None:
        super().__init__(session, programs, require_with)
        self._reader = session.reader

    async def close(self) -> None:
        """Release the snapshot. Open cursors keep working."""
        self._reader.release()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
