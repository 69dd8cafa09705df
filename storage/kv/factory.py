"""Which store a location names. Each is imported only when it is opened."""

import re
from functools import partial

from aqlite.storage.errors import Code
from aqlite.storage.event_loop import uninterrupted
from aqlite.storage.kv.store import Store
from aqlite.storage.threads import run_in_thread

_POSTGRES = ("postgresql://", "postgres://")
# Also matches mistyped URLs, URLs mangled by `pathlib` and libpq's key=value syntax. Taken as a path, any of them would
# create a folder with a password in its name.
_LIKE_A_URL = re.compile(
    r"\s*([a-z][a-z0-9+.-]+://|(jdbc:)?postgres(ql)?(\+\w+)?(:|//)|(.*\s)?password\s*=)", re.IGNORECASE
)


async def open_store(location: str | None, *, create: bool, read_only: bool, sync: bool) -> Store:
    if location is None or not _LIKE_A_URL.match(location):
        from aqlite.storage.kv.rocks.store import RocksStore

        opening = run_in_thread(partial(RocksStore, location, create=create, read_only=read_only, sync=sync))
        return await uninterrupted(opening, undo=RocksStore.close)
    if not location.startswith(_POSTGRES):
        raise Code.BAD_PARAMETER.error("a URL must be a string that begins with postgresql:// or postgres://")
    await run_in_thread(_import_psycopg)
    from aqlite.storage.kv.postgres.store import PostgresStore

    return await PostgresStore.open(location, create=create, read_only=read_only, sync=sync)


def _import_psycopg() -> None:
    """The import is slow enough to block the event loop, so it runs in a thread."""
    try:
        import aqlite.storage.kv.postgres.connection  # noqa: F401
    except ImportError as fault:
        message = f"PostgreSQL needs the extra 'postgres': pip install 'aqlite[postgres]' ({fault})"
        raise Code.NOT_IMPLEMENTED.error(message) from None
