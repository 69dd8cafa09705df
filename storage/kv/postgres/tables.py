"""Finding the tables of a database, or making them."""

import os

from aqlite.storage.errors import Code
from aqlite.storage.format import versions
from aqlite.storage.kv.postgres import errors, sql
from aqlite.storage.kv.postgres.connection import Rows
from aqlite.storage.kv.postgres.errors import Fault
from aqlite.storage.kv.postgres.pool import Pool

# The SQLSTATEs for a table that exists already.
_TAKEN = ("23505", "42P07", "42710")


def new_stamp() -> bytes:
    return os.urandom(16)


async def prepare(pool: Pool, url: str, create: bool) -> None:
    if await _exist(pool, url):
        return
    if not create:
        raise Code.DATABASE_NOT_FOUND.error(f"there is no database at {url}: it has no table aqlite_state")
    try:
        connection, _ = await pool.begin(sql.BEGIN_LATEST, *sql.create_tables(new_stamp()), sql.COMMIT)
        pool.give_back(connection, in_transaction=False)
    except Fault as fault:
        # Another process may have been quicker.
        if fault.state not in _TAKEN:
            raise
    if not await _exist(pool, url):
        raise Code.DATABASE_INVALID.error(f"{url} has some of aqlite's tables, but not aqlite_state")


def check_format(rows: Rows, url: str) -> None:
    if len(rows) != 1:
        raise Code.CORRUPTED.error(f"the database at {url} is damaged: aqlite_state has {len(rows)} rows, not one")
    versions.check_format(int.from_bytes(rows[0][0]), f"the database at {url}")


async def _exist(pool: Pool, url: str) -> bool:
    try:
        # Not a view: its snapshot could be older than the tables, which would then look empty.
        connection, request = await pool.begin(sql.BEGIN_LATEST, sql.READ_FORMAT)
    except Fault as fault:
        if fault.state == errors.NO_TABLE:
            return False
        raise
    pool.give_back(connection)
    check_format(request.rows(), url)
    return True
