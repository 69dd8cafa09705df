"""A user, and the rules by which their grants resolve to a level on each database and collection."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, TypeAlias

from aqlite.storage.errors import Code
from aqlite.tools.server.state.folder import SYSTEM
from aqlite.tools.server.state.passwords import is_hash

ROOT = "root"
# As the name in a grant: all databases, or all collections, that have no grant of their own.
ANY = "*"

_NAME_BYTES = 256


class Level(IntEnum):
    NONE = 0
    RO = 1
    RW = 2

    @property
    def text(self) -> str:
        return self.name.lower()


LEVELS = {level.text: level for level in Level}
# What a grant is on: a database, and one of its collections or None for the database itself.
Subject: TypeAlias = tuple[str, str | None]


@dataclass(frozen=True, eq=False)
class User:
    """A user, as of one request. The superuser has no name: that is also who calls a server without authentication.

    `login` is random, and changes with the password and on deactivation. What was begun under another one has ended.
    """

    name: str | None
    login: str = ""
    password_hash: str = field(default="", repr=False)
    is_active: bool = True
    extra: Mapping[str, Any] = field(default_factory=dict)
    grants: Mapping[Subject, Level] = field(default_factory=dict)

    @property
    def is_built_in(self) -> bool:
        """Root and the superuser are not stored, and have every right."""
        return self.name in (None, ROOT)

    @property
    def is_administrator(self) -> bool:
        """Whether the user has `rw` on `_system`, and so manages the server."""
        return self.level(SYSTEM) is Level.RW

    def level(self, database: str) -> Level:
        if (database, None) in self.grants:
            return self.grants[database, None]
        return max(self._granted(ANY), self._granted(SYSTEM))

    def collection_level(self, database: str, collection: str) -> Level:
        of_database = self.level(database)
        if not of_database or collection.startswith("_"):
            return of_database
        if collection != ANY and (database, collection) in self.grants:
            return self.grants[database, collection]
        wildcards = self._granted(database, ANY), self._granted(ANY, ANY), self._granted(ANY)
        return max(of_database, self._granted(SYSTEM), *wildcards)

    def named_collections(self, database: str) -> set[str]:
        """Those that have a grant of their own."""
        return {name for place, name in self.grants if place == database and name is not None and name != ANY}

    def owns(self, maker: User) -> bool:
        """Whether this user may use a cursor, a transaction or a job that `maker` began."""
        return self.name is None or (self.name, self.login) == (maker.name, maker.login)

    def has_all_of(self, earlier: User, database: str) -> bool:
        """Whether this state of a user still has the login of an `earlier` one, and its rights in a database."""
        if self is earlier:
            return True
        names = {ANY} | self.named_collections(database) | earlier.named_collections(database)
        return (
            self.owns(earlier)
            and self.is_administrator >= earlier.is_administrator
            and self.level(database) >= earlier.level(database)
            and all(self.collection_level(database, each) >= earlier.collection_level(database, each) for each in names)
        )

    def granting(self, changes: Mapping[Subject, Level | None]) -> User:
        """None takes a grant away."""
        grants = {**self.grants, **changes}
        return replace(self, grants={subject: level for subject, level in grants.items() if level is not None})

    def record(self) -> str:
        """As it is stored and dumped: see docs/storage-format.md."""
        grants = [[*subject, level.text] for subject, level in self.grants.items()]
        login = {"login": self.login, "password": self.password_hash, "active": self.is_active}
        return json.dumps(login | {"extra": self.extra, "grants": grants})

    @classmethod
    def of_record(cls, name: str, record: str) -> User:
        try:
            match json.loads(record):
                case {
                    "login": str(login),
                    "password": str(password_hash),
                    "active": bool(is_active),
                    "extra": dict(extra),
                    "grants": list(grants),
                } if is_user_name(name) and name != ROOT and is_hash(password_hash):
                    return cls(name, login, password_hash, is_active, extra, dict(map(_grant, grants)))
        except (ValueError, RecursionError):
            pass
        raise Code.CORRUPTED.error(f"the record of the user {name!r:.300} is damaged")

    def _granted(self, database: str, collection: str | None = None) -> Level:
        return self.grants.get((database, collection), Level.NONE)


_EVERYTHING: dict[Subject, Level] = {(ANY, None): Level.RW, (ANY, ANY): Level.RW}
ROOT_USER = User(ROOT, grants=_EVERYTHING)
SUPERUSER = User(None, grants=_EVERYTHING)

# Whether a user, as of an earlier request, has since lost their login or some right in the database of this name.
IsRevoked: TypeAlias = Callable[[User, str], bool]

NAME_RULE = f"a user's name is text of 1 to {_NAME_BYTES} bytes, without ':' or control characters"


def is_user_name(name: str) -> bool:
    return name.isprintable() and 0 < len(name.encode()) <= _NAME_BYTES and ":" not in name


def _grant(stored: object) -> tuple[Subject, Level]:
    match stored:
        case [str(database), str() | None as collection, str(level)] if level in LEVELS:
            return (database, collection), LEVELS[level]
    raise ValueError(stored)
