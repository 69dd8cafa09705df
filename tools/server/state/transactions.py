"""Stream transactions. One that declares no write is a snapshot, and keeps nobody waiting."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass

import anyio

from aqlite import core
from aqlite.engine.restricted import Access, restricted
from aqlite.storage.errors import Code
from aqlite.tools.server.errors import Refusal, exhausted
from aqlite.tools.server.state.databases import Served
from aqlite.tools.server.state.leases import Lease, Leases
from aqlite.tools.server.state.limits import Limits
from aqlite.tools.server.state.user import User

RUNNING, COMMITTED, ABORTED = "running", "committed", "aborted"
_IN_USE, _UNDECLARED, _ABORTED, _NOT_FOUND = 28, 1652, 1654, 1655
_OUTCOMES_KEPT = 10_000


@dataclass(frozen=True)
class Declaration:
    read: frozenset[str]
    write: frozenset[str]
    allows_implicit_reads: bool
    max_bytes: float
    waits_for_sync: bool


class StreamTransaction(Lease):
    def __init__(
        self,
        served: Served,
        owner: User,
        idle_seconds: float,
        handle: core.Snapshot | core.Transaction,
        declared: Declaration,
    ) -> None:
        super().__init__(served, owner, idle_seconds)
        self.handle = handle
        self.status = RUNNING
        self.is_committing = False
        self.written_bytes = 0
        self.declared = declared

    def for_reading(self, collections: Iterable[str]) -> core.Snapshot | core.Transaction:
        if not self.declared.allows_implicit_reads:
            _require_declared(collections, self.declared.read | self.declared.write, "reading")
        return self.handle

    def for_writing(self, collections: Iterable[str], size: int) -> core.Transaction:
        _require_declared(collections, self.declared.write, "writing")
        if not isinstance(self.handle, core.Transaction):
            raise Refusal(400, _UNDECLARED, "the transaction declared no collection for writing")
        if self.written_bytes + size > self.declared.max_bytes:
            message = f"the transaction would be over its limit of {self.declared.max_bytes:.0f} bytes"
            raise Refusal(413, Code.RESOURCE_LIMIT.number, message)
        self.written_bytes += size
        return self.handle

    async def release(self) -> None:
        await (self.handle.abort() if isinstance(self.handle, core.Transaction) else self.handle.close())


def _require_declared(collections: Iterable[str], declared: frozenset[str], use: str) -> None:
    for name in collections:
        if name not in declared:
            raise Refusal(400, _UNDECLARED, f"the transaction did not declare the collection {name!r:.300} for {use}")


class Transactions(Leases[StreamTransaction]):
    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self._limits = limits
        self._waiting = 0
        # By database and id. Clients ask after the end, and repeat a commit whose answer they missed.
        self._outcomes: OrderedDict[tuple[str, str], tuple[User, str]] = OrderedDict()

    async def begin(
        self, served: Served, user: User, access: Access, declared: Declaration, lock_timeout: float | None
    ) -> StreamTransaction:
        if len(self) + self._waiting >= self._limits.max_transactions:
            raise exhausted(f"the server has its limit of {self._limits.max_transactions} open transactions")
        for name in declared.write:
            access.check_write(name)
        database = restricted(served.database, access)
        self._waiting += 1
        try:
            for name in sorted(declared.read | declared.write):
                await database.collection(name).count()  # Raises if it does not exist.
            with anyio.fail_after(lock_timeout):
                handle = await (database.transaction() if declared.write else database.snapshot())
        except TimeoutError:
            raise Code.LOCK_TIMEOUT.error(f"another writer still held the lock after {lock_timeout} s") from None
        finally:
            self._waiting -= 1
        transaction = StreamTransaction(served, user, self._limits.transaction_idle_seconds, handle, declared)
        self.add(transaction)
        return transaction

    def status(self, served: Served, user: User, transaction_id: str) -> str:
        if self.find(served, user, transaction_id) is not None:
            return RUNNING
        if (outcome := self._outcome(served, user, transaction_id)) is None:
            # The one number that all drivers take for "no such transaction" here.
            raise _unknown(transaction_id, Code.BAD_PARAMETER.number)
        return outcome

    def running(self, served: Served, user: User, transaction_id: str) -> StreamTransaction:
        if (transaction := self.find(served, user, transaction_id)) is not None:
            if transaction.is_committing:
                raise Refusal(409, _IN_USE, "the transaction is being committed")
            return transaction
        outcome = self._outcome(served, user, transaction_id)
        if outcome is None:
            raise _unknown(transaction_id, _NOT_FOUND)
        number = _ABORTED if outcome == ABORTED else Code.TRANSACTION_ENDED.number
        raise Refusal(410, number, f"the transaction has been {outcome}")

    async def finish(self, served: Served, user: User, transaction_id: str, wanted: str) -> None:
        """Commit or abort. Either may be repeated."""
        outcome = self._outcome(served, user, transaction_id)
        if outcome == wanted:
            return
        if outcome is not None:
            raise Refusal(400, Code.TRANSACTION_ENDED.number, f"the transaction has been {outcome}")
        transaction = self.running(served, user, transaction_id)
        if wanted == COMMITTED and transaction.users:
            raise Refusal(409, _IN_USE, "another request is still using the transaction")
        try:
            if wanted == COMMITTED:
                transaction.is_committing = True
                if isinstance(transaction.handle, core.Transaction):
                    with transaction.in_use(), anyio.CancelScope(shield=True):
                        if transaction.declared.waits_for_sync:
                            await transaction.handle.flush()
                        await transaction.handle.commit()
                transaction.status = COMMITTED
        finally:
            await self.end(transaction)

    async def end(self, lease: StreamTransaction) -> None:
        self._outcomes[lease.served.name, lease.id] = lease.owner, COMMITTED if lease.status == COMMITTED else ABORTED
        if len(self._outcomes) > _OUTCOMES_KEPT:
            self._outcomes.popitem(last=False)
        await super().end(lease)

    def _outcome(self, served: Served, user: User, transaction_id: str) -> str | None:
        ended = self._outcomes.get((served.name, transaction_id))
        return ended[1] if ended is not None and user.owns(ended[0]) else None


def _unknown(transaction_id: str, number: int) -> Refusal:
    if not transaction_id.isdecimal():
        return Refusal(400, Code.BAD_PARAMETER.number, "a transaction's id is a number")
    return Refusal(404, number, f"transaction '{transaction_id:.40}' not found")
