"""Short ways to run a query in a test."""

from contextlib import contextmanager

import pytest

import aqlite


async def rows(db, query, /, **binds):
    """All rows of a query."""
    cursor = await db.aql.execute(query, bind_vars=binds)
    return await cursor.to_list()


async def rows_and_warnings(db, query, /, **binds):
    """All rows of a query, and the set of its warnings' numbers."""
    cursor = await db.aql.execute(query, bind_vars=binds)
    return await cursor.to_list(), {warning["code"] for warning in cursor.warnings}


@contextmanager
def raises(error_code, match=None):
    """Expect an `aqlite.Error` with this number, whose message matches the pattern."""
    with pytest.raises(aqlite.Error, match=match) as caught:
        yield caught
    assert caught.value.error_code == error_code, caught.value
