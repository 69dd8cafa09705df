"""Failed requests to PostgreSQL, and their translation into aqlite's errors."""

from aqlite.storage.errors import Code, Error

LOST = "08006"
READ_ONLY = "25006"
LOCK_TIMEOUT = "55P03"
NO_TABLE = "42P01"

# A serialization failure, a deadlock, and a transaction aborted by another task's failed statement.
_CONFLICTS = ("40001", "40P01", "25P02")
# By SQLSTATE, or by its first two characters.
_CODES = {
    READ_ONLY: Code.READ_ONLY,
    LOCK_TIMEOUT: Code.LOCK_TIMEOUT,
    NO_TABLE: Code.DATABASE_NOT_FOUND,
    "25P02": Code.CONNECTION_LOST,
    "42501": Code.FORBIDDEN,
    "42703": Code.DATABASE_INVALID,
    "53100": Code.DISK_FULL,
    "57014": Code.QUERY_KILLED,
    "XX001": Code.CORRUPTED,
    "XX002": Code.CORRUPTED,
    "40": Code.CONNECTION_LOST,
    "53": Code.RESOURCE_LIMIT,
    "54": Code.RESOURCE_LIMIT,
}


class Fault(Exception):
    """A request failed. `state` is its SQLSTATE. It never leaves this package."""

    def __init__(self, state: str, message: str) -> None:
        super().__init__(" ".join(message.split()))
        self.state = state

    @property
    def is_conflict(self) -> bool:
        """The server rolled the transaction back, and a retry may succeed."""
        return self.state in _CONFLICTS

    @property
    def is_transient(self) -> bool:
        """A retry on another connection may succeed."""
        return self.is_conflict or self.state == LOST

    def error(self, attempt: str) -> Error:
        if self.state == LOST:
            return Code.CONNECTION_LOST.error(f"{attempt}: the connection to PostgreSQL was lost ({self})")
        code = _CODES.get(self.state) or _CODES.get(self.state[:2], Code.IO_ERROR)
        return code.error(f"{attempt}: {self} (SQLSTATE {self.state})")


def refusal(reason: str, url: str) -> Error:
    """Classify a failed connection attempt by its message, since libpq gives no SQLSTATE for it."""
    reason = " ".join(reason.split())
    message = f"cannot connect to {url}: {reason}"
    if 'database "' in reason and "does not exist" in reason:
        return Code.DATABASE_NOT_FOUND.error(f"{message}; make it with CREATE DATABASE")
    if any(words in reason for words in ("authentication", "password", "pg_hba", "permission denied", 'role "')):
        return Code.FORBIDDEN.error(message)
    if "session is read-only" in reason:
        return Code.UNREACHABLE.error(f"{message}; no host is a primary, and a standby needs read_only=True")
    if "invalid" in reason or "bad value" in reason:
        return Code.BAD_PARAMETER.error(message)
    return Code.UNREACHABLE.error(message)
