"""What the tests of dump and restore share."""

import gzip
import hashlib
import json

from tests.support.helpers import rows


async def state(db):
    """All that a dump must keep, read without the code under test."""
    collections = {}
    for each in await db.collections():
        collection = db.collection(each["name"])
        documents = await rows(db, "FOR d IN @@c RETURN d", **{"@c": collection.name})
        collections[collection.name] = {
            "properties": await collection.properties() | {"id": None},
            "indexes": [index | {"id": None} for index in await collection.indexes()],
            # As text, since Python takes True for 1 and ignores the order of attributes.
            "documents": list(map(json.dumps, documents)),
        }
    return collections, await db.graphs()


def stem(name):
    return f"{name}_{hashlib.md5(name.encode()).hexdigest()}"


def lines(*entries):
    return b"".join((each if type(each) is bytes else json.dumps(each).encode()) + b"\n" for each in entries)


def put(folder, name, data=(), /, *, file=None, ending=".data.json", indexes=(), **parameters):
    """Write a collection as arangodump does. Gives the path of its data file, which `data=None` leaves out."""
    folder.mkdir(exist_ok=True)
    file = file or stem(name)
    structure = {"parameters": {"name": name, "type": 2} | parameters, "indexes": indexes}
    (folder / f"{file}.structure.json").write_text(json.dumps(structure))
    path = folder / f"{file}{ending}"
    if data is not None:
        path.write_bytes(gzip.compress(lines(*data)) if ending.endswith(".gz") else lines(*data))
    return path
