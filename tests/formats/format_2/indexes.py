"""Routing indexes, and indexes with several `[*]` fields."""

import aqlite
from tests.support.helpers import raises, rows

TOWNS = [
    {"_key": "ayr", "tags": ["sea", "golf"], "lines": [{"n": 1}, {"n": 2}]},
    {"_key": "bath", "tags": ["spa"], "lines": [{"n": 2}]},
    {"_key": "crewe", "tags": [], "lines": [{"n": 3}]},
    {"_key": "deal", "tags": ["sea", None], "lines": [{"n": 3}, {"n": 4}]},
]
ROADS = [
    {"_key": key, "_from": f"towns/{source}", "_to": f"towns/{target}", "km": km, "cost": {"toll": toll}}
    for key, source, target, km, toll in [
        ("1", "ayr", "bath", 1, 9),
        ("2", "bath", "deal", 1.5, 9),
        ("coast", "ayr", "crewe", 4, 0),
        ("007", "crewe", "deal", 4, 1),
        ("direct", "ayr", "deal", 20, 20),
    ]
]
DOCUMENTS = {
    name: [{"_rev": f"r{number}"} | each for number, each in enumerate(documents)]
    for name, documents in {"towns": TOWNS, "roads": ROADS}.items()
}


def _index(name, kind, *fields, unique=False, sparse=False):
    return {"name": name, "type": kind, "fields": list(fields), "unique": unique, "sparse": sparse}


INDEXES = {
    "towns": [
        _index("pairs", "persistent", "tags[*]", "lines[*].n"),
        _index("unique_pairs", "persistent", "lines[*].n", "tags[*]", unique=True, sparse=True),
    ],
    "roads": [
        _index("sorted_km", "persistent", "km"),
        _index("by_km", "routing", "km"),
        _index("by_toll", "routing", "cost.toll"),
        _index("by_hops", "routing"),
    ],
}


async def fill(db):
    for name, documents in DOCUMENTS.items():
        collection = await db.create_collection(name, edge=name == "roads")
        await collection.insert_many(documents, keep_revisions=True)
        for index in INDEXES[name]:
            await collection.add_index(**index)


async def check_whole(db):
    assert [each["name"] for each in await db.collections()] == sorted(DOCUMENTS)
    for name, documents in DOCUMENTS.items():
        stored = await rows(db, f"FOR d IN {name} SORT d._rev RETURN UNSET(d, '_id')")
        assert stored == documents
        indexes = [each for each in await db.collection(name).indexes() if each.pop("id")]
        assert [each for each in indexes if each["type"] not in ("primary", "edge")] == INDEXES[name]
    for index in ("pairs", "unique_pairs"):
        assert await _towns(db, index, "sea", 3) == ["deal"]
        assert await _towns(db, index, "golf", 2) == ["ayr"]
    assert await _route(db, "km") == ["1", "2"]
    assert await _route(db, ["cost", "toll"]) == ["coast", "007"]
    assert await _route(db, None) == ["direct"]
    assert (await aqlite.check(db))["problems"] == []


async def check_writes(db):
    towns, roads = db.collection("towns"), db.collection("roads")
    with raises(1210):
        await towns.insert({"tags": ["hill", "golf"], "lines": [{"n": 1}]})
    await towns.update({"_key": "crewe", "tags": ["rail"]})
    assert await _towns(db, "pairs", "rail", 3) == ["crewe"]
    await roads.delete("2")
    assert await _route(db, "km") == ["coast", "007"]
    ids = [each["id"] for each in await roads.indexes()]
    assert (await roads.add_index("routing", fields=["hours"]))["id"] not in ids
    assert (await aqlite.check(db))["problems"] == []


async def _towns(db, index, tag, line):
    query = """FOR d IN towns OPTIONS {indexHint: @index, forceIndexHint: true}
        FILTER @tag IN d.tags[*] AND @line IN d.lines[*].n RETURN d._key"""
    return await rows(db, query, index=index, tag=tag, line=line)


async def _route(db, weight):
    await db.collection("roads").load_indexes()
    options = f"OPTIONS {{weightAttribute: {weight!r}}}" if weight else ""
    query = f"FOR v, e IN OUTBOUND SHORTEST_PATH 'towns/ayr' TO 'towns/deal' roads {options} RETURN e._key"
    cursor = await db.aql.execute(query)
    keys = await cursor.to_list()
    assert cursor.statistics["routing_searches"] == 1
    return keys[1:]
