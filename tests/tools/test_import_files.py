"""Files as people save them give what a clean file gives, or a message that names the cause."""

import gzip
import io
import re

import pytest

import aqlite

CLEAN = "from,to,weight\nZürich,Köln,1234.5\nKöln,007,2\n"
EDGES = [
    {"_from": "v/Z%C3%BCrich", "_to": "v/K%C3%B6ln", "weight": 1234.5},
    {"_from": "v/K%C3%B6ln", "_to": "v/007", "weight": 2},
]
BODY = CLEAN.partition("\n")[2]
GERMAN = CLEAN.replace(",", ";").replace("1234.5", "1.234,5")
OBJECTS = '{"From": "Zürich", "To": "Köln", "weight": 1234.5}', '{"from": "Köln", "to": "007", "weight": "2"}'
SAVED = [
    *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
    *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", ",\n", "\n,,\n \n")),
    *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " , ", "   ")),
    gzip.compress(CLEAN.encode()),
    GERMAN,
    "sep=;\n" + GERMAN,
    GERMAN.replace("1.234", "1\xa0234"),
    CLEAN.replace("1234.5", '"1,234.5"'),
    CLEAN.replace("ü", "u\u0308"),
    CLEAN.replace("from,to", " SOURCE ,Target"),
    CLEAN.replace("007", '="007"'),
    re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "Routes, by length\nExported:,today,noon\n\n" + CLEAN,
    f"```csv\n{CLEAN}```\n",
    CLEAN + "from,to,weight\n\x1a",
    BODY,
    "#" + CLEAN + "#Köln,Bonn,30\n",
    "Routes of the year\n" + BODY.replace(",", " "),
    "Routes\n\n" + BODY,
    '# a "graph, of\n% towns\nZürich \t Köln 1234.5 # long\n#old 1 2\n  Köln 007  2\n',
    "# Nodes: 3\n# FromNodeId\tToNodeId\tweight\n" + BODY.replace(",", "\t"),
    "Zürich Köln 1234,5\nKöln 007 2\n",
    "\n".join(OBJECTS),
    "// routes\n[{},\n{},]".format(*OBJECTS).encode("utf-16"),
]


async def stored(db, content, **options):
    """The documents in the file's order, and the warnings as one text."""
    source = io.BytesIO(content.encode() if isinstance(content, str) else content)
    result = await aqlite.import_file(db, source, collection="c", overwrite=True, **options)
    cursor = await db.aql.execute("FOR d IN c SORT TO_NUMBER(d._key) RETURN UNSET(d, '_key', '_id', '_rev')")
    return await cursor.to_list(), "\n".join(each["message"] for each in result["warnings"])


async def test_every_way_of_saving_an_edge_list(db):
    for content in SAVED:
        assert (await stored(db, content, vertices="v"))[0] == EDGES, content


async def test_a_column_has_one_type(db):
    for cells, values, warning in [
        (["007", "7"], ["007", "7"], ""),
        ([" 3.5 ", "1e3", "-2", "\u22121"], [3.5, 1000, -2, -1], ""),
        (["1,5", "1.234"], [1.5, 1234], ""),
        (["1,234", "2"], [1.234, 2], "--decimal"),
        (["1,5", "2.5"], ["1,5", "2.5"], "line 3"),
        (["9007199254740993", "1"], [9007199254740993, 1], ""),
        (["9" * 20, "1"], ["9" * 20, "1"], ""),
        (["+4930123456", "1"], ["+4930123456", "1"], ""),
        (["1", "N/A", "", "\\N"], [1, None, None, None], "line 3"),
        (["NA", "DE"], ["NA", "DE"], ""),
        (["1", "2", "many"], ["1", "2", "many"], "line 4"),
        (["TRUE", "false"], [True, False], ""),
        (["[1]", '"{""a"": 2}"'], [[1], {"a": 2}], ""),
        (["'=1+1", "'tis", '"a\r\n# b"'], ["=1+1", "'tis", "a\n# b"], ""),
        (['"10001"', '"2"'], ["10001", "2"], ""),
    ]:
        documents, warnings = await stored(db, "n;x\n" + "".join(f"1;{cell}\n" for cell in cells))
        assert [each.get("x") for each in documents] == values
        assert warning in warnings if warning else not warnings, cells


async def test_headers_and_options(db):
    for content, options, documents in [
        (",a,a, b ,\n0,1,2,3,\n", {}, [{"column1": 0, "a": 1, "a_2": 2, "b": 3}]),
        ("Report\n\na,b\nx,y\n", {}, [{"a": "x", "b": "y"}]),
        ("Report,\n,\na,b\nx,y\n", {}, [{"a": "x", "b": "y"}]),
        ("Exported,2024-01-31\n\na,b,c\nx,y,z\n", {}, [{"a": "x", "b": "y", "c": "z"}]),
        ("# id,tag\n1,x\n", {}, [{"id": 1, "tag": "x"}]),
        ("#,tag\n1,x\n", {}, [{"#": 1, "tag": "x"}]),
        ("tag,n\n#x,1\n# note\n", {}, [{"tag": "#x", "n": 1}]),
        ("% share,ip\nx,192.168.100.200\n", {}, [{"% share": "x", "ip": "192.168.100.200"}]),
        ("a,,c\nx,y,z\nx,1,w\n", {}, [{"a": "x", "column2": "y", "c": "z"}, {"a": "x", "column2": "1", "c": "w"}]),
        ("a,b\nx;y;z,1\n", {}, [{"a": "x;y;z", "b": 1}]),
        ("a,b\n1\n", {"ignore_missing": True}, [{"a": 1}]),
        ("x\n1,2\n", {"skip_lines": 1, "columns": ["a", "b"]}, [{"a": 1, "b": 2}]),
        ("a,b\n1,true\n", {"convert": False}, [{"a": "1", "b": "true"}]),
        ("a,b\n007,1\n", {"datatype": {"a": "number", "b": "string"}}, [{"a": 7, "b": "1"}]),
        ("a,b\n1,2\n", {"translate": {"a": "z"}, "remove_attribute": ["b"]}, [{"z": 1}]),
        ("a;b\n1.234;-1\n", {"decimal": "comma", "null": ["-1"]}, [{"a": 1234}]),
        ('a,b\n"x\\"y",1\n', {"backslash_escape": True}, [{"a": 'x"y', "b": 1}]),
        ('a\tb\n"x\t1\n', {"quote": ""}, [{"a": '"x', "b": 1}]),
        ("a\nМосква\n".encode("cp1251"), {"encoding": "cp1251"}, [{"a": "Москва"}]),  # noqa: RUF001
        ('{"a": "1", "b": NaN}', {"datatype": {"a": "number"}}, [{"a": 1, "b": None}]),
    ]:
        assert (await stored(db, content, **options))[0] == documents, content


async def test_refusals_name_the_cause(db):
    for content, message in [
        (CLEAN + "a,b,N/A\n", "line 4.*--null"),
        (CLEAN + "a,b,12 km\n", "line 4.*--datatype weight=string"),
        ('from,to,w\na,b,"1,234"\n', "line 2.*--decimal"),
        ("from;to;w\na;b;1.234\n", "line 2.*--decimal"),
        (CLEAN + "a,b,1,5\n", "line 4.*4 cell"),
        (CLEAN + "a,b\n", "line 4.*--ignore-missing"),
        (CLEAN + 'a,"b,1\nc,d,2\n', "line 4.*quote"),
        ("here,there\na,b\n", "--from and --to"),
        ("p q\n1 2\n", "--from and --to"),
        ("from,to\nŁódź,Gdańsk\n".encode("cp1250"), "line 2.*--encoding"),
        ("from,to\n北京,上海\n".encode("gbk"), "line 2.*--encoding"),
        (CLEAN.encode() + b"\xe9,a,1\n", "line 4.*UTF-8 in part"),
        (gzip.compress(CLEAN.encode())[:-9], "cut off"),
        (b"PK\x03\x04", "workbook"),
        ("\n", "empty"),
        (f"[{OBJECTS[0]},\n", "cut off"),
        (f"{OBJECTS[0]}\n\n{{oops}}\n", "line 3: invalid JSON"),
        (f"[{OBJECTS[0]},\n1]", "line 2.*object"),
        ('{"from": 1, "to": 2, "weight": "far"}', "line 1.*weight"),
        ('{"from": 1, "to": [2]}', "line 1.*'to'"),
    ]:
        with pytest.raises(aqlite.InputError, match=message):
            await stored(db, content, vertices="v")
    assert await db.collections() == []


async def test_a_header_with_an_unnamed_column_is_no_title(db):
    body = "x,Al,N/A\ny,Bo,3\nz,Cy,4\n"
    documents, _ = await stored(db, ",name,score\n" + body)
    assert [each["name"] for each in documents] == ["Al", "Bo", "Cy"]
    documents, warnings = await stored(db, "Scores,March,\nid,name,score\n" + body.replace("N/A", "2"))
    assert ([each["score"] for each in documents], "skipped 1 row" in warnings) == ([2, 3, 4], True)
    with pytest.raises(aqlite.InputError, match=r"line 1.*'start', 'end'.*--from"):
        await stored(db, "start,end,\n" + body, vertices="v")
