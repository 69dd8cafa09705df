"""What the server needs of the engine beyond the public API: handles that keep to a user's rights, and stored users.

A restricted handle passes its `Access` on to its transactions and snapshots. Each right is checked where data is used:

    a collection by name        `Collection`, and the plan of a query before it runs or is explained
    a document by id, a count   `Reader`, which also serves searches. They bypass the shared cache of vertices
    writing documents           `CollectionWriter.open`
    changing the catalog        `Access.check_change`, before the change is kept

Users are records in the catalog, where no query can reach. The engine does not look into them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from aqlite.engine.database import Database
from aqlite.engine.runtime.access import Access, Moves
from aqlite.engine.transaction import Transaction
from aqlite.storage.write.writer import Writer

__all__ = ["Access", "Moves", "change_users", "restricted", "stored_users"]


def restricted(database: Database, access: Access) -> Database:
    """Another handle on an open database. It is cheap to make, and needs no closing."""
    return database._with_access(access)


async def stored_users(database: Database) -> Mapping[str, str]:
    """Each user's record, by name."""
    return (await database._catalog()).users


async def change_users(
    database: Database | Transaction, change: Callable[[Mapping[str, str]], Mapping[str, str]]
) -> None:
    """Replace the records by what `change` makes of the latest ones, in a commit that is synced."""

    async def write(writer: Writer) -> None:
        users = dict(change(writer.catalog.users))
        if users != writer.catalog.users:
            writer.set_catalog(replace(writer.catalog, users=users))
            writer.wants_sync = True

    await database._session.write(write)
