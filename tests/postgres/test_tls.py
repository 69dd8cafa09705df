"""Over TLS, a reply can wait in the TLS library's buffer while the socket looks idle."""

from urllib.parse import quote

import anyio
import pytest

import aqlite
from tests.postgres.cluster import Cluster, name_in
from tests.support.helpers import rows

# The most that a TLS record holds.
RECORD = 16 << 10


@pytest.fixture(scope="module")
def cluster(postgres_installed):
    with Cluster(tls=True) as cluster:
        yield cluster


async def test_replies_that_span_tls_records_arrive_whole(cluster):
    sizes = [*range(RECORD // 2 - 300, 5 * RECORD, 1999), *range(RECORD - 200, RECORD + 50, 10), 100 * RECORD]
    texts = {f"k{number}": f"{number % 10}" * size for number, size in enumerate(sizes)}
    with cluster.database() as plain:
        url = f"{plain}?sslmode=verify-full&sslrootcert={quote(str(cluster.certificate))}"
        async with aqlite.connect(url) as db:
            collection = await db.create_collection("texts")
            await collection.insert_many([{"_key": key, "text": text} for key, text in texts.items()])
        # A new handle has nothing cached, so each read is a reply from the server.
        async with aqlite.connect(url) as db:
            found = {}

            async def read(key):
                found[key] = (await db.collection("texts").get(key))["text"]

            for key in texts:
                await read(key)
            assert found == texts
            found.clear()
            async with anyio.create_task_group() as readers:
                for key in texts:
                    readers.start_soon(read, key)
            assert found == texts
            assert dict(await rows(db, "FOR t IN texts RETURN [t._key, t.text]")) == texts
            clients = f"pg_stat_activity WHERE datname = '{name_in(plain)}' AND backend_type = 'client backend'"
            assert cluster.sql(f"SELECT DISTINCT ssl FROM pg_stat_ssl WHERE pid IN (SELECT pid FROM {clients})") == [
                (True,)
            ]
