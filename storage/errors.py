"""The errors that callers see, and the one table of ArangoDB's error numbers."""

from __future__ import annotations

import difflib
import errno
from collections.abc import Iterable
from enum import Enum, unique
from typing import Any


class Error(Exception):
    """The base of all that aqlite raises. `error_code` is ArangoDB's number for the fault.

    If a `_many` call refused a document, `position` is its place among those given, counted from 0.
    """

    position: int | None = None

    def __init__(self, message: str, error_code: int) -> None:
        super().__init__(message)
        self.error_code = error_code

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.error_code), self.__dict__


class InputError(Error):
    """The call, query or document is wrong. Fix it; trying again will not help."""


class QuerySyntaxError(InputError):
    """The query is not AQL. `line` and `column` count from 1."""

    line: int = 1
    column: int = 1


class NotFoundError(Error):
    """A database, collection, document, index or graph that the call names does not exist."""


class ConflictError(Error):
    """The write clashes with what is stored: a name or key is taken, or a revision is out of date."""


class BusyError(Error):
    """Another writer is in the way, or the server is out of reach. Nothing was written; trying again later may work."""


class LimitError(Error):
    """The work ran out of its time or memory. Ask for less, or raise the limit."""


class StateError(Error):
    """The handle cannot do this now: it is closed, read-only or in use."""


class StorageError(Error):
    """The disk failed, the data is damaged or foreign, or a commit's outcome is unknown. Look before going on."""


@unique
class Code(Enum):
    """An error or warning number, with the class that it is raised as."""

    NOT_IMPLEMENTED = 9, InputError
    BAD_PARAMETER = 10, InputError
    FORBIDDEN = 11, InputError
    DOCUMENT_HANDLE_BAD = 1205, InputError
    ILLEGAL_NAME = 1208, InputError
    DOCUMENT_TOO_LARGE = 1216, InputError
    COLLECTION_TYPE_INVALID = 1218, InputError
    DOCUMENT_KEY_BAD = 1221, InputError
    DOCUMENT_KEY_UNEXPECTED = 1222, InputError
    DOCUMENT_KEY_MISSING = 1226, InputError
    DOCUMENT_TYPE_INVALID = 1227, InputError
    INVALID_KEY_GENERATOR = 1232, InputError
    INVALID_EDGE_ATTRIBUTE = 1233, InputError
    QUERY_PARSE = 1501, InputError
    QUERY_EMPTY = 1502, InputError
    NUMBER_OUT_OF_RANGE = 1504, InputError
    VARIABLE_NAME_INVALID = 1510, InputError
    VARIABLE_REDECLARED = 1511, InputError
    VARIABLE_UNKNOWN = 1512, InputError
    COLLECTION_NOT_DECLARED = 1521, InputError
    TOO_MUCH_NESTING = 1524, InputError
    INVALID_OPTION = 1539, InputError
    FUNCTION_UNKNOWN = 1540, InputError
    ARGUMENT_COUNT = 1541, InputError
    ARGUMENT_TYPE = 1542, InputError
    INVALID_REGEX = 1543, InputError
    BINDS_INVALID = 1550, InputError
    BIND_MISSING = 1551, InputError
    BIND_UNDECLARED = 1552, InputError
    BIND_TYPE = 1553, InputError
    INVALID_ARITHMETIC_VALUE = 1561, InputError
    DIVISION_BY_ZERO = 1562, InputError
    ARRAY_EXPECTED = 1563, InputError
    OBJECT_EXPECTED = 1564, InputError
    COLLECTION_IN_EXPRESSION = 1568, InputError
    FAIL_CALLED = 1569, InputError
    INVALID_DATE = 1572, InputError
    INVALID_AGGREGATE = 1574, InputError
    OPTIONS_NOT_CONSTANT = 1575, InputError
    INDEX_HINT_UNUSABLE = 1577, InputError
    ACCESS_AFTER_MODIFICATION = 1579, InputError
    WINDOW_AFTER_MODIFICATION = 1595, InputError
    USER_ASSERT = 1593, InputError
    USER_WARN = 1594, InputError
    VALIDATION_FAILED = 1620, InputError
    SCHEMA_INVALID = 1621, InputError
    GRAPH_COLLECTION_MULTI_USE = 1920, InputError
    GRAPH_DEFINITION_CLASH = 1921, InputError
    GRAPH_MALFORMED_DEFINITION = 1923, InputError
    GRAPH_NOT_AN_ORPHAN = 1928, InputError
    GRAPH_COLLECTION_IN_DEFINITION = 1929, InputError
    GRAPH_ALREADY_AN_ORPHAN = 1938, InputError
    GRAPH_EMPTY = 1940, InputError
    GRAPH_MALFORMED_ORPHANS = 1943, InputError
    GRAPH_DEFINITION_IS_DOCUMENT = 1944, InputError
    GRAPH_VERTEX_OUTSIDE_DEFINITION = 1947, InputError
    NEGATIVE_WEIGHT = 1948, InputError

    DOCUMENT_NOT_FOUND = 1202, NotFoundError
    COLLECTION_NOT_FOUND = 1203, NotFoundError
    INDEX_NOT_FOUND = 1212, NotFoundError
    DATABASE_NOT_FOUND = 1228, NotFoundError
    GRAPH_NOT_FOUND = 1924, NotFoundError
    GRAPH_VERTEX_COLLECTION_NOT_FOUND = 1926, NotFoundError
    GRAPH_EDGE_COLLECTION_NOT_USED = 1930, NotFoundError
    GRAPH_EDGE_COLLECTION_NOT_FOUND = 1939, NotFoundError

    REVISION_CONFLICT = 1200, ConflictError
    DUPLICATE_NAME = 1207, ConflictError
    UNIQUE_VIOLATED = 1210, ConflictError
    GRAPH_DUPLICATE = 1925, ConflictError

    LOCK_TIMEOUT = 18, BusyError
    DATABASE_LOCKED = 1107, BusyError
    CONNECTION_LOST = 1465, BusyError
    UNREACHABLE = 1478, BusyError

    RESOURCE_LIMIT = 32, LimitError
    OUT_OF_KEYS = 1225, LimitError
    QUERY_KILLED = 1500, LimitError

    IN_USE = 28, StateError
    CLOSED = 30, StateError
    READ_ONLY = 1004, StateError
    CURSOR_CLOSED = 1600, StateError
    CURSOR_BUSY = 1601, StateError
    TRANSACTION_NESTED = 1651, StateError
    TRANSACTION_ENDED = 1653, StateError

    CORRUPTED = 1100, StorageError
    DISK_FULL = 1104, StorageError
    DATABASE_INVALID = 1106, StorageError
    NOT_WRITABLE = 1224, StorageError
    IO_ERROR = 1305, StorageError
    COMMIT_UNKNOWN = 1457, StorageError

    def __init__(self, number: int, kind: type[Error]) -> None:
        self.number = number
        self.kind = kind

    @classmethod
    def numbered(cls, number: int) -> Code:
        return next(code for code in cls if code.number == number)

    def error(self, message: str) -> Error:
        return self.kind(message, self.number)


def os_error(fault: OSError, attempt: str) -> Error:
    if fault.errno in (errno.ENOSPC, errno.EDQUOT):
        code = Code.DISK_FULL
    elif fault.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        code = Code.NOT_WRITABLE
    else:
        code = Code.IO_ERROR
    return code.error(f"{attempt}: {fault.strerror or fault}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: a near match, if there is one."""
    folded = {candidate.lower(): candidate for candidate in known}
    matches = difflib.get_close_matches(name[:300].lower(), folded, n=1)
    return f"; did you mean '{folded[matches[0]]}'?" if matches else ""


def short_repr(value: object, width: int = 80) -> str:
    """The start of its `repr`, which Python refuses to give for a very deep list or a very long integer."""
    try:
        return repr(value)[:width]
    except (RecursionError, ValueError):
        return f"a huge {type(value).__name__}"


def forbidden(action: str, collection: str) -> Error:
    return Code.FORBIDDEN.error(f"this user may not {action} the collection {collection!r:.300}")
