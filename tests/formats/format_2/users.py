"""A server's users. Of the dumps, only `dump-all` has them; `tests/tools/server/test_stored_users.py` logs in."""

import aqlite
from tests.support.helpers import rows
from tests.tools.server.helpers import mounted

USERS = [
    {"user": "ann", "passwd": "ann's password", "active": True, "extra": {"team": ["a", 1.5, None]}},
    {"user": "zoë", "passwd": "pä:ss", "active": True, "extra": {}},
    {"user": "former", "passwd": "", "active": False, "extra": {}},
]
GRANTS = {
    "ann": {"_system": "ro", "_system/notes": "rw", "_system/wages": "none"},
    "zoë": {"*": "ro", "*/*": "rw"},
    "former": {"_system": "rw"},
}
NOTES = [{"_key": "a", "_rev": "r1", "tags": ["x"], "lines": [1]}]


async def fill(db):
    notes = await db.create_collection("notes")
    await notes.insert_many(NOTES, keep_revisions=True)
    # This gives format 2 also to the dumps that have no users.
    await notes.add_index(fields=["tags[*]", "lines[*]"])
    await db.create_collection("wages")
    async with mounted(db) as (_, client):
        for user in USERS:
            (await client.post("/_api/user", json=user)).raise_for_status()
            for subject, level in GRANTS[user["user"]].items():
                path = f"/_api/user/{user['user']}/database/{subject}"
                (await client.put(path, json={"grant": level})).raise_for_status()


async def check_whole(db):
    assert [each["name"] for each in await db.collections()] == ["notes", "wages"]
    assert await rows(db, "FOR d IN notes RETURN UNSET(d, '_id')") == NOTES
    assert (await aqlite.check(db))["problems"] == []


async def check_writes(db):
    await (await db.create_collection("added")).insert({})
    assert (await aqlite.check(db))["problems"] == []


async def check_users(location):
    async with mounted(location) as (_, client):
        listed = {each.pop("user"): each for each in (await client.get("/_api/user")).json()["result"]}
        assert listed.keys() == {"root", *GRANTS}
        for user, statuses in zip(USERS, [(202, 403), (202, 202), (401, 401)], strict=True):
            name = user["user"]
            assert listed[name] == {"active": user["active"], "extra": user["extra"]}
            for subject, level in GRANTS[name].items():
                assert (await client.get(f"/_api/user/{name}/database/{subject}")).json()["result"] == level
            for collection, status in zip(("notes", "wages"), statuses, strict=True):
                response = await client.post(f"/_api/document/{collection}", json={}, auth=(name, user["passwd"]))
                assert response.status_code == status
