"""Users, their grants and logins, and what a change of them ends."""

import hashlib
import json
import time

import anyio
import httpx
import jwt
import pytest
from arango import ArangoClient

import aqlite
from aqlite.tools.dumps.all_databases import dump_all
from aqlite.tools.server.state import throttle
from tests.support.helpers import raises, rows
from tests.tools.server.helpers import eventually, failure, mounted
from tests.tools.server.shop import SHOP, add_user, grant, login, ok, query, shop

pytestmark = pytest.mark.usefixtures("quick_hashes")

WAITING = "RETURN SLEEP(100)"


def bearer(token):
    return {"auth": None, "headers": {"authorization": f"Bearer {token}"}}


async def token_of(client, name):
    return (await ok(client.post("/_open/auth", json={"username": name, "password": login(name)[1]})))["jwt"]


async def level(client, name, subject):
    return (await ok(client.get(f"/_api/user/{name}/database/{subject}")))["result"]


def test_a_driver_manages_users(server):
    client = ArangoClient(server.url)
    system = client.db("_system", password=server.password)
    system.create_database(
        "owned", users=[{"username": "zoë", "password": "pä:ss"}, {"username": "root", "password": ""}]
    )
    try:
        for method in ("basic", "jwt"):
            own = client.db("owned", "zoë", "pä:ss", auth_method=method, verify=True)
            own.create_collection(method)
            assert own.databases_accessible_to_user() == ["owned"]
            assert [each["username"] for each in own.users()] == ["zoë"]
        system.update_permission("zoë", "ro", "owned", "jwt")
        assert own.permissions("zoë")["owned"] == {
            "permission": "rw",
            "collections": {"basic": "undefined", "jwt": "ro", "*": "rw"},
        }
        own.update_user("zoë", extra={"a": 1})
        assert system.update_user("zoë", extra={"b": 2})["extra"] == {"a": 1, "b": 2}
        assert system.replace_user("zoë", "new") == {"username": "zoë", "active": True, "extra": {}}
        assert system.permission("zoë", "owned") == "none"
    finally:
        system.delete_database("owned")
        system.delete_user("zoë")
        client.close()


async def test_bad_requests_change_nothing(db):
    async with shop(db) as client:
        await add_user(client, "ann")
        deep = json.loads("[" * 50 + "]" * 50)
        for method, path, body, expected in [
            *(("POST", "", {"user": name}, (400, 1700)) for name in (None, "", "a:b", "a\n", "a" * 257, 7)),
            ("POST", "", {"user": "root"}, (409, 1702)),
            ("PATCH", "/ann", {"passwd": 7}, (400, 10)),
            ("PATCH", "/ann", {"active": "no"}, (400, 10)),
            ("PATCH", "/ann", {"extra": {"a": "a" * 20_000}}, (400, 10)),
            ("PATCH", "/ann", {"extra": {"a": deep}}, (400, 10)),
            ("PATCH", "/root", {"active": False}, (403, 11)),
            ("DELETE", "/root", None, (403, 11)),
            ("DELETE", "/absent", None, (404, 1703)),
            ("PUT", "/root/database/shop", {"grant": "ro"}, (403, 11)),
            ("PUT", "/ann/database/shop", {"grant": "all"}, (400, 10)),
            ("PUT", "/ann/database/absent", {"grant": "rw"}, (404, 1228)),
            ("PUT", "/ann/database/shop/absent", {"grant": "rw"}, (404, 1203)),
            ("PUT", "/ann/database/shop/_graphs", {"grant": "rw"}, (403, 11)),
            ("PUT", "/ann/database/*/open", {"grant": "rw"}, (400, 10)),
        ]:
            assert failure(await client.request(method, f"/_api/user{path}", json=body)) == expected, (path, body)
        assert failure(await client.post("/_api/database", json={"name": "new", "users": [{}]})) == (400, 1700)
        assert (await ok(client.get("/_api/database")))["result"] == ["_system", "shop"]
        assert await ok(client.get("/_api/user/ann/database", auth=login("ann"))) == {
            "error": False,
            "code": 200,
            "result": {},
        }


async def test_wildcards_resolve_as_in_the_manual(db):
    async with shop(db) as client:
        await add_user(client, "ann")
        for subject, granted, expected in [
            ("shop/open", "rw", {"shop": "none", "shop/open": "none"}),
            ("*", "ro", {"_system": "ro", "later": "ro", "shop/open": "rw", "shop/links": "ro"}),
            ("_system", "none", {"_system": "none", "shop": "ro"}),
            ("shop/*", "none", {"shop/links": "ro"}),
            ("*/*", "rw", {"shop": "ro", "shop/links": "rw", "shop/_system_collection": "ro"}),
            ("shop/links", "none", {"shop/links": "none"}),
            ("_system", "rw", {"later": "rw", "shop": "rw", "shop/links": "none"}),
            ("shop", "none", {"shop": "none", "shop/open": "none"}),
        ]:
            await grant(client, "ann", subject, granted)
            assert {each: await level(client, "ann", each) for each in expected} == expected


async def test_grants_go_with_what_they_are_on(db):
    async with shop(db) as client:
        await add_user(client, "ann", shop="ro", shop__hidden="none", shop__open="rw")
        await ok(client.put(f"{SHOP}/collection/hidden/rename", json={"name": "moved"}))
        assert [await level(client, "ann", f"shop/{each}") for each in ("hidden", "moved")] == ["ro", "none"]
        began = await ok(client.post(f"{SHOP}/transaction/begin", json={"collections": {"write": "open"}}))
        await ok(
            client.delete(f"{SHOP}/gharial/g?dropCollections=1", headers={"x-arango-trx-id": began["result"]["id"]})
        )
        assert await level(client, "ann", "shop/open") == "rw"
        await ok(client.put(f"{SHOP}/transaction/{began['result']['id']}"))
        assert await level(client, "ann", "shop/open") == "ro"
        await ok(client.delete("/_api/database/shop"))
        assert await level(client, "ann", "shop") == "none"


CHANGES = {
    "password": ("PATCH", "", {"passwd": "new"}),
    "deactivated": ("PATCH", "", {"active": False}),
    "deleted": ("DELETE", "", None),
    "collection": ("PUT", "/database/shop/hidden", {"grant": "none"}),
}


@pytest.mark.parametrize(("change", "anyio_backend"), list(zip(CHANGES, ["asyncio", "trio"] * 2, strict=True)))
async def test_a_change_ends_what_the_user_began(db, change):
    async with shop(db) as client, anyio.create_task_group() as group:
        await add_user(client, "ann", shop="rw")
        token, ann = await token_of(client, "ann"), login("ann")
        cursor = (await ok(query(client, "ann", "FOR d IN hidden RETURN d", batchSize=1)))["id"]
        began = await ok(client.post(f"{SHOP}/transaction/begin", json={"collections": {"write": "open"}}, auth=ann))
        await ok(
            client.post(f"{SHOP}/document/open", json={}, headers={"x-arango-trx-id": began["result"]["id"]}, auth=ann)
        )
        await query(client, "ann", WAITING, {"x-arango-async": "store"})
        answers = []

        async def run():
            answers.append(failure(await query(client, "ann", WAITING)))

        async def running(count):
            return len(await ok(client.get("/_api/query/current?all=1"))) == count

        group.start_soon(run)
        await eventually(lambda: running(2))
        # Neither of these takes anything away.
        await grant(client, "ann", "*", "ro")
        await ok(client.patch("/_api/user/ann", json={"extra": {"a": 1}, "active": True}))
        assert await running(2)
        assert len((await ok(client.get(f"{SHOP}/transaction", **bearer(token))))["transactions"]) == 1

        method, path, body = CHANGES[change]
        await ok(client.request(method, f"/_api/user/ann{path}", json=body))
        await eventually(lambda: running(0))
        await ok(client.post(f"{SHOP}/document/open", json={}))
        assert (await ok(client.get(f"{SHOP}/collection/open/count")))["count"] == 4
        if change == "collection":
            assert failure(await client.post(f"{SHOP}/cursor/{cursor}", auth=ann)) == (404, 1600)
            assert await ok(client.get(f"{SHOP}/job/done", **bearer(token))) == []
        else:
            assert failure(await client.get(f"{SHOP}/version", auth=ann)) == (401, 11)
            if change == "deleted":
                await add_user(client, "ann", shop="rw")
            await ok(client.patch("/_api/user/ann", json={"active": True}))
            assert failure(await client.get(f"{SHOP}/version", **bearer(token))) == (401, 11)
    assert answers == [(410, 1500)]


async def test_a_user_cannot_hold_off_their_removal_and_can_change_their_password(db):
    await db.create_collection("things")
    async with mounted(db) as (_, client):
        await add_user(client, "ann", _system="ro", _system__things="rw")
        for auth, method in ((login("ann"), "PATCH"), (("ann", "new"), "DELETE")):
            await ok(client.post("/_api/transaction/begin", json={"collections": {"write": "things"}}, auth=auth))
            with anyio.fail_after(20):
                caller = auth if method == "PATCH" else client.auth
                await ok(client.request(method, "/_api/user/ann", json={"passwd": "new"}, auth=caller))


async def test_servers_on_one_postgres_database_share_users(postgres_url):
    async with mounted(postgres_url) as (_, first), mounted(postgres_url) as (_, second):
        await add_user(first, "ann", _system="rw")
        await ok(second.patch("/_api/user/ann", json={"extra": {"a": 1}}, auth=login("ann")))
        assert (await ok(first.get("/_api/user/ann")))["extra"] == {"a": 1}

        async def revoke():
            await eventually(lambda: ok(second.get("/_api/query/current?all=1")))
            await ok(first.delete("/_api/user/ann"))

        with anyio.fail_after(30):
            async with anyio.create_task_group() as group:
                group.start_soon(revoke)
                answer = await second.post("/_api/cursor", json={"query": WAITING}, auth=login("ann"))
        assert failure(answer) == (410, 1500)


async def test_users_are_stored_out_of_reach_and_raise_the_format(tmp_path):
    folder = tmp_path / "db"
    async with shop(folder) as client:
        await grant(client, "root", "shop", "rw")
        await ok(client.delete(f"{SHOP}/gharial/g?dropCollections=1"))
        assert (folder / "AQLITE").read_text().split() == ["aqlite", "format", "1"]
        await add_user(client, "ann", shop="ro")
        assert (folder / "AQLITE").read_text().split() == ["aqlite", "format", "2"]
    assert not any(login("ann")[1].encode() in each.read_bytes() for each in folder.iterdir() if each.is_file())
    await dump_all(str(folder), str(tmp_path / "dump"), False, None)
    manifests = [json.loads((tmp_path / "dump" / name / "dump.json").read_text()) for name in ("_system", "shop")]
    assert [each["aqlite"]["format"] for each in manifests] == [2, 1]
    async with aqlite.connect(folder) as db:
        assert await db.collections() == []
        with raises(1203):
            await rows(db, "FOR u IN _users RETURN u")
        await db.create_collection("added")
    async with mounted(folder, read_only=True) as (_, client):
        await ok(query(client, "ann", "RETURN 1"))
        assert failure(await client.delete("/_api/user/ann")) == (403, 1004)


async def test_a_password_is_hashed_once_and_with_its_own_salt(db, monkeypatch):
    async with mounted(db) as (_, client):
        await add_user(client, "ann", _system="ro")
    salts, scrypt = [], hashlib.scrypt
    monkeypatch.setattr(
        hashlib, "scrypt", lambda *given, **named: salts.append(named["salt"]) or scrypt(*given, **named)
    )
    async with mounted(db) as (_, client):
        async with anyio.create_task_group() as group:
            for _ in range(30):
                group.start_soon(ok, client.get("/_api/version", auth=login("ann")))
        assert len(salts) == 1
        await ok(client.post("/_api/user", json={"user": "bob", "passwd": login("ann")[1]}))
        assert len(set(salts)) == 2


async def test_guesses_are_throttled_and_lock_nobody_out(db, monkeypatch):
    monkeypatch.setattr(throttle, "GUESS_SECONDS", 1000)
    monkeypatch.setattr(throttle, "LONGEST_WAIT_SECONDS", 0.2)
    async with mounted(db) as (app, client):

        async def status(password, address="192.0.2.1"):
            async with httpx.AsyncClient(transport=httpx.ASGITransport(app, client=(address, 1))) as other:
                return (await other.get("http://localhost/_api/version", auth=("root", password))).status_code

        assert {await status("outdated") for _ in range(30)} == {401}
        assert [await status(f"guess {number}") for number in range(10)] == [401] * 9 + [429]
        assert await status("secret") == 429
        assert await status("secret", "192.0.2.2") == 200
        assert [await status(str(number), f"2001:db8::{number}") for number in range(11)] == [401] * 10 + [429]
        now = time.monotonic()
        monkeypatch.setattr(throttle, "monotonic", lambda: now + 1001)
        assert [await status("secret") for _ in range(3)] == [200] * 3
        logins = [await client.post("/_open/auth", json={"username": "root", "password": str(n)}) for n in range(11)]
        assert [each.status_code for each in logins] == [401] * 10 + [429]


async def test_the_superuser_needs_the_secret(db, start_server, tmp_path):
    def token(secret, **claims):
        return bearer(jwt.encode({"iss": "arangodb", "exp": time.time() + 60, **claims}, secret))

    secret = "s" * 32
    (tmp_path / "secret").write_text(f"{secret}\n")
    with start_server("--jwt-secret-file", tmp_path / "secret").client() as client:
        for claims, name in (({"server_id": "any"}, None), ({"preferred_username": "root"}, "root")):
            answer = client.post("/_api/cursor", json={"query": "RETURN CURRENT_USER()"}, **token(secret, **claims))
            assert answer.json()["result"] == [name]
        for wrong in (
            token(secret),
            token("t" * 32, server_id="any"),
            token(secret, server_id="any", exp=1),
            token(secret, server_id="any", iss="other"),
            token(secret, server_id="any", preferred_username="absent"),
        ):
            assert failure(client.get("/_api/user", **wrong)) == (401, 11)
    async with mounted(db) as (_, client):
        assert failure(await client.get("/_api/user", **token(secret, server_id="any"))) == (401, 11)
    with raises(10, "secret"):
        aqlite.asgi_app(db, password="a", jwt_secret="")


async def test_databases_are_managed_only_in_system_and_with_rw_on_it(db):
    async with shop(db) as client:
        await add_user(client, "ann", shop="rw", _system="ro")
        client.auth = login("ann")
        for place, expected in [(SHOP, (403, 1230)), ("/_api", (403, 11))]:
            assert failure(await client.post(f"{place}/database", json={"name": "new"})) == expected
            assert failure(await client.delete(f"{place}/database/shop")) == expected
