"""Generators of queries for `test_rules`."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field

import aqlite

ABSENT = object()
AWKWARD = [ABSENT, None, "2", "", True, 0, 1, 2, 3, 2.5, [1]]


def in_any_order(rows):
    return sorted(json.dumps(row, sort_keys=True) for row in rows)


def awkward(chance, *names):
    """Attributes that may be missing, null or of any type."""
    return {name: value for name in names if (value := chance.choice(AWKWARD)) is not ABSENT}


@dataclass
class Case:
    """`essence` makes of the rows what must not change. Use `list` where the order is promised."""

    query: str
    binds: dict = field(default_factory=dict)
    essence: Callable = field(default=in_any_order, repr=False)

    async def outcome(self, db, rules):
        """Writes are rolled back."""
        tx = await db.transaction()
        try:
            cursor = await tx.aql.execute(self.query, bind_vars=self.binds, optimizer_rules=rules)
            return self.essence(await cursor.to_list())
        except (aqlite.ConflictError, aqlite.NotFoundError) as error:
            return error.error_code
        finally:
            await tx.abort()
