"""What a client holds between requests, such as a cursor. It ends once it has been idle for too long."""

import asyncio
import contextvars
import secrets
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

import anyio

from aqlite.tools.server.state.databases import Served
from aqlite.tools.server.state.user import User

_SWEEP_SECONDS = 0.2


def new_id() -> str:
    """Digits, as drivers expect, and too many for an id from before a restart to name something else."""
    return str(10**14 + secrets.randbelow(9 * 10**14))


class Lease(ABC):
    def __init__(self, served: Served, owner: User, idle_seconds: float) -> None:
        self.id = new_id()
        self.served = served
        self.owner = owner
        self.users = 0
        self._idle_seconds = idle_seconds
        self._last_used = time.monotonic()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        self.users += 1
        try:
            yield
        finally:
            self.users -= 1
            self._last_used = time.monotonic()

    def is_for(self, served: Served, user: User) -> bool:
        return self.served is served and user.has_all_of(self.owner, served.name)

    def has_expired(self) -> bool:
        return not self.users and time.monotonic() - self._last_used > self._idle_seconds

    @abstractmethod
    async def release(self) -> None: ...


L = TypeVar("L", bound=Lease)


class Leases(Generic[L]):
    def __init__(self) -> None:
        self._held: dict[str, L] = {}
        self._sweeper: object = None

    def __len__(self) -> int:
        return len(self._held)

    def __iter__(self) -> Iterator[L]:
        return iter(list(self._held.values()))

    def find(self, served: Served, user: User, lease_id: str) -> L | None:
        lease = self._held.get(lease_id)
        return lease if lease is not None and lease.is_for(served, user) else None

    def add(self, lease: L) -> None:
        self._held[lease.id] = lease
        lease.served.users += 1
        if self._sweeper is None:
            self._sweeper = in_background(self._sweep)

    async def end(self, lease: L) -> None:
        """It need not have been added."""
        if self._held.pop(lease.id, None) is not None:
            lease.served.users -= 1
        with anyio.CancelScope(shield=True):
            await lease.release()

    async def end_each(self, condition: Callable[[L], bool]) -> None:
        for lease in self:
            if lease.id in self._held and condition(lease):
                await self.end(lease)

    async def _sweep(self) -> None:
        try:
            while self._held:
                await anyio.sleep(_SWEEP_SECONDS)
                await self.end_each(Lease.has_expired)
        finally:
            self._sweeper = None


def in_background(work: Callable[[], Coroutine[Any, Any, None]]) -> object:
    """A mounted application gets no lifespan events, so it has no task group that outlives a request."""
    if anyio.get_cancelled_exc_class() is asyncio.CancelledError:
        return asyncio.create_task(work(), context=contextvars.Context())
    import trio

    return trio.lowlevel.spawn_system_task(work)
