"""What the tests of the server's core share."""

from contextlib import asynccontextmanager

import anyio
import httpx
from starlette.applications import Starlette
from starlette.routing import Mount

import aqlite

ENDLESS = "FOR a IN 1..100000 FOR b IN 1..100000 FILTER a + b < 0"


def failure(response):
    """The status and error number of a response that has ArangoDB's form."""
    body = response.json()
    assert (body["error"], body["code"]) == (True, response.status_code), body
    assert body["errorMessage"]
    assert response.headers["content-type"].startswith("application/json")
    return response.status_code, body["errorNum"]


@asynccontextmanager
async def mounted(database, **options):
    """The application under a prefix in another one, with no lifespan events, and a client of it."""
    app = aqlite.asgi_app(database, password="secret", **options)
    transport = httpx.ASGITransport(Starlette(routes=[Mount("/my/arango", app)]))
    try:
        async with httpx.AsyncClient(
            transport=transport, base_url="http://localhost/my/arango", auth=("root", "secret")
        ) as client:
            yield app, client
    finally:
        await app.close()


async def eventually(condition):
    with anyio.fail_after(30):
        while not await condition():  # noqa: ASYNC110
            await anyio.sleep(0.05)
