"""Makes a sample: `python -m tests.formats.make NEW_FOLDER`. It needs PostgreSQL.

A folder `2/NAME` is filled by `format_2/NAME.py`, and any other as `1/` was.
RocksDB writes the host's name into its tables, so use a host called `localhost`.
"""

import sys
from importlib import import_module
from pathlib import Path

import anyio
import psycopg

import aqlite
from aqlite.engine.restricted import stored_users
from aqlite.storage.kv.postgres.sql import create_tables
from aqlite.tools.dumps.all_databases import dump_all
from tests.formats.contents import DOCUMENTS, GRAPHS, INDEXES, LAST_KEYS
from tests.postgres.cluster import Cluster


async def fill(db):
    collections = {
        "towns": await db.create_collection("towns"),
        "roads": await db.create_collection("roads", edge=True),
        "ranked": await db.create_collection("ranked", last_key=40),
        "emptied": await db.create_collection("emptied"),
        "renamed": await db.create_collection("original", last_key=LAST_KEYS["renamed"]),
    }
    for name, indexes in INDEXES.items():
        for index in indexes:
            await collections[name].add_index(**index)

    await collections["emptied"].insert_many([{"n": n} for n in range(3)])
    await collections["emptied"].truncate()
    dropped = await db.create_collection("dropped", edge=True)
    await dropped.insert({"_from": "towns/ayr", "_to": "towns/forgotten"})
    await db.delete_collection("dropped")

    for name, documents in DOCUMENTS.items():
        if name == "ranked":
            documents = [{"_rev": each["_rev"], "rank": each["rank"]} for each in documents]
        await collections[name].insert_many(documents, keep_revisions=True)
    await collections["renamed"].rename("renamed")
    for graph in GRAPHS:
        await db.create_graph(**graph)


def as_sql(url):
    lines = [text.decode() for text, *_ in create_tables(b"") if text.startswith(b"CREATE")]
    with psycopg.connect(url) as connection:
        for table in ("aqlite_state", "aqlite_commits", "aqlite_entries"):
            for row in connection.execute(f"SELECT * FROM {table} ORDER BY 1"):
                values = [f"'\\x{value.hex()}'" if type(value) is bytes else str(value) for value in row]
                lines.append(f"INSERT INTO {table} VALUES ({', '.join(values)})")
    return "".join(f"{line};\n" for line in lines)


async def make(folder, url, fill):
    async with aqlite.connect(folder / "database") as db:
        await fill(db)
        await aqlite.dump(db, folder / "dump")
        await aqlite.dump(db, folder / "dump.sqlite")
        has_users = bool(await stored_users(db))
    if has_users:
        await dump_all(str(folder / "database"), str(folder / "dump-all"), False, None)
    async with aqlite.connect(url) as db:
        await fill(db)


if __name__ == "__main__":
    target = Path(sys.argv[1])
    filler = import_module(f"tests.formats.format_2.{target.name}").fill if target.parent.name == "2" else fill
    target.mkdir(parents=True)
    with Cluster() as cluster, cluster.database() as location:
        anyio.run(make, target, location, filler)
        (target / "postgres.sql").write_text(as_sql(location))
    # RocksDB's diary is no part of the database, and names the machine's paths.
    for diary in target.glob("database/LOG*"):
        diary.unlink()
