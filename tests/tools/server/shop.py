"""A server in this process with a database to protect, and requests as any of its users."""

from contextlib import asynccontextmanager

from tests.tools.server.helpers import mounted

SECRET = "xyzzy"
SHOP = "/_db/shop/_api"


def login(name):
    return name, f"password of {name}"


async def ok(request):
    response = await request
    assert response.status_code < 300, response.text
    return response.json()


async def add_user(client, name, **grants):
    """A grant's name is its path, with `__` for the slash."""
    await ok(client.post("/_api/user", json={"user": name, "passwd": login(name)[1]}))
    for subject, level in grants.items():
        await grant(client, name, subject.replace("__", "/"), level)


async def grant(client, name, subject, level):
    await ok(client.put(f"/_api/user/{name}/database/{subject}", json={"grant": level}))


def query(client, user, text, headers=None, **options):
    return client.post(f"{SHOP}/cursor", json={"query": text, **options}, auth=login(user), headers=headers)


@asynccontextmanager
async def shop(db, **options):
    """The graph is open/a -> hidden/h -> open/b, and open/a -> open/c. Only `hidden` holds the secret."""
    async with mounted(db, **options) as (_, client):
        await ok(client.post("/_api/database", json={"name": "shop"}))
        ends = ["open", "hidden"]
        definitions = [{"collection": "links", "from": ends, "to": ends}]
        await ok(client.post(f"{SHOP}/gharial", json={"name": "g", "edgeDefinitions": definitions}))
        await ok(client.post(f"{SHOP}/document/open", json=[{"_key": key, "word": key} for key in "abc"]))
        await ok(client.post(f"{SHOP}/document/hidden", json=[{"_key": key, "word": SECRET} for key in "ah"]))
        pairs = {"a": ("open/a", "hidden/h"), "b": ("hidden/h", "open/b"), "c": ("open/a", "open/c")}
        edges = [{"_key": key, "_from": start, "_to": end, "km": 1} for key, (start, end) in pairs.items()]
        await ok(client.post(f"{SHOP}/document/links", json=edges))
        for name in ends:
            index = {"type": "persistent", "name": "words", "fields": ["word"]}
            await ok(client.post(f"{SHOP}/index?collection={name}", json=index))
        yield client
