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
    # Both count the jobs that wait or run, and those whose results are kept.
    max_jobs: int = 4096
    max_job_bytes: int = 1 << 30
    # Of each database that the server opens. None leaves each its default.
    edge_cache_bytes: int | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name == "edge_cache_bytes":
                if value is not None and (type(value) is not int or value < 0):
                    raise Code.BAD_PARAMETER.error("edge_cache_bytes must be a whole number, and at least 0")
            elif type(value) not in (int, field.type) or not 0 < value < 1 << 62:
                kind = "whole number" if field.type is int else "number"
                raise Code.BAD_PARAMETER.error(f"{field.name} must be a {kind} above 0")
