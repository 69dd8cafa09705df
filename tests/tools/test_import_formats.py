"""Graph files, header conventions, archives, and files that only look like edge lists."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile
from decimal import Decimal

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest
from click.testing import CliRunner

import aqlite
from aqlite.tools.cli import main
from tests.tools.import_helpers import ask, imported

TWO = [("1", "2", {"weight": 4}), ("2", "3", {"weight": 0.5})]
CSV = "from,to,weight\n1,2,4\n2,3,0.5\n"
MTX = "%%MatrixMarket matrix coordinate real general\n% note\n4 4 2\n1 2 4\n2 3 .5\n"
GML = 'Creator "x"\ngraph\n[ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ] node [ id 4 ]\n{} ]'.format(
    "edge [ source 1 target 2 weight 4 ] edge [ source 2 target 3 weight 5e-1 ]"
)
GRAPHML = """<graphml><key id="w" attr.name="weight" attr.type="float" for="edge"><default>4</default></key>
<graph edgedefault="directed"><node id="1"/><node id="2"><graph><node id="3"/><node id="4"/></graph></node>
<edge id="e0" source="1" target="2"/><edge id="e0" source="2" target="3"><data key="w"> 0.5 </data></edge>
</graph></graphml>"""
GEXF = """<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph defaultedgetype="directed">
<nodes><node id="1"/><node id="2"/><node id="3"/><node id="4"/></nodes>
<edges><edge source="1" target="2" weight="4"/><edge source="2" target="3" weight="0.5"/></edges></graph></gexf>"""
SIDES = {"from_collection_prefix": "v", "to_collection_prefix": "w"}


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return buffer.getvalue()


def workbook(merge=None, **sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merge:
        sheet.merge_cells(merge)
    book.save(buffer)
    return buffer.getvalue()


def parquet(**columns):
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.table(columns), buffer)
    return buffer.getvalue()


def links(nodes, *pairs):
    edges = [{"source": a, "target": b, "weight": weight} for (a, b), weight in zip(pairs, (4, 0.5), strict=True)]
    return json.dumps({"nodes": nodes, "links": edges})


async def test_graph_files_are_known_by_content_and_keep_vertices_without_edges(db):
    for content in [
        MTX,
        GML,
        GRAPHML,
        GEXF,
        ('<?xml version="1.0" encoding="UTF-16"?>' + GEXF).encode("utf-16"),
        "c roads\np sp 4 2\na 1 2 4\nc more\na 2 3 0.5\n",
        links([{"id": n} for n in (4, 3, 2, 1)], (1, 2), (2, 3)),
        links([{"id": n} for n in "1234"], (0, 1), (1, 2)),
        links([{"name": n} for n in "4321"], (3, 2), (2, 1)),
        bz2.compress(GML.encode()),
    ]:
        edges, vertices, _ = await imported(db, content, "misnamed.csv")
        assert (edges, sorted(vertices)) == (TWO, ["1", "2", "3", "4"]), content
    assert (await imported(db, MTX, skip_lines=2))[0] == TWO


async def test_edge_lists_headers_and_packing(db):
    for content in [
        "1 2 {'weight': np.int64(4)}\n2 3 {'weight': 0.5, 'gap': nan}\n",
        *(
            CSV.replace("from,to,weight", header)
            for header in (
                ":START_ID(P),:END_ID(P),weight:float",
                "~from,~to,weight:Double",
                "Person.id,Person.id,weight",
                "Person1Id,Person2Id,weight",
                "u,v,weight",
                "from_stop_id,to_stop_id,weight",
            )
        ),
        lzma.compress(CSV.encode()),
        gzip.compress(zipped({"data/": "", "data/a.csv": CSV, "__MACOSX/._a.csv": "x"})),
        parquet(src=[1, 2], dst=[2.0, 3.0], weight=[Decimal("4.0"), Decimal("0.5")], gap=[None, float("nan")]),
        workbook(roads=[["Roads"], [], [None, "From", "To", "weight"], [None, 1, 2, "4"], [None, "2", 3, 0.5]]),
    ]:
        assert (await imported(db, content))[0] == TWO, content
    twice = "P.id|P.id|weight\n1|2|4\n2|3|0.5\n"
    assert (await imported(db, twice, from_column="P.id", to_column="P.id"))[0] == TWO


async def test_tables_that_may_be_something_else(db):
    for content, name, ends, warning in [
        ("0,1,2\nx,y,3\n", "", ["xy"], ""),
        (",0,1\n0,5,6\n1,0,1\n2,7,8\n", "", ["56", "01", "78"], ""),
        ("0,1,2,\nx,y,3,\n", "", ["xy"], ""),
        (workbook(s=[["from", "to", "km"], ["a", "b", "=1+1"]]), "", ["ab"], "formulas"),
        ("0,1,2\n1,2,3\n", "", ["01", "12"], "--skip-lines 1"),
        ("0 1\n1 2\n", "", ["01", "12"], ""),
        ("p q 1 2\nq r 3 4\n", "", ["pq", "qr"], ""),
        ("u v\nv w\n", "", ["uv", "vw"], ""),
        ("a b 1\nu v 2\nv w 3\n", "", ["ab", "uv", "vw"], ""),
        ("0 2 3\n2 0 1\n3 1 0\n", "", ["02", "20", "31"], "adjacency matrix"),
        ("3 2\n1 2\n2 3\n", "", ["32", "12", "23"], "counts vertices"),
        ("% sym unweighted\n1 2\n", "", ["12"], "ANY"),
        ("p edge 3 1\ne 1 2\n", "", ["12"], "ANY"),
        ("p sp 3 2\na 1 2 1\n", "", ["12"], "is it whole"),
        ("a binds b c\nd\n", "x.sif", ["ab", "ac"], ""),
        ("from,to\nNA,b\n", "", ["NAb"], "--null"),
    ]:
        edges, _, warnings = await imported(db, content, name)
        assert [start + end for start, end, _ in edges] == ends, content
        assert warning in warnings if warning else not warnings, content


async def test_refusals_name_the_format_or_the_cause(db):
    tar = io.BytesIO()
    with tarfile.open(fileobj=tar, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    for content, message in [
        ("<http://x/a> <http://x/p> <http://x/b> .\n", "N-Triples"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Arcs\n1 2\n', "Pajek"),
        ("% ring\n3 3\n2 3\n1 3\n1 2\n", "METIS"),
        ("digraph g {\na -> b\n}\n", "DOT"),
        ("<?xml version='1.0'?><osm/>", "neither GraphML nor GEXF"),
        (tar.getvalue(), "tar archive"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "ZIP archive has 2 files"),
        (bz2.compress(CSV.encode())[:-5], "bzip2.*cut off"),
        (parquet(src=[1], dst=[2])[:-9], "Parquet.*cut off"),
        ("x binds y\ny blocks z\n", "--format sif"),
        ("0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", "adjacency matrix"),
        (",0,1\n0,0,5\n1,5,0\n", "adjacency matrix"),
        ("% bip unweighted\n1 1\n", "--from-collection-prefix.*--to-collection-prefix"),
        ("Person.id|Post.id\n1|1\n", "--from-collection-prefix"),
        (MTX.replace("4 4 2", "4 5 2"), "--from-collection-prefix"),
        (MTX.replace("4 4 2", "4 4 3"), "cut off"),
        (MTX.replace("1 2 4", "0 2 4"), "line 4.*no vertex"),
        ("p sp 99999999999 0\n", "too many"),
        ("1 2 {}\n2 3 {'a': open('x')}\n", "line 2.*plain"),
        (GRAPHML[:-9], "line 4: invalid XML"),
        (GRAPHML.replace("0.5", "far"), "invalid GraphML.*far"),
        (GML[:-2], "invalid GML"),
        (links([{"id": 1}, {"id": "1"}], (1, 1), (1, 1)), "same key"),
        (CSV + "3,\\N,1\n", "line 4.*--skip-incomplete"),
        (workbook(a=[["from", "to"]], b=[["x"]]), "--table"),
        (workbook(a=[["from", "to", "note"], [1, 2, "x\ny"], [1, None, "z"]]), "row 3"),
    ]:
        with pytest.raises(aqlite.InputError, match=message):
            await imported(db, content)
    with pytest.raises(aqlite.InputError, match=r"GraphML.*--vertices"):
        await imported(db, GRAPHML, vertices=None)
    assert await db.collections() == []


@pytest.mark.parametrize("content", [GRAPHML, GEXF])
async def test_xml_entities_neither_expand_nor_fetch(db, tmp_path, content):
    (tmp_path / "text").write_text("fetched")
    (tmp_path / "dtd").write_text('<!ENTITY x "fetched">')
    used = content.replace('<node id="4"/>', '<node id="4">&x;</node>')
    for doctype in [
        '[<!ENTITY y "aaaa"><!ENTITY x "&y;&y;">]',
        f'[<!ENTITY x SYSTEM "{(tmp_path / "text").as_uri()}">]',
        f'SYSTEM "{(tmp_path / "dtd").as_uri()}"',
    ]:
        with pytest.raises(aqlite.InputError, match="entities are not allowed"):
            await imported(db, f"<!DOCTYPE g {doctype}>{used}")
    assert (await imported(db, f'<!DOCTYPE g SYSTEM "absent.dtd">{content}'))[0] == TWO


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [
        ("networkx", "networkx", GML),
        ("pyarrow", "parquet", b"PAR1\x15"),
        ("python_calamine", "xlsx", b"\xd0\xcf\x11\xe0"),
    ],
)
async def test_a_missing_extra_is_named(db, monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(aqlite.Error, match=rf"aqlite\[{extra}\]"):
        await imported(db, content)


async def test_rows_without_an_end_or_a_key_can_be_skipped(db):
    edges, vertices, warnings = await imported(db, CSV + "3,\\N,1\n,1,1\nNULL,2,1\n", skip_incomplete=True)
    assert (edges, len(vertices), "line 4: skipped 3 row" in warnings) == (TWO, 3, True)
    text = "id,x\n\\N,0\n8,1\n"
    with pytest.raises(aqlite.InputError, match="line 2"):
        await aqlite.import_file(db, io.StringIO(text), collection="c", key="id")
    with pytest.raises(aqlite.ConflictError, match="line 4"):
        await aqlite.import_file(db, io.StringIO(text + "8,2\n"), collection="c", key="id", skip_incomplete=True)
    await aqlite.import_file(db, io.StringIO(text), collection="c", key="id", skip_incomplete=True)
    assert await ask(db, "FOR d IN c RETURN [d._key, d.id]") == [["8", 8]]


async def test_two_sides_stay_apart(db):
    await imported(db, "%%MatrixMarket matrix coordinate pattern general\n2 3 2\n1 1\n2 1\n", **SIDES)
    assert await ask(db, "RETURN [LENGTH(v), LENGTH(w), (FOR x IN e RETURN DISTINCT x._to)]") == [[2, 3, ["w/1"]]]


async def test_vertex_files(db):
    async def load(text, **options):
        result = await aqlite.import_file(db, io.StringIO(text), collection="v", overwrite=True, **options)
        return await ask(db, "FOR v IN v RETURN UNSET(v, '_id', '_rev')"), str(result["warnings"])

    typed = "code:ID(Town),zip:string,sizes:int[],x:IGNORE,:LABEL\nOSL,150,1;2,y,Town\n"
    assert await load(typed) == (
        [{"_key": "OSL", "code": "OSL", "zip": "150", "sizes": [1, 2], ":LABEL": "Town"}],
        "[]",
    )
    assert (await load("p aux sp co 1\nv 1 -7 4\n"))[0] == [{"_key": "1", "x": -7, "y": 4}]
    assert (await load("c TIGER/Line\np aux sp co 1\nv 1 -73500000 41000000\n"))[0][0]["lon"] == -73.5
    assert "--key 'Id'" in (await load("Id,town\nx,Oslo\n"))[1]
    result = await aqlite.import_file(db, io.StringIO("from,to\nx,y\n"), collection="e", vertices="v")
    assert "--key" in result["warnings"][0]["message"]


async def test_if_one_vertex_needs_a_name_all_have_it(db):
    assert (await imported(db, "from,to\nRome,San José\n"))[1] == {
        name: {"name": name} for name in ("Rome", "San José")
    }
    assert (await imported(db, "from,to\nRome,Bern\n"))[1] == {"Rome": {}, "Bern": {}}


async def test_a_graph_file_fills_placeholders_and_keeps_other_vertices(db):
    await imported(db, "from,to\n1,2\n")
    await db.collection("v").update({"_key": "2", "size": 9})
    graph = links([{"id": n, "size": n} for n in (1, 2, 3)], (1, 2), (2, 3))
    for mode, sizes in [("error", [1, 9, 3]), ("update", [1, 2, 3])]:
        result = await aqlite.import_file(db, io.StringIO(graph), collection="e", vertices="v", on_duplicate=mode)
        assert await ask(db, "FOR v IN v SORT v._key RETURN v.size") == sizes
        assert bool(result["warnings"]) == (mode == "error")


async def test_values_of_workbooks_and_parquet(db):
    day = datetime.datetime(2024, 1, 31, 12, 30)
    rows = [["from", "to", "at", "km", "code"], ["a", "b", day, 1.234, "12"], [None, "c", day.date(), 2, "13"]]
    for options in ({}, {"decimal": "comma"}):
        assert (await imported(db, workbook("A2:A3", notes=[["x"]], s=rows), table="s", **options))[0] == [
            ("a", "b", {"at": "2024-01-31T12:30:00", "km": 1.234, "code": "12"}),
            ("a", "c", {"at": "2024-01-31", "km": 2, "code": "13"}),
        ]
    content = parquet(u=["a"], v=["b"], at=[day], via=[[{"x": 1}]], took=[datetime.timedelta(minutes=2)])
    assert (await imported(db, content))[0] == [("a", "b", {"at": day.isoformat(), "via": [{"x": 1}], "took": 120})]


async def test_nan_in_a_json_weight_becomes_null(db):
    edges, _, warnings = await imported(db, '{"from": 1, "to": 2, "weight": NaN}')
    assert (edges, "NaN" in warnings) == ([("1", "2", {"weight": None})], True)


def test_exported_graphml_comes_back(tmp_path):
    def run(*words, input=None):
        result = CliRunner().invoke(main, [str(word) for word in words], input=input)
        assert result.exit_code == 0, result.stderr
        return result.stdout

    vertices = [{"_key": "New%20York", "name": "New York", "tags": ["a", {"b": 1}]}, {"_key": "x", "note": " a\r\nb "}]
    vertices += [{"_key": "alone", "note": "", "ok": False, "size": 2**60}]
    edges = [{"_key": key, "_from": "v/x", "_to": "v/New%20York", "key": 1, "id": "i", "km": 1.5} for key in "pq"]
    first, second, file = tmp_path / "first", tmp_path / "second", tmp_path / "g.graphml"
    run("import", first, "-", "--collection", "v", input=json.dumps(vertices))
    run("import", first, "-", "--collection", "e", "--graph", "g", input=json.dumps(edges))
    file.write_text(run("export", first, "--graph", "g", "--format", "graphml"), "utf-8")
    run("import", second, file, "--collection", "e", "--vertices", "v")
    query = "FOR d IN UNION((FOR x IN v RETURN x), (FOR x IN e RETURN x)) SORT d._id RETURN UNSET(d, '_rev')"
    copy, original = (json.loads(run("query", each, query, "--format", "json")) for each in (second, first))
    assert (copy, len(copy)) == (original, 5)
