"""Every release reads every format. If a test here fails, change the code: the samples are what users have stored."""

import json
import shutil
import sqlite3
from contextlib import closing
from importlib import import_module
from pathlib import Path

import pytest

import aqlite
from aqlite.storage.format import versions
from tests.formats.contents import DOCUMENTS, EDGE_COLLECTIONS, GRAPHS, INDEXES, LAST_KEYS, LAST_REVISION, LONG, RANKS
from tests.formats.make import fill
from tests.support.helpers import raises, rows

FORMATS = Path(__file__).parents[1] / "formats"
LATER_SAMPLES = sorted(f"2/{each.name}" for each in (FORMATS / "2").iterdir())
SAMPLES = ["1", *LATER_SAMPLES]


def checks_of(sample):
    if sample == "1":
        return check_whole, check_writes
    module = import_module(f"tests.formats.format_{sample.replace('/', '.')}")
    return module.check_whole, module.check_writes


def copy_of(sample, tmp_path):
    """Even a reader writes to a database's folder."""
    return shutil.copytree(FORMATS / sample, tmp_path / "sample")


def load_tables(sample, url):
    import psycopg

    with psycopg.connect(url) as connection:
        connection.execute((FORMATS / sample / "postgres.sql").read_text())


def stored_formats(folder):
    """Of the database and both dumps in a folder."""
    with closing(sqlite3.connect(folder / "dump.sqlite")) as archive:
        (version,) = archive.execute("PRAGMA user_version").fetchone()
    marker = int((folder / "database/AQLITE").read_text().removeprefix("aqlite format "))
    return {marker, json.loads((folder / "dump/dump.json").read_text())["aqlite"]["format"], version}


@pytest.mark.parametrize("sample", SAMPLES)
async def test_the_database_folder(sample, tmp_path):
    folder, (whole, writes) = copy_of(sample, tmp_path), checks_of(sample)
    async with aqlite.connect(folder / "database", read_only=True) as db:
        await whole(db)
    async with aqlite.connect(folder / "database", create=False, sync=False) as db:
        await writes(db)
    assert stored_formats(folder) == {int(sample[0])}


@pytest.mark.parametrize("sample", SAMPLES)
async def test_the_postgres_tables(sample, postgres_url):
    load_tables(sample, postgres_url)
    async with aqlite.connect(postgres_url, create=False, sync=False) as db:
        for check in checks_of(sample):
            await check(db)


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("name", ["dump", "dump.sqlite"])
async def test_a_dump(db, sample, name, tmp_path):
    assert (await aqlite.restore(db, copy_of(sample, tmp_path) / name))["warnings"] == []
    for check in checks_of(sample):
        await check(db)


async def test_what_uses_nothing_new_stays_format_1(tmp_path):
    async with aqlite.connect(tmp_path / "database", sync=False) as db:
        await fill(db)
        for name in ("dump", "dump.sqlite"):
            await aqlite.dump(db, tmp_path / name)
    assert stored_formats(tmp_path) == {1}
    for frozen in (FORMATS / "1/dump").glob("*.json"):
        assert json.loads((tmp_path / "dump" / frozen.name).read_text()) == json.loads(frozen.read_text())


@pytest.mark.parametrize("sample", LATER_SAMPLES)
async def test_a_release_that_knows_only_format_1_refuses(sample, postgres_url, tmp_path, monkeypatch):
    load_tables(sample, postgres_url)
    monkeypatch.setattr(versions, "LATEST_FORMAT", 1)
    for location in (copy_of(sample, tmp_path) / "database", postgres_url):
        with raises(1106, "has format 2"):
            await aqlite.connect(location)


async def check_whole(db):
    await check_contents(db)
    await check_indexes(db)
    await check_searches(db)
    report = await aqlite.check(db)
    assert report["problems"] == []
    assert report["document_count"] == sum(map(len, DOCUMENTS.values()))
    assert report["dangling_edges"] == [{"edge": "roads/dangling", "missing": ["towns/atlantis"]}]


async def check_contents(db):
    assert [each["name"] for each in await db.collections()] == sorted(DOCUMENTS)
    assert await db.graphs() == GRAPHS
    for name, documents in DOCUMENTS.items():
        collection = db.collection(name)
        expected = [as_text(each | {"_id": f"{name}/{each['_key']}"}) for each in documents]
        assert sorted(map(as_text, await rows(db, f"FOR d IN {name} RETURN d"))) == sorted(expected)
        assert list(map(as_text, await collection.get_many([each["_key"] for each in documents]))) == expected
        assert await collection.count() == len(documents)
        properties = await collection.properties()
        assert (properties["edge"], properties["last_key"]) == (name in EDGE_COLLECTIONS, LAST_KEYS[name])
        indexes = [each for each in await collection.indexes() if each.pop("id") and each.pop("type") == "persistent"]
        assert indexes == INDEXES[name]


def as_text(document):
    """Python takes True for 1, and ignores the order of attributes."""
    return json.dumps({name: document[name] for name in sorted(document, key=lambda name: name * (name[0] == "_"))})


async def check_indexes(db):
    async def through_index(query, **binds):
        cursor = await db.aql.execute(query, bind_vars=binds)
        found = await cursor.to_list()
        assert cursor.statistics["scanned_index"], query
        assert not cursor.statistics["scanned_full"], query
        return found

    for collection, condition, keys in [
        ("towns", "d.code == 'CRE'", ["crewe"]),
        ("towns", "d.code == null", ["a_-:.@()+,=;$!*'%"]),
        ("towns", "d.at.land == 'E' AND d.at.zone > 1", ["bath", "deal"]),
        ("towns", "'sea' IN d.tags[*]", ["ayr", "deal"]),
        ("towns", f"d.motto == '{LONG}b'", ["bath"]),
        ("roads", "d.noise == 30", ["007", "coast"]),
        ("roads", "d._to == 'towns/atlantis'", ["dangling"]),
    ]:
        assert sorted(await through_index(f"FOR d IN {collection} FILTER {condition} RETURN d._key")) == keys
    ranks = await through_index("FOR d IN ranked FILTER d.rank > null SORT d.rank RETURN d.rank")
    assert json.dumps(ranks) == json.dumps(RANKS[1:])


async def check_searches(db):
    for direction, end in [("OUTBOUND", "_from"), ("INBOUND", "_to")]:
        for town in ("towns/ayr", "towns/bath", "towns/crewe", "towns/deal"):
            found = await rows(db, f"FOR v, e IN {direction} @town GRAPH 'map' RETURN e._key", town=town)
            assert sorted(found) == sorted(edge["_key"] for edge in DOCUMENTS["roads"] if edge[end] == town)

    query = """FOR p IN OUTBOUND K_SHORTEST_PATHS 'towns/ayr' TO 'towns/deal' GRAPH 'map'
        OPTIONS {weightAttribute: @weight, defaultWeight: 10} LIMIT 2 RETURN [p.edges[*]._key, p.weight]"""
    by_bath, by_crewe = ["1", "2"], ["coast", "007"]
    assert await rows(db, query, weight="km") == [[by_bath, 2.5], [by_crewe, 8]]
    assert await rows(db, query, weight="toll") == [[by_crewe, 2], [by_bath, 19]]
    assert await rows(db, query, weight="hours") == [[by_bath, 11], [by_crewe, 17]]
    assert await rows(db, query, weight="bends") == [[by_crewe, 3], [by_bath, 19]]
    assert (await rows(db, query, weight="noise"))[0] == [by_bath, 11]


async def check_writes(db):
    """Each of these goes on from a stored counter, index entry or page."""
    for name in ("ranked", "emptied", "renamed"):
        written = await db.collection(name).insert({"n": 0})
        assert written["_key"] == str(LAST_KEYS[name] + 1)
        assert written["_rev"] != LAST_REVISION
        assert written["_rev"][:8] == LAST_REVISION[:8]
    towns, roads = db.collection("towns"), db.collection("roads")
    for taken in ({"code": "AYR"}, {"code": "NEW", "motto": LONG + "a"}):
        with raises(1210):
            await towns.insert(taken)

    await towns.insert_many([{"_key": "atlantis", "code": "ATL", "motto": LONG + "c"}, {"_key": "ely", "code": "ELY"}])
    await roads.insert({"_key": "ferry", "_from": "towns/atlantis", "_to": "towns/ely"})
    await roads.delete_many(["1", "007", "100"])
    await (await db.create_collection("added")).insert({})
    query = """FOR v, e IN OUTBOUND SHORTEST_PATH 'towns/ayr' TO 'towns/ely' roads OPTIONS {weightAttribute: 'km'}
        RETURN e._key"""
    assert await rows(db, query) == [None, "coast", "101", "2", "dangling", "ferry"]
    report = await aqlite.check(db)
    assert (report["problems"], report["dangling_edges"]) == ([], [])
