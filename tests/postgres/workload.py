"""A workload in which a lost, partial or stale write shows, and a process that runs it beside others.

Each transaction adds one to a counter, logs the new number under a generated key, and moves the one route from start
to goal so that it passes a vertex named after that number. Every fifth also makes a collection named after it.

python -m tests.postgres.workload URL FOLDER PROCESSES STEPS BACKEND
"""

import json
import os
import sys

import anyio

import aqlite
from tests.support.helpers import rows

ROUTE = """
    LET route = (FOR v IN OUTBOUND SHORTEST_PATH 'stops/start' TO 'stops/goal' legs RETURN v._key)
    LET next = (FOR v IN OUTBOUND 'stops/start' legs RETURN v._key)
    RETURN [DOCUMENT('stops/start').number, LENGTH(log), route, next]
"""


async def prepare(db):
    async with db.transaction() as tx:
        if not await tx.has_collection("stops"):
            await tx.create_collection("log")
            await tx.create_collection("legs", edge=True)
            await (await tx.create_collection("stops")).insert_many([{"_key": "start"}, {"_key": "goal"}])
            await _write(tx, 0)


async def advance(db):
    """One transaction. Returns the new number and the key of its log entry."""
    async with db.transaction() as tx:
        number = (await tx.collection("stops").get("start"))["number"] + 1
        await _write(tx, number)
        entry = await tx.collection("log").insert({"number": number})
    return number, entry["_key"]


async def _write(tx, number):
    stop = f"stops/{number}"
    await tx.collection("stops").update({"_key": "start", "number": number})
    await tx.collection("stops").insert({"_key": str(number)})
    legs = [
        {"_key": "first", "_from": "stops/start", "_to": stop},
        {"_key": "last", "_from": stop, "_to": "stops/goal"},
    ]
    await tx.collection("legs").insert_many(legs, overwrite_mode="replace")
    if number % 5 == 0:
        await tx.create_collection(f"made{number}")


async def observe(db, acknowledged):
    """Check that a search sees one whole state, no older than the number `acknowledged`. Returns its number."""
    assert await rows(db, f"RETURN LENGTH(made{acknowledged // 5 * 5})") == [0]
    [(number, logged, route, following)] = await rows(db, ROUTE)
    assert number >= acknowledged, f"saw {number} after {acknowledged} was acknowledged"
    assert (logged, route, following) == (number, ["start", str(number), "goal"], [str(number)])
    return number


async def audit(db):
    """Check that the log has each number once and that all is sound. Returns the log's pairs of number and key."""
    log = [tuple(row) for row in await rows(db, "FOR entry IN log SORT entry.number RETURN [entry.number, entry._key]")]
    assert [number for number, _ in log] == list(range(1, len(log) + 1))
    assert await observe(db, len(log)) == len(log)
    assert (await aqlite.check(db))["problems"] == []
    return log


async def _work(url, folder, processes, steps):
    """The processes tell each other what was acknowledged by the names of files, so not through the database."""
    folder, written = anyio.Path(folder), []

    async def write(db):
        for _ in range(steps):
            written.append(await advance(db))
            await (folder / f"{written[-1][0]}.acknowledged").touch()

    await (folder / f"{os.getpid()}.ready").touch()
    while len([path async for path in folder.glob("*.ready")]) < processes:  # noqa: ASYNC110
        await anyio.sleep(0.005)
    async with aqlite.connect(url) as db, anyio.create_task_group() as tasks:
        await prepare(db)
        tasks.start_soon(write, db)
        acknowledged = 0
        while await observe(db, acknowledged) < processes * steps:
            await anyio.sleep(0.002)
            acknowledged = max([int(path.stem) async for path in folder.glob("*.acknowledged")], default=0)
    print(json.dumps(written))


if __name__ == "__main__":
    anyio.run(_work, sys.argv[1], sys.argv[2], int(sys.argv[3]), int(sys.argv[4]), backend=sys.argv[5])
