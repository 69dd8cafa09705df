"""Restoring folders as each era of arangodump wrote them, sound and damaged."""

import gzip
import os
import random

import pytest

import aqlite
from aqlite.tools.dumps import folder_files, loading
from tests.support.helpers import raises, rows
from tests.tools.dump_helpers import lines, put, state, stem

A, B, C = ({"_key": key} for key in "abc")


async def test_the_oldest_form_replays_replacements_and_removals(db, tmp_path, monkeypatch):
    monkeypatch.setattr(folder_files, "BATCH_BYTES", 500)
    monkeypatch.setattr(loading, "_MAX_WAITING_REMOVALS", 10)
    generator, expected, log = random.Random(1), {}, []
    for step in range(600):
        key = str(generator.randrange(1, 60))
        if generator.random() < 0.4:
            expected.pop(key, None)
            log.append({"type": 2302} | generator.choice([{"key": key}, {"data": {"_key": key}}]))
        else:
            expected[key] = step
            log.append({"type": 2301, "key": key, "data": {"_from": "_unknown/1", "_to": "v/1", "step": step}})
    put(
        tmp_path, "flights", log, file="flights", type=3, indexes=[{"type": "hash", "fields": ["step"], "unique": True}]
    )
    assert await aqlite.restore(db, tmp_path) == {
        "collections": {"flights": len(expected)},
        "graphs": [],
        "warnings": [],
    }
    assert dict(await rows(db, "FOR f IN flights RETURN [f._key, f.step]")) == expected
    assert (await aqlite.check(db))["ok"]


async def test_later_forms(db, tmp_path):
    lookalike = {"_key": "t", "type": 2302, "data": {"_key": "a"}, "big": 10**30}
    mixed = [{"type": 2300, "data": A | {"_rev": "_cmVtUuq---"}}, b"", b" \r", lookalike]
    put(tmp_path, "mixed", mixed, ending=".data.json.gz", keyOptions={"lastValue": 70})
    put(tmp_path, "cluster", None, file="cluster")
    (tmp_path / f"{stem('cluster')}.data.json").write_bytes(b"\xef\xbb\xbf" + lines(A) + b'{"_key": "b"}')
    for part in range(11):
        put(tmp_path, "split", [A | {"part": part}], ending=f".{part}.data.json.gz")
    put(tmp_path, "dropped", [A], deleted=True)
    put(tmp_path, "links", type=3)
    definition = {"collection": "links", "from": ["split"], "to": ["mixed", "cluster"]}
    graphs = [{"_key": "g", "edgeDefinitions": [definition]}, {"_key": "old"}, {"type": 2302, "key": "old"}]
    put(tmp_path, "_graphs", graphs)
    counts = {"cluster": 2, "links": 0, "mixed": 2, "split": 1}
    assert await aqlite.restore(db, tmp_path) == {"collections": counts, "graphs": ["g"], "warnings": []}
    mixed = db.collection("mixed")
    assert (await mixed.get("a"))["_rev"] == "_cmVtUuq---"
    assert (await mixed.get("t"))["big"] == 1e30
    assert (await mixed.insert({}))["_key"] == "71"
    assert (await db.collection("split").get("a"))["part"] == 10
    assert (await db.graphs())[0]["edge_definitions"][0]["to_vertex_collections"] == ["cluster", "mixed"]


async def test_what_cannot_be_kept_is_named(db, tmp_path):
    indexes = [
        {"type": "primary", "fields": ["_key"]},
        {"type": "geo1", "fields": ["where"], "name": "near"},
        {"type": "skiplist", "fields": ["a"], "name": "größe", "sparse": True},
        {"type": "persistent", "fields": ["t[*]"], "name": "tags", "storedValues": ["b"], "deduplicate": False},
        {"type": "persistent", "fields": ["x[*].y[*]"], "name": "pairs"},
    ]
    keys = {"type": "random"}
    put(tmp_path, "c", [A], indexes=indexes, schema={"rule": {"type": 1}}, computedValues=[{}], keyOptions=keys)
    put(tmp_path, "_users", [b"never read"])
    put(tmp_path, "_apps", [b"never read"])
    put(tmp_path, "Straße", [A], file="12_" + stem("Straße")[-32:], cid="12")
    put(tmp_path, "bare", None)
    put(
        tmp_path, "_graphs", [{"_key": "g", "orphanCollections": ["Straße"]}, {"_key": "h", "orphanCollections": ["z"]}]
    )
    (tmp_path / "search.view.json").write_text('{"name": "search"}')
    result = await aqlite.restore(db, tmp_path)
    assert (result["collections"], result["graphs"]) == ({"bare": 0, "c": 1}, ["h"])
    named = ["'near'", "größe", "storedValues", "'pairs'", "schema", "computed", "random", "_apps"]
    named += ["_users", "collection 'Straße'", "'bare'", "graph 'g'", "graph 'h'", "View 'search'"]
    assert [sum(name in each["message"] for each in result["warnings"]) for name in named] == [1] * len(
        result["warnings"]
    )
    kept = [(each["fields"], each["sparse"]) for each in await db.collection("c").indexes()]
    assert kept == [(["_key"], False), (["a"], True), (["t[*]"], False)]
    with raises(9, "extended names"):
        await aqlite.restore(db, tmp_path, collections=["Straße"])


async def test_settings_are_read_as_arangodb_writes_them(db, tmp_path):
    ttl = {"type": "ttl", "fields": ["at"], "expireAfter": 5, "sparse": True, "unique": False, "estimates": False}
    keys = {"type": "padded", "allowUserKeys": False, "lastValue": 255}
    schema = {"message": "", "level": "strict", "type": "json", "rule": {"required": ["n"]}}
    put(tmp_path, "_mine", [{"_key": "a", "at": 1}], indexes=[ttl], schema=schema, keyOptions=keys)
    put(tmp_path, "_graphs", [{"_key": "g", "numberOfShards": 1, "isSmart": False, "networkx": {"a": 1}}])
    assert (await aqlite.restore(db, tmp_path))["warnings"] == []
    assert list(await db.collection("_graphs").get("g"))[3:] == ["edgeDefinitions", "orphanCollections", "networkx"]
    assert await db.remove_expired() == 1
    assert (await db.collection("_mine").insert({"n": 1}))["_key"] == "0000000000000100"
    for document, code in [({}, 1620), ({"_key": "b", "n": 1}, 1222)]:
        with raises(code):
            await db.collection("_mine").insert(document)


async def test_a_bad_line_is_named_and_changes_nothing(trains, tmp_path, monkeypatch):
    monkeypatch.setattr(folder_files, "BATCH_BYTES", 100)
    expected = await state(trains)
    put(tmp_path, "circles", [A])
    good = [{"_key": str(number)} for number in range(300)]
    for line, code in [
        (b'{"_key": "x", "cut', 1100),
        (b'{"_key": "x"},{"_key": "y"}', 1100),
        (b'{"_key": "\xff"}', 1100),
        (b"[" * 100_000, 1100),
        (b'{"_key": "x", "n": ' + b"9" * 5000 + b"}", 1100),
        ([], 1100),
        ({"_key": 1}, 1100),
        ({"type": 2200, "data": A}, 1100),
        ({"_key": "a b"}, 1221),
        (A | {"n": float("nan")}, 1227),
        (A | {"s": "\ud800"}, 1227),
    ]:
        path = put(tmp_path, "places", [*good, b"", {"type": 2302, "key": "1"}, line, *good[:20]])
        with raises(code, f"{path.name}, line 303: "):
            await aqlite.restore(trains, tmp_path, overwrite=True)
    assert await state(trains) == expected


async def test_gzip_that_is_cut_or_damaged(db, tmp_path):
    path = put(tmp_path, "c", ending=".data.json.gz")
    sound = gzip.compress(lines(A, B, C))
    for data in [*(sound[:length] for length in range(0, len(sound), 3)), sound[:-8] + bytes(8), lines(A)]:
        path.write_bytes(data)
        with raises(1100, rf"{path.name}, line \d: "):
            await aqlite.restore(db, tmp_path)
    assert await db.collections() == []


async def test_folders_that_are_refused(db, tmp_path):
    structure = '{"parameters": {"name": "%s"}, "indexes": %s}'
    unique = '[{"type": "hash", "fields": ["x"], "unique": true}]'
    cases = [
        ({"ENCRYPTION": "aes-256-ctr"}, 9, "ENCRYPTION.*encrypted"),
        ({"dump.json": '{"aqlite": {"format": 99}}'}, 1106, "format 99"),
        ({"d.structure.json": '{\n"parameters": {'}, 1100, "d.structure.json, line 2"),
        ({"d.structure.json": "{}"}, 1100, "name"),
        ({"d.structure.json": structure % ("../outside", [])}, 1208, "illegal"),
        ({"d.structure.json": structure % ("c", [])}, 1100, "describes the collection 'c' too"),
        ({"d.structure.json": structure % ("d", [1])}, 1100, "index"),
        ({"c.structure.json": structure % ("c", unique)}, 1210, "c.structure.json: unique"),
        ({"d.data.json": ""}, 1100, "structure file .* is missing"),
        ({"c.data.json.gz": ""}, 1100, "remove one"),
        ({"d.structure.json": structure % ("d", []), "d.data.vpack": ""}, 9, "VelocyPack"),
        ({"d.structure.json": structure % ("d", []), "d.0.data.json": "", "d.2.data.json": ""}, 1100, "part 1"),
        (
            {"g.structure.json": structure % ("_graphs", []), "g.data.json": '{"_key": "g", "edgeDefinitions": [1]}'},
            1100,
            "g.data.json, line 1: .* graph",
        ),
    ]
    for number, (files, code, message) in enumerate(cases):
        put(folder := tmp_path / str(number), "c", [A, B], file="c")
        for name, text in files.items():
            (folder / name).write_text(text)
        with raises(code, message):
            await aqlite.restore(db, folder)
    with raises(1106, "a dump in each of the folders '0', '1', .* --all-databases"):
        await aqlite.restore(db, tmp_path)
    (tmp_path / "empty").mkdir()
    with raises(1106, "not a dump"):
        await aqlite.restore(db, tmp_path / "empty")
    assert await db.collections() == []


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
async def test_only_ordinary_files_inside_the_folder_are_read(db, tmp_path):
    (tmp_path / "outside").write_bytes(lines(A))
    path = put(tmp_path / "d", "c", None)
    path.symlink_to(tmp_path / "outside")
    with raises(11, "outside the dump"):
        await aqlite.restore(db, tmp_path / "d")
    path.unlink()
    os.mkfifo(path)
    with raises(1100, "not an ordinary file"):
        await aqlite.restore(db, tmp_path / "d")
