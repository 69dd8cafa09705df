"""No route and no query goes beyond its user's rights."""

import itertools
import re

import pytest

from aqlite.tools.server.call import Needs
from aqlite.tools.server.routing import route_table
from tests.tools.server.helpers import eventually, failure
from tests.tools.server.shop import SECRET, SHOP, add_user, grant, login, ok, query, shop

pytestmark = pytest.mark.usefixtures("quick_hashes")

COLLECTIONS = ["hidden", "open", "links"]
FLAGS = "vertex=open/a&type=auto&full=1&stamp=9999999999&dropCollections=1&dropCollection=1&returnOld=1"
QUERIES = ["FOR d IN @@c RETURN d", "FOR d IN @@c REMOVE d IN @@c RETURN OLD"]


def bodies(collection):
    """What would make sense to some route. A route that takes none of these needs its own added here."""
    document = {"_key": "a", "_from": "open/a", "_to": "open/b", "word": "changed"}
    fields = {
        "name": "planted",
        "collection": collection,
        "from": ["open"],
        "to": ["open"],
        "example": {},
        "keys": ["a"],
        "type": "persistent",
        "fields": ["planted"],
        "user": "planted",
        "passwd": "planted",
        "grant": "rw",
        "_from": "open/a",
        "_to": "open/b",
        "bindVars": {"@c": collection},
    }
    return [
        fields | {"query": QUERIES[0], "collections": {"read": collection}, "type": None},
        fields | {"query": QUERIES[1], "collections": {"write": collection}},
        [document],
    ]


def requests(route, ids):
    names = re.findall(r"{(\w+)", route.path)
    values = {"graph": ["g"], "key": ["a"], "index": ["words"], "batch": ["2"], "id": [*ids, "all"]}
    values |= {"database": ["shop", "*"], "name": ["shop"], "user": ["other", "root"]}
    if "/database" in route.path:
        values["user"] += ["reader", "nobody"]
    anything = [*COLLECTIONS, *itertools.chain(*values.values())]
    for collection in COLLECTIONS:
        choices = [(values | {"collection": [collection]}).get(name, anything) for name in names]
        for chosen in map(iter, itertools.product(*choices)):
            path = re.sub(r"{.*?}", lambda _, chosen=chosen: next(chosen), route.path)
            if not route.pattern.match(path):
                continue
            for body in [None] if route.method == "GET" else bodies(collection):
                for extra in ["", "&onlyget=1&overwrite=1"] if isinstance(body, list) else [""]:
                    yield f"{path}?collection={collection}&{FLAGS}{extra}", body


async def walk(client, auth, ids, databases=("shop", "_system"), routes=None):
    """The responses of each route."""
    return {
        route: [
            await client.request(route.method, f"/_db/{database}{path}", json=body, auth=auth)
            for database in databases
            for path, body in requests(route, ids)
        ]
        for route in routes or route_table()
    }


async def everything(client):
    paths = ["/_api/user", "/_api/database", "/_api/collection", f"{SHOP}/collection", f"{SHOP}/gharial"]
    paths += [f"/_api/user/{name}/database?full=1" for name in ("other", "reader", "nobody")]
    paths += [f"{SHOP}/job/done"]
    for name in COLLECTIONS:
        paths += [f"{SHOP}/index?collection={name}", f"{SHOP}/collection/{name}/properties"]
        paths += [f"{SHOP}/collection/{name}/checksum?withRevisions=1&withData=1"]
    return [await ok(client.get(path)) for path in paths]


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_no_route_goes_beyond_the_rights_of_its_user(db):
    async with shop(db) as client:
        await add_user(client, "nobody")
        await add_user(client, "reader", shop="ro", shop__hidden="none")
        await add_user(client, "other")
        await ok(client.patch("/_api/user/other", json={"extra": {"word": SECRET}}))
        reading = {"query": f"FOR d IN hidden FILTER d.word == '{SECRET}' RETURN d", "batchSize": 1, "stream": True}
        cursor = (await ok(client.post(f"{SHOP}/cursor", json=reading | {"ttl": 600})))["id"]
        transaction = (await ok(client.post(f"{SHOP}/transaction/begin", json={"collections": {}})))["result"]["id"]
        job = (await client.get(f"{SHOP}/document/hidden/a", headers={"x-arango-async": "store"})).headers
        job = job["x-arango-async-id"]
        await eventually(lambda: ok(client.get(f"{SHOP}/job/done")))
        ids = [cursor, transaction, job, *(each["id"] for each in await ok(client.get(f"{SHOP}/query/current")))]
        before = await everything(client)

        for route, responses in (await walk(client, login("nobody"), ids[:1])).items():
            assert responses, route.path
            for response in responses:
                assert SECRET not in response.text
                if route.needs is not Needs.LOGIN or "/_db/shop/" in response.url.path:
                    assert failure(response) == (401, 11), response.url

        for route, responses in (await walk(client, login("reader"), ids, ["shop"])).items():
            for response in responses:
                assert response.status_code < 500, response.url
                assert SECRET not in response.text, response.url
                if re.search("/(document|edges|collection|index)/hidden|/vertex/hidden/", response.url.path):
                    assert response.status_code >= 400, response.url
            # Otherwise the walk has not come as far as the route's work. Some routes are there only to refuse.
            is_reached = any(each.status_code != 400 for each in responses)
            assert is_reached or route.handler.__name__.startswith("refuse"), f"add a body for {route.path}"

        assert await everything(client) == before
        assert (await ok(client.get(f"{SHOP}/transaction/{transaction}")))["result"]["status"] == "running"

        # The same requests do find the secret, and do change things, for a user who may.
        await grant(client, "other", "*", "rw")
        readers = [each for each in route_table() if each.method == "GET" or each.path.startswith("/_api/simple")]
        found = await walk(client, login("other"), ids, ["shop"], readers)
        telling = {route.path for route, responses in found.items() if any(SECRET in each.text for each in responses)}
        assert {"/_api/user", "/_api/document/{collection}/{key}", "/_api/simple/by-example"} <= telling
        assert SECRET in (await client.post(f"{SHOP}/cursor/{cursor}")).text
        for path in ("/_api/import", "/_api/index", "/_api/gharial", "/_api/document/{collection}", "/_api/cursor"):
            before = await everything(client)
            writers = [each for each in route_table() if (each.method, each.path) == ("POST", path)]
            await walk(client, login("other"), ids, ["shop"], writers)
            assert await everything(client) != before, path


SEARCH = "'open/a' TO 'open/b' links"
FORBIDDEN = [
    "FOR d IN hidden RETURN 1",
    "FOR d IN hidden FILTER d._key == 'absent' RETURN 1",
    f"FOR d IN hidden FILTER d.word == '{SECRET}' OR d._key == 'a' RETURN 1",
    "FOR o IN open RETURN (FOR d IN hidden COLLECT WITH COUNT INTO n RETURN n)",
    "RETURN LENGTH(hidden)",
    "RETURN SCHEMA_GET(CONCAT('hid', 'den'))",
    "RETURN COLLECTION_COUNT(CONCAT('hid', 'den'))",
    "RETURN CALL('COLLECTION_COUNT', 'hidden')",
    "RETURN DOCUMENT('hidden/absent')",
    "RETURN DOCUMENT(['open/a', CONCAT('hid', 'den/h')])",
    "FOR e IN links RETURN APPLY('DOCUMENT', [e._to])",
    "INSERT {copy: DOCUMENT(CONCAT('hid', 'den/h'))} INTO open",
    "UPSERT {word: 'x'} INSERT {} UPDATE {} IN hidden",
    "FOR v IN OUTBOUND 'open/a' links RETURN v",
    "FOR v IN OUTBOUND 'open/a' GRAPH 'g' RETURN v.word",
    "FOR v IN 0..0 OUTBOUND 'hidden/h' links RETURN v.word",
    "FOR v IN OUTBOUND 'open/a' links INSERT {copy: v.word} INTO open",
    "FOR v, e, p IN 2 OUTBOUND 'open/a' links RETURN p",
    f"FOR v, e, p IN 2 OUTBOUND 'open/a' links FILTER p.vertices[1].word == '{SECRET}' RETURN 1",
    "FOR v, e, p IN 2 OUTBOUND 'open/a' links FILTER p.vertices[*].word ALL != 'guess' RETURN 1",
    f"FOR v IN 1..2 OUTBOUND 'open/a' links PRUNE v.word == '{SECRET}' RETURN 1",
    f"FOR v IN OUTBOUND SHORTEST_PATH {SEARCH} RETURN v.word",
    f"FOR p IN OUTBOUND K_SHORTEST_PATHS {SEARCH} FILTER p.vertices[*].word NONE == 'guess' RETURN 1",
    f"FOR p IN 1..3 OUTBOUND K_PATHS {SEARCH} RETURN p.vertices[*].word",
    f"FOR p IN OUTBOUND ALL_SHORTEST_PATHS {SEARCH} RETURN p",
    "FOR p IN OUTBOUND K_SHORTEST_PATHS 'open/a' TO 'hidden/h' links RETURN p.weight",
]
ALLOWED = {
    "RETURN COLLECTIONS()[* FILTER CURRENT.name != '_graphs'].name": [["links", "open"]],
    "FOR v IN OUTBOUND 'open/a' GRAPH 'g' OPTIONS {vertexCollections: 'open'} RETURN v.word": ["c"],
    "FOR v IN INBOUND 'open/c' GRAPH 'g' FILTER v._key == 'a' RETURN v.word": ["a"],
    f"FOR v, e IN OUTBOUND SHORTEST_PATH {SEARCH} RETURN e._key": [None, "a", "b"],
}


async def test_a_query_reads_nothing_of_an_unreadable_collection(db):
    async with shop(db) as client:
        await add_user(client, "ann", shop="rw", shop__hidden="none")
        for text in FORBIDDEN:
            # Root's run proves the query sound, and fills the caches of plans and vertices.
            began = await ok(client.post(f"{SHOP}/transaction/begin", json={"collections": {"write": COLLECTIONS}}))
            inside = {"x-arango-trx-id": began["result"]["id"]}
            is_write = "INSERT" in text
            await ok(client.post(f"{SHOP}/cursor", json={"query": text}, headers=inside if is_write else None))
            await ok(client.delete(f"{SHOP}/transaction/{began['result']['id']}"))
            for rules in ([], ["-all"]):
                assert failure(await query(client, "ann", text, optimizer={"rules": rules})) == (403, 11), text
            declared = {"collections": {"write": "open"}}
            began = await ok(client.post(f"{SHOP}/transaction/begin", json=declared, auth=login("ann")))
            inside = {"x-arango-trx-id": began["result"]["id"]}
            assert failure(await query(client, "ann", text, inside)) == (403, 11), text
            await ok(client.delete(f"{SHOP}/transaction/{began['result']['id']}", auth=login("ann")))
        for text, expected in ALLOWED.items():
            assert (await ok(query(client, "ann", text)))["result"] == expected
        explained = await client.post(f"{SHOP}/explain", json={"query": FORBIDDEN[0]}, auth=login("ann"))
        assert failure(explained) == (403, 11)
        listed = (await ok(client.get(f"{SHOP}/collection?excludeSystem=1", auth=login("ann"))))["result"]
        assert [each["name"] for each in listed] == ["links", "open"]


@pytest.mark.parametrize("level", ["ro", "none"])
async def test_administering_a_database_does_not_reach_a_protected_collection(db, level):
    async with shop(db) as client:
        await add_user(client, "ann", shop="rw", shop__links=level)
        for method, path, body in [
            ("DELETE", "gharial/g/vertex/open/a", None),
            ("DELETE", "gharial/g?dropCollections=1", None),
            ("DELETE", "gharial/g/edge/links?dropCollections=1", None),
            ("PUT", "collection/links/rename", {"name": "mine"}),
            ("PUT", "collection/links/truncate", None),
            ("POST", "index?collection=links", {"type": "routing", "fields": ["km"]}),
            ("POST", "transaction/begin", {"collections": {"exclusive": "links"}}),
        ]:
            response = await client.request(method, f"{SHOP}/{path}", json=body, auth=login("ann"))
            assert failure(response) == (403, 11), path
        assert (await ok(client.get(f"{SHOP}/collection/links/count")))["count"] == 3
        await ok(client.get(f"{SHOP}/gharial/g/vertex/open/a"))


async def test_rw_on_a_collection_allows_its_documents_and_not_its_definition(db):
    async with shop(db) as client:
        await add_user(client, "ann", shop="ro", shop__links="rw")
        client.auth = login("ann")
        edge = {"_from": "open/b", "_to": "open/c", "weight": 2}
        await ok(client.post(f"{SHOP}/gharial/g/edge/links", json=edge))
        await ok(client.post(f"{SHOP}/import?collection=links&type=list&overwrite=1", json=[edge] * 3))
        await ok(query(client, "ann", "FOR e IN links UPDATE e WITH {km: 5} IN links"))
        await ok(client.put(f"{SHOP}/collection/links/truncate"))
        assert failure(await client.delete(f"{SHOP}/collection/links")) == (403, 11)
        assert failure(await query(client, "ann", "FOR d IN [] INSERT d INTO open")) == (403, 11)
        assert failure(await query(client, "ann", "UPDATE 'g' WITH {note: 1} IN _graphs")) == (403, 11)


async def test_a_shared_plan_knows_its_caller(db):
    async with shop(db) as client:
        await add_user(client, "a", shop="ro")
        await add_user(client, "c", shop="ro")
        for user in "aca":
            text = "FOR d IN open FILTER d.word == CURRENT_USER() RETURN [d._key, CURRENT_DATABASE()]"
            answer = await ok(query(client, user, text))
            assert (answer["result"], answer["extra"]["stats"]["scannedFull"]) == ([[user, "shop"]], 0)
            text = """FOR p IN OUTBOUND K_SHORTEST_PATHS 'open/a' TO 'open/c' links
                FILTER p.edges[*]._key ALL == CURRENT_USER() RETURN 1"""
            assert (await ok(query(client, user, text)))["result"] == [1] * (user == "c")
        text = "RETURN [CURRENT_USER(), CURRENT_DATABASE()]"
        assert (await ok(client.post("/_api/cursor", json={"query": text})))["result"] == [["root", "_system"]]
        text = "FOR d IN open OPTIONS {indexHint: CURRENT_USER()} RETURN d"
        assert failure(await query(client, "a", text)) == (400, 1575)
