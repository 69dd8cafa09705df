"""The stored users. They are in `_system`, which other servers may change too if it is on PostgreSQL."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial

import anyio

from aqlite import core
from aqlite.engine.restricted import Moves, change_users, stored_users
from aqlite.storage.errors import Code
from aqlite.tools.server.errors import exhausted
from aqlite.tools.server.state.databases import Databases
from aqlite.tools.server.state.folder import SYSTEM
from aqlite.tools.server.state.user import IsRevoked, Level, Subject, User

# All of them are written with each change of `_system`'s catalog.
MOST_USERS = 1000

# It changes the users by name in place. It is called more than once.
Edit = Callable[[dict[str, User]], None]


class Users:
    def __init__(self, databases: Databases, end_revoked: Callable[[IsRevoked], Awaitable[None]]) -> None:
        self._databases = databases
        self._end_revoked = end_revoked
        self._records: Mapping[str, str] = {}
        self._users: dict[str, User] = {}
        self._reads_begun = self._read_applied = 0

    async def latest(self) -> Mapping[str, User]:
        """By name, without root. A change that this finds ends what it revokes."""
        system = (await self._databases.get(SYSTEM)).database
        self._reads_begun = number = self._reads_begun + 1
        records = await stored_users(system)
        # A slow read must not bring back what a later one has seen revoked.
        if number > self._read_applied:
            is_changed = records is not self._records and records != self._records
            if is_changed:
                self._users = self._parsed(records)
            self._records, self._read_applied = records, number
            if is_changed:
                with anyio.CancelScope(shield=True):
                    await self._end_revoked(self.is_revoked)
        return self._users

    def is_revoked(self, user: User, database: str) -> bool:
        return _is_revoked(self._users, user, database)

    async def change(self, edit: Edit) -> Mapping[str, User]:
        """Gives the users as `edit` left them. It runs to its end, even if it revokes the request that asks for it."""
        edited: dict[str, User] = {}

        def change(records: Mapping[str, str]) -> dict[str, str]:
            nonlocal edited
            before = self._parsed(records)
            edit(edited := dict(before))
            if len(edited) > max(MOST_USERS, len(before)):
                raise exhausted(f"the server has its limit of {MOST_USERS} users")
            return {name: records[name] if user is before.get(name) else user.record() for name, user in edited.items()}

        with anyio.CancelScope(shield=True):
            await self.latest()
            if change(self._records) != self._records:
                system = (await self._databases.get(SYSTEM)).database
                if not system.read_only:
                    # Otherwise a user's open transaction could hold the write lock against their own removal.
                    await self._end_revoked(partial(_is_revoked, edited))
                await change_users(system, change)
                await self.latest()
        return edited

    async def follow(self, database: str, moves: Moves) -> None:
        """Grants go with a collection that is dropped or renamed."""

        def edit(users: dict[str, User]) -> None:
            for name, user in users.items():
                if moved := user.named_collections(database) & moves.keys():
                    changes: dict[Subject, Level | None] = {(database, old): None for old in moved}
                    changes |= {(database, moves[old]): user.grants[database, old] for old in moved if moves[old]}
                    users[name] = user.granting(changes)

        await self.tidy(edit)

    async def tidy(self, edit: Edit) -> None:
        """A change that must follow one which is committed already. So it outwaits other writers."""
        while True:
            try:
                await self.change(edit)
                return
            except core.BusyError as error:
                if error.error_code != Code.LOCK_TIMEOUT.number:
                    raise

    def _parsed(self, records: Mapping[str, str]) -> dict[str, User]:
        return {
            name: self._users[name] if self._records.get(name) == record else User.of_record(name, record)
            for name, record in records.items()
        }


def forget_database(database: str, users: dict[str, User]) -> None:
    for name, user in users.items():
        if subjects := [subject for subject in user.grants if subject[0] == database]:
            users[name] = user.granting(dict.fromkeys(subjects))


def _is_revoked(users: Mapping[str, User], user: User, database: str) -> bool:
    if user.is_built_in:
        return False
    now = users.get(user.name or "")
    return now is None or not now.has_all_of(user, database)
