"""What clients may use up."""

from dataclasses import dataclass, fields

from aqlite.storage.errors import Code


@dataclass(frozen=True)
class Limits:
    max_body_bytes: int = 64 << 20
    # Of one query, of all open cursors together, and of what is written to one stream transaction.
    max_query_bytes: int = 1 << 30
    max_cursors: int = 1000
    max_transactions: int = 100
    max_databases: int = 100
    transaction_idle_seconds: float = 60

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if type(value) not in (int, field.type) or not 0 < value < 1 << 62:
                kind = "whole number" if field.type is int else "number"
                raise Code.BAD_PARAMETER.error(f"{field.name} must be a {kind} above 0")
