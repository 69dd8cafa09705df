"""Who makes a request."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

ROOT = "root"


@dataclass(frozen=True)
class User:
    """A user, as of one request. The superuser has no name: that is also who calls a server without authentication."""

    name: str | None

    @property
    def is_administrator(self) -> bool:
        """Whether the user has `rw` on `_system`, and so manages the server."""
        return self.name in (None, ROOT)

    def owns(self, maker: User) -> bool:
        """Whether this user may use a cursor, a transaction or a job that `maker` began."""
        return self.name in (None, maker.name)


# Whether a user, as of an earlier request, has since lost their login or some right in the database of this name.
IsRevoked: TypeAlias = Callable[[User, str], bool]
