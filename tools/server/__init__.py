"""ArangoDB's HTTP API as an ASGI application. The extra's packages are imported only when one is made."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from aqlite import core
from aqlite.storage.errors import Code
from aqlite.tools.common.arguments import check_switch
from aqlite.tools.server.state.limits import Limits

if TYPE_CHECKING:
    from aqlite.tools.server.app import Application


def asgi_app(
    database: core.Database | str | os.PathLike[str],
    *,
    password: str | None = None,
    no_auth: bool = False,
    jwt_secret: str | None = None,
    read_only: bool = False,
    max_body_bytes: int = Limits.max_body_bytes,
    max_query_bytes: int = Limits.max_query_bytes,
    max_cursors: int = Limits.max_cursors,
    max_transactions: int = Limits.max_transactions,
    max_databases: int = Limits.max_databases,
    transaction_idle_seconds: float = Limits.transaction_idle_seconds,
    max_jobs: int = Limits.max_jobs,
    max_job_bytes: int = Limits.max_job_bytes,
    edge_cache_bytes: int | None = None,
) -> Application:
    """An ASGI application that serves `database` to ArangoDB's drivers as `_system`. It needs the extra `server`.

    `database` is an open handle, which stays the caller's to close, or a folder or URL, which is opened at its
    first use. `await app.database()` gives the handle, and `await app.close()` ends all that the application opened. It
    needs root's `password`, or else `no_auth=True`, with which it answers only programs on this machine.
    Whoever knows `jwt_secret` can sign tokens, for any user and for the superuser.

    `read_only` refuses writes. `max_body_bytes` bounds a request's body, once inflated. `max_query_bytes` bounds the
    memory of a query, of all open cursors, and of a stream transaction. `max_cursors`, `max_transactions` and
    `max_databases` bound what clients may open or create. A stream transaction that is idle for
    `transaction_idle_seconds` is aborted. `max_jobs` and `max_job_bytes` bound async jobs and their unfetched results.

    `edge_cache_bytes` is as in `connect`, for each database that the application opens. By default `_system` has
    256 MiB, and each other one 64 MiB.
    """
    check_switch("read_only", read_only)
    with needing_extra():
        from aqlite.tools.server.app import Application
        from aqlite.tools.server.auth import Gate
        from aqlite.tools.server.service import Service

    limits = Limits(
        max_body_bytes,
        max_query_bytes,
        max_cursors,
        max_transactions,
        max_databases,
        transaction_idle_seconds,
        max_jobs,
        max_job_bytes,
        edge_cache_bytes,
    )
    return Application(Service(database, read_only, Gate(password, no_auth, jwt_secret), limits))


@contextmanager
def needing_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as fault:
        raise Code.NOT_IMPLEMENTED.error(
            f"the server needs {fault.name}, which is not installed: pip install 'aqlite[server]'"
        ) from None
