"""Exports, read back by json, csv, gzip and NetworkX."""

import csv
import gzip
import io
import json
import os
import stat
from xml.etree import ElementTree

import anyio
import networkx
import pytest

import aqlite
from aqlite.tools.common.atomic_files import staged
from tests.support.helpers import raises, rows

ENDLESS = "FOR i IN 1..1000000000000 RETURN {i}"
AWKWARD = ' a,"b";\r\n\t<&]]> Zürich \U0001f686 \x85\u2028 '
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes, links and modes")


def names(folder):
    return sorted(os.listdir(folder))


async def exported(db, **options):
    file = io.BytesIO()
    await aqlite.export(db, file, **options)
    return file.getvalue().decode()


async def table(db, values, **options):
    text = await exported(db, query="FOR v IN @v RETURN v", bind_vars={"v": values}, format="csv", **options)
    return list(csv.reader(io.StringIO(text, newline="")))


async def graph_of(db, vertices, edges, **options):
    await db.create_graph("g", edge_definitions=[{"collection": "e", "from": ["v"], "to": ["v"]}])
    await db.collection("v").insert_many(vertices)
    await db.collection("e").insert_many([{"_from": "v/a", "_to": "v/b"} | edge for edge in edges])
    return await exported(db, graph="g", **options)


async def test_suffix_chooses_the_format(trains, tmp_path):
    await trains.collection("places").insert({"label": AWKWARD, "more": [2**63, -0.1, {"a": None}]})
    expected = await rows(trains, "FOR p IN places RETURN p")
    for name in ("a.json", "a", "a.jsonl", "a.NDJSON.GZ", "a.csv.gz"):
        assert await aqlite.export(trains, tmp_path / name, collection="places") == {"count": 19, "warnings": []}
    assert json.loads((tmp_path / "a.json").read_bytes()) == json.loads((tmp_path / "a").read_bytes()) == expected
    lines = (tmp_path / "a.jsonl").read_bytes()
    assert list(map(json.loads, lines.decode().splitlines())) == expected
    assert gzip.decompress((tmp_path / "a.NDJSON.GZ").read_bytes()) == lines
    with gzip.open(tmp_path / "a.csv.gz", "rt", encoding="utf-8", newline="") as file:
        assert [row["label"] for row in csv.DictReader(file)] == [place["label"] for place in expected]
    assert len(names(tmp_path)) == 5


async def test_csv_has_the_columns_of_all_rows(db):
    # Enough for the spool to go to disk.
    found = await table(db, [{"a": f"{n:2000}"} for n in range(2500)] + [{"b": [1, {"c": "d"}], "a": True}, 7])
    assert found[0] == ["a", "b", "value"]
    assert found[1:-2] == [[f"{n:2000}", "", ""] for n in range(2500)]
    assert found[-2:] == [["true", '[1, {"c": "d"}]', ""], ["", "", "7"]]


async def test_csv_tells_types_apart_and_loses_no_row(db):
    text = await exported(db, query="RETURN {a: 1, b: '1', c: null, d: '', e: false}", format="csv")
    assert text.splitlines()[1] == '1,"1",,"",false'
    assert await table(db, [None, 1]) == [["value"], [""], ["1"]]
    assert await table(db, []) == []


async def test_formulas_stay_text_and_numbers_stay_numbers(db):
    formulas = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "\uff1d1"]
    assert await table(db, [{each: each for each in formulas}]) == [[f"'{each}" for each in formulas]] * 2
    assert (await table(db, [-1, -2.5e-30, "a=b"]))[1:] == [["-1"], ["-2.5e-30"], ["a=b"]]


async def test_fields_choose_and_order(db):
    assert await table(db, [{"a": 1, "b": 2, "c": 3}] * 1001, fields=["c", "x", "a"]) == [
        ["c", "x", "a"],
        *[["3", "", "1"]] * 1001,
    ]
    assert await table(db, [], fields=["a"]) == [["a"]]
    text = await exported(db, query="RETURN {a: 1, b: 2, c: 3}", fields=["c", "x", "a"], format="jsonl")
    assert text == '{"c": 3, "a": 1}\n'


async def test_networkx_finds_the_same_route(trains, tmp_path):
    assert (await aqlite.export(trains, tmp_path / "g.graphml.gz", graph="kShortestPathsGraph"))["count"] == 18 + 36
    graph = networkx.read_graphml(tmp_path / "g.graphml.gz")
    assert (len(graph), graph.size()) == (18, 36)
    hours = networkx.shortest_path_length(graph, "places/Aberdeen", "places/London", "travelTime")
    assert hours == pytest.approx(8.3)


async def test_graphml_keeps_each_values_type(db):
    values = [True, False, -3, 2**63 - 1, "7", "", AWKWARD]
    vertices = [{"_key": str(n), AWKWARD: value} for n, value in enumerate(values)]
    vertices.append({"_key": "a'", "list": [1, "<"], "none": None, "self": 1, "self_": 2, "\0": "\x1b\uffff"})
    text = await graph_of(db, vertices, [{"w": 1}, {"w": 0.5}, {"w": "far"}])
    graph = networkx.parse_graphml(text)
    assert [repr(graph.nodes[f"v/{n}"][AWKWARD]) for n in range(len(values))] == list(map(repr, values))
    odd = {"_key": "a'", "list": '[1, "<"]', "self__": 1, "self_": 2, "\\u0000": "\\u001b\\uffff"}
    assert graph.nodes["v/a'"] == odd
    assert {weight for _, _, weight in graph.edges(data="w")} == {1, 0.5, "far"}


async def test_graphml_has_parallel_edges_loops_and_a_node_for_every_end(db):
    edges = [{"key": 1, "id": 1}, {"key": 1}, {"_to": "v/a"}, {"_from": "elsewhere/x"}]
    text = await graph_of(db, [{"_key": "a"}, {"_key": "alone"}], edges)
    declared = [node.get("id") for node in ElementTree.fromstring(text).findall(".//{*}node")]
    assert sorted(declared) == ["elsewhere/x", "v/a", "v/alone", "v/b"]
    expected = await rows(db, "FOR edge IN e RETURN [edge._from, edge._to, edge._id]")
    assert sorted(map(list, networkx.parse_graphml(text).edges(keys=True))) == sorted(expected)


async def test_graphml_fields_and_an_edges_own_id(db):
    text = await graph_of(db, [{"_key": "a", "x": 1}], [{"id": 7, "x": 1}], fields=["id"])
    graph = networkx.parse_graphml(text)
    assert (graph.nodes["v/a"], graph.edges["v/a", "v/b"]) == ({}, {"id": 7})


async def test_export_is_one_state_while_others_write(trains):
    class Meddler(io.BytesIO):
        def write(self, data):
            anyio.from_thread.run(trains.collection("connections").truncate)
            return super().write(data)

    file, seen = Meddler(), []
    await aqlite.export(trains, file, graph="kShortestPathsGraph", progress=lambda *step: seen.append(step))
    assert networkx.parse_graphml(file.getvalue()).size() == 36
    assert seen == [("places", 18), ("connections", 36)]
    assert await trains.collection("connections").count() == 0


async def test_target_is_kept_unless_a_whole_export_may_replace_it(db, tmp_path):
    target = tmp_path / "out.jsonl"
    target.write_text("old")
    with raises(1207, match="overwrite"):
        await aqlite.export(db, target, query=ENDLESS)
    with raises(1569):
        await aqlite.export(db, target, query="FOR i IN 1..3000 RETURN i < 3000 OR FAIL('x')", overwrite=True)
    with anyio.CancelScope() as scope:
        await aqlite.export(db, target, query=ENDLESS, overwrite=True, progress=lambda *_: scope.cancel())
    assert (names(tmp_path), target.read_text()) == (["out.jsonl"], "old")
    await aqlite.export(db, target, query="RETURN 1", overwrite=True)
    assert (names(tmp_path), target.read_text()) == (["out.jsonl"], "1\n")


async def test_bad_requests_write_nothing(trains, tmp_path):
    places = {"collection": "places"}
    for code, message, name, options in [
        (10, "exactly one", "a", {}),
        (10, "exactly one", "a", places | {"graph": "g"}),
        (10, "need a query", "a", places | {"bind_vars": {"a": 1}}),
        (10, "must be one of", "a", places | {"format": "xml"}),
        (10, "must be one of", "a.xlsx", places),
        (10, "named graph", "a.graphml", places),
        (10, "as graphml", "a.csv", {"graph": "traversalGraph"}),
        *[(10, "fields", "a", places | {"fields": bad}) for bad in ("ab", [], ["a", "a"], [1], ["\udc80"])],
        (10, "overwrite", "a", places | {"overwrite": "no"}),
        (10, "not a regular file", "", places | {"overwrite": True}),
        (10, "must be a path", "a\0", places),
        (1305, "cannot write", "absent/a", places),
        (1203, "plaecs", "a", {"collection": "plaecs"}),
        (1924, "nope", "a", {"graph": "nope"}),
        (1004, "only reads", "a", {"query": "INSERT {} INTO places"}),
    ]:
        with raises(code, match=message):
            await aqlite.export(trains, tmp_path / name, **options)
    closed = io.BytesIO()
    closed.close()
    for target in (None, "", io.StringIO(), closed, anyio.wrap_file(io.BytesIO())):
        with raises(10, match="must be a path"):
            await aqlite.export(trains, target, **places)
    assert (names(tmp_path), await trains.collection("places").count()) == ([], 18)


async def test_unbuffered_file_gets_everything(db):
    taken = bytearray()

    class Trickle(io.RawIOBase):
        def write(self, data):
            taken.extend(data[:3])
            return len(data[:3])

    await aqlite.export(db, Trickle(), query="FOR i IN 1..5 RETURN i")
    assert json.loads(taken) == [1, 2, 3, 4, 5]


@posix_only
async def test_pipes_and_links_stay_and_modes_are_ordinary(db, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        await aqlite.export(db, tmp_path / "pipe", query="RETURN 1", overwrite=True)
        assert json.loads(pipe.read()) == [1]
    (tmp_path / "file").touch()
    mode = stat.S_IMODE((tmp_path / "file").stat().st_mode)
    (tmp_path / "link").symlink_to("file")
    await aqlite.export(db, tmp_path / "link", query="RETURN 2", overwrite=True)
    assert json.loads((tmp_path / "file").read_text()) == [2]
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == mode


@pytest.mark.parametrize("folder", [False, True])
async def test_staging_yields_to_a_target_that_appears_meanwhile(tmp_path, folder):
    theirs = tmp_path / "target" / "file" if folder else tmp_path / "target"
    with raises(1207):
        async with staged(tmp_path / "target", folder=folder, overwrite=False) as draft:
            (draft / "file" if folder else draft).write_text("ours")
            theirs.parent.mkdir(exist_ok=True)
            theirs.write_text("theirs")
    assert (names(tmp_path), theirs.read_text()) == (["target"], "theirs")


async def test_staging_replaces_a_folder_whole(tmp_path, monkeypatch):
    target = tmp_path / "target"
    target.mkdir()
    for name, overwrite in (("first", False), ("second", True)):
        async with staged(target, folder=True, overwrite=overwrite) as draft:
            (draft / name).touch()
        assert (names(tmp_path), names(target)) == (["target"], [name])
    monkeypatch.chdir(target)
    with raises(10, match="working directory"):
        async with staged(".", folder=True, overwrite=True):
            pass
