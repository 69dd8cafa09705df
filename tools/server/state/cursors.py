"""Results that clients read a batch at a time."""

from dataclasses import dataclass
from typing import Any

import anyio

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.errors import Refusal, exhausted
from aqlite.tools.server.state.databases import Served
from aqlite.tools.server.state.leases import Lease, Leases
from aqlite.tools.server.state.limits import Limits
from aqlite.tools.server.state.reports import Profiling, extra
from aqlite.tools.server.state.user import User


@dataclass(frozen=True)
class Delivery:
    """How the client wants a result."""

    batch_size: int
    idle_seconds: float
    streams: bool
    counts: bool
    allows_retry: bool
    max_warnings: int


class OpenCursor(Lease):
    def __init__(
        self, served: Served, owner: User, cursor: core.Cursor, delivery: Delivery, profiling: Profiling | None
    ) -> None:
        super().__init__(served, owner, delivery.idle_seconds)
        self.cursor = cursor
        self.delivery = delivery
        self._profiling = profiling
        self.size = 0
        self.batch_number = 0
        self.rows: list[Any] = []
        # Drivers fail on an empty last batch, so only a look ahead can say whether there is more.
        self.ahead: list[Any] = []

    async def advance(self) -> None:
        rows = self.ahead if self.batch_number else await self.cursor.fetch()
        self.ahead = await self.cursor.fetch() if len(rows) == self.delivery.batch_size else []
        self.rows = rows
        self.batch_number += 1

    async def take_all(self) -> None:
        self.rows += self.ahead + await self.cursor.to_list()
        self.ahead = []

    def batch(self) -> dict[str, Any]:
        batch: dict[str, Any] = {"result": self.rows, "hasMore": bool(self.ahead), "cached": False}
        if self.ahead or (self.batch_number > 1 and not self.delivery.allows_retry):
            batch["id"] = self.id
        if self.ahead:
            batch["nextBatchId"] = str(self.batch_number + 1)
        if self.delivery.counts:
            batch["count"] = self.cursor.count
        if not (self.delivery.streams and self.ahead):
            batch["extra"] = extra(self.cursor, self.delivery.max_warnings, self._profiling)
        return batch

    async def release(self) -> None:
        await self.cursor.close()


class Cursors(Leases[OpenCursor]):
    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self._limits = limits

    async def first_batch(self, opened: OpenCursor) -> dict[str, Any]:
        is_kept = False
        try:
            await opened.advance()
            if opened.ahead:
                statistics = opened.cursor.statistics
                opened.size = statistics["peak_memory_usage"]
                if (shortage := self._shortage(opened.size)) is None:
                    self.add(opened)
                    is_kept = True
                elif statistics["writes_executed"]:
                    # The writes are done, and a refusal would say otherwise.
                    await opened.take_all()
                else:
                    raise exhausted(f"{shortage}; read some to their end, or close them")
            return opened.batch()
        finally:
            if not is_kept:
                await opened.release()

    def named(self, served: Served, user: User, cursor_id: str) -> OpenCursor:
        if (opened := self.find(served, user, cursor_id)) is None:
            raise Code.CURSOR_CLOSED.error("cursor not found: it has ended, or was idle for longer than its ttl")
        return opened

    async def next_batch(self, opened: OpenCursor, number: str | None) -> dict[str, Any]:
        if opened.users:
            raise Code.CURSOR_BUSY.error("another request is reading this cursor")
        with opened.in_use():
            if number == str(opened.batch_number):
                if not opened.delivery.allows_retry:
                    raise Code.BAD_PARAMETER.error("to get a batch again, run the query with allowRetry")
                return opened.batch()
            if not opened.ahead or number not in (None, str(opened.batch_number + 1)):
                raise Refusal(404, 404, "the cursor has no such batch: only the latest and the next can be read")
            try:
                # Rows that are already computed outlast a broken connection, for the client's retry.
                with anyio.CancelScope(shield=not opened.delivery.streams):
                    await opened.advance()
            except BaseException:
                await self.end(opened)
                raise
        batch = opened.batch()
        if not opened.ahead and not opened.delivery.allows_retry:
            await self.end(opened)
        return batch

    def _shortage(self, size: int) -> str | None:
        if len(self) >= self._limits.max_cursors:
            return f"the server has its limit of {self._limits.max_cursors} open cursors"
        if size + sum(each.size for each in self) > self._limits.max_query_bytes:
            return f"open cursors would hold more than the limit of {self._limits.max_query_bytes} bytes"
        return None
