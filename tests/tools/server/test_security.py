"""Who gets in, and what bad input gets."""

import base64
import json
import re
import socket
import time
import zlib
from urllib.parse import quote

import httpx
import jwt
import pytest

import aqlite
from aqlite.tools.server.routing import route_table
from tests.tools.server.helpers import failure, mounted


def test_every_route_but_login_refuses_missing_and_wrong_credentials(server):
    claims = {"iss": "arangodb", "iat": int(time.time()), "exp": time.time() + 600, "preferred_username": "root"}
    wrong = [
        "",
        "Basic " + base64.b64encode(b"root:wrong").decode(),
        "Bearer " + jwt.encode(claims, "a secret that is not the server's own", "HS256"),
    ]
    requests = [(route.method, re.sub(r"{.*?}", "x", route.path)) for route in route_table()]
    assert {("POST", "/_api/cursor"), ("DELETE", "/_api/database/x"), ("POST", "/_open/auth/renew")} <= set(requests)
    requests += [("GET", "/"), ("GET", "/_api/view"), ("GET", "/_open/auth"), ("GET", "/_db/absent/_api/version")]
    with server.client(auth=None) as client:
        for method, path in requests:
            for authorization in wrong:
                headers = {"authorization": authorization} if authorization else {}
                prefix = "/_db/_system" if authorization else ""
                assert failure(client.request(method, prefix + path, headers=headers)) == (401, 11), (method, path)
        assert client.head("/_api/version").status_code == 401


def test_near_misses_are_refused(server):
    def basic(text):
        return "Basic " + base64.b64encode(text.encode()).decode()

    claims = {"iss": "arangodb", "exp": time.time() + 600}
    near = [basic("root:"), basic(f"other:{server.password}"), basic(f"root:{server.password} "), "Basic", "Basic !"]
    near += ["Bearer " + jwt.encode(claims, None, "none"), "Bearer a.b.c", b"Bearer \xff", b"Basic \xff"]
    with server.client(auth=None) as client:
        for authorization in near:
            assert failure(client.get("/_api/version", headers={"authorization": authorization})) == (401, 11)


def test_login_gives_a_token(server):
    with server.client(auth=None) as client:
        assert failure(client.post("/_open/auth", json={"username": "root", "password": "\N{SNOWMAN}"})) == (401, 401)
        assert failure(client.post("/_open/auth", json={"username": "me", "password": server.password})) == (401, 401)
        assert failure(client.post("/_open/auth", json={"username": "root"})) == (400, 400)
        assert failure(client.post("/_open/auth", content=iter([b" " * 10_000] * 2))) == (413, 32)
        for path in ("/_open/auth", "/_db/any/_open/auth"):
            token = client.post(path, json={"username": "root", "password": server.password}).json()["jwt"]
            renewed = client.post("/_open/auth/renew", headers={"authorization": f"bearer {token}"}).json()["jwt"]
            assert (
                client.get("/_api/version", headers={"authorization": f"Bearer {renewed}"}).json()["server"] == "arango"
            )


async def test_a_token_ends_with_its_hour_and_its_server(db, monkeypatch):
    async with mounted(db) as (_, client), mounted(db) as (_, other):
        login = {"username": "root", "password": "secret"}
        fresh = (await client.post("/_open/auth", json=login)).json()["jwt"]
        with monkeypatch.context() as patch:
            earlier = time.time() - 3601
            patch.setattr(time, "time", lambda: earlier)
            stale = (await client.post("/_open/auth", json=login)).json()["jwt"]
        for asked, token, status in ((client, fresh, 200), (client, stale, 401), (other, fresh, 401)):
            response = await asked.get("/_api/version", auth=None, headers={"authorization": f"Bearer {token}"})
            assert response.status_code == status


def test_credentials_are_checked_before_the_body_is_read(server):
    with socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), timeout=30) as connection:
        connection.sendall(b"POST /_api/cursor HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 401")


def test_without_authentication_other_sites_are_kept_out(start_server):
    server = start_server("--no-auth")
    port = httpx.URL(server.url).port
    with server.client(auth=None) as client:
        for headers in ({}, {"host": f"localhost:{port}"}, {"host": f"[::1]:{port}"}, {"origin": server.url}):
            assert client.get("/_api/version", headers=headers).status_code == 200
        for headers in (
            {"host": f"rebound.example:{port}", "origin": f"http://rebound.example:{port}"},
            {"host": "localhost.example"},
            {"host": "127.0.0.1.example"},
            {"origin": "https://site.example"},
            {"origin": "http://127.0.0.1:1"},
            {"origin": "null"},
            {"sec-fetch-site": "cross-site"},
        ):
            assert failure(client.post("/_api/database", json={"name": "planted"}, headers=headers)) == (403, 11)
        assert client.get("/_api/database").json()["result"] == ["_system"]


async def test_an_application_is_never_open_by_accident(db):
    for arguments in (
        {},
        {"password": None},
        {"password": ""},
        {"no_auth": "false"},
        {"password": "a", "no_auth": True},
    ):
        with pytest.raises(aqlite.InputError, match="password"):
            aqlite.asgi_app(db, **arguments)
    app = aqlite.asgi_app(db, no_auth=True)
    for address, status in (("127.0.0.1", 200), ("192.0.2.1", 403)):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app, client=(address, 1))) as client:
            assert (await client.get("http://localhost/_api/version")).status_code == status
    await app.close()


def test_no_name_leads_outside_the_folder(server):
    names = [
        "../out",
        "..",
        ".",
        "/tmp/out",
        "a/b",
        "",
        "a\0",
        "1a",
        "_a",
        "a:b",
        " a",
        "e\u0301",
        "a" * 129,
        "\ud800",
        7,
    ]
    with server.client() as client:
        for name in names:
            assert failure(client.post("/_api/database", content=json.dumps({"name": name}))) == (400, 1229)
        for name in ("%2E%2E", "%2E", "..%2F..", "..%2Fdatabases", "%00", "%FF"):
            assert failure(client.get(f"/_db/{name}/_api/version")) == (404, 1228)
            assert failure(client.delete(f"/_api/database/{name}")) == (404, 1228)
        odd = "a\\..\\é %2F?"
        assert client.post("/_api/database", json={"name": odd}).status_code == 201
        assert client.get(f"/_db/{quote(odd)}/_api/database/current").json()["result"]["name"] == odd
        assert client.delete(f"/_api/database/{quote(odd)}").status_code == 200
    assert list(server.folder.parent.iterdir()) == [server.folder]


async def test_bodies_are_bounded(db):
    query, deflated = b'{"query": "RETURN 1"}', {"content-encoding": "deflate"}
    async with mounted(db, max_body_bytes=1000) as (_, client):
        assert (await client.post("/_api/cursor", content=zlib.compress(query), headers=deflated)).json()["result"] == [
            1
        ]
        for content, headers, expected in (
            (query.ljust(1001), {}, (413, 32)),
            (zlib.compress(query.ljust(1001)), deflated, (413, 32)),
            (zlib.compress(query)[:-5], deflated, (400, 10)),
            (query, deflated, (400, 10)),
            (query, {"content-encoding": "br"}, (415, 415)),
        ):
            assert failure(await client.post("/_api/cursor", content=content, headers=headers)) == expected


def test_bad_json_is_refused(http):
    for body in (b"{", b"\xff", b"[" * 100_000, b"[" * 400_000, b'{"query": NaN}', b"1" * 5000):
        assert failure(http.post("/_api/cursor", content=body)) == (400, 600)


def test_options_of_any_type_give_no_server_error(http):
    values = [
        "null",
        "true",
        "-1",
        "0.5",
        "1e999",
        "9" * 400,
        '"\\ud800"',
        "[[]]",
        '{"rules": [1], "write": 1, "a": 1e999}',
    ]
    query = "query bindVars count batchSize ttl options optimizer stream fullCount maxRuntime profile maxWarningCount"
    for path, base, names in (
        ("/_api/cursor", '"query": "FOR i IN 1..2 RETURN i"', query),
        ("/_api/explain", '"query": "RETURN 1"', "query bindVars allPlans"),
        ("/_api/query", '"query": "RETURN 1"', "query"),
        ("/_api/transaction/begin", '"collections": {}', "collections lockTimeout allowImplicit maxTransactionSize"),
    ):
        for body in [*values, *(f'{{{base}, "{name}": {value}}}' for name in names.split() for value in values)]:
            response = http.post(path, content=body)
            assert response.status_code in (200, 201, 400, 410), (path, body, response.text)


def test_what_is_lacking_says_so(http):
    for response in (
        http.get("/_api/token/root"),
        http.post("/_api/view", json={}),
        http.post("/_api/foxx"),
        http.get("/_api/analyzer/text_en"),
        http.put("/_api/simple/near", json={}),
        http.post("/_api/transaction", json={"action": "function () {}"}),
    ):
        assert failure(response) == (400, 9)
        assert response.json()["errorMessage"].startswith("not implemented: aqlite does not support")
    assert failure(http.get("/_api/nothing")) == (404, 404)
    assert failure(http.patch("/_api/version")) == (405, 405)


def test_read_only_must_be_a_switch(tmp_path):
    with pytest.raises(aqlite.InputError, match="read_only must be True or False"):
        aqlite.asgi_app(tmp_path, no_auth=True, read_only="false")
