"""`check`: verifying a database, and repairing it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from aqlite.engine.database import Database
from aqlite.engine.session import Session, reading
from aqlite.storage.errors import Code, Error, short_repr

if TYPE_CHECKING:
    from aqlite.storage.check.report import Report


async def check(db: Database, *, repair: bool = False) -> dict[str, Any]:
    """Verify the documents of one state of the database, and the indexes and counts against them.

    The result has `ok`, `document_count`, `problems` (dicts of `kind`, `collection` and `message`) and `dangling_edges`
    (dicts of `edge` and the `missing` ids), which are no damage. Each list has at most 100 items; `problem_count` and
    `dangling_edge_count` count all, the first as a lower bound if damage is wide.

    With `repair`, what is derived from the documents is rebuilt where it is damaged, in one write. The result then
    describes the state afterwards, and adds what was `found` before, with a `found_count`.
    """
    if not isinstance(db, Database):
        raise Code.BAD_PARAMETER.error(f"db must be a database from `connect`, not {type(db).__name__}")
    if not isinstance(repair, bool):
        raise Code.BAD_PARAMETER.error(f"repair must be True or False, not {short_repr(repair)}")
    session = db._commits
    if not repair:
        return _as_dict(await _check(session))
    found = await _repair(session)
    left = await _check(session) if found.problem_count else found
    return _as_dict(left) | {"found": list(map(dict, found.problems)), "found_count": found.problem_count}


async def _check(session: Session) -> Report:
    from aqlite.storage.check.database import check

    async with reading(session) as reader:
        return await check(reader)


async def _repair(session: Session) -> Report:
    from aqlite.storage.check.repair import repair

    try:
        return await session.write(repair)
    except Error as fault:
        if fault.error_code != Code.CORRUPTED.number:
            raise
        raise Code.CORRUPTED.error(f"nothing was repaired, because the database cannot be written: {fault}") from None


def _as_dict(report: Report) -> dict[str, Any]:
    return {
        "ok": not report.problem_count,
        "document_count": report.document_count,
        "problems": report.problems,
        "problem_count": report.problem_count,
        "dangling_edges": report.dangling_edges,
        "dangling_edge_count": report.dangling_edge_count,
    }
