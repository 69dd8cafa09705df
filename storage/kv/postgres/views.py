"""Opens views, and tells this process about the commits of other processes.

Views are taken one at a time, so the listener is told of commits in order. Tasks that wait meanwhile share the next
round trip, and views of the same commit share a connection. A view's `commit` counts the states that this process has
seen, so it rises even if the server's history is replaced by another.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from anyio.lowlevel import checkpoint_if_cancelled

from aqlite.storage.changes import CommitNotice
from aqlite.storage.errors import Code
from aqlite.storage.kv.lock import Lock
from aqlite.storage.kv.owner import Owner
from aqlite.storage.kv.postgres import commit_log, sql
from aqlite.storage.kv.postgres.pool import Pool
from aqlite.storage.kv.postgres.prefetch_buffer import Prefetched
from aqlite.storage.kv.postgres.snapshot import Snapshot, last_commit
from aqlite.storage.kv.postgres.sql import CommitId
from aqlite.storage.kv.store import CommitListener, Entry


class Views:
    def __init__(self, pool: Pool, owner: Owner) -> None:
        self.listener: CommitListener | None = None
        # The latest commit that the listener has been told of.
        self.commit_id = CommitId(-1, b"none")
        self.commit = 0
        self._pool = pool
        self._owner = owner
        self._lock = Lock()
        self._latest: PostgresView | None = None
        # How many requests for the latest commit have been sent, and which of them produced `_latest`.
        self._asked = self._answered = 0

    async def take(self) -> PostgresView:
        self._pool.check_open()
        await checkpoint_if_cancelled()
        return await self._lock.run(partial(self._take, self._asked))

    def advance_to_own(self, base: CommitId, commit_id: CommitId) -> int:
        """Record this process's commit. If a view is being opened, skip that: the commit log will report it."""
        if self._lock.is_free and self.commit_id == base:
            self.commit_id, self.commit = commit_id, self.commit + 1
        return self.commit

    async def _take(self, asked_before: int) -> PostgresView:
        if self._answered > asked_before and (view := self._share()):
            return view
        self._asked += 1
        with self._pool.reporting("a read failed"):
            view = await self._ask()
        self._latest, self._answered = view, self._asked
        return view

    def _share(self) -> PostgresView | None:
        view = self._latest
        if view is None or view.commit != self.commit or not view.is_held:
            return None
        view.hold()
        return view

    async def _ask(self) -> PostgresView:
        connection, request = await self._pool.begin(sql.BEGIN_VIEW, sql.last_commit(self.commit_id))
        commit_id, record = last_commit(request)
        if commit_id == self.commit_id and (view := self._share()):
            view.snapshot.renew(connection)
            return view
        snapshot = Snapshot(self._pool, connection, commit_id)
        view = PostgresView(self._pool, self._owner, snapshot, self.commit + (commit_id != self.commit_id))
        try:
            if not commit_id.stamp:
                raise Code.CORRUPTED.error("the database is damaged: the table aqlite_commits is empty")
            if commit_id != self.commit_id and self.listener is not None:
                await self.listener(view, await (commit_log.merged([record]) if record else self._notice_in_log(view)))
        except BaseException:
            view.release()
            raise
        self.commit_id, self.commit = commit_id, view.commit
        return view

    async def _notice_in_log(self, view: PostgresView) -> CommitNotice | None:
        rows = await view.snapshot.read(sql.commits_after(self.commit_id))
        if not rows or rows[0][0] != self.commit_id.stamp:
            return None
        return await commit_log.merged(record for _, record in rows)


class PostgresView:
    remote = True

    def __init__(self, pool: Pool, owner: Owner, snapshot: Snapshot, commit: int) -> None:
        self.commit = commit
        self.snapshot = snapshot
        self.check_open = pool.check_open
        self._owner = owner
        self._source = Prefetched(snapshot)
        self._holders = 1

    @property
    def is_held(self) -> bool:
        return self._holders > 0

    def hold(self) -> None:
        self._holders += 1

    def release(self) -> None:
        self._owner.clean_up(self._release)

    async def get_many(self, keys: list[bytes], room: int | None = None) -> list[bytes | None]:
        self.check_open()
        return await self._source.get_many(keys, room)

    async def scan(self, start: bytes, stop: bytes, limit: int, reverse: bool = False) -> list[Entry]:
        self.check_open()
        return await self._source.scan(start, stop, limit, reverse)

    async def prefetch(self, keys: Sequence[bytes], ranges: Sequence[tuple[bytes, bytes]] = (), limit: int = 0) -> None:
        await self._source.prefetch(keys, ranges, limit)

    def _release(self) -> None:
        self._holders -= 1
        if not self._holders:
            self.snapshot.end()
            self._source = Prefetched(self.snapshot)
