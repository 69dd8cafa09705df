"""ArangoDB's error bodies, and the HTTP status that goes with each of aqlite's errors."""

from __future__ import annotations

from typing import Any

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.server.phrases import phrased

# Drivers send a request again after a 5xx, so even what aqlite lacks is a 400, not a 501.
_STATUS_OF_CODE = {
    Code.FORBIDDEN.number: 403,
    Code.READ_ONLY.number: 403,
    Code.REVISION_CONFLICT.number: 412,
    Code.DOCUMENT_TOO_LARGE.number: 413,
    Code.RESOURCE_LIMIT.number: 500,
    Code.QUERY_KILLED.number: 410,
    Code.CURSOR_CLOSED.number: 404,
    Code.CURSOR_BUSY.number: 409,
    Code.CLOSED.number: 410,
    Code.TRANSACTION_ENDED.number: 410,
}
_STATUS_OF_KIND = {
    core.NotFoundError: 404,
    core.ConflictError: 409,
    core.BusyError: 409,
    core.StorageError: 500,
}


class Refusal(Exception):
    """A failure that only HTTP knows, or one whose status or fields differ from the table's."""

    def __init__(self, status: int, error_number: int, message: str, **extra_fields: Any) -> None:
        super().__init__(message)
        self.status = status
        message = phrased(error_number, message, status)
        self.body = {"error": True, "code": status, "errorNum": error_number, "errorMessage": message, **extra_fields}

    @classmethod
    def of(cls, error: core.Error, **extra_fields: Any) -> Refusal:
        of_kind = next((status for kind, status in _STATUS_OF_KIND.items() if isinstance(error, kind)), 400)
        return cls(_STATUS_OF_CODE.get(error.error_code, of_kind), error.error_code, str(error), **extra_fields)


def error_item(error: core.Error) -> dict[str, Any]:
    """What stands for a refused document in an array of results."""
    return {"error": True, "errorNum": error.error_code, "errorMessage": phrased(error.error_code, str(error))}


def lacking(feature: str) -> core.Error:
    return Code.NOT_IMPLEMENTED.error(f"aqlite does not support {feature}")


def exhausted(message: str) -> Refusal:
    return Refusal(429, Code.RESOURCE_LIMIT.number, message)
